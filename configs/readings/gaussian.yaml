# What our reading of the paper does under Gaussian noise. The variance is Table V's, and the
# problems are easy ones, since the printed statistic and solver are costly.
name: gaussian
dataset: {name: tiny_imagenet, split: val, n: 25}
oracle: {name: gaussian, noise_variance: 0.01}
k: 5
max_predicted: 1e5
max_queries: 3e7
repetitions: 10
sweep:
  instance_seed: 0..199
  columns:
    - {algorithm: ns_ts}
    - {algorithm: ns_ts, posterior: printed}
    - {algorithm: ns_ts, alpha: 2, k1: 2.5}
    - {algorithm: ns_tands}
    - {algorithm: ns_tands, tracking: printed}
    - {algorithm: ns_tands, recompute_every: 1, repetitions: 1}
    - {algorithm: ns_tands, solver: mirror, repetitions: 1}
    - {algorithm: ns_tands, statistic: printed, repetitions: 1}
    - {algorithm: ns_tands, tracking: printed, solver: mirror, repetitions: 1}
