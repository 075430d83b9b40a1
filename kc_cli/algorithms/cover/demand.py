"""The items' weights, the weight that may be left uncovered, and the scoring of a solution."""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.numerics.whole_units import in_whole_units


class Service(NamedTuple):
    radius: float  # the greatest distance of an item that is not left out
    outliers: np.ndarray  # the indexes of the items that are left out
    covered: float  # the total weight of the covered items
    mean_distance: float  # the weighted mean distance of the covered items


class Demand:
    """The items' weights as integers ("units"), so that their sums can be compared exactly."""

    def __init__(self, units: np.ndarray, allowance: int, scale: float = 1.0) -> None:
        self.units, self.total = units, int(units.sum())
        self.allowance = min(allowance, self.total)  # how many units may be left out
        self._scale = scale
        self._most_outliers = int(np.searchsorted(np.sort(units).cumsum(), self.allowance, "right"))

    @classmethod
    def of(cls, task: Task, item_count: int) -> "Demand":
        weights = np.ones(item_count) if task.weights is None else np.asarray(task.weights, float)
        total = float(weights.sum())
        units, scale = in_whole_units(weights, total)
        outliers = min(task.outliers, 2 * total)
        allowance = round(outliers * scale)
        # The allowance is rounded down, unless the weights themselves had to be rounded.
        if allowance / scale > outliers and np.array_equal(units / scale, weights):
            allowance -= 1
        return cls(units.astype(np.int64), allowance, scale)

    def without(self, items: np.ndarray) -> "Demand":
        """Return the demand in which these items have no weight, and no other may be left out."""
        units = self.units.copy()
        units[items] = 0
        return Demand(units, 0, self._scale)

    def as_weight(self, units: int) -> float:
        return units / self._scale

    def left_out(self, distances: np.ndarray, radius: float) -> int:
        return int(self.units[distances > radius].sum())

    def deciding_item(self, distances: np.ndarray) -> int | None:
        """Return the item that sets the radius once outliers are left out; None if all can be."""
        if self._most_outliers == 0:
            return int(distances.argmax())
        if self._most_outliers == len(distances):
            return None
        farthest = np.argpartition(-distances, self._most_outliers)[: self._most_outliers + 1]
        farthest = farthest[np.lexsort([farthest, -distances[farthest]])]
        return int(
            farthest[np.searchsorted(self.units[farthest].cumsum(), self.allowance, "right")]
        )

    def radius(self, distances: np.ndarray) -> float:
        """Return the least radius that leaves at most the allowance uncovered."""
        item = self.deciding_item(distances)
        return 0.0 if item is None else float(distances[item])

    def service(self, distances: np.ndarray, radius: float) -> Service:
        if radius == math.inf:
            return Service(radius, np.empty(0, np.int64), self.as_weight(self.total), radius)
        is_served = distances <= radius
        served, units = distances[is_served], self.units[is_served]
        covered = int(units.sum())
        # Terms of 0 would change the order of the sum, and so its last digit.
        mean = float((units / covered * served)[units > 0].sum()) if covered else 0.0
        greatest = float(served.max(initial=0))
        outliers = np.flatnonzero(~is_served)
        return Service(greatest, outliers, self.as_weight(covered), min(mean, greatest))
