"""The pairs of an item and a site within a radius, or as many of them as memory allows."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.nearby import NeighborFinder
from kc_cli.numerics.neighbors import Neighbors

MAX_PAIRS = 5_000_000
_FIRST_CHUNK = 4
_MARGIN = 1.15  # pairs are kept up to this multiple of the radius, for the questions that follow


class Pairs(NamedTuple):
    """All the pairs within a radius between some items and some sites, which lists count among."""

    items: np.ndarray
    sites: np.ndarray
    items_of: Neighbors  # for each of the sites
    next_radius: float  # no pair lies between the radius and this

    def among(self, is_kept: np.ndarray) -> "Pairs":
        """Keep only the pairs that are marked, in the order of `items_of`."""
        starts, members, distances = self.items_of
        starts = np.append(0, is_kept.cumsum())[starts]
        return self._replace(items_of=Neighbors(starts, members[is_kept], distances[is_kept]))

    def within(self, radius: float) -> "Pairs":
        is_within = self.items_of.distances <= radius
        following = self.items_of.distances[~is_within].min(initial=self.next_radius)
        return self.among(is_within)._replace(next_radius=float(following))

    @property
    def size(self) -> int:
        return len(self.items_of.members)

    @property
    def site_of_each(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sites)), np.diff(self.items_of.starts))


def transposed(lists: Neighbors, count: int) -> Neighbors:
    """Return, for each of `count` members, the lists that hold it, with the distances."""
    from scipy.sparse import csr_array

    shape = len(lists.starts) - 1, count
    matrix = csr_array((lists.distances, lists.members, lists.starts), shape).tocsc()
    return Neighbors(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data)


class PairFinder:
    """Finds pairs for the search and the proof, which may ask from two threads."""

    def __init__(self, finder: NeighborFinder) -> None:
        self._finder, self._lock = finder, threading.Lock()
        self._items = np.arange(finder.oracle.n)
        self._sites = np.arange(finder.oracle.site_count)
        self._all: Pairs | None = None
        self._too_wide = np.inf  # a radius with too many pairs

    def all_within(self, radius: float) -> Pairs | None:
        """Return the pairs of all the items and sites, unless they are too many."""
        with self._lock:
            is_small = len(self._items) * len(self._sites) <= MAX_PAIRS
            for cutoff in (np.inf,) if is_small else (_MARGIN * radius, radius):
                is_at_hand = self._all is not None and radius < self._all.next_radius
                if not is_at_hand and (is_small or cutoff < self._too_wide):
                    self._find_all(cutoff)
            if self._all is None or radius >= self._all.next_radius:
                return None
            return self._all.within(radius)

    def _find_all(self, cutoff: float) -> None:
        sample = self._sites[:: 1 + len(self._sites) // 32]
        share = len(sample) / len(self._sites)
        if len(self._finder.items_near(sample, cutoff).members) <= 2 * share * MAX_PAIRS:
            sites, lists = _up_to_limit(self._finder.items_near, self._sites, cutoff)
            if len(sites) == len(self._sites):
                self._all = Pairs(self._items, sites, lists, np.nextafter(cutoff, np.inf))
                return
        self._too_wide = cutoff / 1.02  # or each slightly smaller radius would be tried in turn

    def of_sites(self, sites: np.ndarray, radius: float, limit: int = MAX_PAIRS) -> Pairs:
        """Return the pairs of all items with as many of the first of these sites as fit."""
        with self._lock:
            sites, lists = _up_to_limit(self._finder.items_near, sites, radius, limit)
        return Pairs(self._items, sites, lists, np.nextafter(radius, np.inf))

    def of_items(self, items: np.ndarray, radius: float) -> Pairs:
        """Return the pairs of all sites with as many of the first of these items as fit."""
        with self._lock:
            items, lists = _up_to_limit(self._finder.sites_near, items, radius)
        items_of = transposed(lists, len(self._sites))
        return Pairs(items, self._sites, items_of, np.nextafter(radius, np.inf))


def _up_to_limit(
    find: Callable[[np.ndarray, float], Neighbors],
    positions: np.ndarray,
    radius: float,
    limit: int = MAX_PAIRS,
) -> tuple[np.ndarray, Neighbors]:
    parts, done, pairs = [], 0, 0
    while done < len(positions) and pairs < limit:
        size = max(_FIRST_CHUNK, min(done, (limit - pairs) * done // max(pairs, 1)))
        parts.append(find(positions[done : done + size], radius))
        done, pairs = done + size, pairs + len(parts[-1].members)
    return positions[:done], Neighbors.joined(parts)
