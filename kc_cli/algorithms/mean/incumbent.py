"""The best centers so far, and the proved bound. Both are totals of weight times distance."""

import math
from collections.abc import Callable

import numpy as np

from kc_cli.algorithms.base import ProvedBounds, Radius, Result
from kc_cli.algorithms.cover.demand import Demand

TOLERANCE = 1e-10  # a bound this near the total, as a share of it, has met it


class MeanIncumbent:
    """`watch` hears of every change. Items that are excused have no weight in `demand`."""

    def __init__(self, demand: Demand, watch: Callable[[Result], None]) -> None:
        self.demand, self._watch = demand, watch
        # Scaling by a power of two is exact, and keeps a total from overflowing.
        self._unit = 2.0 ** -demand.total.bit_length()
        self.weights = demand.units * self._unit
        self.centers, self.distances = np.empty(0, np.int64), np.empty(0)
        self.total, self.bound = math.inf, 0.0
        self.is_whole = True  # so far, the relaxation has seen only whole distances

    @property
    def is_optimal(self) -> bool:
        return self.bound >= self.total * (1 - TOLERANCE)

    @property
    def cutoff(self) -> float:
        """Plans whose bound is above this are no better than the best."""
        return self._goal - self._unit if self._rounds else self._goal

    @property
    def _rounds(self) -> bool:
        """Whether every total is a whole number of units, and one unit is worth gaining."""
        return self.is_whole and self._unit > self.total * TOLERANCE

    @property
    def _goal(self) -> float:
        return self._rounded_up(self.total * (1 - TOLERANCE))

    def _rounded_up(self, bound: float) -> float:
        return math.ceil(bound / self._unit) * self._unit if self._rounds else bound

    def offer(self, centers: np.ndarray, distances: np.ndarray) -> None:
        """Take these centers if they are better. An item that they fail is infinitely far."""
        total = float((self.weights * np.where(self.weights > 0, distances, 0)).sum())
        if total < self.total:
            self.centers, self.distances, self.total = centers, distances, total
            self._watch(self.result)

    def raise_bound(self, bound: float, may_round: bool = True) -> None:
        """Take a bound on the plans that no cutoff has ruled out."""
        bound = min(bound, self._goal)
        if (bound := self._rounded_up(bound) if may_round else bound) > self.bound:
            self.bound = bound
            self._watch(self.result)

    @property
    def result(self) -> Result:
        service = self.demand.service(self.distances, self.demand.radius(self.distances))
        share = min(self.bound / self.total, 1.0) if self.total else 1.0
        return Result(
            self.centers.tolist(),
            [],
            self.is_optimal,
            Radius(service.radius),
            ProvedBounds(mean_lower_bound=service.mean_distance * share),
            covered=service.covered,
            mean_distance=service.mean_distance,
        )
