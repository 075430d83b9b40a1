"""The first plan and the first bounds, from the solver that knows no side constraint."""

import math
from threading import Event, Thread

import numpy as np

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.constrained.allocation import Allocation, SideConstraints, allocate
from kc_cli.algorithms.cover import solver as cover
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.exact.assignment import assign
from kc_cli.algorithms.mean import solver as mean
from kc_cli.datasets.instance import Instance
from kc_cli.oracles.base import WAKE_SECONDS
from kc_cli.oracles.exact import ExactOracle

_GROWTH = 0.1  # the share by which the centers grow in number, until they reach a radius


def without_constraints(oracle: ExactOracle, task: Task, seconds: float, rng: np.ndarray) -> Result:
    """Solve on an oracle of its own, since a solver's time limit halts its oracle for good."""
    own, ended = ExactOracle(oracle.instance), Event()

    def pass_on_halt() -> None:
        while not (oracle.is_halted or ended.wait(WAKE_SECONDS)):
            pass
        own.halt()

    Thread(target=pass_on_halt, daemon=True).start()
    solve = mean.solve if task.least_mean else cover.solve
    try:
        return solve(own, task, cover.Params(time_limit=seconds), rng)
    finally:
        ended.set()
        oracle.count(own.queries)


def first_plan(
    instance: Instance, task: Task, demand: Demand, constraints: SideConstraints, start: list[int]
) -> Allocation:
    """Add to these centers until there are k, or enough for the task's radius."""
    centers = np.array([*task.keep, *(site for site in start if site not in task.keep)], np.int64)
    radius = math.inf if task.radius is None else task.radius
    while True:
        if len(centers) == task.k and not task.most:
            needed = demand.total - demand.allowance
            centers = _with_room_for(needed, centers, len(task.keep), constraints.capacities)
        plan = allocate(instance, constraints, centers, radius=radius)
        if len(centers) == task.k or demand.radius(plan.radii) <= radius:
            if not constraints.has_capacities:
                return plan
            return allocate(instance, constraints, centers, plan.slots)
        unserved = np.flatnonzero((plan.radii > radius) & (demand.units > 0))
        count = min(math.ceil(_GROWTH * len(centers)), task.k - len(centers))
        closed = np.setdiff1d(instance.every_site, centers)
        nearest, _ = assign(instance.among(unserved[:: -(-len(unserved) // count)]), closed)
        centers = np.append(centers, closed[np.unique(nearest)])


def _with_room_for(
    units: int, centers: np.ndarray, kept: int, capacities: np.ndarray
) -> np.ndarray:
    """Exchange the smallest centers for the largest sites, until they can take so many units."""
    centers, closed = centers.copy(), np.setdiff1d(np.arange(len(capacities)), centers)
    smallest = kept + np.argsort(capacities[centers[kept:]], kind="stable")
    largest = closed[np.argsort(-capacities[closed], kind="stable")]
    for slot, site in zip(smallest, largest, strict=False):
        if capacities[centers].sum(dtype=float) >= units:
            break
        if capacities[site] > capacities[centers[slot]]:
            centers[slot] = site
    return centers
