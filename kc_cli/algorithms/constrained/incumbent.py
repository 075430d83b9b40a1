"""The best plan so far and the proved bounds, with the two gaps that the least mean adds."""

import math
import sys
from collections.abc import Callable

import numpy as np

from kc_cli.algorithms.base import Assignment, ProvedBounds, Result, Task
from kc_cli.algorithms.constrained.allocation import NO_CENTER, Allocation, SideConstraints
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.gaps import OptimalityGap, RadiusGapToLimit, Target
from kc_cli.algorithms.cover.incumbent import Incumbent

_TOLERANCE = 1e-9  # a bound this near the mean, as a share of it, has met it


class PlanIncumbent(Incumbent):
    """An incumbent with its assignment. Its `distances` are the plan's `radii`."""

    def __init__(
        self,
        task: Task,
        demand: Demand,
        constraints: SideConstraints,
        plan: Allocation,
        watch: Callable[[Result], None],
    ) -> None:
        self.constraints, self.plan, self.mean_bound = constraints, plan, 0.0
        super().__init__(task, demand, plan.centers.tolist(), plan.radii, None)
        self.mean, self._watch = self._mean_of(plan, self.radius), watch
        if constraints.has_capacities:  # even with all centers kept, the assignment is a choice
            self.radius_bound, self.uncovered_bound = 0.0, 0
        self.report()

    @property
    def is_optimal(self) -> bool:
        if self.task.least_mean:
            return self.meets_radius_limit and self.mean_bound >= self.mean
        return super().is_optimal

    @property
    def result(self) -> Result:
        with self._lock:
            # An excused item has no weight here, so its center may have no room for its real one.
            slots = np.where(self.demand.units > 0, self.plan.slots, NO_CENTER)
            assignment = Assignment(slots, self.plan.distances)
            result = super().result._replace(assignment=assignment, mean_distance=self.mean)
            if self.task.least_mean:
                return result._replace(bounds=ProvedBounds(mean_lower_bound=self.mean_bound))
            return result

    def offer_plan(self, plan: Allocation) -> None:
        """Accept a better plan, if it keeps the capacities exactly. The mean breaks ties."""
        if not self.constraints.fits(plan):
            return
        radius, uncovered = self._evaluate(plan.radii)
        mean = self._mean_of(plan, radius)
        with self._lock:
            enough = self.task.radius or 0.0
            if len(plan.centers) != len(self.centers):
                is_better = len(plan.centers) < len(self.centers) and radius <= enough
            else:
                floor = enough if self.task.least_mean else 0.0
                best = self.uncovered, max(self.radius, floor), self.mean
                is_better = (uncovered, max(radius, floor), mean) < best
            if is_better:
                self._store(plan.centers.tolist(), plan.radii, radius, uncovered)
                self.plan, self.mean = plan, mean
                self.raise_mean_bound(self.mean_bound)

    def raise_mean_bound(self, bound: float) -> None:
        with self._lock:
            bound = max(float(bound), self.mean_bound)
            is_met = self.meets_radius_limit and bound >= self.mean * (1 - _TOLERANCE)
            self.mean_bound = self.mean if is_met else bound
            self.report()

    def _mean_of(self, plan: Allocation, radius: float) -> float:
        return plan.service(self.demand, radius).mean_distance


class FeasibilityGap(RadiusGapToLimit):
    """Open until a plan keeps the task's radius, or none can. A smaller radius is of no use."""

    @property
    def is_open(self) -> bool:
        return super().is_open and not self.is_infeasible(self.target_at(0))

    def target_at(self, value: float) -> Target:
        radius = self.incumbent.task.radius
        return super().target_at(sys.float_info.max if radius is None else radius)


class MeanGap(OptimalityGap):
    """The gap in the mean distance. Under other objectives, it serves for polishing."""

    incumbent: PlanIncumbent

    @property
    def bounds(self) -> tuple[float, float]:
        return self.incumbent.mean_bound, self.incumbent.mean

    def target_at(self, value: float) -> Target:
        """Return what a plan must keep to, for its mean to count."""
        incumbent = self.incumbent
        limit = incumbent.task.radius if incumbent.task.least_mean else incumbent.radius
        return Target(len(incumbent.centers), limit or 0.0, incumbent.uncovered)

    def value_of(self, target: Target) -> float:
        return math.nextafter(self.incumbent.mean, 0)

    def mark_infeasible(self, target: Target, next_radius: float) -> None:
        self.incumbent.raise_mean_bound(self.incumbent.mean)
