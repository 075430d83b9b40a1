"""Minimizing the mean distance within a budget of noisy measurements.

The centers are found by the exact solver's swap search, on the posterior means. Each round then
measures the sites that may yet replace a center, against the items that they would serve.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.budget import campaign
from kc_cli.algorithms.budget.choice import CenterChoice
from kc_cli.algorithms.budget.design import RANDOM_SHARE, systematic_sample
from kc_cli.algorithms.median_search import search_matrix
from kc_cli.estimation.posterior import DRAWS, SELF_DISTANCE, Posterior, PosteriorMatrix

_PESSIMISM = 0.3  # standard errors that are added to an estimate
_MAX_ITEMS, _MAX_SITES = 2000, 500  # in one round; of more, it takes a sample
_PER_CENTER = 20, 3  # or so many items and sites for each center, if that is more
_KICKS, _FINAL_KICKS = 5, 50  # the search's work after a descent, in passes over the matrix
_INCUMBENT_SHARE = 0.25  # of a round; the sites that may replace a center get the rest
_CHALLENGERS = 3  # for each center, at least so many sites stay in the race
_DOUBT = 1.0
_SCENARIOS = 4


class MeanChoice(CenterChoice):
    """Works on a matrix of some items by some sites, whose first columns are the centers."""

    def __init__(
        self, task: Task, rng: np.random.Generator, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        super().__init__(task._replace(outliers=0.0))  # only an item with no answer is left out
        self._is_late, self._seed = is_late, int(rng.integers(2**63))
        self._rng, self._stream = rng, np.array([self._seed], np.uint64)
        self._challengers = np.empty(0, np.int64)

    def revise(self, posterior: Posterior, is_final: bool = False) -> None:
        self._start_from(posterior)
        self._sample_items()
        self._sites = self._candidates()
        self._matrix = posterior.block(self._items, self._sites)
        penalty = np.float32(_PESSIMISM) * self._matrix.std
        scenarios = [self._matrix.draw(i) for i in range(_SCENARIOS)] or [self._matrix.mean]
        table = self._table(np.concatenate([scenario + penalty for scenario in scenarios]))
        weights = np.tile(self._weights, len(scenarios))
        kicks = 0 if self._is_late() else _FINAL_KICKS if is_final else _KICKS
        start, kept = (
            _completed(table, weights, len(self.centers), self._task.k),
            self._task.keep,
        )
        self._columns = search_matrix(
            table, start, self._stream, weights, len(kept), kicks * table.size
        )
        self.centers = self._sites[self._columns].tolist()

    def _sample_items(self) -> None:
        """Take the items that count, or a sample by weight that is the same in every round."""
        units = self.demand.units if self.demand.total else self.posterior.is_measured
        size = max(_MAX_ITEMS, _PER_CENTER[0] * self._task.k)
        if np.count_nonzero(units) > size:
            drawn = systematic_sample(units, size, np.random.default_rng(self._seed))
            units = np.bincount(drawn, minlength=len(units))
        self._items = np.flatnonzero(units)
        self._weights = units[self._items] / units.sum()

    def _candidates(self) -> np.ndarray:
        """List the centers, last round's challengers, and then other sites at random."""
        shuffled = self._rng.permutation(len(self.posterior.is_site_measured))
        is_measured = self.posterior.is_site_measured[shuffled]
        size = min(max(_MAX_SITES, _PER_CENTER[1] * self._task.k), int(is_measured.sum()))
        order = [*self.centers, *self._challengers[: size // 2], *shuffled[is_measured]]
        sites = list(dict.fromkeys([*order, *shuffled[: self._task.k]]))
        return np.array(sites[: max(size, self._task.k)], np.int64)

    def _table(self, estimates: np.ndarray) -> np.ndarray:
        """Convert estimates to distances from 0. One beyond the task's radius is infinite."""
        origin, unit = self.posterior.scale
        distances = (estimates.astype(float) + origin / unit).clip(min=0)
        return (
            np.where(estimates > self._limit, np.inf, distances) if self._task.radius else distances
        )

    def informative_pairs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        matrix, count = self._matrix, int(count * (1 - RANDOM_SHARE))
        origin, unit = self.posterior.scale
        would_serve, chances = _best_swaps(
            matrix, -origin / unit, self._weights, self._columns, len(self._task.keep)
        )
        self._challengers = self._sites[np.argsort(-chances)]
        shift = matrix.std**2 / np.sqrt(matrix.std**2 + matrix.noise)  # of the mean, by one answer
        scores = would_serve * shift * self._weights[:, None] * (matrix.mean > SELF_DISTANCE / 2)
        is_center = np.isin(np.arange(len(self._sites)), self._columns)
        of_centers = int(count * _INCUMBENT_SHARE) if chances.any() else count
        cells = np.append(
            systematic_sample((scores * is_center).ravel("F") + 1e-30, of_centers, rng),
            systematic_sample((scores * chances).ravel("F") + 1e-30, count - of_centers, rng),
        )
        columns, rows = np.divmod(cells, len(self._items))
        return np.column_stack([self._items[rows], self._sites[columns]])


def _completed(table: np.ndarray, weights: np.ndarray, given: int, k: int) -> list[int]:
    """Extend the first `given` columns to k, each time by the one that saves the most."""
    columns, finite = list(range(given)), np.nan_to_num(table, posinf=np.float32(1e9))
    distances = finite[:, columns].min(axis=1)
    while len(columns) < k:
        totals = weights @ np.minimum(finite, distances[:, None])
        totals[columns] = np.inf
        columns.append(int(totals.argmin()))
        distances = np.minimum(distances, finite[:, columns[-1]])
    return columns


def _best_swaps(
    matrix: PosteriorMatrix, zero: float, weights: np.ndarray, centers: list[int], kept: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each site, find the center that it would best replace.

    Return the items that the site would then serve, and the chance that the swap lowers the mean.
    """
    means, rows = matrix.mean.clip(min=zero), np.arange(len(weights))
    own = np.column_stack([means[:, centers], np.full(len(weights), -SELF_DISTANCE, np.float32)])
    slots, (first, second) = own.argmin(axis=1), np.partition(own, 1, axis=1)[:, :2].T
    added = np.minimum(means, first[:, None])
    is_of_slot = np.arange(len(centers))[:, None] == slots
    changes = (is_of_slot * weights) @ (np.minimum(means, second[:, None]) - added)
    changes += weights @ (added - first[:, None])
    changes[:kept] = np.inf
    is_orphaned = is_of_slot[changes.argmin(axis=0)].T
    would_serve = means < np.where(is_orphaned, second[:, None], first[:, None])
    would_serve[:, centers] = is_of_slot.T

    # Each pair has an error of its own, and the pairs of one site share that of its position.
    shares = would_serve * weights[:, None]
    variances = np.square(shares * matrix.std).sum(axis=0)
    draws = [(shares * (matrix.draw(i) - matrix.mean)).sum(axis=0) for i in range(DRAWS)]
    variances += np.square(draws).mean(axis=0)
    variances += variances[np.take(centers, changes.argmin(axis=0))]
    chances = ndtr(-changes.min(axis=0) / (_DOUBT * np.sqrt(variances) + 1e-30))
    chances[centers] = 0
    return would_serve, chances


ALGORITHM = campaign.algorithm(MeanChoice, objectives=("mean",))
