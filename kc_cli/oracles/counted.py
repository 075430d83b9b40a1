"""An oracle as a user's own algorithm sees it: plain Python, checked, counted and within budget."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kc_cli.numerics.jit import kernel
from kc_cli.oracles.base import UNLIMITED, Oracle
from kc_cli.oracles.handle import BUDGET, Handle, read, sample


class OutOfBudget(Exception):
    """The queries asked for would exceed `max_queries`. None of them was made."""


class CountedOracle:
    """An oracle for a user's algorithm. Answers are on its scale, where samples' means are 0 to 1.

    Where a method takes `points`, one position gives a float, and a list or array gives an array.
    """

    OutOfBudget = OutOfBudget

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self._prepared: set[int] = set()
        self.n, self.model = oracle.n, oracle.model
        self.m = oracle.handle.m or None  # the cost of an exact distance, if there is one
        self.variance = oracle.variance or None  # of a sample, under Gaussian noise
        self.has_refused = False  # whether a query was refused for lack of budget

    @property
    def queries(self) -> int:
        return self._oracle.queries

    @property
    def remaining(self) -> float:
        budget = int(self._oracle.handle.counters[BUDGET])
        return math.inf if budget == UNLIMITED else max(0, budget - self.queries)

    def sample(self, points: ArrayLike, center: int, count: int = 1) -> Any:
        """Return the mean of `count` fresh samples of each distance, at one query a sample."""
        self._require(self._oracle.handle.sample, "samples")
        items, center = _positions(points, self.n, "points"), self._item(center, "center")
        if (count := operator.index(count)) < 1:
            raise ValueError(f"count should be at least 1, not {count}")
        self._afford(items.size * count)
        if center not in self._prepared:
            self._oracle.prepare(center)
            self._prepared.add(center)
        means = np.empty(items.size)
        _sample_means(self._oracle.handle, items.ravel(), center, count, means)
        return means.reshape(items.shape)[()]

    def distance(self, points: ArrayLike, center: int) -> Any:
        """Return each exact distance to `center`, at m queries a distance."""
        self._require(self._oracle.handle.m, "exact distances")
        items, center = _positions(points, self.n, "points"), self._item(center, "center")
        self._afford(items.size * self._oracle.handle.m)
        distances = self._oracle.exact_column(items.ravel(), center)
        if len(distances) < items.size:  # the run was interrupted meanwhile
            self._afford(math.inf)
        return distances.reshape(items.shape)[()]

    def terms(self, point: int, center: int, coordinates: ArrayLike) -> Any:
        """Return the terms of one distance at chosen coordinates, at one query each."""
        handle = self._oracle.handle
        self._require(handle.read, "coordinates")
        point, center = self._item(point, "point"), self._item(center, "center")
        chosen = _positions(coordinates, handle.m, "coordinates")
        self._afford(chosen.size)
        terms = np.empty(chosen.size)
        _read_terms(handle, point, center, chosen.ravel(), terms)
        return (terms * handle.scale).reshape(chosen.shape)[()]

    def _require(self, offered: int, what: str) -> None:
        if not offered:
            raise TypeError(f"the {self.model} oracle has no {what}")

    def _item(self, position: int, name: str) -> int:
        if np.ndim(position):
            raise TypeError(f"{name} should be one position")
        return int(_positions(position, self.n, name))

    def _afford(self, queries: float) -> None:
        if queries > min(self.remaining, UNLIMITED):
            self.has_refused = True
            raise OutOfBudget(f"{queries:,} queries were asked for, and {self.remaining:,} remain")


def _positions(given: ArrayLike, size: int, name: str) -> np.ndarray:
    """Validate positions, since compiled code does not check its indices."""
    positions = np.asarray(given)
    if positions.size and positions.dtype.kind not in "iu":
        raise TypeError(f"{name} should be whole numbers, not {positions.dtype}")
    if (outside := positions[(positions < 0) | (positions >= size)]).size:
        raise IndexError(f"{name} should be from 0 to {size - 1}, not {outside[0]}")
    return positions.astype(np.int64)


@kernel
def _sample_means(
    handle: Handle, points: np.ndarray, center: int, count: int, out: np.ndarray
) -> None:
    for index, v in enumerate(points):
        out[index] = sample(handle, v, center, count) / count


@kernel
def _read_terms(handle: Handle, v: int, s: int, coordinates: np.ndarray, out: np.ndarray) -> None:
    read(handle, v, s, coordinates, out)
