# On the instances of curves.yaml: one and three measurements of every pair, solved for 3 seconds.
name: equal
algorithm: {name: equal_sampling, time_limit: 3}
repetitions: 1
sweep:
  rows:
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: gaussian, max_queries: 499500}
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: gaussian, max_queries: 1498500}
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: dimension, max_queries: 499500}
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: dimension, max_queries: 1498500}
    - {dataset: zappos, n: 85, k: 5, oracle: bernoulli, max_queries: 3570}
    - {dataset: zappos, n: 85, k: 5, oracle: bernoulli, max_queries: 10710}
    - {dataset: seattle, n: 99, k: 5, oracle: replay, max_queries: 4851}
    - {dataset: seattle, n: 99, k: 5, oracle: replay, max_queries: 14553}
    - {dataset: planetlab, n: 490, k: 10, oracle: replay, max_queries: 119805}
    - {dataset: planetlab, n: 490, k: 10, oracle: replay, max_queries: 359415}
  instance_seed: 0..9
