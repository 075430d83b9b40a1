# Radius against budget: 1, 3, 10 and 30 n k measurements.
name: curves
repetitions: 1
sweep:
  rows:
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: gaussian, max_queries: 10000}
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: gaussian, max_queries: 30000}
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: gaussian, max_queries: 100000}
    - {dataset: tiny_imagenet, n: 1000, k: 10, oracle: gaussian, max_queries: 300000}
    - {dataset: zappos, n: 85, k: 5, oracle: bernoulli, max_queries: 425}
    - {dataset: zappos, n: 85, k: 5, oracle: bernoulli, max_queries: 1275}
    - {dataset: zappos, n: 85, k: 5, oracle: bernoulli, max_queries: 4250}
    - {dataset: zappos, n: 85, k: 5, oracle: bernoulli, max_queries: 12750}
    - {dataset: seattle, n: 99, k: 5, oracle: replay, max_queries: 495}
    - {dataset: seattle, n: 99, k: 5, oracle: replay, max_queries: 1485}
    - {dataset: seattle, n: 99, k: 5, oracle: replay, max_queries: 4950}
    - {dataset: seattle, n: 99, k: 5, oracle: replay, max_queries: 14850}
    - {dataset: planetlab, n: 490, k: 10, oracle: replay, max_queries: 4900}
    - {dataset: planetlab, n: 490, k: 10, oracle: replay, max_queries: 14700}
    - {dataset: planetlab, n: 490, k: 10, oracle: replay, max_queries: 49000}
    - {dataset: planetlab, n: 490, k: 10, oracle: replay, max_queries: 147000}
  instance_seed: 0..9
  algorithm: [ns_cover, ns_spread, averaged, ns_glr]
