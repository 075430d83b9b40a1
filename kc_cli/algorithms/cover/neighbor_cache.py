"""The items near each center, from which any choice of centers is judged."""

import threading
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np

from kc_cli.algorithms.cover.nearby import Finder, Near
from kc_cli.numerics.jit import kernel

MOST_REMEMBERED = 10_000_000  # neighbors, of 12 bytes each


class Neighborhoods:
    """No radius above `horizon` is asked about, so it may only shrink."""

    def __init__(self, finder: Finder, horizon: float) -> None:
        self.finder, self.horizon = finder, horizon
        self._remembered: OrderedDict[int, Near] = OrderedDict()
        self._size, self._lock = 0, threading.Lock()

    @property
    def remembered_sites(self) -> np.ndarray:
        with self._lock:
            return np.array(list(self._remembered), np.int64)

    def of_sites(self, sites: Sequence[int]) -> list[Near]:
        """The latest are remembered, since a search changes few centers at a time."""
        with self._lock:
            new = [site for site in sites if site not in self._remembered]
            found = self.finder.items_near(np.array(new), self.finder.margin * self.horizon)
            for place, site in enumerate(new):
                items, distances = found.at(place)
                self._remembered[site] = Near.of(items, distances.copy())
            self._size += len(found.members)
            for site in sites:
                self._remembered.move_to_end(site)
            lists = [self._remembered[site] for site in sites]
            while self._size > MOST_REMEMBERED:
                self._size -= len(self._remembered.popitem(last=False)[1].members)
            return lists

    def distances_to(self, centers: Sequence[int]) -> np.ndarray:
        """From each item to its nearest center. Only values up to the horizon are exact."""
        nearest = np.full(self.finder.oracle.n, np.inf)
        near = Near.joined(self.of_sites(centers))
        lower_to(nearest, near.members, near.distances)
        return nearest


@kernel
def lower_to(least: np.ndarray, positions: np.ndarray, values: np.ndarray) -> None:
    for place in range(len(positions)):
        least[positions[place]] = min(least[positions[place]], values[place])
