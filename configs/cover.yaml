# The least radius from exact distances, with a proof.
name: cover
dataset: {name: tiny_imagenet, split: val, n: 1000, instance_seed: 0, fallback: synthetic_images}
oracle: {name: exact}
algorithm: {name: cover, time_limit: 60}
k: 10
repetitions: 1
