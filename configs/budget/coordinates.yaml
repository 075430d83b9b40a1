# The paper's dimension oracle on the images of curves.yaml: 3, 10 and 30 n k coordinates, beside
# what DS-UCB and DS-TS spend.
name: coordinates
dataset: {name: tiny_imagenet, n: 1000}
oracle: {name: dimension}
k: 10
repetitions: 1
sweep:
  instance_seed: 0..9
  columns:
    - {algorithm: ns_cover, max_queries: 30000}
    - {algorithm: ns_cover, max_queries: 100000}
    - {algorithm: ns_cover, max_queries: 300000}
    - {algorithm: ns_spread, max_queries: 30000}
    - {algorithm: ns_spread, max_queries: 100000}
    - {algorithm: ns_spread, max_queries: 300000}
    - {algorithm: averaged, max_queries: 30000}
    - {algorithm: averaged, max_queries: 100000}
    - {algorithm: averaged, max_queries: 300000}
    - {algorithm: ds_ucb}
    - {algorithm: ds_ts}
