# What our reading of the paper does under dimension sampling: each printed form beside ours.
name: dimension
dataset: {name: tiny_imagenet, split: val, n: 1000}
oracle: {name: dimension}
k: 10
repetitions: 3
sweep:
  instance_seed: 0..19
  columns:
    - {algorithm: ds_ucb}
    - {algorithm: ds_ucb, scale: euclidean}
    - {algorithm: ds_ucb, interval: lil, repetitions: 1}
