"""Which items are left out when distances are estimates, and some items have none."""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover.demand import Demand, Service


class EstimatedService(NamedTuple):
    service: Service
    excused: np.ndarray  # the outliers, less any unanswered ones that the task cannot spare


def demand_among(task: Task, is_measured: np.ndarray) -> Demand:
    """An item with no answer is left out, and takes its weight from what may be."""
    whole = Demand.of(task, len(is_measured))
    units = whole.units * is_measured
    lost = whole.total - int(units.sum())
    return Demand(units, max(0, min(whole.allowance, whole.total - 1) - lost))


def estimated_service(distances: np.ndarray, task: Task) -> EstimatedService:
    """`distances` are to the nearest center, and NaN for an item with no answer."""
    is_measured, whole = ~np.isnan(distances), Demand.of(task, len(distances))
    known = np.where(is_measured, distances.clip(min=0), 0)
    radius = demand_among(task, is_measured).radius(known)
    service = whole.service(np.where(is_measured, known, np.inf), radius)
    if whole.units[service.outliers].sum() <= whole.allowance:
        return EstimatedService(service, service.outliers)
    return EstimatedService(service, np.flatnonzero(whole.units == 0))
