# NS-TandS, as printed and with our tracking, against NS-TS at the sizes of Table VI. The paper's
# claims are about single scenarios, so each problem has the table's ten repetitions.
name: tracking_gaussian
dataset: {name: tiny_imagenet, split: val}
oracle: {name: gaussian, noise_variance: 0.001}
max_predicted: 1e6
max_queries: 3e7
repetitions: 10
sweep:
  n: [15, 25, 50]
  k: [3, 5, 10]
  instance_seed: 1..20
  columns:
    - {algorithm: ns_ts, z: 0.8}
    - {algorithm: ns_tands, tracking: printed}
    - {algorithm: ns_tands, repetitions: 3}
