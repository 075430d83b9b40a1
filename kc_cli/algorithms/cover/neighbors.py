"""The items near an item, which is all that the solver keeps of the distances."""

from collections import OrderedDict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kc_cli.numerics.jit import kernel
from kc_cli.oracles.base import Oracle

_MOST_REMEMBERED = 20_000_000  # neighbors, of 12 bytes each


class Stopped(Exception):
    """The budget, the clock or Ctrl-C has ended the run."""


class Neighbors(NamedTuple):
    items: np.ndarray  # int32
    distances: np.ndarray

    def within(self, radius: float) -> np.ndarray:
        return self.items[self.distances <= radius]


class Neighborhoods:
    """Each item's neighbors within `horizon`, which may only shrink. The latest are remembered."""

    def __init__(self, oracle: Oracle, horizon: float) -> None:
        self._oracle, self.horizon = oracle, horizon
        self._everyone = np.arange(oracle.n)
        self._remembered: OrderedDict[int, Neighbors] = OrderedDict()
        self._size = 0

    def of(self, item: int) -> Neighbors:
        if item in self._remembered:
            self._remembered.move_to_end(item)
            return self._remembered[item]
        column = self._oracle.exact_column(self._everyone, item)
        if len(column) < self._oracle.n:
            raise Stopped
        near = np.flatnonzero(column <= self.horizon)
        found = self._remembered[item] = Neighbors(near.astype(np.int32), column[near])
        self._size += len(near)
        while self._size > _MOST_REMEMBERED:
            self._size -= len(self._remembered.popitem(last=False)[1].items)
        return found

    def distances_to(self, centers: Iterable[int]) -> np.ndarray:
        """From each item to its nearest center. Only values up to the horizon are exact."""
        nearest = np.full(self._oracle.n, np.inf)
        for center in centers:
            lower_to(nearest, *self.of(center))
        return nearest


@kernel
def lower_to(nearest: np.ndarray, items: np.ndarray, distances: np.ndarray) -> None:
    for place in range(len(items)):
        nearest[items[place]] = min(nearest[items[place]], distances[place])
