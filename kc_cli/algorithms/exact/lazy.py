"""Exact greedy by lazy evaluation.

A point's distance to the centers only falls, so a stale value is an upper bound. Only the top of
the heap is refreshed, one center at a time, and it wins once it has met them all.
"""

import numpy as np

from kc_cli.algorithms.bandit.arms import best_guess
from kc_cli.algorithms.base import HALTED, Algorithm, Outcome, Task
from kc_cli.numerics.heap import Heap, key_of, new_heap, set_key, set_keys, top
from kc_cli.numerics.jit import kernel
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.port import Port, affordable, exact
from kc_cli.settings import Settings


@kernel
def _stage(port: Port, nearest: Heap, met: np.ndarray, centers: np.ndarray) -> int:
    """Point v has been compared with the first met[v] centers."""
    set_key(nearest, centers[-1], -np.inf)
    while True:
        v = top(nearest)
        if met[v] == len(centers) or key_of(nearest, v) == 0:
            return v
        if not affordable(port, port.m):
            return HALTED
        set_key(nearest, v, min(key_of(nearest, v), exact(port, v, centers[met[v]])))
        met[v] += 1


def _solve(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Outcome:
    centers = np.full(task.k, task.first_center)
    if task.k == 1:
        return Outcome(centers.tolist(), [], True)
    is_center = np.arange(oracle.n) == task.first_center
    candidates = np.flatnonzero(~is_center)
    column = oracle.exact_column(candidates, task.first_center)
    distances = np.full(oracle.n, np.inf)
    distances[candidates[: len(column)]] = column
    nearest, met = new_heap(oracle.n), np.isfinite(distances).astype(np.int64)
    set_keys(nearest, distances)
    intervals, finished = [], True
    for p in range(1, task.k):
        center = _stage(oracle.port, nearest, met, centers[:p])
        if center == HALTED:
            center, finished = best_guess(nearest.keys[nearest.places], is_center), False
        centers[p], is_center[center] = center, True
        distance = float(nearest.keys[nearest.places[center]])
        intervals.append((distance if finished else 0.0, distance))
    return Outcome(centers.tolist(), intervals, finished)


ALGORITHM = Algorithm(_solve, models=("dimension", "exact"), effort=0.02)
