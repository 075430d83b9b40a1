# On the instances of curves.yaml: the paper's algorithms, random picks and the optimum.
name: references
repetitions: 1
sweep:
  rows:
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: gaussian}
    - {dataset: zappos, n: 85, k: 5, oracle: bernoulli}
    - {dataset: seattle, n: 99, k: 5, oracle: replay}
    - {dataset: planetlab, n: 490, k: 10, oracle: replay}
  instance_seed: 0..9
  columns:
    - {algorithm: ns_ts, max_queries: 1e7}
    - {algorithm: ns_tands, max_queries: 1e7}
    - {algorithm: random_picks}
    - {algorithm: cover, oracle: exact}
