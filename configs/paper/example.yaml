# The example after Theorem 2: the first stage of DS-UCB on ten random images.
name: example
dataset: {name: tiny_imagenet, split: val, n: 10}
oracle: {name: dimension}
algorithm: {name: ds_ucb}
k: 2
repetitions: 1
sweep:
  instance_seed: 0..199
  interval: [tuned, lil]
