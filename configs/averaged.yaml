# Greedy on the mean of an equal number of measurements of each pair: a baseline.
name: averaged
dataset: {name: zappos, instance_seed: 0, fallback: synthetic_triplets}
oracle: {name: bernoulli}
algorithm: {name: averaged}
k: 5
