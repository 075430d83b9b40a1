# The results beside this file are on the first recipes of the generated datasets: never rewrite them.
name: former-stand-ins
dataset: {name: synthetic_images, n: 20}
k: 3
repetitions: 2
sweep:
  rows:
    - {algorithm: ds_ucb}
    - {dataset.name: synthetic_triplets, oracle: exact, algorithm: lazy}
