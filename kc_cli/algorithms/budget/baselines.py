"""The baselines for `ns_cover`: equal sampling, greedy on averages, and random centers."""

import numpy as np

from kc_cli.algorithms.bandit.arms import best_guess
from kc_cli.algorithms.base import Algorithm, Result, Task, planned_budget
from kc_cli.algorithms.cover import solver
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError
from kc_cli.numerics.rng import shuffle
from kc_cli.oracles.base import SAMPLED, Oracle
from kc_cli.oracles.exact import ExactOracle
from kc_cli.settings import Settings

_MAX_CELLS = 10**8  # cells in the matrix of means, at about 50 bytes each while it is filled


def _equal_sampling(oracle: Oracle, task: Task, params: solver.Params, rng: np.ndarray) -> Result:
    """Measure every pair equally often, and run the exact solver on the means.

    If the budget cannot cover every pair, a random subset is measured and the rest count as far.
    """
    shape, own_sites = (oracle.n, oracle.site_count), oracle.pairing.own_sites[:, None]
    if shape[0] * shape[1] > _MAX_CELLS:
        raise InputError(f"equal_sampling holds all pairs, and {_MAX_CELLS:,} at most")
    is_own = np.arange(shape[1]) == own_sites
    cells = np.flatnonzero(np.triu(~is_own) if oracle.is_symmetric else ~is_own)
    shuffle(rng, cells)
    budget = planned_budget(oracle, task)
    cells, (totals, counts) = cells[:budget], np.zeros((2, is_own.size))
    for _ in range(budget // len(cells) if len(cells) else 0):
        answers = oracle.sample(*np.divmod(cells, shape[1]))
        totals[cells] += np.nan_to_num(answers)
        counts[cells] += ~np.isnan(answers)
    means = np.divide(totals, counts, np.full(is_own.size, np.nan), where=counts > 0).reshape(shape)
    means = np.fmax(means, means.T) if oracle.is_symmetric else means
    zero, is_whole = -oracle.origin / oracle.unit, not np.isnan(means[~is_own]).any()
    means = np.nan_to_num(means - zero, nan=np.nanmax(means - zero, initial=0)).clip(min=0)
    exact = ExactOracle(Instance(means * ~is_own, (), one_way=not oracle.is_symmetric))
    limit = None if task.radius is None else task.radius - zero
    found = solver.solve(exact, task._replace(radius=limit), params, rng)
    return Result(found.centers, [], is_whole and found.finished)


def _averaged(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Result:
    """Run greedy on averages, splitting the budget equally among the pairs that it needs."""
    pairs = sum(oracle.n - p for p in range(1, task.k))
    repeats = max(1, planned_budget(oracle, task) // max(pairs, 1))
    centers, nearest = [task.first_center], np.full(oracle.n, np.inf)
    is_center = np.zeros(oracle.n, np.bool_)
    while len(centers) < task.k:
        is_center[centers[-1]] = True
        others = np.flatnonzero(~is_center)
        total = sum(
            oracle.sample(others, np.full(len(others), centers[-1])) for _ in range(repeats)
        )
        nearest[others] = np.fmin(nearest[others], total / repeats)
        centers.append(best_guess(nearest, is_center))
    return Result(centers, [], True)


def _random_picks(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Result:
    sites = np.arange(oracle.site_count)
    shuffle(rng, sites)
    return Result(sites[: task.k].tolist(), [], True)


EQUAL_SAMPLING = Algorithm(
    _equal_sampling,
    SAMPLED,
    solver.Params,
    proved=lambda params: False,
    objectives=("cover",),
    takes=("keep", "radius", "sites", "weights", "outliers", "skip"),
)
AVERAGED = Algorithm(
    _averaged, SAMPLED, proved=lambda params: False, effort=0.1, objectives=("cover",)
)
RANDOM_PICKS = Algorithm(
    _random_picks,
    ("exact", *SAMPLED),
    proved=lambda params: False,
    effort=0,
    objectives=("cover", "mean"),
    takes=("sites", "weights", "outliers"),
)
