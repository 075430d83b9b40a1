# The least mean distance for a budget of noisy measurements, beside random centers.
name: ns_mean
dataset: {name: zappos, instance_seed: 0, fallback: synthetic_triplets}
oracle: {name: bernoulli}
objective: mean
k: 5
repetitions: 10
sweep:
  max_queries: [1275, 12750]   # 3 and 30 n k
  algorithm: [ns_mean, random_picks]
