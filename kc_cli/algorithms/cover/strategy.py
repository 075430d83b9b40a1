"""Choosing the rows to work on: all items, witnesses or aggregates.

Every bound is valid whichever is chosen, but on aggregates the gap may never close.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.nearby import has_free_queries
from kc_cli.algorithms.cover.witnesses import MAX_PAIRS, Witnesses

_PROBES = 24  # items sampled to estimate the size of a neighborhood
_SMALL_NEIGHBORHOOD = 200  # with at most this many sites per item, all items become rows
_SMALL_PAIR_COUNT = 4_000_000  # with at most this many item-site pairs, do not aggregate
_QUICK_WORK = 3e9  # finding all pairs counts as quick up to this much work
_MANY_WITNESSES = 500  # if items cannot be aggregated, row generation stalls at this many
_WORK_ON_FEW_WITNESSES = 2e9  # work between two checks of the number of witnesses
_WITNESSES_PER_OUTLIER = 16  # a rough estimate of how many row generation will need
_MIN_AGGREGATES = 400
_AGGREGATES_PER_CENTER = 10  # at the coarsest level
_REFINEMENT = 2.5  # each level has this many times the aggregates of the one before
_WORK_PER_PAIR = 1000  # work spent on a level, per pair, before it is refined


class Strategy(NamedTuple):
    all_items: bool = False
    aggregates: int = 0
    shortlist: bool = False
    work: float = math.inf  # after this much work, the next strategy is chosen


class _ItemCost(NamedTuple):
    """The average size and cost of one item's neighborhood, estimated from a sample."""

    neighbors: float  # sites within the cutoff
    work: float


def next_strategy(witnesses: Witnesses, aggregates: int) -> Strategy:
    """Choose the next strategy. `aggregates` is the previous strategy's count, or 0."""
    finder, incumbent, n = witnesses.cache.finder, witnesses.incumbent, len(witnesses.to_kept)
    if witnesses.is_complete or not has_free_queries(finder.oracle):
        return Strategy(all_items=witnesses.is_complete)
    per_item = _probe(witnesses)
    fits, is_quick = n * per_item.neighbors <= MAX_PAIRS, n * per_item.work <= _QUICK_WORK
    is_small = is_quick and n * per_item.neighbors <= _SMALL_PAIR_COUNT
    if fits and is_quick and per_item.neighbors <= _SMALL_NEIGHBORHOOD:
        return Strategy(all_items=True)
    if incumbent.uncovered == 0:
        if finder.can_aggregate:
            return Strategy()
        if len(witnesses.table.items) < _MANY_WITNESSES:
            return Strategy(work=_WORK_ON_FEW_WITNESSES)
        return Strategy(all_items=True) if is_small else Strategy(shortlist=True)
    is_outlier = (incumbent.distances > incumbent.radius) & (incumbent.demand.units > 0)
    needed = _WITNESSES_PER_OUTLIER * np.count_nonzero(is_outlier)
    are_enough = needed <= n and needed * per_item.neighbors <= MAX_PAIRS
    # Aggregation nears the optimum sooner, so it goes first while it needs far fewer rows.
    if are_enough and not (finder.can_aggregate and needed > 2 * max(aggregates, _MIN_AGGREGATES)):
        return Strategy()
    level = _next_level(witnesses, per_item, aggregates)
    if fits and (is_small or _REFINEMENT * level.aggregates > n or level.work == math.inf):
        return Strategy(all_items=True)
    return level


def _probe(witnesses: Witnesses) -> _ItemCost:
    finder, n = witnesses.cache.finder, len(witnesses.to_kept)
    probes, before = np.linspace(0, n - 1, min(n, _PROBES)).astype(np.int64), finder.work
    neighbors = len(finder.sites_near(probes, witnesses.incumbent.cutoff).members)
    return _ItemCost(max(neighbors / len(probes), 1), (finder.work - before) / len(probes))


def _next_level(witnesses: Witnesses, per_item: _ItemCost, aggregates: int) -> Strategy:
    """Return the next finer aggregation. The finest that fits in memory has no work limit."""

    def pairs(count: float) -> float:
        can_aggregate = witnesses.cache.finder.can_aggregate
        site_fraction = min(count / witnesses.site_count, 1) if can_aggregate else 1
        return count * per_item.neighbors * site_fraction

    least = max(_MIN_AGGREGATES, _AGGREGATES_PER_CENTER * len(witnesses.incumbent.centers))
    count = min(max(least, _REFINEMENT * aggregates), len(witnesses.to_kept))
    while pairs(count) > MAX_PAIRS / 2:
        count /= 1.1
    is_last = count == len(witnesses.to_kept) or pairs(1.5 * count) > MAX_PAIRS / 2
    work = _WORK_PER_PAIR * pairs(count) + _REFINEMENT * count * per_item.work
    return Strategy(aggregates=math.ceil(count), work=math.inf if is_last else work)
