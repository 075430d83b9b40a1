"""Choosing centers from the posterior: the incumbent, and challengers from posterior draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Assignment, Radius, Result, Task
from kc_cli.algorithms.budget.left_out import demand_among
from kc_cli.algorithms.budget.soft_search import Effort, Estimate, SoftSearch, nearest
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.estimation.pairing import NO_SITE
from kc_cli.estimation.posterior import SELF_DISTANCE, Posterior, PosteriorMatrix

_PESSIMISM = 1.3  # standard errors that are added to an estimate
_WIDTH = 0.45  # the scale of the logistic error that blurs each distance, in standard errors
_MIN_WIDTH = 0.01  # as a fraction of `CenterChoice.resolution`
_FIRST_STEP = 0.05  # the search's first reduction of the radius, in the same units
_EFFORT = Effort(iterations=8, tightening=1)
_FINAL_EFFORT = Effort(iterations=24, tightening=8)
_CHALLENGER_EFFORT = Effort(iterations=2, tightening=1)
_RADIUS_DRAWS = 100


def pessimistic(matrix: PosteriorMatrix) -> np.ndarray:
    return matrix.mean + np.float32(_PESSIMISM) * matrix.std


def posterior_mean(matrix: PosteriorMatrix) -> np.ndarray:
    return matrix.mean


class Assigned(NamedTuple):
    """Each item's nearest center (as an index in the centers), and the posterior of that pair."""

    slots: np.ndarray
    mean: np.ndarray
    std: np.ndarray
    noise: np.ndarray


class CenterChoice:
    def __init__(
        self, task: Task, rng: np.random.Generator, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        self._task = task
        self._search = SoftSearch(len(task.keep), rng, is_late)
        self.centers = list(task.start)

    @property
    def witnesses(self) -> list[int]:
        return self._search.witnesses

    def reassign(self, posterior: Posterior) -> None:
        """Switch to a new posterior without changing the centers."""
        self.posterior, self.demand = posterior, demand_among(self._task, posterior.is_measured)

    def revise(self, posterior: Posterior, is_final: bool = False) -> None:
        self.reassign(posterior)
        if not self._task.keep and not posterior.is_site_measured[self.centers].all():
            self.centers = [int(posterior.is_site_measured.argmax())]
        # Until the last round, uncertainty alone is no reason to add a center.
        judged_by, effort = (pessimistic, _FINAL_EFFORT) if is_final else (posterior_mean, _EFFORT)
        centers = self._extended(self.centers, judged_by)
        self._update_scales(centers)
        centers = self._search.improved(centers, pessimistic, effort)
        if self._task.radius is not None:
            centers = self._fewest(centers, effort, is_final)
        self._search.trim(nearest(posterior, centers, pessimistic), len(centers))
        self.centers = centers

    def _fewest(self, centers: list[int], effort: Effort, is_final: bool) -> list[int]:
        """Drop centers while the radius limit is met or, if it is not, the radius hardly grows."""
        radius_of = self._expected_radius if is_final else self.radius_of_means
        reached = radius_of(centers)
        limit = self._limit if reached <= self._limit else reached + _WIDTH * self.radius_std
        while len(centers) > len(self._task.start):
            fewer = self._search.improved(self._without_one(centers), pessimistic, effort)
            if radius_of(fewer) > limit:
                break
            centers = fewer
        return centers

    def _expected_radius(self, centers: list[int], demand: Demand | None = None) -> float:
        """Estimate the expected radius, which exceeds the radius of the expected distances."""
        _, mean, std, _ = self.assigned(centers, pessimistic)
        rng = np.random.default_rng(0)  # the same draws, so that two choices compare fairly
        draws = (rng.standard_normal(len(mean), np.float32) for _ in range(_RADIUS_DRAWS))
        radius_of = (demand or self.demand).radius
        return float(np.mean([radius_of(mean + std * draw) for draw in draws]))

    def _update_scales(self, centers: list[int]) -> None:
        assigned, (origin, unit) = self.assigned(centers, pessimistic), self.posterior.scale
        # The length scale: the distances' spread (1 in model units), or the radius if less.
        self.resolution = float(np.clip(self.demand.radius(assigned.mean) + origin / unit, 1e-3, 1))
        distances = assigned.mean + _PESSIMISM * assigned.std
        deciding = np.argsort(np.abs(distances - self.demand.radius(distances)))[: len(centers)]
        self.radius_std = float(np.median(assigned.std[deciding]))
        width = _WIDTH * self.radius_std + _MIN_WIDTH * self.resolution
        self._search.update(self.posterior, self.demand, width, _FIRST_STEP * self.resolution)

    def challenger(self, draw: int) -> list[int]:
        """Return the best centers for one draw from the posterior, as in Thompson sampling."""
        return self._search.improved(
            self.centers, lambda matrix: matrix.draw(draw), _CHALLENGER_EFFORT
        )

    @property
    def _limit(self) -> float:
        """The task's radius limit in the posterior's units, or -inf if it has none."""
        radius, (origin, unit) = self._task.radius, self.posterior.scale
        return -np.inf if radius is None else (radius - origin) / unit

    def radius_of_means(self, centers: list[int]) -> float:
        return self.demand.radius(nearest(self.posterior, centers, posterior_mean))

    def assigned(self, centers: list[int], estimate: Estimate) -> Assigned:
        matrix = self.posterior.columns(centers)
        at = estimate(matrix).argmin(axis=0), np.arange(len(self.posterior.is_measured))
        mean = np.where(self.posterior.is_measured, matrix.mean[at], np.float32(SELF_DISTANCE))
        return Assigned(at[0], mean, matrix.std[at], matrix.noise[at])

    def _extended(self, centers: list[int], estimate: Estimate) -> list[int]:
        """Add centers greedily until there are k or the radius limit is met."""
        posterior, centers = self.posterior, list(centers)
        distances = nearest(posterior, centers, estimate)
        while len(centers) < self._task.k and self.demand.radius(distances) > self._limit:
            item = self.demand.deciding_item(distances) or 0
            site = int(posterior.pairing.own_sites[item])
            if site == NO_SITE or site in centers:
                row = estimate(posterior.rows([item]))[0]
                to_sites = np.where(posterior.is_site_measured, row, -SELF_DISTANCE)
                to_sites[centers] = np.inf
                site = int(to_sites.argmin())
            centers.append(site)
            distances = np.minimum(distances, nearest(posterior, [site], estimate))
        return centers

    def _without_one(self, centers: list[int]) -> list[int]:
        table = pessimistic(self.posterior.columns(centers))
        slots, (first, second) = table.argmin(axis=0), np.partition(table, 1, axis=0)[:2]
        owned = np.arange(len(centers))[:, None] == slots
        radii = np.array([self.demand.radius(row) for row in np.where(owned, second, first)])
        radii[: len(self._task.keep)] = np.inf
        return np.delete(centers, radii.argmin()).tolist()

    def result(self) -> Result:
        return self._result(self.centers, [])

    def greedy_result(self) -> Result:
        """Return greedy's sequence on the posterior means, with two standard errors each way."""
        origin, unit = self.posterior.scale
        centers = self._extended(list(self._task.start), posterior_mean)
        intervals = []
        for p, center in enumerate(centers[1:], 1):
            matrix = self.posterior.columns([center])
            at = 0, centers[int(matrix.mean[0, centers[:p]].argmin())]
            mean, std = origin + unit * matrix.mean[at], unit * matrix.std[at]
            intervals.append((max(float(mean - 2 * std), 0), max(float(mean + 2 * std), 0)))
        return self._result(centers, intervals)

    def _result(self, centers: list[int], intervals: list[tuple[float, float]]) -> Result:
        """Build the result for these centers, converted back to the units of the answers."""
        assigned, (origin, unit) = self.assigned(centers, pessimistic), self.posterior.scale
        distances = origin + unit * assigned.mean.astype(float)
        # A dead pair's distance is a made-up penalty, so it must not be reported.
        is_dead = self.posterior.are_dead(np.take(centers, assigned.slots))
        is_known = self.posterior.is_measured & ~is_dead
        distances[~is_known] = np.nan
        distances[np.isin(self.posterior.pairing.own_sites, centers)] = 0
        assignment = Assignment(assigned.slots.tolist(), distances.tolist())
        radius = self._expected_radius(centers, demand_among(self._task, is_known))
        estimate = Radius(estimate=max(origin + unit * radius, 0.0))
        return Result(centers, intervals, True, estimate, assignment=assignment)
