# NS-TandS, as printed and with our changes, against NS-TS at the sizes of Table VII.
name: tracking_zappos
dataset: {name: zappos}
oracle: {name: bernoulli}
max_predicted: 5e6
max_queries: 2e7
repetitions: 1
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
  instance_seed: 3..42
  algorithm:
    - {name: ns_ts, z: 0.9}
    - {name: ns_tands, tracking: printed}
    - {name: ns_tands}
    - {name: ns_tands, weights: matched}
