"""Naive greedy: every candidate's exact distance to each new center."""

import numpy as np

from kc_cli.algorithms.bandit.arms import best_guess
from kc_cli.algorithms.base import Algorithm, Result, Task
from kc_cli.oracles.base import Oracle
from kc_cli.settings import Settings


def _solve(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Result:
    centers, intervals, finished = [task.first_center], [], True
    is_center = np.zeros(oracle.n, np.bool_)
    nearest = np.full(oracle.n, np.inf)
    while len(centers) < task.k:
        is_center[centers[-1]] = True
        candidates = np.flatnonzero(~is_center)
        column = oracle.exact_column(candidates, centers[-1])
        measured = candidates[: len(column)]
        nearest[measured] = np.minimum(nearest[measured], column)
        finished &= len(measured) == len(candidates)
        centers.append(best_guess(nearest, is_center))
        distance = float(nearest[centers[-1]])
        intervals.append((distance if finished else 0.0, distance))
    return Result(centers, intervals, finished)


ALGORITHM = Algorithm(_solve, models=("dimension", "exact"), effort=0.1)
