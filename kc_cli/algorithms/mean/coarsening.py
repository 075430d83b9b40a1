"""A smaller problem that resembles a large one, for points with few coordinates.

Each item gives its weight to the nearest of a sample. The small problem can hold all its sites, so
its multipliers leave no region underpriced, as those of a pool with a part of the sites would.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.nearby import finder_for
from kc_cli.algorithms.exact.assignment import assign
from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.algorithms.mean.incumbent import MeanIncumbent
from kc_cli.algorithms.mean.pool import SitePool
from kc_cli.algorithms.mean.refilling import core_size
from kc_cli.algorithms.mean.rounds import MeanRounds
from kc_cli.numerics.rng import shuffle, uniforms
from kc_cli.oracles.exact import ExactOracle
from kc_cli.progress import without_bars

_COARSE_PAIRS = 1_500_000  # about as many lie under the multipliers of the coarse problem
_MIN_REDUCTION = 2  # times fewer items
_MIN_PAIRS = 5_000_000
_TOLERANCE = 0.005  # the error of coarsening is greater than this
_DRAWN_SHARE = 0.75  # of the sample. The rest is greedy's, which finds the remote items.


class _Coarsening(NamedTuple):
    oracle: ExactOracle
    demand: Demand
    sites: np.ndarray  # of the large problem, in rising order
    groups: np.ndarray  # for each item of the large problem, the one that took its weight


def begin_coarsely(rounds: MeanRounds, rng: np.ndarray) -> None:
    """Take the first plan, bound and pool from a coarse problem, if this one is large."""
    incumbent, oracle = rounds.incumbent, rounds.pool.finder.oracle
    k, pricing = len(incumbent.centers), rounds.refilling.pricing
    size = int(math.sqrt(_COARSE_PAIRS * k))
    is_large = oracle.n >= _MIN_REDUCTION * size and oracle.n * oracle.site_count >= _MIN_PAIRS
    if not (is_large and pricing.uses_panels):
        return
    assert isinstance(oracle, ExactOracle)
    coarse = _coarsen(oracle, incumbent, size, rng)
    solved = _solve(coarse, rounds, rng)
    if not solved.root:  # its first plan had a total of 0
        return
    per_weight = solved.root.multipliers / solved.incumbent.weights
    multipliers = incumbent.weights * per_weight[coarse.groups]
    most_open = coarse.sites[solved.root.ranked_sites()[: core_size(k)]]
    del solved  # and its pool
    rounds.refilling.fill(np.append(most_open, pricing.entering(multipliers, np.inf)), np.inf)
    rounds.restart(multipliers)


def _solve(coarse: _Coarsening, fine: MeanRounds, rng: np.ndarray) -> MeanRounds:
    """Solve the coarse problem, and offer its plan for the fine one even if the time runs out."""
    centers = np.searchsorted(coarse.sites, fine.incumbent.centers)
    sites = np.arange(len(coarse.sites))
    shuffle(rng, sites)
    best, kept = MeanIncumbent(coarse.demand, lambda result: None), centers[: len(fine.pool.kept)]
    pool = SitePool(finder_for(coarse.oracle), best.weights, fine.pool.limit, sites, kept)
    rounds = MeanRounds(pool, best, rng, _TOLERANCE)
    rounds.try_plan(centers)
    try:
        rounds.run()
    finally:
        fine.try_plan(coarse.sites[best.centers])
    return rounds


def _coarsen(
    oracle: ExactOracle, incumbent: MeanIncumbent, size: int, rng: np.ndarray
) -> _Coarsening:
    """Keep at most `size` items, and of the sites the incumbent's and one near each item."""
    instance, units = oracle.instance, incumbent.demand.units
    items = np.flatnonzero(units)
    drawn = np.argsort(uniforms(rng, len(items)) / units[items], kind="stable")
    start = drawn[: int(_DRAWN_SHARE * size)].tolist()
    with without_bars():
        greedy = traverse(instance.of_points(instance.item_points(items)), size, start, radius=0)
        sample, groups = items[greedy.centers], np.zeros(oracle.n, np.int64)
        taken, groups[items] = np.unique(greedy.coverage().nearest, return_inverse=True)
    sample, group_units = sample[taken], np.zeros(len(taken), np.int64)
    np.add.at(group_units, groups, units)
    nearest = sample
    if not instance.is_symmetric:
        nearest = assign(instance.among(items=sample), instance.every_site)[0]
    sites = np.union1d(nearest, incumbent.centers)
    return _Coarsening(oracle.among(sample, sites), Demand(group_units, 0), sites, groups)
