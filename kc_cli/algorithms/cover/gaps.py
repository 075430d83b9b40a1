"""Closing the gap between the best value found and its proved bound, for either goal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from kc_cli.algorithms.base import Outcome, Radius
from kc_cli.algorithms.cover.witnesses import Answer, Effort, Witnesses

# These set the speed alone.
_FIRST_STRIDE, _LONGEST_STRIDE = 0.05, 0.4  # of the open range, for one step of the search
_NARROW = 0.01  # of the gap: an open range that is not worth another step
_PROOF_STRIDES = (0.5, 0.8, 1.0)  # bolder after each success
_SOLVER_SECONDS = 2.0  # for one question, in the first turn
_GLANCE = Effort(1, solver_seconds=0.5, adds_witnesses=False)


class Standing:
    """The best centers so far, and what is proved. `watch` hears of every change."""

    def __init__(
        self, greedy: Outcome, goal: float | None, watch: Callable[[Outcome], None]
    ) -> None:
        assert greedy.radius.exact is not None
        self.centers, self.radius, self.goal = greedy.centers, greedy.radius.exact, goal
        self.least_radius, self.fewest = 0.0, 1
        self._watch = watch

    @property
    def meets_goal(self) -> bool:
        return self.goal is not None and self.radius <= self.goal

    @property
    def outcome(self) -> Outcome:
        radius = Radius(exact=self.radius, least_possible=self.least_radius)
        if self.meets_goal:
            return Outcome(self.centers, [], self.fewest == len(self.centers), radius, self.fewest)
        return Outcome(self.centers, [], self.least_radius == self.radius, radius)

    def offer(self, centers: list[int], radius: float) -> None:
        """Fewer centers are better if they meet the goal, and as many if their radius is less."""
        is_fewer = len(centers) < len(self.centers)
        if radius <= self.goal if is_fewer and self.goal is not None else radius < self.radius:
            self.centers, self.radius = centers, radius
            self.report()

    def report(self) -> None:
        self._watch(self.outcome)


class Gap(ABC):
    def __init__(self, standing: Standing, witnesses: Witnesses) -> None:
        self._standing, self._witnesses = standing, witnesses

    @property
    @abstractmethod
    def ends(self) -> tuple[float, float]:
        """The bound, and the best value."""

    @abstractmethod
    def _attempt(self, value: float, under: float, effort: Effort) -> tuple[Answer, float]:
        """Try for about `value`, strictly `under` the other; also return the next value up."""

    @property
    def is_open(self) -> bool:
        return self.ends[0] < self.ends[1]

    def close(self) -> None:
        effort = 1
        while self.is_open:
            self.take_turn(effort)
            effort *= 2

    def take_turn(self, effort: int) -> None:
        self._search(Effort(effort))
        self._prove(Effort(effort, _SOLVER_SECONDS * effort))

    def _search(self, effort: Effort) -> None:
        """Step down from the best value. `floor` is where the search has failed."""
        floor, stride, glance = self.ends[0], _FIRST_STRIDE, 0.5
        while self.is_open:
            bound, best = self.ends
            floor = max(floor, bound)
            if best - floor <= _NARROW * (best - bound):
                return
            answer, above = self._attempt(best - stride * (best - floor), best, effort)
            if answer is not Answer.REACHED:
                floor, stride = above, _LONGEST_STRIDE
            elif self.is_open:
                stride = min(2 * stride, _LONGEST_STRIDE)
                # So that a search that the clock cuts short has a bound too.
                bound, best = self.ends
                if glance > _NARROW:
                    answer, _ = self._attempt(bound + glance * (best - bound), best, _GLANCE)
                    glance /= 1 if answer is Answer.IMPOSSIBLE else 2

    def _prove(self, effort: Effort) -> None:
        """Step up from the bound, until the solver runs out of time."""
        successes = 0
        while self.is_open:
            (bound, best), stride = self.ends, _PROOF_STRIDES[min(successes, 2)]
            answer, _ = self._attempt(bound + stride * (best - bound), best, effort)
            if answer is Answer.UNKNOWN and successes == 0:
                return
            successes = successes + 1 if answer is Answer.IMPOSSIBLE else 0


class RadiusGap(Gap):
    @property
    def ends(self) -> tuple[float, float]:
        return self._standing.least_radius, self._standing.radius

    def _attempt(self, value: float, under: float, effort: Effort) -> tuple[Answer, float]:
        standing, radius = self._standing, min(value, math.nextafter(under, 0))
        answer = self._witnesses.attempt(standing.centers, len(standing.centers), radius, effort)
        if answer is Answer.REACHED:
            return answer, radius
        above = min(self._witnesses.next_radius(radius), standing.radius)
        if answer is Answer.IMPOSSIBLE:
            standing.least_radius = max(standing.least_radius, above)
            standing.report()
        return answer, above


class CountGap(Gap):
    @property
    def ends(self) -> tuple[float, float]:
        return self._standing.fewest, len(self._standing.centers)

    def _attempt(self, value: float, under: float, effort: Effort) -> tuple[Answer, float]:
        standing, count = self._standing, int(min(value, under - 1))
        assert standing.goal is not None
        answer = self._witnesses.attempt(standing.centers, count, standing.goal, effort)
        if answer is Answer.IMPOSSIBLE:
            standing.fewest = count + 1
            standing.report()
        return answer, count + 1


class GoalGap(RadiusGap):
    """The radius, for as long as it is above the goal."""

    @property
    def is_open(self) -> bool:
        return super().is_open and not self._standing.meets_goal
