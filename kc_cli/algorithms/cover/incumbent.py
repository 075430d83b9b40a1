"""The best centers so far, and what is proved. Search and proof meet here."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from kc_cli.algorithms.base import ProvedBounds, Radius, Result, Task
from kc_cli.algorithms.cover.demand import Demand


class Standing:
    """`watch` hears of every change, on the thread that makes it."""

    def __init__(
        self,
        task: Task,
        demand: Demand,
        centers: Sequence[int],
        distances: np.ndarray,
        watch: Callable[[Result], None],
    ) -> None:
        self.task, self.demand, self._watch = task, demand, watch
        self._lock = threading.RLock()
        self.least_radius = 0.0  # for as many centers as there are now, or fewer
        self.fewest = len(task.start)
        self.least_left = 0
        self._take(centers, distances, *self._judge(distances))
        if len(centers) == len(task.keep):  # there is no choice
            self.least_radius, self.least_left = self.radius, self.left
        self.report()

    @property
    def horizon(self) -> float:
        """No distance above this one matters any more."""
        return max(self.radius, self.task.radius or 0.0)

    @property
    def meets_goal(self) -> bool:
        return self.task.radius is not None and self.radius <= self.task.radius

    @property
    def is_optimal(self) -> bool:
        if self.task.most:
            return self.least_left >= self.left
        if self.meets_goal:
            return self.fewest >= len(self.centers)
        return self.least_radius >= self.radius

    @property
    def outcome(self) -> Result:
        with self._lock:
            demand = self.demand
            service = demand.service(self.distances, self.radius)
            if self.task.most:
                most_covered = demand.as_weight(demand.total - self.least_left)
                bounds = ProvedBounds(covered_upper_bound=most_covered)
            else:
                bounds = ProvedBounds(self.least_radius, self.fewest if self.meets_goal else None)
            return Result(
                self.centers,
                [],
                self.is_optimal,
                Radius(service.radius),
                bounds,
                covered=service.covered,
                mean_distance=service.mean_distance,
            )

    def offer(self, centers: Sequence[int], distances: np.ndarray, or_equal: bool = False) -> None:
        """Fewer centers are better if they meet the goal, and as many if they serve better."""
        radius, left = self._judge(distances)
        with self._lock:
            if len(centers) != len(self.centers):
                is_better = len(centers) < len(self.centers) and radius <= (self.task.radius or 0)
            else:
                new, old = (left, self.left) if self.task.most else (radius, self.radius)
                is_better = new <= old if or_equal else new < old
            if is_better:
                self._take(centers, distances, radius, left)
                self.report()

    def raise_bounds(self, radius: float = 0.0, fewest: int = 0, left: int = 0) -> None:
        with self._lock:
            self.least_radius = max(self.least_radius, min(radius, self.radius))
            self.fewest, self.least_left = max(self.fewest, fewest), max(self.least_left, left)
            self.report()

    def report(self) -> None:
        self._watch(self.outcome)

    def close(self) -> Result:
        """A job that is still in its last slice is not heard of any more."""
        with self._lock:
            self._watch = lambda outcome: None
            return self.outcome

    def _judge(self, distances: np.ndarray) -> tuple[float, int]:
        if self.task.most and self.task.radius is not None:
            return self.task.radius, self.demand.left_out(distances, self.task.radius)
        return self.demand.radius(distances), self.demand.allowance

    def _take(
        self, centers: Sequence[int], distances: np.ndarray, radius: float, left: int
    ) -> None:
        self.centers, self.distances = list(centers), distances
        self.radius, self.left = radius, left  # so much may be left out at that radius
