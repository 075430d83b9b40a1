# The exact solver on the mean of equally many measurements of every pair: a baseline.
name: equal_sampling
dataset: {name: zappos, instance_seed: 0, fallback: synthetic_triplets}
oracle: {name: bernoulli}
algorithm: {name: equal_sampling}
k: 5
