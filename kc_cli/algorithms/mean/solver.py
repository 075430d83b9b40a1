"""Find the k centers with the least weighted mean distance, and prove that no others have less."""

import sys
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from kc_cli.algorithms.base import Algorithm, Result, Task
from kc_cli.algorithms.clock import time_limit
from kc_cli.algorithms.cover.nearby import finder_for
from kc_cli.algorithms.cover.schedule import Stopped
from kc_cli.algorithms.cover.solver import Params
from kc_cli.algorithms.mean.coarsening import begin_coarsely
from kc_cli.algorithms.mean.incumbent import MeanIncumbent
from kc_cli.algorithms.mean.pool import SitePool
from kc_cli.algorithms.mean.rounds import MeanRounds
from kc_cli.algorithms.mean.start import covering_centers, demand_to_serve, filled
from kc_cli.numerics.rng import shuffle
from kc_cli.oracles.base import Oracle


def solve(
    oracle: Oracle,
    task: Task,
    params: Params,
    rng: np.ndarray,
    watch: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Begin with random sites, or with a cover if those fail an item. `watch` sees each gain."""
    limit = sys.float_info.max if task.radius is None else task.radius
    finder, sites = finder_for(oracle), np.arange(oracle.site_count)
    shuffle(rng, sites)
    centers, incumbent = filled(list(task.keep), task.k, sites), None
    seconds = params.time_limit  # if it is 0, the first centers are completed and returned
    with time_limit(seconds or None, oracle.halt), suppress(Stopped):
        incumbent = MeanIncumbent(demand_to_serve(finder, task, limit), watch)
        pool = SitePool(finder, incumbent.weights, limit, sites, centers[: len(task.keep)])
        rounds = MeanRounds(pool, incumbent, rng)
        rounds.try_plan(centers)
        if incumbent.total == np.inf:
            found = covering_centers(oracle, task, incumbent.demand, limit, seconds, rng)
            centers = filled(found, task.k, sites)
            rounds.try_plan(centers)
        if task.k in (len(task.keep), len(sites)):  # there is no choice
            incumbent.raise_bound(np.inf)
        if seconds and not incumbent.is_optimal:
            begin_coarsely(rounds, rng)
            rounds.run()
    if incumbent and incumbent.total < np.inf:
        return incumbent.result
    return Result(centers.tolist(), [], False)


ALGORITHM = Algorithm(
    solve,
    models=("dimension", "exact"),
    params=Params,
    effort=10,
    objectives=("mean",),
    takes=("keep", "radius", "sites", "weights", "outliers"),
    is_exact_solver=True,
)
