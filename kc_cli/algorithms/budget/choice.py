"""Choosing centers from the posterior: what the objectives share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Assignment, Radius, Result, Task
from kc_cli.algorithms.budget.left_out import demand_among
from kc_cli.algorithms.budget.soft_search import Estimate, nearest
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.estimation.pairing import NO_SITE
from kc_cli.estimation.posterior import SELF_DISTANCE, Posterior, PosteriorMatrix

PESSIMISM = 1.3  # standard errors that are added to an estimate
_RADIUS_DRAWS = 100


def pessimistic(matrix: PosteriorMatrix) -> np.ndarray:
    return matrix.mean + np.float32(PESSIMISM) * matrix.std


def posterior_mean(matrix: PosteriorMatrix) -> np.ndarray:
    return matrix.mean


class Assigned(NamedTuple):
    """Each item's nearest center (as an index in the centers), and the posterior of that pair."""

    slots: np.ndarray
    mean: np.ndarray
    std: np.ndarray
    noise: np.ndarray


class CenterChoice(ABC):
    """The best centers under the latest posterior. A subclass pursues one objective."""

    allows_logs = False  # whether the model may be fitted to logarithms; see `log_scale.py`

    def __init__(
        self, task: Task, rng: np.random.Generator, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        self._task, self._rng, self._is_late = task, rng, is_late
        self.centers = list(task.start)

    @abstractmethod
    def revise(self, posterior: Posterior, is_final: bool = False) -> None:
        """Switch to a new posterior, and improve the centers under it."""

    @abstractmethod
    def informative_pairs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return up to `count` rows of an item and a site, whose answers may change the choice."""

    def reassign(self, posterior: Posterior) -> None:
        """Switch to a new posterior without changing the centers."""
        self.posterior, self.demand = posterior, demand_among(self._task, posterior.is_measured)

    def _start_from(self, posterior: Posterior) -> None:
        """Switch to a new posterior, and drop the centers if one of them has no measurement."""
        self.reassign(posterior)
        if not self._task.keep and not posterior.is_site_measured[self.centers].all():
            self.centers = [int(posterior.is_site_measured.argmax())]

    def _expected_radius(self, centers: list[int], demand: Demand | None = None) -> float:
        """Estimate the expected radius, which exceeds the radius of the expected distances."""
        _, mean, std, _ = self.assigned(centers, pessimistic)
        rng = np.random.default_rng(0)  # the same draws, so that two choices compare fairly
        draws = (rng.standard_normal(len(mean), np.float32) for _ in range(_RADIUS_DRAWS))
        radius_of = (demand or self.demand).radius
        return float(np.mean([radius_of(mean + std * draw) for draw in draws]))

    @property
    def _limit(self) -> float:
        """The task's radius limit in the posterior's units, or -inf if it has none."""
        radius, (origin, unit) = self._task.radius, self.posterior.scale
        return -np.inf if radius is None else (radius - origin) / unit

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
