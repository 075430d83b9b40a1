"""All the items but only promising sites, for the search where no few items decide the radius.

Among many coordinates most items are about equally hard to cover, so each cover of the witnesses
misses as many others as the last. But a few sites are near to far more items than the rest. The
witnesses point those out, as the dual values do in column generation.
"""

from collections.abc import Sequence

import numpy as np

from kc_cli.algorithms.cover.gaps import Aim
from kc_cli.algorithms.cover.nearby import Near
from kc_cli.algorithms.cover.neighbor_cache import MOST_REMEMBERED
from kc_cli.algorithms.cover.set_cover import SetCover
from kc_cli.algorithms.cover.witnesses import Posed, Witnesses
from kc_cli.numerics.lists import Lists, members, sizes_of, transposed

_LEAST_BATCH = 200  # of new sites
_GROWTH = 0.25  # of the sites so far, if that is more
_WORK_PER_ENTRY = 30


class Shortlist(Witnesses):
    def __init__(self, exact: Witnesses) -> None:
        super().__init__(exact.standing, exact.neighborhoods)
        self._exact, self._sites = exact, list(exact.standing.centers)

    @property
    def are_all(self) -> bool:
        return True

    def pose(
        self, aim: Aim, centers: Sequence[int] = (), is_offered: np.ndarray | None = None
    ) -> Posed:
        """Not for a proof, since most sites are missing."""
        sites = list(dict.fromkeys([*centers, *self._sites]))
        near, units = Near.joined(self.neighborhoods.of_sites(sites)), self.standing.demand.units
        is_row = (self.to_kept > aim.radius) & (units > 0)
        # The oldest go first, so that all the rest can be remembered.
        self._sites = sites[: np.searchsorted(near.starts[1:], MOST_REMEMBERED * 0.7) + 1]
        places = np.flatnonzero((near.distances <= aim.radius) & is_row[near.members])
        row_of = (is_row.cumsum() - 1).astype(np.uint32)
        rows_of = Lists(np.searchsorted(places, near.starts), row_of[near.members[places]])
        items = np.flatnonzero(is_row)
        cover = SetCover(np.array(sites), rows_of, transposed(rows_of, len(items)))
        size, work = aim.size - len(self._keep), _WORK_PER_ENTRY * (len(places) + len(items))
        return Posed(cover, items, units[items], size, aim.allowance, aim.radius, work)

    def widen(self, sites: Sequence[int], aim: Aim, worths: np.ndarray) -> int:
        """Add the sites that cover the most worth, and the best for each item that is missed."""
        work, before = self._exact.review(sites, aim), self._finder.work
        table, distances = self._exact.table, self.neighborhoods.distances_to([*self._keep, *sites])
        sites_of, _ = table.sites_within(
            aim.radius, np.ones(len(table.items), np.bool_), self.every_site
        )
        each = np.repeat(worths[table.items], sizes_of(sites_of))
        scores = np.bincount(sites_of.members[: len(each)], each, self.site_count)
        scores[self._sites] = 0
        count = max(_LEAST_BATCH, int(_GROWTH * len(self._sites)))
        new = np.argsort(-scores, kind="stable")[:count].tolist()
        for row in np.flatnonzero(distances[table.items] > aim.radius)[-count:]:
            if len(own := members(sites_of, row)):
                new.append(int(own[scores[own].argmax()]))
        self._sites = list(dict.fromkeys([*new, *self._sites]))
        self.neighborhoods.of_sites(list(dict.fromkeys(new)))
        return work + self._finder.work - before + 10 * table.neighbors
