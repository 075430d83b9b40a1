"""Solving a small problem on the table of all its distances, sooner than the kernels would load.

It gives up after a fixed amount of work, so the problem alone decides which solver answers it.
"""

import numpy as np

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.dense import DenseProblem, decide
from kc_cli.algorithms.cover.gaps import gaps_in_turn
from kc_cli.algorithms.cover.incumbent import Incumbent
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.numerics import interpreted
from kc_cli.oracles.exact import ExactOracle, require_finite

MAX_POINTS = 256  # items, sites, and nodes of a network
_MAX_WORK = 3e8  # in steps of about a nanosecond; see `schedule.py`
_WORK_PER_SECOND = 5e7  # so that giving up adds little to a short time limit
# How far below the incumbent a target lies, as a fraction of the gap, by the successes in a row.
_STEPS = 0, 0, 0, 0.03, 0.06, 0.1, 0.2
_LEAST_GAIN = 1e-12  # of the mean, so that rounding cannot make the swaps go round


def solve_if_small(oracle: ExactOracle, task: Task, seconds: float | None) -> Result | None:
    """Return a proved optimum, or None if the problem is too large or too hard."""
    network = oracle.instance.network
    size = network.node_count if network else max(oracle.n, oracle.site_count)
    if size > MAX_POINTS or seconds == 0:
        return None
    table = _table_of(oracle)
    demand = Demand.of(task, oracle.n)
    incumbent = Incumbent(task, demand, *_greedy(table, task, demand), watch=None)
    work, max_work = 0.0, min(_MAX_WORK, _WORK_PER_SECOND * (seconds or np.inf))
    for spent in _close_gaps(incumbent, table):
        if (work := work + spent) > max_work:
            return None
    _polish(incumbent, table)
    return incumbent.close()


def _table_of(oracle: ExactOracle) -> np.ndarray:
    """Return all the distances, with a row for each item."""
    instance, items, sites = oracle.instance, np.arange(oracle.n), np.arange(oracle.site_count)
    points = len(instance.values)
    if instance.has_coordinates and interpreted.is_small(points, instance.terms, len(sites)):
        ends = instance.item_points(items)[:, None], instance.site_points(sites)[None]
        require_finite(table := interpreted.distances(instance.rows, *ends))
        oracle.count(table.size)
        return table
    return np.column_stack([oracle.exact_column(items, site) for site in sites.tolist()])


def _greedy(table: np.ndarray, task: Task, demand: Demand) -> tuple[list[int], np.ndarray]:
    """Return the first centers, by the rule of `start`, and each item's distance to them."""
    centers = list(task.start)
    distances = table[:, centers].min(axis=1)
    while len(centers) < task.k:
        if task.most:
            item = (demand.units * (distances > task.radius)).argmax()
        elif task.radius is not None and demand.radius(distances) <= task.radius:
            break
        else:
            item = demand.deciding_item(distances) or 0
        nearest_first = np.argsort(table[item], kind="stable").tolist()
        centers.append(next(site for site in nearest_first if site not in centers))
        distances = np.minimum(distances, table[:, centers[-1]])
    return centers, distances


def _recenter(incumbent: Incumbent, table: np.ndarray) -> None:
    """Move each center to the middle of the items that it serves, while that helps."""
    kept, before = len(incumbent.task.keep), None
    while incumbent.centers != before:
        before = incumbent.centers
        slots = table[:, before].argmin(axis=1)
        slots[incumbent.distances > incumbent.radius] = -1
        moved = before[:kept] + [
            int(table[slots == slot].max(axis=0, initial=0).argmin())
            for slot in range(kept, len(before))
        ]
        if len(set(moved)) == len(moved):
            incumbent.offer(moved, table[:, moved].min(axis=1))


def _close_gaps(incumbent: Incumbent, table: np.ndarray) -> Job[None]:
    keep = list(incumbent.task.keep)
    for gap in gaps_in_turn(incumbent, table.shape[1]):
        _recenter(incumbent, table)
        streak = 0
        while gap.is_open:
            bound, best = gap.bounds
            target = gap.target_at(best - _STEPS[streak] * (best - bound))
            covers = table <= target.radius
            whole = DenseProblem.cold(covers, incumbent.demand.units, target.k, target.allowance)
            sites = yield from decide(whole.with_fixed(keep) if keep else whole)
            streak = 0 if sites is None else min(streak + 1, len(_STEPS) - 1)
            if sites is None:
                gap.mark_infeasible(target, float(table[~covers].min(initial=np.inf)))
            else:
                centers = list(dict.fromkeys([*sites, *incumbent.centers]))[: target.k]
                incumbent.offer(centers, table[:, centers].min(axis=1))
                _recenter(incumbent, table)


def _polish(incumbent: Incumbent, table: np.ndarray) -> None:
    """Make swaps that leave no more out and lower the mean, with distances capped at the radius."""
    radius, units, centers = incumbent.radius, incumbent.demand.units, incumbent.centers.copy()
    if not 0 < radius < np.inf:
        return
    shares, capped = (units / incumbent.demand.total)[:, None], np.minimum(table, radius)
    before = None
    while centers != before:
        before = centers.copy()
        for slot in range(len(incumbent.task.keep), len(centers)):
            others = table[:, centers[:slot] + centers[slot + 1 :]].min(axis=1, initial=np.inf)
            is_lost = others > radius
            is_fit = units[is_lost] @ (table[is_lost] > radius) <= incumbent.uncovered
            is_fit[centers] = False
            sites = [centers[slot], *is_fit.nonzero()[0].tolist()]
            if len(sites) == 1:
                continue
            means = (shares * np.minimum(capped[:, sites], others[:, None])).sum(axis=0)
            if means.min() < (1 - _LEAST_GAIN) * means[0]:
                centers[slot] = sites[means.argmin()]
    incumbent.offer(centers, table[:, centers].min(axis=1), or_equal=True)
