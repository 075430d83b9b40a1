"""The centers that look best under the present beliefs, and those that a draw from them favours."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Assignment, Radius, Result, Task
from kc_cli.algorithms.budget.left_out import demand_among
from kc_cli.algorithms.budget.soft_search import Effort, SoftSearch, View, nearest
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.estimation.pairing import NO_SITE
from kc_cli.estimation.posterior import OWN, Beliefs, Lines

_CAUTION = 1.3  # standard errors that are added to an estimate
_WIDTH = 0.45  # of the logistic step at the radius, in standard errors
_LEAST_WIDTH = 0.01  # in units of the resolution
_STRIDE = 0.05  # the first by which the radius is lowered, in the same units
_EFFORT = Effort(turns=8, tightening=1)
_FINAL_EFFORT = Effort(turns=24, tightening=8)
_CHALLENGER_EFFORT = Effort(turns=2, tightening=1)
_RADIUS_DRAWS = 100


def cautious(lines: Lines) -> np.ndarray:
    return lines.mean + np.float32(_CAUTION) * lines.error


def expected(lines: Lines) -> np.ndarray:
    return lines.mean


class Served(NamedTuple):
    """For each item, its pair with the center that is nearest in some view."""

    slots: np.ndarray
    mean: np.ndarray
    error: np.ndarray
    noise: np.ndarray


class Choice:
    def __init__(
        self, task: Task, rng: np.random.Generator, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        self._task = task
        self._search = SoftSearch(len(task.keep), rng, is_late)
        self.centers = list(task.start)

    @property
    def witnesses(self) -> list[int]:
        return self._search.witnesses

    def reassign(self, beliefs: Beliefs) -> None:
        """Take these beliefs, but keep the centers."""
        self.beliefs, self.demand = beliefs, demand_among(self._task, beliefs.is_measured)

    def revise(self, beliefs: Beliefs, is_final: bool = False) -> None:
        self.reassign(beliefs)
        if not self._task.keep and not beliefs.is_site_measured[self.centers].all():
            self.centers = [int(beliefs.is_site_measured.argmax())]
        # While measuring goes on, doubt is no reason for another center.
        judged_by, effort = (cautious, _FINAL_EFFORT) if is_final else (expected, _EFFORT)
        centers = self._extended(self.centers, judged_by)
        self._take_scales(centers)
        centers = self._search.improved(centers, cautious, effort)
        if self._task.radius is not None:
            centers = self._fewest(centers, effort, is_final)
        self._search.trim(nearest(beliefs, centers, cautious), len(centers))
        self.centers = centers

    def _fewest(self, centers: list[int], effort: Effort, is_final: bool) -> list[int]:
        """That reach the goal. If all of these do not, the fewest that do about as well as they."""
        radius_of = self._estimate if is_final else lambda some: self.radius(some, expected)
        reached = radius_of(centers)
        goal = self._goal if reached <= self._goal else reached + _WIDTH * self.doubt
        while len(centers) > len(self._task.start):
            fewer = self._search.improved(self._without_one(centers), cautious, effort)
            if radius_of(fewer) > goal:
                break
            centers = fewer
        return centers

    def _estimate(self, centers: list[int], demand: Demand | None = None) -> float:
        """The expected radius, which is more than that of the expected distances."""
        _, mean, error, _ = self.served(centers, cautious)
        rng = np.random.default_rng(0)  # the same draws, so that two choices compare fairly
        draws = (rng.standard_normal(len(mean), np.float32) for _ in range(_RADIUS_DRAWS))
        radius_of = (demand or self.demand).radius
        return float(np.mean([radius_of(mean + error * draw) for draw in draws]))

    def _take_scales(self, centers: list[int]) -> None:
        served, (origin, unit) = self.served(centers, cautious), self.beliefs.scale
        # The spread of the distances, which is 1, or the radius if that is less.
        self.resolution = float(np.clip(self.demand.radius(served.mean) + origin / unit, 1e-3, 1))
        distances = served.mean + _CAUTION * served.error
        deciding = np.argsort(np.abs(distances - self.demand.radius(distances)))[: len(centers)]
        self.doubt = float(np.median(served.error[deciding]))  # the standard error near the radius
        width = _WIDTH * self.doubt + _LEAST_WIDTH * self.resolution
        self._search.follow(self.beliefs, self.demand, width, _STRIDE * self.resolution)

    def challenger(self, draw: int) -> list[int]:
        """The best centers, were this draw from the posterior the truth: Thompson sampling."""
        return self._search.improved(
            self.centers, lambda lines: lines.draw(draw), _CHALLENGER_EFFORT
        )

    @property
    def _goal(self) -> float:
        """The radius to reach, on the scale of the beliefs."""
        radius, (origin, unit) = self._task.radius, self.beliefs.scale
        return -np.inf if radius is None else (radius - origin) / unit

    def radius(self, centers: list[int], view: View) -> float:
        return self.demand.radius(nearest(self.beliefs, centers, view))

    def served(self, centers: list[int], view: View) -> Served:
        lines = self.beliefs.columns(centers)
        at = view(lines).argmin(axis=0), np.arange(len(self.beliefs.is_measured))
        mean = np.where(self.beliefs.is_measured, lines.mean[at], np.float32(OWN))
        return Served(at[0], mean, lines.error[at], lines.noise[at])

    def _extended(self, centers: list[int], view: View) -> list[int]:
        """Greedy, until there are k centers or the goal is reached."""
        beliefs, centers = self.beliefs, list(centers)
        distances = nearest(beliefs, centers, view)
        while len(centers) < self._task.k and self.demand.radius(distances) > self._goal:
            item = self.demand.deciding_item(distances) or 0
            site = int(beliefs.pairing.own_sites[item])
            if site == NO_SITE or site in centers:
                to_sites = np.where(beliefs.is_site_measured, view(beliefs.rows([item]))[0], -OWN)
                to_sites[centers] = np.inf
                site = int(to_sites.argmin())
            centers.append(site)
            distances = np.minimum(distances, nearest(beliefs, [site], view))
        return centers

    def _without_one(self, centers: list[int]) -> list[int]:
        table = cautious(self.beliefs.columns(centers))
        slots, (first, second) = table.argmin(axis=0), np.partition(table, 1, axis=0)[:2]
        owned = np.arange(len(centers))[:, None] == slots
        harm = np.array([self.demand.radius(row) for row in np.where(owned, second, first)])
        harm[: len(self._task.keep)] = np.inf
        return np.delete(centers, harm.argmin()).tolist()

    def outcome(self) -> Result:
        return self._outcome(self.centers, [])

    def greedy_outcome(self) -> Result:
        """Greedy's sequence on the estimates, with two standard errors around each distance."""
        origin, unit = self.beliefs.scale
        centers = self._extended(list(self._task.start), expected)
        intervals = []
        for p, center in enumerate(centers[1:], 1):
            lines = self.beliefs.columns([center])
            at = 0, centers[int(lines.mean[0, centers[:p]].argmin())]
            mean, error = origin + unit * lines.mean[at], unit * lines.error[at]
            intervals.append((max(float(mean - 2 * error), 0), max(float(mean + 2 * error), 0)))
        return self._outcome(centers, intervals)

    def _outcome(self, centers: list[int], intervals: list[tuple[float, float]]) -> Result:
        """In the answers' units."""
        served, (origin, unit) = self.served(centers, cautious), self.beliefs.scale
        distances = origin + unit * served.mean.astype(float)
        # How far a dead pair counts as is good for choosing, and is no distance to report.
        is_known = self.beliefs.is_measured & ~self.beliefs.are_dead(np.take(centers, served.slots))
        distances[~is_known] = np.nan
        distances[np.isin(self.beliefs.pairing.own_sites, centers)] = 0
        assignment = Assignment(served.slots.tolist(), distances.tolist())
        radius = self._estimate(centers, demand_among(self._task, is_known))
        estimate = Radius(estimate=max(origin + unit * radius, 0.0))
        return Result(centers, intervals, True, estimate, assignment=assignment)
