"""Side constraints: the sites' capacities as stated, and the tasks that plainly have no plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.constrained.allocation import SideConstraints, nearest_centers
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError, counted
from kc_cli.inputs import ReadOptions
from kc_cli.inputs.name_lists import is_text_file
from kc_cli.inputs.weights import CAPACITIES, OwnColumn, WeightsFile, amounts_of, weight_column
from kc_cli.problem.data import ProblemData
from kc_cli.problem.request import Request

_STRIDES = (256, 16, 1)


def with_capacities(
    data: ProblemData, request: Request, table: Any, options: ReadOptions
) -> ProblemData:
    """Give the sites their capacities. `table` is the main input, if it has the stated column."""
    stated = request.capacity
    if stated is None or isinstance(stated, float):
        return data if stated is None else replace(data, capacities=stated)
    if (column := weight_column(stated)) is not None:
        if data.site_points is not None:
            stated = OwnColumn(request.sites, data.site_points, column)
        elif table is not None:
            stated = OwnColumn(table, data.dataset, column)
        elif is_text_file(request.sites):
            stated = WeightsFile(Path(request.sites), column)
        else:
            raise InputError(f"'capacity': there is no column or file named {column!r}")
    every_site = replace(ProblemData(data.dataset, data.site_points).sites, noun="site")
    capacities = amounts_of(CAPACITIES, stated, every_site, data.site_rows, options)
    return replace(data, capacities=capacities)


def require_enough(task: Task, data: ProblemData) -> None:
    """Refuse too few centers for the redundancy, and too little capacity for the weights."""
    if task.k < task.redundancy:
        most = f"k is {task.k}" if task.k < len(data.sites) else f"there are only {task.k} sites"
        raise InputError(
            f"--redundancy {task.redundancy} needs at least {task.redundancy} centers, but {most}"
        )
    if task.capacities is None or task.most:
        return
    demand = Demand.of(task, len(data.items))
    capacities = SideConstraints.of(task, len(data.items), len(data.sites)).capacities
    too_heavy = np.flatnonzero(demand.units > capacities.max())
    allowance = 0 if task.least_mean else demand.allowance  # which is only for those out of reach
    if demand.units[too_heavy].sum() > allowance and not (task.least_mean and task.outliers):
        heaviest = int(demand.units.argmax())
        others = f" (and {len(too_heavy) - 1:,} more)" if len(too_heavy) > 1 else ""
        raise InputError(
            f"item {data.items.names[heaviest]!r}{others} is heavier than any site can take: it "
            f"weighs {demand.as_weight(int(demand.units[heaviest])):,.12g}, and the greatest "
            f"capacity is {task.capacities.max():,.12g}; an item goes whole to one center, so "
            "raise --capacity, or split the item"
        )
    largest = np.argsort(-np.delete(capacities, task.keep), kind="stable")
    free = np.delete(np.arange(len(capacities)), task.keep)[largest[: task.k - len(task.keep)]]
    centers, needed = [*task.keep, *free], demand.total - demand.allowance
    if sum(capacities[centers].tolist()) < needed:
        remedy = "raise --capacity" if task.k == len(data.sites) else "raise --capacity or -k"
        raise InputError(
            f"too little capacity: {counted(task.k, 'center')} can take at most "
            f"{task.capacities[centers].sum():,.12g}, but {demand.as_weight(needed):,.12g} must be "
            f"served; {remedy}"
        )


def short_of_sites(instance: Instance, task: Task) -> np.ndarray:
    """Return the items with fewer sites within the radius than the redundancy asks for."""
    short = np.arange(len(instance))
    radius = np.finfo(float).max if task.radius is None else task.radius
    for stride in _STRIDES:  # a few sites are enough for most items
        if len(short):
            sites = instance.every_site[::stride]
            _, distances = nearest_centers(instance.among(short), sites, task.redundancy, radius)
            short = short[distances[:, -1] > radius]
    return short
