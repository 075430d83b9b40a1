# The least radius for a budget of noisy measurements, beside its baselines.
name: ns_cover
dataset: {name: zappos, instance_seed: 0, fallback: synthetic_triplets}
oracle: {name: bernoulli}
k: 5
repetitions: 10
sweep:
  max_queries: [1275, 12750]   # 3 and 30 n k
  algorithm: [ns_cover, averaged, random_picks]
