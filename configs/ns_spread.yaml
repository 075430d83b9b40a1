# Greedy under a budget of noisy measurements.
name: ns_spread
dataset: {name: zappos, n: 55, instance_seed: 0, fallback: synthetic_triplets}
oracle: {name: bernoulli}
algorithm: {name: ns_spread}
k: 5
max_queries: 1e5
