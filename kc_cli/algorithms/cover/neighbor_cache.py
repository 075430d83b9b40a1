"""A cache of the items near each site, used to evaluate solutions on all items."""

import threading
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np

from kc_cli.algorithms.cover.nearby import NeighborFinder
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.neighbors import Neighbors

MAX_CACHED_PAIRS = 10_000_000  # neighbors, of 12 bytes each


class NeighborCache:
    """The neighbor lists of recently used sites. They end near `cutoff`, so it must never grow."""

    def __init__(self, finder: NeighborFinder, cutoff: float) -> None:
        self.finder, self.cutoff = finder, cutoff
        self._lists: OrderedDict[int, Neighbors] = OrderedDict()
        self._size, self._lock = 0, threading.Lock()

    @property
    def cached_sites(self) -> np.ndarray:
        with self._lock:
            return np.array(list(self._lists), np.int64)

    def of_sites(self, sites: Sequence[int]) -> list[Neighbors]:
        """Return the items near each site. Most are cached, as a search changes few at a time."""
        with self._lock:
            new = [site for site in sites if site not in self._lists]
            found = self.finder.items_near(np.array(new), self.finder.cutoff_margin * self.cutoff)
            for place, site in enumerate(new):
                items, distances = found.at(place)
                self._lists[site] = Neighbors.of(items, distances.copy())
            self._size += len(found.members)
            for site in sites:
                self._lists.move_to_end(site)
            lists = [self._lists[site] for site in sites]
            while self._size > MAX_CACHED_PAIRS:
                self._size -= len(self._lists.popitem(last=False)[1].members)
            return lists

    def distances_to(self, centers: Sequence[int]) -> np.ndarray:
        """Return each item's distance to its nearest center. Beyond the cutoff it may be inf."""
        nearest = np.full(self.finder.oracle.n, np.inf)
        near = Neighbors.joined(self.of_sites(centers))
        lower_to(nearest, near.members, near.distances)
        return nearest


@kernel
def lower_to(least: np.ndarray, positions: np.ndarray, values: np.ndarray) -> None:
    for place in range(len(positions)):
        least[positions[place]] = min(least[positions[place]], values[place])
