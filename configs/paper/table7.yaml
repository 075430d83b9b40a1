# Table VII: Zappos. Random Sampling is drawn in blocks, so it can afford a larger budget.
name: table7
dataset: {name: zappos, instance_seed: affordable}
oracle: {name: bernoulli}
repetitions: 10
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
  columns:
    - {algorithm: random, max_queries: 1e11}
    - {algorithm: ns_ts, z: 0.9, max_queries: 1e8}
    - {algorithm: ns_ts, z: 0.7, max_queries: 1e8}
    - {algorithm: ns_ts, z: 0, max_queries: 1e8}
    - {algorithm: ns_tands, tracking: printed, max_queries: 1e8}
    - {algorithm: ns_tands, max_queries: 1e8}
