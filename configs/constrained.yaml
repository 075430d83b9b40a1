# The least radius when a center serves at most 40 items, with a proof.
name: constrained
dataset: {name: zappos, fallback: synthetic_triplets}
objective: cover
capacity: 40
sweep:
  k: [3, 5, 10]
