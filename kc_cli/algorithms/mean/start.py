"""Centers that serve every item that must be served, or the reason that there are none."""

from contextlib import suppress
from contextvars import copy_context

import numpy as np

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.cover import solver as cover
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.nearby import NeighborFinder, has_free_queries
from kc_cli.algorithms.exact.assignment import out_of_reach
from kc_cli.errors import InputError, counted
from kc_cli.numerics.threads import limit_threads
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.exact import ExactOracle


class _Decided(Exception):
    """Ends `cover` once it is known whether the limit can be kept."""


def demand_to_serve(finder: NeighborFinder, task: Task, limit: float) -> Demand:
    """Take the weight from the items that no site reaches, if the task excuses that much."""
    oracle, demand = finder.oracle, Demand.of(task, finder.oracle.n)
    if not demand.allowance or oracle.is_symmetric:
        return demand.without(np.empty(0, np.int64))
    if isinstance(oracle, ExactOracle):
        lost = out_of_reach(oracle.instance, limit)
    else:
        lost = np.flatnonzero(np.diff(finder.sites_near(np.arange(oracle.n), limit).starts) == 0)
    return demand.without(lost if demand.units[lost].sum() <= demand.allowance else lost[:0])


def filled(centers: list[int], k: int, others: np.ndarray) -> np.ndarray:
    """Add the first of the other sites, until there are k."""
    return np.append(centers, others[~np.isin(others, centers)])[:k].astype(np.int64)


def covering_centers(
    oracle: Oracle, task: Task, demand: Demand, limit: float, seconds: float, rng: np.ndarray
) -> list[int]:
    """Find at most k centers with every item within the limit, by the solver of `cover`."""
    latest = Result([], [], False)

    def is_kept() -> bool:
        return latest.radius.exact is not None and latest.radius.exact <= limit

    def is_impossible() -> bool:
        return len(latest.centers) == task.k and (latest.bounds.radius_lower_bound or 0) > limit

    def watch(result: Result) -> None:
        nonlocal latest
        latest = result
        if is_kept() or is_impossible():
            raise _Decided

    def run() -> None:
        limit_threads(1)  # or the centers would depend on which thread is faster
        own = task._replace(weights=demand.units * 1.0, outliers=0.0)
        watch(cover.solve(oracle, own, cover.Params(time_limit=seconds), rng, watch))

    with suppress(_Decided):
        copy_context().run(run)
    if is_kept():
        return latest.centers
    centers, remedy = counted(task.k, "center"), "allow more centers (-k)"
    promise = "reaches all the items"
    if task.radius is not None:
        promise = f"has every item within {oracle.origin + task.radius * oracle.unit:g}"
        remedy += " or a greater --radius"
    if is_impossible():
        raise InputError(f"no choice of {centers} {promise}; {remedy}")
    is_timed = has_free_queries(oracle) or oracle.is_halted or not seconds
    lacking, option = ("time", "--time-limit") if is_timed else ("queries", "--max-queries")
    raise InputError(
        f"the {lacking} ran out before a choice of {centers} was found that {promise}, and it is "
        f"not proved that there is none; raise {option}, or {remedy}"
    )
