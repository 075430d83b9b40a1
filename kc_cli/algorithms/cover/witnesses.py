"""Row generation: the set cover has rows only for a subset of the items, the witnesses.

If the witnesses cannot be covered, neither can all items. If a cover of them misses other items,
the farthest of those become witnesses too. Where neighborhoods are small, all items are witnesses.
"""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.gaps import Target
from kc_cli.algorithms.cover.incumbent import Incumbent
from kc_cli.algorithms.cover.neighbor_cache import NeighborCache
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.algorithms.cover.set_cover import SetCover, reduced_cover
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lists import Lists, sizes_of
from kc_cli.numerics.neighbors import Neighbors

MAX_PAIRS = 25_000_000  # the most witness-site pairs stored, at 12 bytes each
_MIN_BATCH = 8  # new witnesses in a round, if there are that many far apart
_GROWTH = 0.25  # or this fraction of the witnesses so far, if that is more
_SPACING = 0.5  # the least distance between one round's new witnesses, relative to the radius
_ITEMS_PER_SLICE = 1000
_WORK_PER_ENTRY = 30  # the work of building a set cover, per entry
_MIN_WORK = 300_000


class Formulation(NamedTuple):
    """A target as a set cover, without the kept sites and the witnesses that they cover."""

    cover: SetCover
    items: np.ndarray  # the item that each row stands for
    units: np.ndarray
    k: int
    allowance: int
    next_radius: float  # the least stored distance above the target radius, or infinity
    work: int


class RowTable(NamedTuple):
    """The witnesses and their nearby sites. It is immutable, so jobs can read it without a lock."""

    items: np.ndarray
    units: np.ndarray
    to_kept: np.ndarray  # the distance to the nearest kept site
    parts: tuple[Neighbors, ...]

    @property
    def pair_count(self) -> int:
        return sum(len(part.members) for part in self.parts)

    def sites_within(
        self, radius: float, is_row: np.ndarray, is_offered: np.ndarray
    ) -> tuple[Lists, float]:
        """Return each row's offered sites within `radius`, and the least distance above it."""
        buffer = np.empty(self.pair_count + 1, np.uint32)
        lists = Lists(np.zeros(np.count_nonzero(is_row) + 1, np.int64), buffer)
        first, row, above = 0, 0, np.inf
        for part in self.parts:
            own = is_row[first : first + len(part.starts) - 1]
            above = min(above, _append_within(part, own, is_offered, radius, lists, row))
            first, row = first + len(own), row + int(np.count_nonzero(own))
        return lists, above

    def formulate(
        self, target: Target, kept: int, centers: Sequence[int], is_offered: np.ndarray
    ) -> Formulation:
        """Build the set cover for a target. `centers`, none of them kept, are its first columns."""
        is_row = (self.to_kept > target.radius) & (self.units > 0)
        sites_of, above = self.sites_within(target.radius, is_row, is_offered)
        above = min(above, float(self.to_kept[is_row].min(initial=np.inf)))
        work = 2 * self.pair_count + _WORK_PER_ENTRY * (int(sites_of.starts[-1]) + len(is_offered))
        cover = reduced_cover(sites_of, centers, len(is_offered))
        items, units, k = self.items[is_row], self.units[is_row], target.k - kept
        return Formulation(cover, items, units, k, target.allowance, above, work + _MIN_WORK)


class Witnesses:
    def __init__(self, incumbent: Incumbent, cache: NeighborCache) -> None:
        self.incumbent, self.cache = incumbent, cache
        self._finder, self._keep = cache.finder, incumbent.task.keep
        self.site_count = self._finder.oracle.site_count
        self.every_site = np.ones(self.site_count, np.bool_)
        self.to_kept = cache.distances_to(self._keep)
        self._lock = threading.Lock()
        self.table = self._table(np.empty(0, np.int64), ())

    @property
    def is_complete(self) -> bool:
        """Whether no row is left to generate."""
        return len(self.table.items) == len(self.to_kept)

    def formulate(
        self, target: Target, centers: Sequence[int] = (), is_offered: np.ndarray | None = None
    ) -> Formulation:
        """Build the set cover for a target. A proof needs all sites, so leaves `is_offered` out."""
        is_offered = self.every_site if is_offered is None else is_offered
        return self.table.formulate(target, len(self._keep), centers, is_offered)

    def add(self, items: np.ndarray) -> Neighbors:
        near = self._finder.sites_near(items, self.incumbent.cutoff)
        parts = [*self.table.parts, near]
        # Merge parts of similar size, so that there are few parts and each is seldom copied.
        while len(parts) > 1 and len(parts[-2].members) <= min(
            2 * len(parts[-1].members), MAX_PAIRS // 20
        ):
            parts[-2:] = [Neighbors.joined(parts[-2:])]
        self.table = self._table(np.append(self.table.items, items), parts)
        return near

    def add_all(self) -> Job[None]:
        others = np.setdiff1d(np.arange(len(self.to_kept)), self.table.items)
        for first in range(0, len(others), _ITEMS_PER_SLICE):
            self.add(others[first : first + _ITEMS_PER_SLICE])
            yield 0

    def check_solution(self, sites: Sequence[int], target: Target) -> int:
        """Offer the kept sites and these to the incumbent, and generate rows. Return the work."""
        incumbent, before = self.incumbent, self._finder.work
        centers = list(dict.fromkeys([*self._keep, *sites, *incumbent.centers]))[: target.k]
        distances = self.cache.distances_to(centers)
        incumbent.offer(centers, distances)
        self.cache.cutoff = incumbent.cutoff
        demand = incumbent.demand
        if not self.is_complete and demand.left_out(distances, target.radius) > target.allowance:
            with self._lock:
                self._evict_if_full(distances)
                self._generate_rows(distances, target)
        return self._finder.work - before + 30 * len(distances) + 3000 * len(centers) + 100_000

    def add_columns(self, sites: Sequence[int], target: Target, row_weights: np.ndarray) -> int:
        """Offer the search more sites after it fails. This class has them all, so does nothing."""
        return 0

    def _generate_rows(self, distances: np.ndarray, target: Target) -> None:
        """Add the items that are farthest from a solution as witnesses."""
        units = self.incumbent.demand.units
        is_new = (distances > self._finder.near_miss_ratio * target.radius) & (units > 0)
        is_new[self.table.items] = False
        worst = np.flatnonzero(is_new)[np.argsort(-distances[is_new], kind="stable")]
        if target.allowance:  # unless the witnesses outweigh it, all of them can be left out
            weight_short = target.allowance - self.table.units.sum()
            count_short = np.searchsorted(units[worst].cumsum(), weight_short)
            self.add(worst[: count_short + self._batch_size(target)])
        else:
            self._add_spaced(worst, target)

    def _batch_size(self, target: Target) -> int:
        return max(_MIN_BATCH, target.k, int(_GROWTH * len(self.table.items)))

    def _add_spaced(self, items: np.ndarray, target: Target) -> None:
        """Add a batch of these items in order, skipping those near one just added as redundant."""
        wanted, batch, is_apart = self._batch_size(target), 1, np.ones(len(self.to_kept), np.bool_)
        while wanted > 0 and len(items) and self.table.pair_count < MAX_PAIRS:
            new, items = np.split(items, [min(batch, wanted)])
            is_apart[self._neighbors_of(self.add(new), _SPACING * target.radius)] = False
            wanted, is_left = wanted - len(new), is_apart[items]
            # Where few are skipped, as in high dimensions, larger batches are faster.
            batch = 2 * batch if np.count_nonzero(~is_left) < batch else max(1, batch // 2)
            items = items[is_left]

    def _neighbors_of(self, near: Neighbors, radius: float) -> np.ndarray:
        if not self._finder.oracle.is_symmetric:
            lists = map(near.at, range(len(near.starts) - 1))
            sites = [sites[distances.argmin()] for sites, distances in lists if len(sites)]
            near = self._finder.items_near(np.array(sites), radius)
        return near.members[near.distances <= radius]

    def _evict_if_full(self, distances: np.ndarray) -> None:
        """Drop the best covered witnesses if memory is short. Any subset gives a valid bound."""
        table, cutoff = self.table, self.incumbent.cutoff
        if table.pair_count < MAX_PAIRS:
            return
        every_row = np.ones(len(table.items), np.bool_)
        sizes = sizes_of(table.sites_within(cutoff, every_row, self.every_site)[0])
        worst_first = np.argsort(-distances[table.items], kind="stable")
        is_kept = np.zeros(len(sizes), np.bool_)
        is_kept[worst_first] = sizes[worst_first].cumsum() <= MAX_PAIRS * 3 // 4
        edges = np.cumsum([len(part.starts) - 1 for part in table.parts])[:-1]
        pairs = zip(table.parts, np.split(is_kept, edges), strict=True)
        cutoffs = np.full(self.site_count, cutoff)
        parts = [part.restricted(np.flatnonzero(own), cutoffs) for part, own in pairs]
        self.table = self._table(table.items[is_kept], parts)

    def _table(self, items: np.ndarray, parts: Sequence[Neighbors]) -> RowTable:
        units = self.incumbent.demand.units
        return RowTable(items, units[items], self.to_kept[items], tuple(parts))


@kernel
def _append_within(
    near: Neighbors, is_row: np.ndarray, is_offered: np.ndarray, radius: float, out: Lists, row: int
) -> float:
    above, end = np.inf, out.starts[row]
    for index in range(len(is_row)):
        if is_row[index]:
            for place in range(np.uint64(near.starts[index]), np.uint64(near.starts[index + 1])):
                distance = near.distances[place]
                out.members[np.uint64(end)] = near.members[place]
                end += (distance <= radius) & is_offered[near.members[place]]
                above = min(above, distance if distance > radius else np.inf)
            row += 1
            out.starts[row] = end
    return above
