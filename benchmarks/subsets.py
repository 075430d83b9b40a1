"""Which objective picks the best items to label: a classifier is trained on each one's picks.

python -m benchmarks.subsets      (needs scikit-learn, whose handwritten digits it uses)
"""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split

import kc_cli
from benchmarks.common import print_header, print_row

SPLITS, SIZES, SECONDS = range(5), (20, 50, 200), 1
OBJECTIVES = ("spread", "cover", "mean")


def picks(method: str, pool: np.ndarray, k: int, seed: int) -> np.ndarray:
    if method == "random":
        return np.random.default_rng(seed).permutation(len(pool))[:k]
    limit = None if method == "spread" else SECONDS
    chosen = kc_cli.select(pool, k, objective=method, metric="euclidean", time_limit=limit)
    return np.array(chosen.centers)


def accuracy(method: str, k: int, seed: int) -> float:
    digits = load_digits()
    pool, unseen, labels, truth = train_test_split(
        digits.data / 16, digits.target, test_size=1 / 3, random_state=seed
    )
    chosen = picks(method, pool, k, seed)
    classifier = LogisticRegression(C=10, max_iter=1000).fit(pool[chosen], labels[chosen])
    return classifier.score(unseen, truth)


if __name__ == "__main__":
    print_header("picked by", *(f"{k} labels" for k in SIZES))
    for method in ("random", *OBJECTIVES):
        means = (np.mean([accuracy(method, k, seed) for seed in SPLITS]) for k in SIZES)
        print_row(method, *(f"{mean:.0%}" for mean in means))
