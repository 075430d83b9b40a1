# Centers that are drawn at random, with no measurement: a baseline.
name: random_picks
dataset: {name: zappos, instance_seed: 0, fallback: synthetic_triplets}
oracle: {name: bernoulli}
algorithm: {name: random_picks}
k: 5
