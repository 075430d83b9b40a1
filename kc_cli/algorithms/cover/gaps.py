"""The three goals as one: a value to lower, a bound to raise, and a question for each value."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from kc_cli.algorithms.cover.incumbent import Standing


class Aim(NamedTuple):
    """Can `size` centers leave at most `allowance` beyond `radius`?"""

    size: int
    radius: float
    allowance: int


class Gap(ABC):
    def __init__(self, standing: Standing) -> None:
        self.standing = standing

    @property
    @abstractmethod
    def ends(self) -> tuple[float, float]:
        """The bound, and the best value."""

    @property
    def is_open(self) -> bool:
        bound, best = self.ends
        return bound < best

    @abstractmethod
    def aim_at(self, value: float) -> Aim:
        """For about this value, but better than the best."""

    @abstractmethod
    def value_of(self, aim: Aim) -> float: ...

    def is_reached(self, aim: Aim) -> bool:
        return self.ends[1] <= self.value_of(aim)

    def is_ruled_out(self, aim: Aim) -> bool:
        return self.ends[0] > self.value_of(aim)

    def is_settled(self, aim: Aim) -> bool:
        return self.is_reached(aim) or self.is_ruled_out(aim)

    def value_after(self, aim: Aim, next_radius: float) -> float:
        """The next value that asks another question. Below `next_radius` no row gains a site."""
        return self.value_of(aim) + 1

    @abstractmethod
    def rule_out(self, aim: Aim, next_radius: float) -> None: ...


class RadiusGap(Gap):
    @property
    def ends(self) -> tuple[float, float]:
        return self.standing.least_radius, self.standing.radius

    def aim_at(self, value: float) -> Aim:
        standing = self.standing
        just_under = math.nextafter(standing.radius, 0)
        radius = value if 0 <= value < just_under else just_under  # also while the best is infinite
        return Aim(len(standing.centers), radius, standing.demand.allowance)

    def value_of(self, aim: Aim) -> float:
        return aim.radius

    def value_after(self, aim: Aim, next_radius: float) -> float:
        return next_radius

    def rule_out(self, aim: Aim, next_radius: float) -> None:
        self.standing.raise_bounds(radius=next_radius)


class GoalGap(RadiusGap):
    """The radius, for as long as it is above the one that is asked for."""

    @property
    def is_open(self) -> bool:
        return super().is_open and not self.standing.meets_goal


class CountGap(Gap):
    @property
    def ends(self) -> tuple[float, float]:
        return self.standing.fewest, len(self.standing.centers)

    def aim_at(self, value: float) -> Aim:
        standing = self.standing
        size = max(int(min(value, len(standing.centers) - 1)), len(standing.task.start))
        return Aim(size, standing.task.radius or 0.0, standing.demand.allowance)

    def value_of(self, aim: Aim) -> float:
        return aim.size

    def rule_out(self, aim: Aim, next_radius: float) -> None:
        self.standing.raise_bounds(fewest=aim.size + 1)


class WeightGap(Gap):
    """The weight that is left uncovered."""

    @property
    def ends(self) -> tuple[float, float]:
        return self.standing.least_left, self.standing.left

    def aim_at(self, value: float) -> Aim:
        standing = self.standing
        allowance = max(int(min(value, standing.left - 1)), 0)
        return Aim(len(standing.centers), standing.radius, allowance)

    def value_of(self, aim: Aim) -> float:
        return aim.allowance

    def rule_out(self, aim: Aim, next_radius: float) -> None:
        self.standing.raise_bounds(left=aim.allowance + 1)
