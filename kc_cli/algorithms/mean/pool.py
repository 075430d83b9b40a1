"""The distances that are held in memory: for some sites or all, the items within reach.

An item's reach is the distance to a center that is only its third nearest, or so. Farther pairs
seldom matter to a swap or to the bound. Where one might, the reach is extended.
"""

from contextlib import suppress

import numpy as np

from kc_cli.algorithms.cover.nearby import NeighborFinder, has_free_queries
from kc_cli.algorithms.cover.schedule import Stopped
from kc_cli.algorithms.exact.assignment import assign
from kc_cli.algorithms.median_search import MedianSearch
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.neighbors import Neighbors

MAX_POOL_PAIRS = 20_000_000  # at 12 bytes each
_PAIRS_OF_A_SMALL_POOL = 200_000  # so many cost little, so the reach is extended to take them
_CENTERS_IN_REACH = 3
_CENTERS_IN_LONG_REACH = 5  # where every pair has to be examined anyway
_MAX_SITES_PER_CHUNK = 64


class SitePool:
    """The lists of some sites. No pair beyond `limit` is listed, nor an item with no weight."""

    def __init__(
        self,
        finder: NeighborFinder,
        weights: np.ndarray,
        limit: float,
        candidates: np.ndarray,
        kept: np.ndarray,
    ) -> None:
        self.finder, self._weights, self.limit, self.kept = finder, weights, limit, kept
        self.candidates = candidates  # the sites that are not ruled out
        # A distance that has a price is kept, so that it is bought only once.
        self.reach = np.where(weights > 0, 0.0 if has_free_queries(finder.oracle) else limit, -1.0)
        self.sites, self._lists = np.empty(0, np.int64), Neighbors.joined([])
        self._places = np.full(finder.oracle.site_count, -1)
        self.work_per_site = self._pairs_per_site = 0.0
        self.chunk_size = min(1 + MAX_POOL_PAIRS // len(weights), _MAX_SITES_PER_CHUNK)  # in sites

    @property
    def missing(self) -> np.ndarray:
        """The candidates that have no list."""
        return self.candidates[self._places[self.candidates] < 0]

    @property
    def is_cut(self) -> np.ndarray:
        """Marks the items for which some pairs within the limit may be beyond reach."""
        return (self.reach >= 0) & (self.reach < self.limit)

    def keep_candidates(self, sites: np.ndarray) -> None:
        """Rule out all sites but these and the kept ones."""
        self.candidates = self.candidates[np.isin(self.candidates, np.append(self.kept, sites))]

    def has_room_for(self, sites: np.ndarray) -> bool:
        return len(self._lists.members) + self._pairs_per_site * len(sites) < MAX_POOL_PAIRS

    def lists_of(self, sites: np.ndarray) -> Neighbors:
        """Return the lists of sites of the pool, which must not be changed."""
        if np.array_equal(sites, self.sites):
            return self._lists
        return self._lists.restricted(self._places[sites], self.reach)

    def true_distances(self, centers: np.ndarray) -> np.ndarray:
        """Return each item's distance to these centers, or infinity if it is beyond the limit.

        With the data at hand no halt can prevent that, so a run always has a plan.
        """
        oracle = self.finder.oracle
        if has_free_queries(oracle):
            oracle.count(oracle.n * len(centers))
            distances = assign(oracle.instance, centers)[1]
            return np.where(distances <= self.limit, distances, np.inf)
        if (self._places[centers] < 0).any():
            self.load(centers, self.sites, np.inf)
        if (self._places[centers] < 0).any():
            raise Stopped
        return self.assignment(centers)[1][:, 0]

    def search_among(self, sites: np.ndarray) -> MedianSearch:
        """Return a search that keeps a center within every item's reach, so its totals are true."""
        units = (self._weights > 0).astype(np.int64)
        return MedianSearch(self.lists_of(sites), self._weights, units, len(self.kept))

    def assignment(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each item's nearest center, and how far its two nearest are if within reach."""
        search = self.search_among(centers)
        sum(search.descend(np.arange(len(centers))))
        return search.assignment

    def _nearest_distances(self, centers: np.ndarray, depth: int) -> np.ndarray:
        """Measure how far each item's `depth` nearest centers are, whatever its reach."""
        nearest = np.full((len(self.reach), depth), np.inf)
        first, count = 0, 2 * depth
        while first < len(centers):  # the more centers are known, the more pairs can be skipped
            cutoffs = np.where(self.reach < 0, -1.0, nearest[:, -1].clip(max=self.limit))
            _insert(nearest, self.finder.items_near(centers[first : first + count], cutoffs))
            first, count = first + count, min(2 * count, self.chunk_size)
        return nearest

    def extend_reach(self, centers: np.ndarray, too_short: np.ndarray) -> None:
        """Reach a few of these centers, and for some items twice as far past the nearest as now.

        The lists must then be loaded again.
        """
        share = _PAIRS_OF_A_SMALL_POOL / (len(self.reach) * len(self.candidates))
        least = _CENTERS_IN_LONG_REACH if self.finder.suits_samples else _CENTERS_IN_REACH
        depth = min(max(least, int(share * len(centers))), len(centers) + 1)
        nearest, wanted = self._nearest_distances(centers, depth), self.reach.copy()
        if not self.has_room_for(self.missing):  # shorter lists leave room for more sites
            wanted[:] = 0
        first, reach = nearest[too_short, 0], self.reach[too_short]
        reach = np.where(reach > first, reach, nearest[too_short, -1])
        with np.errstate(over="ignore", invalid="ignore"):
            wanted[too_short] = np.where(reach > first, 2 * reach - first, np.inf)
        wanted = np.maximum(wanted, nearest[:, -1])
        self.reach = np.where(self.reach < 0, -1.0, wanted.clip(max=self.limit))
        self._hold(self.sites[:0], [])

    def load(self, needed: np.ndarray, wanted: np.ndarray, max_work: float) -> None:
        """Hold the `needed` sites, and in order as many `wanted` ones as memory and work allow.

        If the queries run out, it holds those that it has.
        """
        wanted = np.append(needed, wanted)
        wanted = wanted[np.sort(np.unique(wanted, return_index=True)[1])]
        sites, parts, pairs, before = [], [], 0, self.finder.work
        for first in range(0, len(wanted), self.chunk_size):
            if first >= len(needed) and pairs >= MAX_POOL_PAIRS:
                break
            chunk = wanted[first : first + self.chunk_size]
            old, new = chunk[self._places[chunk] >= 0], chunk[self._places[chunk] < 0]
            if first >= len(needed) and self.finder.work - before >= max_work:
                new = new[:0]
            measured = self._measure(new)
            parts += [self.lists_of(old), measured]
            sites += [old, new[: len(measured.starts) - 1]]
            pairs += len(parts[-2].members) + len(measured.members)
        if new_count := sum(map(len, sites[1::2])):
            self.work_per_site = (self.finder.work - before) / new_count
            self._pairs_per_site = sum(len(part.members) for part in parts[1::2]) / new_count
        self._hold(np.concatenate(sites), parts)

    def _measure(self, sites: np.ndarray) -> Neighbors:
        if has_free_queries(self.finder.oracle):
            return self.finder.items_near(sites, self.reach)
        parts = []
        with suppress(Stopped):
            for site in sites:
                parts.append(self.finder.items_near(site[None], self.reach))
        return Neighbors.joined(parts)

    def _hold(self, sites: np.ndarray, parts: list[Neighbors]) -> None:
        self._lists = Neighbors.joined([])  # so that the old and the new are not held at once
        self.sites, self._lists = sites, Neighbors.joined(parts)
        self._places[:] = -1
        self._places[sites] = np.arange(len(sites))


@kernel
def _insert(nearest: np.ndarray, near: Neighbors) -> None:
    """Merge distances into each item's row of the least ones."""
    for place, item in enumerate(near.members):
        distance = near.distances[place]
        for rank in range(nearest.shape[1]):
            if distance < nearest[item, rank]:
                nearest[item, rank], distance = distance, nearest[item, rank]
