"""Minimizing the mean distance within a budget of noisy measurements.

The centers are found by the exact solver's swap search, on the posterior means. Each round then
measures the sites that may yet replace a center, against the items that they would serve.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.budget import campaign
from kc_cli.algorithms.budget.choice import CenterChoice
from kc_cli.algorithms.budget.design import RANDOM_SHARE, systematic_sample
from kc_cli.algorithms.median_search import search_matrix
from kc_cli.estimation.posterior import DRAWS, SELF_DISTANCE, Posterior, PosteriorMatrix

# Standard errors that are added to an estimate. Many would keep the rounds from trying new sites.
_PESSIMISM, _FINAL_PESSIMISM = 0.3, 1.0
_SHARPNESS = 2.5  # multiplies a challenger's z-score, so that the answers go to the best few
_INCUMBENT_SHARE = 0.2  # of a round; the sites that may replace a center get the rest
# Of more items or sites than this, a round takes a sample. Many centers need a larger one.
_MAX_ITEMS, _ITEMS_PER_CENTER = 2000, 20
_MAX_SITES, _SITES_PER_CENTER = 1000, 3
_KICKS, _FINAL_KICKS = 5, 50  # the search's work after a descent, in passes over the matrix


class MeanChoice(CenterChoice):
    """Chooses on a matrix of some of the items by some of the sites."""

    allows_logs = True

    def __init__(
        self, task: Task, rng: np.random.Generator, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        # Only an item with no answer is left out.
        super().__init__(task._replace(outliers=0.0), rng, is_late)
        self._seed = int(rng.integers(2**63))
        self._stream = np.array([self._seed], np.uint64)
        self._challengers = np.empty(0, np.int64)

    def revise(self, posterior: Posterior, is_final: bool = False) -> None:
        self._start_from(posterior)
        self._items, self._weights = self._sampled_items()
        self._sites = self._candidates()
        self._matrix = posterior.block(self._items, self._sites)
        pessimism = _FINAL_PESSIMISM if is_final else _PESSIMISM
        table = self._distances(self._matrix.mean + np.float32(pessimism) * self._matrix.std)
        start = _completed(table, self._weights, len(self.centers), self._task.k)
        if self._task.radius is not None:  # the search first of all avoids infinite distances
            table[self._matrix.mean > self._limit] = np.inf
        kicks = _FINAL_KICKS if is_final else _KICKS
        work, kept = 0 if self._is_late() else kicks * table.size, len(self._task.keep)
        self._columns = search_matrix(table, start, self._stream, self._weights, kept, work)
        self.centers = self._sites[self._columns].tolist()

    def _sampled_items(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the items that count and their weights, or a sample that stays the same."""
        units = self.demand.units if self.demand.total else self.posterior.is_measured
        size = max(_MAX_ITEMS, _ITEMS_PER_CENTER * self._task.k)
        if np.count_nonzero(units) > size:
            drawn = systematic_sample(units, size, np.random.default_rng(self._seed))
            units = np.bincount(drawn, minlength=len(units))
        items = np.flatnonzero(units)
        return items, units[items] / units.sum()

    def _candidates(self) -> np.ndarray:
        """List the centers, then the last round's best challengers, and then sites at random."""
        is_measured, k = self.posterior.is_site_measured, self._task.k
        size = max(k, min(max(_MAX_SITES, _SITES_PER_CENTER * k), int(is_measured.sum())))
        others = np.lexsort([self._rng.random(len(is_measured)), ~is_measured])[:size]
        sites = dict.fromkeys([*self.centers, *self._challengers[: size // 2], *others])
        return np.array(list(sites)[:size], np.int64)

    def _distances(self, estimates: np.ndarray) -> np.ndarray:
        """Shift estimates so that an item is at 0 from itself."""
        origin, unit = self.posterior.scale
        return (estimates.astype(float) + origin / unit).clip(min=0)

    def informative_pairs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        from scipy.special import ndtr

        matrix, count = self._matrix, int(count * (1 - RANDOM_SHARE))
        swaps = _best_swaps(self._distances(matrix.mean), self._weights, self._columns, self._task)
        shares = swaps.would_serve * self._weights[:, None] * (matrix.mean > SELF_DISTANCE / 2)
        variances = _variances(matrix, shares)
        errors = np.sqrt(variances + variances[swaps.replaced]) + 1e-30
        chances = ndtr(-_SHARPNESS * swaps.changes / errors)
        chances[self._columns] = 0
        self._challengers = self._sites[np.argsort(-chances)]

        # A pair counts by how far one more answer would move its site's total.
        scores = shares * matrix.std**2 / np.sqrt(matrix.std**2 + matrix.noise)
        is_center = np.isin(np.arange(len(self._sites)), self._columns)
        of_centers = int(count * _INCUMBENT_SHARE) if chances.any() else count
        cells = np.append(
            _sampled_cells(scores * is_center, of_centers, rng),
            _sampled_cells(scores * chances, count - of_centers, rng),
        )
        columns, rows = np.divmod(cells, len(self._items))
        return np.column_stack([self._items[rows], self._sites[columns]])


def _completed(table: np.ndarray, weights: np.ndarray, given: int, k: int) -> list[int]:
    """Extend the first `given` columns to k, each time by the one that saves the most."""
    columns, distances = list(range(given)), table[:, :given].min(axis=1)
    while len(columns) < k:
        totals = weights @ np.minimum(table, distances[:, None])
        totals[columns] = np.inf
        columns.append(int(totals.argmin()))
        distances = np.minimum(distances, table[:, columns[-1]])
    return columns


class _Swaps(NamedTuple):
    """For each site, the best swap that brings it in."""

    replaced: np.ndarray  # the column of the center that goes
    changes: np.ndarray  # of the mean distance
    would_serve: np.ndarray  # items by sites; for a center, the items that it serves now


def _best_swaps(table: np.ndarray, weights: np.ndarray, centers: list[int], task: Task) -> _Swaps:
    own = np.column_stack([table[:, centers], np.full(len(table), np.inf)])
    first, second = np.partition(own, 1, axis=1)[:, :2, None].swapaxes(0, 1)
    is_of_slot = np.arange(len(centers))[:, None] == own.argmin(axis=1)
    if_added = np.minimum(table, first)
    changes = (is_of_slot * weights) @ (np.minimum(table, second) - if_added)
    changes += weights @ (if_added - first)
    changes[: len(task.keep)] = np.inf
    slots = changes.argmin(axis=0)
    would_serve = table < np.where(is_of_slot[slots].T, second, first)
    would_serve[:, centers] = is_of_slot.T
    return _Swaps(np.take(centers, slots), changes.min(axis=0), would_serve)


def _variances(matrix: PosteriorMatrix, shares: np.ndarray) -> np.ndarray:
    """Estimate the variance of each site's weighted total.

    Each pair has an error of its own, and a site's pairs share the error of its position.
    """
    shared = [(shares * (matrix.draw(draw) - matrix.mean)).sum(axis=0) for draw in range(DRAWS)]
    return np.square(shares * matrix.std).sum(axis=0) + np.square(shared).mean(axis=0)


def _sampled_cells(scores: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw cells by their scores, numbered column by column."""
    shares = scores.ravel("F") / (scores.max() or 1)
    return systematic_sample(shares + 1e-30, count, rng)


ALGORITHM = campaign.algorithm(MeanChoice, objectives=("mean",))
