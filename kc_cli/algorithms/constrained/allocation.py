"""Which center serves each item, when that is not simply the nearest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.cover.demand import Demand, Service
from kc_cli.algorithms.exact.assignment import assign
from kc_cli.datasets.instance import Instance
from kc_cli.numerics.whole_units import in_whole_units
from kc_cli.oracles.exact import distances_to

NO_CENTER = -1
_WEIGHT_CLASS = 8  # items whose weights are within this factor are placed together


class Allocation(NamedTuple):
    """A plan. An item with no center has the slot `NO_CENTER`, and infinite distances."""

    centers: np.ndarray
    slots: np.ndarray  # where each item's center is in `centers`
    distances: np.ndarray  # to that center
    radii: np.ndarray  # the least radius at which the item is served; more under redundancy

    @classmethod
    def to_nearest(cls, centers: ArrayLike, slots: ArrayLike, distances: ArrayLike) -> "Allocation":
        """A plan in which one center is enough to serve an item."""
        lengths = np.asarray(distances)
        return cls(np.asarray(centers), np.asarray(slots), lengths, lengths)

    def loads(self, units: np.ndarray) -> np.ndarray:
        has_center = self.slots != NO_CENTER
        sums = np.bincount(self.slots[has_center], units[has_center], len(self.centers))
        return sums.astype(np.int64)

    def service(self, demand: Demand, radius: float) -> Service:
        """Who is served within the radius. The mean is of the distances to their own centers."""
        service = demand.service(self.radii, radius)
        if self.radii is self.distances:
            return service
        to_own = demand.service(np.where(self.radii <= radius, self.distances, np.inf), radius)
        return service._replace(mean_distance=to_own.mean_distance)


class SideConstraints(NamedTuple):
    """The weights and capacities in whole units, so that every load is compared exactly."""

    units: np.ndarray
    capacities: np.ndarray  # with none stated, each site can take all the items
    redundancy: int
    has_capacities: bool

    @classmethod
    def of(cls, task: Task, item_count: int, site_count: int) -> "SideConstraints":
        weights = np.ones(item_count) if task.weights is None else task.weights
        units, scale = in_whole_units(weights, float(weights.sum()))
        capacities = np.full(site_count, units.sum())
        if task.capacities is not None:
            stated = np.minimum(task.capacities, 2 * weights.sum())
            limits = np.rint(stated * scale)
            limits -= limits / scale > stated
            if not np.array_equal(units / scale, weights):  # so that three thirds fit into one
                limits += item_count * (stated > 0)
            capacities = np.minimum(capacities, limits)
        whole_units, whole_capacities = units.astype(np.int64), capacities.astype(np.int64)
        return cls(whole_units, whole_capacities, task.redundancy, task.capacities is not None)

    def fits(self, plan: Allocation) -> bool:
        return bool((plan.loads(self.units) <= self.capacities[plan.centers]).all())


def allocation_of(instance: Instance, task: Task, result: Result) -> Allocation:
    """Measure a result's plan anew, so that its figures do not rest on what an algorithm said.

    Under capacities, an item that was left out goes to a near center if one still has room.
    """
    if not task.has_side_constraints:
        return Allocation.to_nearest(result.centers, *assign(instance, result.centers))
    constraints = SideConstraints.of(task, len(instance), instance.site_count)
    slots = None if result.assignment is None else np.array(result.assignment.nearest)
    plan = allocate(instance, constraints, result.centers, slots)
    assert constraints.fits(plan)
    return plan


def allocate(
    instance: Instance,
    constraints: SideConstraints,
    centers: Sequence[int] | np.ndarray,
    slots: np.ndarray | None = None,
    radius: float = np.inf,
) -> Allocation:
    """Give each item that has no slot yet a near center with room, if one is within `radius`."""
    centers = np.asarray(centers, np.int64)
    if not constraints.has_capacities:
        ranks, distances = nearest_centers(instance, centers, constraints.redundancy)
        return Allocation(centers, ranks[:, 0], distances[:, 0], distances[:, -1])
    slots = np.full(len(instance), NO_CENTER) if slots is None else slots.copy()
    distances = _distances_to_own(instance, centers, slots)
    plan, units = Allocation(centers, slots, distances, distances), constraints.units
    waiting = np.flatnonzero(slots == NO_CENTER)
    while True:
        room = constraints.capacities[centers] - plan.loads(units)
        waiting = waiting[units[waiting] <= room.max()]
        if not len(waiting):
            return plan
        # Heavy items go first, since they are the hardest to fit.
        heaviest = units[waiting].max()
        items = waiting[units[waiting] * _WEIGHT_CLASS >= heaviest]
        with_room = np.flatnonzero(room >= heaviest)
        nearest, lengths = assign(instance.among(items), centers[with_room])
        is_near = np.isfinite(lengths) & (lengths <= radius)
        is_taken = is_near & _fit_in_turn(nearest, lengths, units[items], room[with_room])
        slots[items[is_taken]] = with_room[nearest[is_taken]]
        distances[items[is_taken]] = lengths[is_taken]
        # A lighter item that is too far from these centers may still fit into another.
        has_tried_all = units[items] > room[room < heaviest].max(initial=-1)
        is_settled = is_taken | (~is_near & has_tried_all)
        waiting = np.setdiff1d(waiting, items[is_settled], assume_unique=True)


def _fit_in_turn(
    slots: np.ndarray, distances: np.ndarray, units: np.ndarray, room: np.ndarray
) -> np.ndarray:
    """Mark the items that fit, if each center takes its nearest ones first."""
    order = np.lexsort([distances, slots])
    running = np.append(0, units[order].cumsum())
    before = running[np.searchsorted(slots[order], slots[order])]
    fits = np.empty(len(order), np.bool_)
    fits[order] = running[1:] - before <= room[slots[order]]
    return fits


def _distances_to_own(instance: Instance, centers: np.ndarray, slots: np.ndarray) -> np.ndarray:
    distances, order = np.full(len(slots), np.inf), np.argsort(slots, kind="stable")
    _, *clusters = np.split(order, np.searchsorted(slots[order], np.arange(len(centers))))
    for slot, items in enumerate(clusters):
        if len(items):
            distances[items] = distances_to(instance.among(items, centers[slot : slot + 1]), 0)
    return distances


def nearest_centers(
    instance: Instance, centers: np.ndarray, count: int, horizon: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slots of each item's `count` nearest centers, nearest first, and the distances.

    Centers beyond `horizon` may be left out.
    """
    shape = len(instance), count
    slots, distances = np.full(shape, NO_CENTER), np.full(shape, np.inf)
    for slot, center in enumerate(centers.tolist()):
        column = distances_to(instance, center, min(horizon, distances[:, -1].max()))
        nearer = np.flatnonzero(column < distances[:, -1])
        slots[nearer, -1], distances[nearer, -1] = slot, column[nearer]
        order = np.argsort(distances[nearer], axis=1, kind="stable")
        for table in (slots, distances):
            table[nearer] = np.take_along_axis(table[nearer], order, axis=1)
    return slots, distances
