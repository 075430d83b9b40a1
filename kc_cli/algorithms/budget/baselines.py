"""What `ns_cover` is judged against: greedy on averages, and picks that measure nothing."""

import numpy as np

from kc_cli.algorithms.bandit.arms import best_guess
from kc_cli.algorithms.base import Algorithm, Outcome, Task, planned_budget
from kc_cli.numerics.rng import shuffle
from kc_cli.oracles.base import NOISY, Oracle
from kc_cli.settings import Settings


def _averaged(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Outcome:
    """Greedy on the mean of an equal number of measurements of each pair that it needs."""
    pairs = sum(oracle.n - p for p in range(1, task.k))
    repeats = max(1, planned_budget(oracle, task) // max(pairs, 1))
    centers, nearest = [task.first_center], np.full(oracle.n, np.inf)
    is_center = np.zeros(oracle.n, np.bool_)
    while len(centers) < task.k:
        is_center[centers[-1]] = True
        others = np.flatnonzero(~is_center)
        total = sum(
            oracle.measure(others, np.full(len(others), centers[-1])) for _ in range(repeats)
        )
        nearest[others] = np.fmin(nearest[others], total / repeats)
        centers.append(best_guess(nearest, is_center))
    return Outcome(centers, [], True)


def _random_picks(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Outcome:
    items = np.arange(oracle.n)
    shuffle(rng, items)
    return Outcome(items[: task.k].tolist(), [], True)


AVERAGED = Algorithm(_averaged, NOISY, proved=lambda params: False, effort=0.1, objective="cover")
RANDOM_PICKS = Algorithm(
    _random_picks,
    ("exact", "dimension", *NOISY),
    proved=lambda params: False,
    effort=0,
    objective="cover",
)
