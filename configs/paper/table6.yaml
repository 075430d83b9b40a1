# Table VI: NS-TandS and NS-TS under Gaussian noise.
name: table6
dataset: {name: tiny_imagenet, split: val, instance_seed: affordable}
oracle: {name: gaussian, noise_variance: 0.001}
max_queries: 1e8
repetitions: 10
sweep:
  n: [15, 25, 50]
  k: [3, 5, 10]
  columns:
    - {algorithm: ns_ts, z: 0}
    - {algorithm: ns_ts, z: 0.8}
    - {algorithm: ns_tands, tracking: printed, max_queries: 1e9}
    - {algorithm: ns_tands}
