"""The incumbent solution and the proved lower bounds, shared by the search and the proof."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from kc_cli.algorithms.base import ProvedBounds, Radius, Result, Task
from kc_cli.algorithms.cover.demand import Demand


class Incumbent:
    """The best centers so far. Each change is passed to `watch`, on the thread that makes it."""

    def __init__(
        self,
        task: Task,
        demand: Demand,
        centers: Sequence[int],
        distances: np.ndarray,
        watch: Callable[[Result], None] | None,
    ) -> None:
        self.task, self.demand, self._watch = task, demand, watch
        self._lock = threading.RLock()
        self.radius_bound = 0.0  # valid for the current number of centers, or fewer
        self.count_bound = max(len(task.keep), 1)
        self.uncovered_bound = 0
        self._store(centers, distances, *self._evaluate(distances))
        if len(centers) == len(task.keep):  # there is no choice
            self.radius_bound, self.uncovered_bound = self.radius, self.uncovered
        self.report()

    @property
    def cutoff(self) -> float:
        """The greatest distance that can still matter. Pairs beyond it need not be stored."""
        return max(self.radius, self.task.radius or 0.0)

    @property
    def meets_radius_limit(self) -> bool:
        return self.task.radius is not None and self.radius <= self.task.radius

    @property
    def is_optimal(self) -> bool:
        if self.task.most:
            return self.uncovered_bound >= self.uncovered
        if self.meets_radius_limit:
            return self.count_bound >= len(self.centers)
        return self.radius_bound >= self.radius

    @property
    def result(self) -> Result:
        with self._lock:
            demand = self.demand
            service = demand.service(self.distances, self.radius)
            if self.task.most:
                most_covered = demand.as_weight(demand.total - self.uncovered_bound)
                bounds = ProvedBounds(covered_upper_bound=most_covered)
            else:
                count_bound = self.count_bound if self.meets_radius_limit else None
                bounds = ProvedBounds(self.radius_bound, count_bound)
            return Result(
                self.centers,
                [],
                finished=self.is_optimal,  # which `Algorithm.run` turns into `certified`
                radius=Radius(service.radius),
                bounds=bounds,
                covered=service.covered,
                mean_distance=service.mean_distance,
            )

    def offer(self, centers: Sequence[int], distances: np.ndarray, or_equal: bool = False) -> None:
        """Accept fewer centers that meet the radius limit, or as many with a better objective."""
        radius, uncovered = self._evaluate(distances)
        with self._lock:
            if len(centers) != len(self.centers):
                is_better = len(centers) < len(self.centers) and radius <= (self.task.radius or 0)
            else:
                new, old = (uncovered, self.uncovered) if self.task.most else (radius, self.radius)
                is_better = new <= old if or_equal else new < old
            if is_better:
                self._store(centers, distances, radius, uncovered)
                self.report()

    def raise_bounds(self, radius: float = 0.0, count: int = 0, uncovered: int = 0) -> None:
        with self._lock:
            # Pairs beyond the incumbent's radius may not be stored, so no more than that is proved.
            self.radius_bound = max(self.radius_bound, min(radius, self.radius))
            self.count_bound = max(self.count_bound, count)
            self.uncovered_bound = max(self.uncovered_bound, uncovered)
            self.report()

    def report(self) -> None:
        if self._watch:
            self._watch(self.result)

    def close(self) -> Result:
        """Return the final result, and stop reporting changes from jobs that are still running."""
        with self._lock:
            self._watch = None
            return self.result

    def _evaluate(self, distances: np.ndarray) -> tuple[float, int]:
        if self.task.most and self.task.radius is not None:
            return self.task.radius, self.demand.left_out(distances, self.task.radius)
        return self.demand.radius(distances), self.demand.allowance

    def _store(
        self, centers: Sequence[int], distances: np.ndarray, radius: float, uncovered: int
    ) -> None:
        self.centers, self.distances = list(centers), distances
        self.radius, self.uncovered = radius, uncovered  # `uncovered` is in units of weight
