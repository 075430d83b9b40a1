"""Which items are left out when distances are estimates, and some items have none."""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover.demand import Demand, Service


class EstimatedService(NamedTuple):
    service: Service
    excused: np.ndarray  # the items that a bound on the radius may ignore


def demand_among(task: Task, is_measured: np.ndarray) -> Demand:
    """Return the demand without the unmeasured items, whose weight comes off the allowance."""
    whole = Demand.of(task, len(is_measured))
    units = whole.units * is_measured
    lost = whole.total - int(units.sum())
    return Demand(units, max(0, min(whole.allowance, whole.total - 1) - lost))


def estimated_service(distances: np.ndarray, task: Task) -> EstimatedService:
    """Score a solution from each item's estimated distance to it, which is NaN if unmeasured."""
    is_measured, whole = ~np.isnan(distances), Demand.of(task, len(distances))
    known = np.where(is_measured, distances.clip(min=0), 0)
    radius = demand_among(task, is_measured).radius(known)
    service = whole.service(np.where(is_measured, known, np.inf), radius)
    if whole.units[service.outliers].sum() <= whole.allowance:
        return EstimatedService(service, service.outliers)
    return EstimatedService(service, np.flatnonzero(whole.units == 0))
