"""Minimizing the radius within a budget of noisy measurements.

The centers minimize a soft maximum of pessimistic distances. Each round verifies them and their
challengers, which come from posterior draws, and explores other sites for the worst served items.
"""

from collections.abc import Callable

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.budget import campaign
from kc_cli.algorithms.budget.choice import PESSIMISM, CenterChoice, pessimistic, posterior_mean
from kc_cli.algorithms.budget.design import RANDOM_SHARE, systematic_sample
from kc_cli.algorithms.budget.soft_search import Effort, SoftSearch, nearest
from kc_cli.estimation.posterior import DRAWS, SELF_DISTANCE, Posterior

_WIDTH = 0.45  # the scale of the logistic error that blurs each distance, in standard errors
_MIN_WIDTH = 0.01  # as a fraction of `RadiusChoice.resolution`
_FIRST_STEP = 0.05  # the search's first reduction of the radius, in the same units
_EFFORT = Effort(iterations=8, tightening=1)
_FINAL_EFFORT = Effort(iterations=24, tightening=8)
_CHALLENGER_EFFORT = Effort(iterations=2, tightening=1)
_EXPLORE_SHARE = 0.46
_INCUMBENT_SHARE = 0.35  # the incumbent's part of the verification; challengers split the rest
_CENTER_WEIGHT = 0.05  # exploration weight of an item that is a center, as it may only seem remote
_MIN_GAP = 0.05  # as a fraction of `RadiusChoice.resolution`
_MAX_Z_SCORE = 5.0  # an item this many standard errors from the radius is not measured again
_MAX_GAIN = 3.0  # a round adds at most this multiple of a pair's current precision


class RadiusChoice(CenterChoice):
    def __init__(
        self, task: Task, rng: np.random.Generator, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        super().__init__(task, rng, is_late)
        self._search = SoftSearch(len(task.keep), rng, is_late)

    @property
    def witnesses(self) -> list[int]:
        return self._search.witnesses

    def revise(self, posterior: Posterior, is_final: bool = False) -> None:
        self._start_from(posterior)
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

    def _without_one(self, centers: list[int]) -> list[int]:
        table = pessimistic(self.posterior.columns(centers))
        slots, (first, second) = table.argmin(axis=0), np.partition(table, 1, axis=0)[:2]
        owned = np.arange(len(centers))[:, None] == slots
        radii = np.array([self.demand.radius(row) for row in np.where(owned, second, first)])
        radii[: len(self._task.keep)] = np.inf
        return np.delete(centers, radii.argmin()).tolist()

    def _update_scales(self, centers: list[int]) -> None:
        assigned, (origin, unit) = self.assigned(centers, pessimistic), self.posterior.scale
        # The length scale: the distances' spread (1 in model units), or the radius if less.
        self.resolution = float(np.clip(self.demand.radius(assigned.mean) + origin / unit, 1e-3, 1))
        distances = assigned.mean + PESSIMISM * assigned.std
        deciding = np.argsort(np.abs(distances - self.demand.radius(distances)))[: len(centers)]
        self.radius_std = float(np.median(assigned.std[deciding]))
        width = _WIDTH * self.radius_std + _MIN_WIDTH * self.resolution
        self._search.update(self.posterior, self.demand, width, _FIRST_STEP * self.resolution)

    def challenger(self, draw: int) -> list[int]:
        """Return the best centers for one draw from the posterior, as in Thompson sampling."""
        return self._search.improved(
            self.centers, lambda matrix: matrix.draw(draw), _CHALLENGER_EFFORT
        )

    def radius_of_means(self, centers: list[int]) -> float:
        return self.demand.radius(nearest(self.posterior, centers, posterior_mean))

    def informative_pairs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        radius = self.radius_of_means(self.centers)
        verifying = count * (1 - RANDOM_SHARE - _EXPLORE_SHARE)
        plans = [self.centers, *map(self.challenger, range(DRAWS))]
        shares = [_INCUMBENT_SHARE, *[(1 - _INCUMBENT_SHARE) / DRAWS] * DRAWS]
        pairs = [
            _verify(self, centers, radius, verifying * share)
            for centers, share in zip(plans, shares, strict=True)
        ]
        exploring = (
            (count - sum(map(len, pairs))) * _EXPLORE_SHARE / (_EXPLORE_SHARE + RANDOM_SHARE)
        )
        pairs.append(_explore(self, plans, radius, int(exploring), rng))
        return np.concatenate(pairs)


def _verify(choice: RadiusChoice, centers: list[int], radius: float, count: float) -> np.ndarray:
    """Pair items with their centers, to put all equally many standard errors from the radius."""
    slots, mean, std, noise = choice.assigned(centers, posterior_mean)
    highest = max(radius, choice.demand.radius(mean))  # beyond it, an item is left out
    gaps = np.abs(mean - mean.clip(radius, highest)) + _MIN_GAP * choice.resolution
    matters = (mean > SELF_DISTANCE / 2) & (choice.demand.units > 0)
    prior_count = noise / std**2 * matters  # the posterior's precision, counted in answers

    def needed(z: float) -> np.ndarray:
        return np.ceil((noise * (z / gaps) ** 2 - prior_count).clip(0, _MAX_GAIN * prior_count))

    low, high = 0.0, _MAX_Z_SCORE
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (low, middle) if needed(middle).sum() > count else (middle, high)
    items = np.repeat(np.arange(len(slots)), needed(low).astype(np.int64))
    return np.column_stack([items, np.take(centers, slots[items])])


def _explore(
    choice: RadiusChoice,
    plans: list[list[int]],
    radius: float,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Pair witnesses near the radius with the sites that might cover them but are uncertain."""
    own_sites = choice.posterior.pairing.own_sites
    at_centers = np.flatnonzero(np.isin(own_sites, np.concatenate(plans)))
    witnesses = np.union1d(choice.witnesses, at_centers).astype(np.int64)
    weights = np.zeros(len(witnesses))
    least = _MIN_GAP * choice.resolution
    for centers in plans:
        distances = nearest(choice.posterior, centers, pessimistic)
        gaps = np.abs(distances[witnesses] - choice.demand.radius(distances))
        weights += np.exp(-gaps / (choice.radius_std + least))
        weights += _CENTER_WEIGHT * np.isin(own_sites[witnesses], centers)
    pairs = [np.empty((0, 2), np.int64)]
    if not len(witnesses):  # there was nothing to choose
        return pairs[0]
    shares = np.bincount(systematic_sample(weights + 1e-30, count, rng), minlength=len(witnesses))
    items, shares = witnesses[shares > 0], shares[shares > 0]
    rows = choice.posterior.rows(items.tolist())
    prob_within = 1 / (1 + np.exp(((rows.mean - radius) / (rows.std + least)).clip(-30, 30)))
    shift = rows.std**2 / np.sqrt(rows.std**2 + rows.noise)  # how far an answer moves the mean
    scores = prob_within * shift * (rows.mean > SELF_DISTANCE / 2) + 1e-30
    for item, share, score in zip(items, shares, scores, strict=True):
        pairs.append(np.column_stack([np.full(share, item), systematic_sample(score, share, rng)]))
    return np.concatenate(pairs)


ALGORITHM = campaign.algorithm(
    RadiusChoice, objectives=("cover",), params=campaign.Params, version=2
)
