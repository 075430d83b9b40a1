"""A formulation with all items but only promising sites, for when row generation stalls.

In high dimensions most items are about equally hard to cover, so each cover of the witnesses misses
as many other items as the last. But a few sites cover far more items than the rest. The witnesses'
row weights identify those sites, as the duals do in column generation.
"""

from collections.abc import Sequence

import numpy as np

from kc_cli.algorithms.cover.gaps import Target
from kc_cli.algorithms.cover.neighbor_cache import MAX_CACHED_PAIRS
from kc_cli.algorithms.cover.set_cover import SetCover
from kc_cli.algorithms.cover.witnesses import Formulation, Witnesses
from kc_cli.numerics.lists import Lists, members, sizes_of, transposed
from kc_cli.numerics.neighbors import Neighbors

_MIN_BATCH = 200  # the fewest sites added in a round
_GROWTH = 0.25  # or this fraction of the sites so far, if that is more
_WORK_PER_ENTRY = 30


class Shortlist(Witnesses):
    is_complete = True

    def __init__(self, base: Witnesses) -> None:
        super().__init__(base.incumbent, base.cache)
        self._base, self._sites = base, list(base.incumbent.centers)

    def formulate(
        self, target: Target, centers: Sequence[int] = (), is_offered: np.ndarray | None = None
    ) -> Formulation:
        """Build the set cover on the shortlist. It lacks most sites, so it proves no bound."""
        sites = list(dict.fromkeys([*centers, *self._sites]))
        near, units = Neighbors.joined(self.cache.of_sites(sites)), self.incumbent.demand.units
        is_row = (self.to_kept > target.radius) & (units > 0)
        # Drop the oldest sites, so that the lists of the others fit in the cache.
        self._sites = sites[: np.searchsorted(near.starts[1:], MAX_CACHED_PAIRS * 0.7) + 1]
        places = np.flatnonzero((near.distances <= target.radius) & is_row[near.members])
        row_of = (is_row.cumsum() - 1).astype(np.uint32)
        rows_of = Lists(np.searchsorted(places, near.starts), row_of[near.members[places]])
        items = np.flatnonzero(is_row)
        cover = SetCover(np.array(sites), rows_of, transposed(rows_of, len(items)))
        k, work = target.k - len(self._keep), _WORK_PER_ENTRY * (len(places) + len(items))
        return Formulation(cover, items, units[items], k, target.allowance, target.radius, work)

    def add_columns(self, sites: Sequence[int], target: Target, row_weights: np.ndarray) -> int:
        """Add the sites that cover the most row weight, and the best for each missed witness."""
        work, before = self._base.check_solution(sites, target), self._finder.work
        table, distances = self._base.table, self.cache.distances_to([*self._keep, *sites])
        every_row = np.ones(len(table.items), np.bool_)
        sites_of, _ = table.sites_within(target.radius, every_row, self.every_site)
        entry_weights = np.repeat(row_weights[table.items], sizes_of(sites_of))
        scores = np.bincount(sites_of.members[: len(entry_weights)], entry_weights, self.site_count)
        scores[self._sites] = 0
        count = max(_MIN_BATCH, int(_GROWTH * len(self._sites)))
        new = np.argsort(-scores, kind="stable")[:count].tolist()
        for row in np.flatnonzero(distances[table.items] > target.radius)[-count:]:
            if len(own := members(sites_of, row)):
                new.append(int(own[scores[own].argmax()]))
        self._sites = list(dict.fromkeys([*new, *self._sites]))
        self.cache.of_sites(list(dict.fromkeys(new)))
        return work + self._finder.work - before + 10 * table.pair_count
