"""Polishing the mean: swaps that leave no more out and lower the mean distance.

This is the swap search of the p-median problem, with each distance capped at the radius.
"""

import numpy as np

from kc_cli.algorithms.cover.nearby import has_free_queries
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.algorithms.cover.witnesses import MAX_PAIRS, Witnesses
from kc_cli.algorithms.median_search import MedianSearch
from kc_cli.numerics.neighbors import Neighbors
from kc_cli.numerics.rng import uniforms

_WORK_FOR_ALL_SITES = 2e8  # if finding all their items takes more, a few are drawn at a time
_DRAWS_PER_CENTER = 3
_CENTERS_PER_ROUND = 16
_FRUITLESS_PASSES = 3  # over all centers, after which no more are drawn


class Polishing:
    def __init__(self, witnesses: Witnesses, rng: np.ndarray) -> None:
        self._witnesses, self._rng = witnesses, rng
        self._incumbent, self._finder = witnesses.incumbent, witnesses.cache.finder
        self._kept = len(self._incumbent.task.keep)

    def run(self) -> Job[None]:
        incumbent, site_count = self._incumbent, self._witnesses.site_count
        if not 0 < incumbent.radius < np.inf or self._kept == len(incumbent.centers):
            return
        is_small = self._witnesses.is_complete and self._witnesses.table.pair_count < MAX_PAIRS / 4
        if not has_free_queries(self._finder.oracle):  # no query is spent on it
            yield from self._descend(self._witnesses.cache.cached_sites)
        elif is_small or self._finder.work_per_list * site_count <= _WORK_FOR_ALL_SITES:
            yield from self._descend(np.arange(site_count))
        else:
            slots, fruitless = np.arange(self._kept, len(incumbent.centers)), 0
            while fruitless < _FRUITLESS_PASSES:
                before = incumbent.centers
                for first in range(0, len(slots), _CENTERS_PER_ROUND):
                    drawn = yield from self._draw(slots[first : first + _CENTERS_PER_ROUND])
                    yield from self._descend(drawn)
                fruitless = fruitless + 1 if incumbent.centers == before else 0

    def _descend(self, candidates: np.ndarray) -> Job[None]:
        incumbent, cache = self._incumbent, self._witnesses.cache
        centers, before = incumbent.centers, self._finder.work
        candidates = np.setdiff1d(candidates, centers)
        if has_free_queries(self._finder.oracle):
            others = [self._finder.items_near(candidates, incumbent.radius)]
        else:
            others = cache.of_sites(candidates.tolist())
        pool = Neighbors.joined([*cache.of_sites(centers), *others])
        yield self._finder.work - before
        sites, units = np.append(centers, candidates).astype(np.int64), incumbent.demand.units
        chosen, radius = np.arange(len(centers)), np.inf
        while incumbent.radius < radius:  # a swap may happen to lower it
            radius = incumbent.radius
            pool = pool.restricted(np.arange(len(sites)), np.full(len(units), radius))
            search = MedianSearch(pool, units * 1.0, units, self._kept, incumbent.uncovered, radius)
            for work in search.descend(chosen):
                if not np.array_equal(search.chosen, chosen):
                    chosen = search.chosen
                    incumbent.offer(sites[chosen].tolist(), search.distances, or_equal=True)
                yield work
                if incumbent.radius < radius:
                    break

    def _draw(self, slots: np.ndarray) -> Job[np.ndarray]:
        """Sites at all distances from these centers, that would keep enough witnesses covered."""
        incumbent, table, drawn = self._incumbent, self._witnesses.table, []
        radius, before = incumbent.radius, self._finder.work
        lists = self._witnesses.cache.of_sites(incumbent.centers)
        covers = np.zeros(len(incumbent.distances), np.int32)
        for near in lists:
            covers[near.members[near.distances <= radius]] += 1
        for near in (lists[slot] for slot in slots if len(lists[slot].members)):
            others = covers.copy()
            others[near.members[near.distances <= radius]] -= 1
            is_row = others[table.items] == 0
            sites_of, _ = table.sites_within(radius, is_row, self._witnesses.every_site)
            units = table.units[is_row] * 1.0
            weights = np.repeat(units, np.diff(sites_of.starts))
            taken = np.bincount(
                sites_of.members[: len(weights)], weights, self._witnesses.site_count
            )
            nearest_item = near.members[[near.distances.argmin()]]
            _, sites, distances = self._finder.sites_near(nearest_item, radius)
            is_fit = units.sum() - taken[sites] <= incumbent.uncovered
            sites = sites[is_fit][np.argsort(distances[is_fit], kind="stable")]
            ranks = ((len(sites) + 1) ** uniforms(self._rng, _DRAWS_PER_CENTER)).astype(int)
            drawn += [sites[rank] for rank in ranks if rank < len(sites)]
            yield self._finder.work - before + 10 * (len(weights) + len(covers))
            before = self._finder.work
        return np.array(drawn, np.int64)
