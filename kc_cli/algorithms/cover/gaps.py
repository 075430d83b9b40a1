"""One interface to the three objectives: the radius, the center count and the uncovered weight."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from kc_cli.algorithms.cover.incumbent import Incumbent


class Target(NamedTuple):
    """A question: can `k` centers leave a weight of at most `allowance` beyond `radius`?"""

    k: int
    radius: float
    allowance: int


class OptimalityGap(ABC):
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """The proved lower bound and the incumbent's objective value."""

    @property
    def is_open(self) -> bool:
        bound, best = self.bounds
        return bound < best

    @abstractmethod
    def target_at(self, value: float) -> Target:
        """Return a target near this objective value that is strictly better than the incumbent."""

    @abstractmethod
    def value_of(self, target: Target) -> float: ...

    def is_reached(self, target: Target) -> bool:
        return self.bounds[1] <= self.value_of(target)

    def is_infeasible(self, target: Target) -> bool:
        return self.bounds[0] > self.value_of(target)

    def is_decided(self, target: Target) -> bool:
        return self.is_reached(target) or self.is_infeasible(target)

    def next_value(self, target: Target, next_radius: float) -> float:
        """Return the next objective value above the target's that gives a different problem."""
        return self.value_of(target) + 1

    @abstractmethod
    def mark_infeasible(self, target: Target, next_radius: float) -> None: ...


class RadiusGap(OptimalityGap):
    @property
    def bounds(self) -> tuple[float, float]:
        return self.incumbent.radius_bound, self.incumbent.radius

    def target_at(self, value: float) -> Target:
        incumbent = self.incumbent
        just_under = math.nextafter(incumbent.radius, 0)
        radius = value if 0 <= value < just_under else just_under  # also while the best is infinite
        return Target(len(incumbent.centers), radius, incumbent.demand.allowance)

    def value_of(self, target: Target) -> float:
        return target.radius

    def next_value(self, target: Target, next_radius: float) -> float:
        return next_radius

    def mark_infeasible(self, target: Target, next_radius: float) -> None:
        self.incumbent.raise_bounds(radius=next_radius)


class RadiusGapToLimit(RadiusGap):
    """The gap in the radius, which also counts as closed once the task's radius limit is met."""

    @property
    def is_open(self) -> bool:
        return super().is_open and not self.incumbent.meets_radius_limit


class TieBreakGap(RadiusGap):
    """The gap in the radius among the solutions with the fewest centers."""


class CountGap(OptimalityGap):
    @property
    def bounds(self) -> tuple[float, float]:
        return self.incumbent.count_bound, len(self.incumbent.centers)

    def target_at(self, value: float) -> Target:
        incumbent = self.incumbent
        k = max(int(min(value, len(incumbent.centers) - 1)), len(incumbent.task.start))
        return Target(k, incumbent.task.radius or 0.0, incumbent.demand.allowance)

    def value_of(self, target: Target) -> float:
        return target.k

    def mark_infeasible(self, target: Target, next_radius: float) -> None:
        self.incumbent.raise_bounds(count=target.k + 1)


class WeightGap(OptimalityGap):
    @property
    def bounds(self) -> tuple[float, float]:
        return self.incumbent.uncovered_bound, self.incumbent.uncovered

    def target_at(self, value: float) -> Target:
        incumbent = self.incumbent
        allowance = max(int(min(value, incumbent.uncovered - 1)), 0)
        return Target(len(incumbent.centers), incumbent.radius, allowance)

    def value_of(self, target: Target) -> float:
        return target.allowance

    def mark_infeasible(self, target: Target, next_radius: float) -> None:
        self.incumbent.raise_bounds(uncovered=target.allowance + 1)


def gaps_in_turn(incumbent: Incumbent, site_count: int) -> Iterator[OptimalityGap]:
    """Yield the gaps that the task needs closed. Close each before asking for the next."""
    if len(incumbent.centers) == site_count:  # there is no choice
        incumbent.raise_bounds(radius=incumbent.radius, uncovered=incumbent.uncovered)
    if incumbent.task.most:
        yield WeightGap(incumbent)
        return
    yield RadiusGapToLimit(incumbent)  # with no limit, down to the optimum
    if incumbent.meets_radius_limit:
        yield CountGap(incumbent)
        yield TieBreakGap(incumbent)
