# NS-TandS, as printed and with our tracking, against NS-TS at the sizes of Table VI.
name: tracking_gaussian
dataset: {name: tiny_imagenet, split: val}
oracle: {name: gaussian, noise_variance: 0.001}
max_predicted: 1e6
max_queries: 3e7
repetitions: 1
sweep:
  n: [15, 25, 50]
  k: [3, 5, 10]
  instance_seed: 1..60
  algorithm: [{name: ns_ts, z: 0.8}, {name: ns_tands, tracking: printed}, ns_tands]
