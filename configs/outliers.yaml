# How the least radius falls as items may be left out: kc report results/outliers --picture FILE
name: outliers
dataset: {name: planetlab, fallback: synthetic_triplets}
k: 10
sweep:
  outliers: [0, 1%, 2%, 5%, 10%]
