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
_WITNESSES_PER_OUTLIER = 8  # about so many will be needed
_LEAST_STAND_INS = 400
_STAND_INS_PER_CENTER = 10  # at first
_REFINEMENT = 2.5  # times as many stand-ins at each level
_WORK_PER_NEIGHBOR = 1000  # of a level, before the next one is made


class Plan(NamedTuple):
    is_whole: bool = False
    stand_ins: int = 0
    has_shortlist: bool = False
    work: float = math.inf  # after which to plan again


def plan_for(witnesses: Witnesses, stand_ins: int) -> Plan:
    """After a level with so many stand-ins, or none."""
    finder, standing = witnesses.neighborhoods.finder, witnesses.standing
    n, site_count = finder.oracle.n, finder.oracle.site_count
    if witnesses.are_all or not is_free(finder.oracle):
        return Plan(witnesses.are_all)
    probes, before = np.linspace(0, n - 1, min(n, _PROBES)).astype(np.int64), finder.work
    each = max(len(finder.sites_near(probes, standing.horizon).members) / len(probes), 1)
    work_for_each = (finder.work - before) / len(probes)
    fits, is_quick = n * each <= MOST_NEIGHBORS, n * work_for_each <= _QUICK_WORK
    is_small = is_quick and n * each <= _QUICK_NEIGHBORS
    if fits and is_quick and each <= _SMALL_NEIGHBORHOOD:
        return Plan(is_whole=True)
    is_left = (standing.distances > standing.radius) & (standing.demand.units > 0)
    needed = _WITNESSES_PER_OUTLIER * np.count_nonzero(is_left)
    if needed == 0 and not finder.can_group and not standing.demand.allowance:
        if len(witnesses.table.items) < _MANY_WITNESSES:
            return Plan(work=_WORK_ON_FEW_WITNESSES)
        return Plan(is_whole=True) if is_small else Plan(has_shortlist=True)
    if needed <= n and needed * each <= MOST_NEIGHBORS:
        return Plan()
    count = max(
        _LEAST_STAND_INS, _STAND_INS_PER_CENTER * len(standing.centers), _REFINEMENT * stand_ins
    )
    if fits and (_REFINEMENT * count > n or is_small):
        return Plan(is_whole=True)

    def neighbors(count: float) -> float:
        return count * each * (min(count / site_count, 1) if finder.can_group else 1)

    while neighbors(count) > MOST_NEIGHBORS / 2:
        count /= 1.1
    is_last = count >= n or (not fits and neighbors(1.5 * count) > MOST_NEIGHBORS / 2)
    work = _WORK_PER_NEIGHBOR * neighbors(count) + _REFINEMENT * count * work_for_each
    return Plan(stand_ins=max(int(min(count, n)), 1), work=math.inf if is_last else work)
