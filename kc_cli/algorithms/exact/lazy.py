"""Exact greedy by lazy evaluation.

A point's distance to the centers only falls, so a stale value is an upper bound. Only the top of
the heap is refreshed, one center at a time, and it is chosen once it has seen all the centers.
"""

import numpy as np

from kc_cli.algorithms.bandit.arms import best_guess
from kc_cli.algorithms.base import HALTED, Algorithm, Radius, Result, Task
from kc_cli.numerics.heap import Heap, key_of, new_heap, set_key, set_keys, top
from kc_cli.numerics.jit import kernel
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.handle import Handle, affordable, exact
from kc_cli.settings import Settings

_QUERIES_PER_WORKER = 2  # in one batch


@kernel
def _stage(handle: Handle, nearest: Heap, seen: np.ndarray, centers: np.ndarray) -> int:
    """Find the next center. Point v has been compared with the first seen[v] centers."""
    set_key(nearest, centers[-1], -np.inf)
    while True:
        v = top(nearest)
        if seen[v] == len(centers) or key_of(nearest, v) == 0:
            return v
        if not affordable(handle, handle.m):
            return HALTED
        set_key(nearest, v, min(key_of(nearest, v), exact(handle, v, centers[seen[v]])))
        seen[v] += 1


def _batched_stage(oracle: Oracle, nearest: Heap, seen: np.ndarray, centers: np.ndarray) -> int:
    """Find the next center with a parallel oracle, by refreshing the top few points at once."""
    set_key(nearest, centers[-1], -np.inf)
    while True:
        keys = nearest.keys[nearest.nodes]
        order = np.argsort(-keys, kind="stable")[: _QUERIES_PER_WORKER * oracle.width]
        is_settled = (seen[order] == len(centers)) | (keys[order] <= 0)
        if is_settled[0]:
            return int(order[0])
        stale = order[: is_settled.argmax()] if is_settled.any() else order
        for v, distance in zip(stale, oracle.measure(stale, centers[seen[stale]]), strict=True):
            if np.isnan(distance):
                return HALTED
            set_key(nearest, v, min(keys[v], distance))
            seen[v] += 1


def solve(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Result:
    start = task.start
    centers = np.full(task.k, start[0])
    if task.k == 1:
        return Result(centers.tolist(), [], True)
    is_center = np.arange(oracle.n) == start[0]
    candidates = np.flatnonzero(~is_center)
    column = oracle.exact_column(candidates, start[0])
    distances = np.full(oracle.n, np.inf)
    distances[candidates[: len(column)]] = column
    distances[list(start)] = -np.inf
    nearest, seen = new_heap(oracle.n), np.isfinite(distances).astype(np.int64)
    set_keys(nearest, distances)
    intervals: list[tuple[float, float]] = []
    finished = True
    for p in range(1, task.k):
        if p < len(start):
            center = start[p]
            known = oracle.exact_column(centers[:p], center)
            distance, finished = float(known.min(initial=np.inf)), len(known) == p
        else:
            if oracle.width == 1:
                center = _stage(oracle.handle, nearest, seen, centers[:p])
            else:
                center = _batched_stage(oracle, nearest, seen, centers[:p])
            if center == HALTED:
                center, finished = best_guess(nearest.keys[nearest.nodes], is_center), False
            distance = float(nearest.keys[nearest.nodes[center]])
            if task.radius is not None and (distance <= task.radius or not finished):
                radius = Radius(exact=distance if finished else None)
                return Result(centers[:p].tolist(), intervals, finished, radius)
        centers[p], is_center[center] = center, True
        intervals.append((distance if finished else 0.0, distance))
    return Result(centers.tolist(), intervals, finished)


ALGORITHM = Algorithm(
    solve, models=("dimension", "exact"), effort=0.02, takes=("keep", "radius"), is_traversal=True
)
