# What our reading of NS-TandS does on Zappos. The problems are easy ones, since the printed
# statistic and solver are costly.
name: zappos
dataset: {name: zappos, n: 15}
oracle: {name: bernoulli}
k: 5
max_predicted: 2e5
max_queries: 1e7
repetitions: 1
sweep:
  instance_seed: 0..199
  columns:
    - {algorithm: ns_tands, repetitions: 10}
    - {algorithm: ns_tands, statistic: printed}
    - {algorithm: ns_tands, tracking: printed, solver: mirror}
