"""The maximin bandit that every sampling algorithm solves, and the greedy stages around it.

Arm [v, i] is the pair of point v and the i-th center, and keeps its samples from stage to stage.
Stage p has p centers, so it sees the arms [:, :p]. As in the paper, a point's arms are its box,
whose value is the least of their means. The leader is the point that looks farthest from the
centers, and the other candidates are its challengers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import HALTED, Result, Task
from kc_cli.errors import InputError
from kc_cli.numerics.heap import precedes
from kc_cli.numerics.jit import inline, pointer_to, prefetch
from kc_cli.oracles.base import Oracle

ARM = np.dtype(
    [
        ("pulls", np.int64),
        ("total", np.float64),
        ("estimate", np.float64),
        ("lower", np.float64),
        ("upper", np.float64),
        ("posterior_sum", np.float64),  # successes (Beta), or a sum of samples (Gaussian)
        ("posterior_scale", np.float64),  # Gaussian: its deviation over one sample's
        ("exact", np.bool_),
        ("stale", np.bool_),  # `lower` is from before the last pull
    ],
    align=True,
)
MAX_ARMS = 10**8
_ARM_BYTES = ARM.itemsize


class Bandit(NamedTuple):
    arms: np.ndarray  # (n, k - 1) of ARM
    centers: np.ndarray  # (k,), filled as they are found
    is_center: np.ndarray  # (n,)
    epsilon: float


def check_arms(n: int, k: int) -> None:
    if n * (k - 1) > MAX_ARMS:
        raise InputError(f"n k is above {MAX_ARMS:,}, the most that a sampling algorithm takes")


def new_bandit(n: int, task: Task) -> Bandit:
    check_arms(n, task.k)
    memory = np.zeros((n * (task.k - 1) + 1) * _ARM_BYTES, np.uint8)
    start = -memory.ctypes.data % _ARM_BYTES  # so that each arm is one cache line
    arms = memory[start : start - _ARM_BYTES].view(ARM).reshape(n, task.k - 1)
    arms["estimate"], arms["lower"], arms["upper"] = np.inf, -np.inf, np.inf
    return Bandit(arms, np.zeros(task.k, np.int64), np.zeros(n, np.bool_), task.epsilon)


def run_stages(
    oracle: Oracle,
    task: Task,
    bandit: Bandit,
    stage: Callable[[int], int],
    interval: Callable[[np.ndarray], tuple[float, float]],
) -> Result:
    """Run greedy. `stage(p)` finds the point farthest from p centers; `interval` bounds a box."""
    intervals = []
    center, finished = task.first_center, True
    estimates = np.full(oracle.n, np.inf)
    for p in range(1, task.k):
        bandit.centers[p - 1], bandit.is_center[center] = center, True
        if finished:
            oracle.prepare(center)
            center = stage(p)
            if center == HALTED:
                finished, estimates = False, bandit.arms["estimate"].min(axis=1)
        if not finished:
            center = best_guess(estimates, bandit.is_center)
        low, high = interval(bandit.arms[center, :p])
        intervals.append((max(float(low), 0.0), max(float(high), 0.0)))
    return Result([*bandit.centers[:-1].tolist(), center], intervals, finished)


def best_guess(estimates: np.ndarray, is_center: np.ndarray) -> int:
    """Return the candidate with the greatest estimate. Unmeasured candidates come last."""
    candidates = np.flatnonzero(~is_center)
    known = np.where(np.isfinite(estimates), estimates, -np.inf)
    return int(candidates[known[candidates].argmax()])


@inline
def is_ahead(lower: float, leader: int, upper: float, challenger: int, epsilon: float) -> bool:
    """Apply the stopping rule against one challenger. An exact tie goes to the lowest index."""
    return precedes(lower + epsilon, leader, upper, challenger)


@inline
def least_estimate_and_upper(box: np.ndarray) -> tuple[float, float]:
    estimate = upper = np.inf
    for i in range(len(box)):
        estimate, upper = min(estimate, box[i].estimate), min(upper, box[i].upper)
    return estimate, upper


@inline
def least_estimate(box: np.ndarray) -> float:
    return least_estimate_and_upper(box)[0]


@inline
def least_upper(box: np.ndarray) -> float:
    return least_estimate_and_upper(box)[1]


@inline
def nearest_arm(box: np.ndarray) -> int:
    nearest, least = 0, np.inf
    for i in range(len(box)):
        nearest = i if box[i].estimate < least else nearest
        least = min(least, box[i].estimate)
    return nearest


@inline
def prefetch_arm(bandit: Bandit, v: int, i: int) -> None:
    index = v * bandit.arms.shape[1] + i
    prefetch(pointer_to(bandit.arms.ctypes.data, np.uint8), index * _ARM_BYTES)
