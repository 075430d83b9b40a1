# The least mean distance from exact distances, with a proof.
name: mean
dataset: {name: zappos, fallback: synthetic_triplets}
objective: mean
sweep:
  k: [3, 5, 10]
