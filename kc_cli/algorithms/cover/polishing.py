"""Spending the slack: swaps that leave no more out and lower the mean distance.

This is the swap search of the p-median problem, with each distance capped at the radius.
"""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.nearby import Neighbors, has_free_queries
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.algorithms.cover.witnesses import MAX_PAIRS, Witnesses
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.rng import uniforms

_LEAST_GAIN = 1e-9  # of the total, so that rounding cannot make the swaps go round
_WORK_PER_SLICE = 20_000_000
_WORK_FOR_ALL_SITES = 2e8  # if finding all their items takes more, a few are drawn at a time
_DRAWS_PER_CENTER = 3
_CENTERS_PER_ROUND = 16
_FRUITLESS_PASSES = 3  # over all centers, after which no more are drawn

ITEM = np.dtype([("units", np.int64), ("first", float), ("second", float), ("slot", np.int64)])
# What it costs to close the center, and the weight that no other covers; then how much of each
# the site in hand would take over.
SLOT = np.dtype([("loss", float), ("alone", np.int64), ("refund", float), ("rescued", np.int64)])


class _PolishingState(NamedTuple):
    pool: Neighbors  # the items near each candidate
    chosen: np.ndarray  # for each slot, a place in the pool
    items: np.ndarray  # of ITEM: the distances to the two nearest centers within the radius
    slots: np.ndarray  # of SLOT
    radius: float
    kept: int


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
        sites, place = np.append(centers, candidates).astype(np.int64), 0
        items, slots = np.zeros(len(incumbent.distances), ITEM), np.zeros(len(centers), SLOT)
        items["units"], unchanged = incumbent.demand.units, 0
        state = _PolishingState(
            pool, np.arange(len(centers)), items, slots, incumbent.radius, self._kept
        )
        while unchanged < len(sites):
            state = state._replace(radius=incumbent.radius)
            place, unchanged, work = _swap_while_better(
                state, incumbent.uncovered, place, unchanged
            )
            if (found := sites[state.chosen].tolist()) != centers:
                centers = found
                incumbent.offer(centers, items["first"].copy(), or_equal=True)
            yield work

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


@kernel
def _assign(state: _PolishingState) -> tuple[float, int, int]:
    """Bring the items and the slots up to date. Return the total cost, what is left, the work."""
    pool, items, total, left, work = state.pool, state.items, 0.0, 0, 4 * len(state.items)
    for index in range(len(items)):
        items[index].first = items[index].second = np.inf
    for slot, candidate in enumerate(state.chosen):
        state.slots[slot].loss, state.slots[slot].alone = 0.0, 0
        work += 2 * (pool.starts[candidate + 1] - pool.starts[candidate])
        for place in range(pool.starts[candidate], pool.starts[candidate + 1]):
            item, distance = items[pool.members[place]], pool.distances[place]
            if distance <= state.radius:
                item.second = min(item.second, max(item.first, distance))
                if distance < item.first:
                    item.first, item.slot = distance, slot
    for index in range(len(items)):
        item = items[index]
        total += item.units * min(item.first, state.radius)
        if item.first == np.inf:
            left += item.units
        else:
            state.slots[item.slot].loss += item.units * (
                min(item.second, state.radius) - item.first
            )
            state.slots[item.slot].alone += item.units * (item.second == np.inf)
    return total, left, work


@inline
def _best_slot(state: _PolishingState, candidate: int, spare: int) -> tuple[int, float]:
    """For a candidate to take, so that at most `spare` more is left out; and what it gains."""
    pool, slots, gain = state.pool, state.slots, 0.0
    for place in range(pool.starts[candidate], pool.starts[candidate + 1]):
        item, distance = state.items[pool.members[place]], pool.distances[place]
        if distance > state.radius:
            continue
        gain += item.units * max(min(item.first, state.radius) - distance, 0.0)
        if item.first == np.inf:
            spare += item.units
        else:
            saved = min(item.second, state.radius) - max(item.first, distance)
            slots[item.slot].refund += item.units * max(saved, 0.0)
            slots[item.slot].rescued += item.units * (item.second == np.inf)
    best, least = -1, np.inf
    for index in range(len(slots)):
        slot = slots[index]
        is_free = index >= state.kept and slot.alone - slot.rescued <= spare
        if is_free and slot.loss - slot.refund < least:
            best, least = index, slot.loss - slot.refund
        slot.refund, slot.rescued = 0.0, 0
    return best, gain - least


@kernel
def _swap_while_better(
    state: _PolishingState, allowance: int, candidate: int, unchanged: int
) -> tuple[int, int, int]:
    """Go round the pool, until all of it has passed `unchanged` or the slice is over."""
    total, left, work = _assign(state)
    starts, most_work = state.pool.starts, work + _WORK_PER_SLICE
    while unchanged < len(starts) - 1 and work < most_work:
        candidate, unchanged = (candidate + 1) % (len(starts) - 1), unchanged + 1
        slot, gain = _best_slot(state, candidate, allowance - left)
        work += 3 * (starts[candidate + 1] - starts[candidate]) + len(state.slots)
        if gain > _LEAST_GAIN * total:
            state.chosen[slot], unchanged = candidate, 0
            total, left, spent = _assign(state)
            work += spent
    return candidate, unchanged, work
