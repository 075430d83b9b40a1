# Does z = 0.9 beat z = 0 at the sizes of Table VII? The log of a pair's ratio varies by 0.18 in
# that table, so 560 problems give an interval of 1.5% either way. These seeds have about 590.
name: z_zappos
dataset: {name: zappos}
oracle: {name: bernoulli}
algorithm: {name: ns_ts}
max_predicted: 2e6
repetitions: 1
sweep:
  rows:
    - {n: 55, k: 3}
    - {n: 55, k: 5}
    - {n: 55, k: 7}
    - {n: 55, k: 10}
    - {n: 45, k: 5}
    - {n: 35, k: 5}
    - {n: 25, k: 5}
    - {n: 15, k: 5}
  instance_seed: 3..199
  z: [0.9, 0]
