"""The first solution: greedy k-center, adapted where there are sites, weights or outliers."""

import math
from contextlib import suppress

import numpy as np

from kc_cli.algorithms.base import ProvedBounds, Radius, Result, Task
from kc_cli.algorithms.cover.batched_start import complete_in_batches
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.nearby import NeighborFinder, has_free_queries
from kc_cli.algorithms.cover.neighbor_cache import lower_to
from kc_cli.algorithms.cover.schedule import Stopped
from kc_cli.algorithms.exact import lazy
from kc_cli.algorithms.exact.methods import method_for_one_pass
from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.exact import ExactOracle
from kc_cli.settings import Settings

_WORK_PER_STEP = 200_000
_WORK_PER_ITEM = 16  # the work of finding the item that sets the radius, per item


def first_centers(
    finder: NeighborFinder, task: Task, demand: Demand, max_work: float
) -> tuple[Result, np.ndarray | None]:
    """Return the first solution, and each item's distance to it if that took no more queries.

    Data in memory always gets a solution: after `max_work` or a halt, it is completed in batches.
    With other oracles, the radius is None if the budget or Ctrl-C cut the run short.
    """
    oracle = finder.oracle
    if oracle.is_symmetric and task.counts_every_item:
        if has_free_queries(oracle):
            greedy = traverse(oracle.instance, task.k, task.start, task.radius, method_for_one_pass)
            oracle.count(greedy.evaluated)
            return _result(task, greedy.centers, greedy.radii[-1]), greedy.coverage().distances
        if not (isinstance(oracle, ExactOracle) and oracle.instance.network):
            return _lazy_greedy(oracle, task), None
    centers, distances = list(task.start), None
    with suppress(Stopped):
        limit = max_work if has_free_queries(oracle) else math.inf
        distances = _add_greedily(finder, task, demand, centers, limit)
    if distances is None and has_free_queries(oracle):
        centers, distances = complete_in_batches(oracle.instance, task, demand, centers)
    if distances is None:
        count = task.k if task.radius is None or task.most else len(centers)
        return _result(task, task._replace(keep=tuple(centers)).filled_to(count), None), None
    return _result(task, centers, demand.radius(distances)), distances


def _result(task: Task, centers: list[int], radius: float | None) -> Result:
    """Make the result for these centers, with only the trivial lower bounds."""
    if radius is None:
        return Result(centers, [], False)
    is_forced = len(centers) == len(task.keep)
    bounds = ProvedBounds(radius_lower_bound=radius if is_forced else 0.0)
    if task.radius is not None and radius <= task.radius:
        bounds = bounds._replace(centers_lower_bound=len(task.start))
        return Result(centers, [], len(centers) == len(task.start), Radius(radius), bounds)
    return Result(centers, [], bounds.radius_lower_bound == radius, Radius(radius), bounds)


def _lazy_greedy(oracle: Oracle, task: Task) -> Result:
    # The distance of one more center is the radius of those before it.
    longer = task._replace(k=min(task.k + 1, oracle.n))
    one_more = lazy.solve(oracle, longer, Settings(), np.zeros(1, np.uint64))
    radius = one_more.radius.exact or 0.0
    if len(one_more.centers) > task.k:
        radius = one_more.intervals[-1][1]
    # A halt ends the query in hand with a made-up answer.
    is_known = one_more.finished and not oracle.is_halted
    return _result(task, one_more.centers[: task.k], radius if is_known else None)


def _add_greedily(
    finder: NeighborFinder, task: Task, demand: Demand, centers: list[int], max_work: float
) -> np.ndarray | None:
    """Extend `centers` by repeatedly adding the site nearest to the item that sets the radius.

    Returns each item's distance to the centers, or None if `max_work` was not enough.
    """
    distances = np.full(finder.oracle.n, np.inf)
    is_open = np.zeros(finder.oracle.site_count, np.bool_)
    cutoff = task.radius if task.most and task.radius is not None else np.inf
    new, work_of_a_step = np.array(centers), _WORK_PER_STEP + _WORK_PER_ITEM * len(distances)
    while finder.work + len(centers) * work_of_a_step <= max_work:
        near = finder.items_near(new, cutoff)
        lower_to(distances, near.members, near.distances)
        is_open[new] = True
        if task.most:
            item: int | None = int((demand.units * (distances > cutoff)).argmax())
        else:
            item = demand.deciding_item(distances)
            cutoff = max(0.0 if item is None else distances[item], task.radius or 0.0)
        if len(centers) == task.k or (cutoff == task.radius and not task.most):
            return distances
        centers.append(_nearest_site(finder, item or 0, cutoff, is_open))
        new = np.array(centers[-1:])
    return None


def _nearest_site(finder: NeighborFinder, item: int, cutoff: float, is_open: np.ndarray) -> int:
    if finder.oracle.is_symmetric and not is_open[item]:
        return item
    _, sites, distances = finder.sites_near(np.array([item]), cutoff)
    sites, distances = sites[~is_open[sites]], distances[~is_open[sites]]
    return int(sites[distances.argmin()] if len(sites) else is_open.argmin())
