# An experiment for `kc run`. Any key can be overridden: --set dataset.n=500
name: ds_ucb                 # results go to results/<name>/

dataset:
  name: tiny_imagenet        # or zappos, seattle, planetlab, synthetic_images, synthetic_triplets;
  split: val                 # or, with `path`: points, images, distances, triplets, network
  n: 1000                    # default: all items
  instance_seed: 0           # shuffles before taking n items; null keeps the natural order
  fallback: synthetic_images # used, with a notice, until you run `kc data fetch`

oracle:
  name: dimension            # or gaussian (noise_variance), bernoulli, replay, exact

algorithm:
  name: ds_ucb               # dimension: naive, lazy, random, ds_ucb, ds_ts (z), ds_bet
  interval: tuned            # noise: random, ns_ucb, ns_ts (z), ns_tands, ns_glr, ns_spread
  c_alpha: 0.1               # least radius: cover, ns_cover; your own: FILE.py:FUNCTION

k: 10
delta: 0.1                   # the chance of not matching greedy that you accept
first_center: 0
repetitions: 20
seed: 0

# epsilon: 0.001             # accept a point this close to the farthest
# max_queries: 1e8           # stop a run here, with status `budget`

# Without the sections oracle and algorithm, the exact solver also takes what `kc select` does:
# objective, radius, sites, items, outliers, weights and keep.

# sweep:                     # every combination is run
#   delta: [0.1, 0.01]
#   rows: [{n: 100, k: 5}, {n: 1000, k: 10}]
#   algorithm: [naive, ds_bet, {name: ds_ts, z: 0.99}]
