# Does z = 0.9 beat z = 0 at the sizes of Table V? The log of a pair's ratio varies by 0.14 in that
# table, so 350 problems give an interval of 1.5% either way. These seeds have over 400.
name: z_gaussian
dataset: {name: tiny_imagenet, split: val}
oracle: {name: gaussian, noise_variance: 0.01}
algorithm: {name: ns_ts}
max_predicted: 1e7
repetitions: 1
sweep:
  n: [100, 500, 1000]
  k: [3, 5, 7, 10]
  instance_seed: 1..60
  columns: [{z: 0.9, posterior: printed}, {z: 0.9}, {z: 0}]   # z = 0 uses no posterior
