"""A request's sizes and lists, checked against the data -> the task that an algorithm gets."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.exact.assignment import out_of_reach
from kc_cli.algorithms.exact.traversal import farthest_pair
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError, counted
from kc_cli.inputs.name_lists import kept
from kc_cli.inputs.tables.interchange import to_python
from kc_cli.problem.constraints import require_enough, short_of_sites
from kc_cli.problem.data import ProblemData
from kc_cli.problem.objectives import LEAST_MEAN, Objective
from kc_cli.problem.request import FARTHEST_PAIR, RunOptions

GetInstance = Callable[[], Instance]


def task_for(
    request: RunOptions, data: ProblemData, objective: Objective, instance: GetInstance | None
) -> Task:
    """Build the task. `instance` is None where the distances are not at hand."""
    sites, k = data.sites, request.k or len(data.sites)
    if request.radius is not None and objective.k_is_only_a_cap:
        k = min(k, len(sites))
    if k > len(sites):
        raise InputError(f"'k' is {k}, but there are only {len(sites)} {sites.noun}s")
    keep = kept(request.keep, sites)
    if request.only_scores:
        k = len(keep)
    if not k:
        raise InputError(
            "say how many centers (-k), the radius to reach (--radius), "
            "or which centers to score (--keep)"
        )
    if len(keep) > k:
        raise InputError(
            f"'keep' has {len(keep)} {sites.noun}s, but k is {k}, and they count in it"
        )
    capacities = data.capacities
    task = Task(
        k,
        _first_center(request, data, bool(keep), instance),
        request.delta,
        request.epsilon,
        keep,
        request.radius,
        data.weights,
        _allowance(request.outliers, data),
        objective.maximizes_coverage,
        objective.criterion is LEAST_MEAN,
        None if capacities is None else np.broadcast_to(capacities, len(sites)),
        request.redundancy,
    )
    require_enough(task, data)
    return task


def _first_center(
    request: RunOptions, data: ProblemData, has_kept: bool, instance: GetInstance | None
) -> int:
    stated = to_python(request.first_center, "'first_center'")
    if stated == 0:
        return 0  # the first that there is, if rows were dropped
    if has_kept:
        raise InputError("kept items come first, so leave out 'first_center'")
    if stated != FARTHEST_PAIR:
        return data.sites.index_of(stated, "first_center")
    if instance is None:
        raise InputError(f"'first_center' {FARTHEST_PAIR} needs all distances at hand")
    return farthest_pair(instance())[0]  # greedy's next pick is the other one


def _allowance(stated: float | str | None, data: ProblemData) -> float:
    """The weight that may be left out."""
    if stated is None:
        return 0.0
    total = data.total_weight
    if isinstance(stated, str):
        # As fractions, since 0.29 * 100 is less than 29.
        share = Fraction(stated.removesuffix("%")) / 100 * Fraction(repr(total))
        amount = float(share // 1 if data.weights is None else share)
    elif data.weights is None and stated != int(stated):
        raise InputError(
            f"'outliers' is {stated:g}, but items are left out whole; for a share, write 5%"
        )
    else:
        amount = stated
    if amount >= total:
        whole = counted(total, "item") if data.weights is None else f"a weight of {total:,.12g}"
        shown = stated if isinstance(stated, str) else f"{stated:,.12g}"
        raise InputError(f"'outliers' is {shown}, which leaves none to serve, of {whole} in all")
    return amount


def unreachable_items(data: ProblemData, instance: Instance, task: Task) -> np.ndarray:
    """Find the items that no site reaches, and refuse a task that all the sites together fail."""
    unreachable = out_of_reach(instance)
    if not task.most:
        _require_allowance(unreachable, data, task, "no site reaches", "add sites")
    if not task.most and task.radius is not None:
        require_within_radius(out_of_reach(instance, task.radius), data, task)
    may_be_short = task.radius is not None or not instance.has_coordinates
    if not task.most and task.redundancy > 1 and may_be_short:
        within = "reach" if task.radius is None else f"are within {task.radius:g} of"
        cause = f"fewer than {task.redundancy} sites {within}"
        remedy = "add sites" if task.radius is None else "raise --radius"
        _require_allowance(short_of_sites(instance, task), data, task, cause, remedy)
    return unreachable


def require_within_radius(too_far: np.ndarray, data: ProblemData, task: Task) -> None:
    """Refuse the task unless the items that are `too_far` from every site may be left out."""
    cause = f"no site is within {task.radius:g} of"
    _require_allowance(too_far, data, task, cause, "raise --radius")


def _require_allowance(
    lost: np.ndarray, data: ProblemData, task: Task, cause: str, remedy: str
) -> None:
    if not len(lost):
        return
    demand = Demand.of(task, len(data.items))
    if (units := int(demand.units[lost].sum())) <= demand.allowance:
        return
    if units < demand.total:
        remedy += f", or leave them out with --outliers {demand.as_weight(units):.15g} or more"
    raise InputError(f"{cause} {counted(len(lost), 'item')}: {data.items.some(lost)}; {remedy}")
