"""The paper's bounds on the number of queries, evaluated on an instance."""

import math

import numpy as np

from kc_cli.algorithms.noisy.weights import optimal_pulls
from kc_cli.theory.greedy import GreedyPath


def _bernoulli_kl(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        ones = np.where(p > 0, p * np.log(p / q), 0.0)
        return ones + np.where(p < 1, (1 - p) * np.log((1 - p) / (1 - q)), 0.0)


def _evidence_needed(delta: float) -> float:
    return max(0.0, -math.log(2.4 * delta))


def theorem_1(path: GreedyPath, delta: float) -> float:
    """Return the lower bound for dimension sampling with replacement, on binarized data only."""
    hardest, winners = np.zeros(len(path.distances)), 0.0
    with np.errstate(divide="ignore"):
        for stage in path.stages():
            boxes = path.distances[stage.challengers, : len(stage.winner_box)]
            to_promote = 1 / _bernoulli_kl(boxes, stage.winner_box).max(axis=1)
            hardest[stage.challengers] = np.maximum(hardest[stage.challengers], to_promote)
            winners += (1 / _bernoulli_kl(stage.winner_box, boxes).max(axis=1)).max(initial=0.0)
    hardest[path.centers] = 0.0
    return _evidence_needed(delta) and _evidence_needed(delta) * float(hardest.sum() + winners) / 2


def theorem_2(path: GreedyPath, delta: float, m: float) -> float:
    """Return DS-UCB's upper bound with its unstated c = 1: a measure of hardness, no guarantee."""
    pulls = np.zeros_like(path.distances)
    log_risk = 2 * math.log(len(pulls)) - math.log(delta)
    for stage in path.stages():
        p, points = len(stage.winner_box), np.append(stage.challengers, stage.winner)
        boxes = path.distances[points, :p]
        above_nearest = boxes - boxes.min(axis=1, keepdims=True)
        margins = np.maximum(above_nearest, stage.winner_box.min() - boxes)
        with np.errstate(divide="ignore"):
            needed = log_risk * np.log(2 * np.log(2 / margins)) / margins**2
        pulls[points, :p] = np.maximum(pulls[points, :p], np.minimum(needed, 2 * m))
    return float(pulls.sum())


def t_stars(path: GreedyPath, variance: float) -> list[float]:
    """Return each stage's T*, whose sum is Theorem 4's limit on queries / log(1 / delta)."""
    return [float(optimal_pulls(s.winner_box, s.nearest, variance).sum()) for s in path.stages()]


def noisy_lower_bound(path: GreedyPath, variance: float, delta: float) -> float:
    """Return a lower bound on the queries of any algorithm that treats the arms as unrelated.

    It takes the hardest stage and not their sum, since one sample can serve several stages.
    """
    hardest = max(t_stars(path, variance), default=0.0)
    return _evidence_needed(delta) and _evidence_needed(delta) * hardest
