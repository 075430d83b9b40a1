"""Which rows to work on: all the items, witnesses, or stand-ins. It decides the speed alone."""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.nearby import is_free
from kc_cli.algorithms.cover.witnesses import MOST_NEIGHBORS, Witnesses

_PROBES = 24  # items whose sites are counted
_SMALL_NEIGHBORHOOD = 200  # sites, up to which all items are better than witnesses
_QUICK_NEIGHBORS = 4_000_000  # of all items, up to which stand-ins are not worth making
_QUICK_WORK = 3e9  # of finding them
_MANY_WITNESSES = 500  # where items cannot be grouped, so many are a sign that no few decide
_WORK_ON_FEW_WITNESSES = 2e9  # before they are counted again
_WITNESSES_PER_OUTLIER = 16  # about so many will be needed
_LEAST_STAND_INS = 400
_STAND_INS_PER_CENTER = 10  # at first
_REFINEMENT = 2.5  # times as many stand-ins at each level
_WORK_PER_NEIGHBOR = 1000  # of a level, before the next one is made


class Plan(NamedTuple):
    is_whole: bool = False
    stand_ins: int = 0
    has_shortlist: bool = False
    work: float = math.inf  # after which to plan again


class _Sizes(NamedTuple):
    """Estimated from a few items."""

    neighbors: float  # of one item
    work: float  # of finding them


def plan_for(witnesses: Witnesses, stand_ins: int) -> Plan:
    """What comes after a level with so many stand-ins, or with none."""
    finder, standing, n = witnesses.neighborhoods.finder, witnesses.standing, len(witnesses.to_kept)
    if witnesses.are_all or not is_free(finder.oracle):
        return Plan(is_whole=witnesses.are_all)
    each = _probe(witnesses)
    fits, is_quick = n * each.neighbors <= MOST_NEIGHBORS, n * each.work <= _QUICK_WORK
    is_small = is_quick and n * each.neighbors <= _QUICK_NEIGHBORS
    if fits and is_quick and each.neighbors <= _SMALL_NEIGHBORHOOD:
        return Plan(is_whole=True)
    if standing.left == 0:
        if finder.can_group:
            return Plan()
        if len(witnesses.table.items) < _MANY_WITNESSES:
            return Plan(work=_WORK_ON_FEW_WITNESSES)
        return Plan(is_whole=True) if is_small else Plan(has_shortlist=True)
    is_outlier = (standing.distances > standing.radius) & (standing.demand.units > 0)
    needed = _WITNESSES_PER_OUTLIER * np.count_nonzero(is_outlier)
    are_enough = needed <= n and needed * each.neighbors <= MOST_NEIGHBORS
    # Groups come near the optimum sooner, so they go first while they are the fewer.
    if are_enough and not (finder.can_group and needed > 2 * max(stand_ins, _LEAST_STAND_INS)):
        return Plan()
    level = _next_level(witnesses, each, stand_ins)
    if fits and (is_small or _REFINEMENT * level.stand_ins > n or level.work == math.inf):
        return Plan(is_whole=True)
    return level


def _probe(witnesses: Witnesses) -> _Sizes:
    finder, n = witnesses.neighborhoods.finder, len(witnesses.to_kept)
    probes, before = np.linspace(0, n - 1, min(n, _PROBES)).astype(np.int64), finder.work
    neighbors = len(finder.sites_near(probes, witnesses.standing.horizon).members)
    return _Sizes(max(neighbors / len(probes), 1), (finder.work - before) / len(probes))


def _next_level(witnesses: Witnesses, each: _Sizes, stand_ins: int) -> Plan:
    """With more stand-ins. The last level is the one that fills the memory."""

    def neighbors(count: float) -> float:
        can_group = witnesses.neighborhoods.finder.can_group
        return count * each.neighbors * (min(count / witnesses.site_count, 1) if can_group else 1)

    least = max(_LEAST_STAND_INS, _STAND_INS_PER_CENTER * len(witnesses.standing.centers))
    count = min(max(least, _REFINEMENT * stand_ins), len(witnesses.to_kept))
    while neighbors(count) > MOST_NEIGHBORS / 2:
        count /= 1.1
    is_last = count == len(witnesses.to_kept) or neighbors(1.5 * count) > MOST_NEIGHBORS / 2
    work = _WORK_PER_NEIGHBOR * neighbors(count) + _REFINEMENT * count * each.work
    return Plan(stand_ins=math.ceil(count), work=math.inf if is_last else work)
