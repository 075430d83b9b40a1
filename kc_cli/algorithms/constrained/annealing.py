"""Simulated annealing over the centers and the assignment, among the pairs within one radius.

No center is ever over its capacity. An item that finds no room, or has too few centers in reach, is
unserved and pays a penalty, which may grow while it waits. The energy is the sum of the penalties
and of the served items' costs. A step moves one center, or moves one item and ejects others to make
room for it. Steps are made on the state itself, and undone from a log if they are rejected.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.constrained.allocation import NO_CENTER, Allocation, SideConstraints
from kc_cli.algorithms.constrained.pairs import Pairs, transposed
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.lists import starts_of
from kc_cli.numerics.neighbors import Neighbors, places_of
from kc_cli.numerics.rng import uniform

# A step is accepted if it adds less energy than the temperature times a draw from these.
_THRESHOLDS = np.array([-math.log((rank + 0.5) / 1024) for rank in range(1024)])
_EJECTION_TRIES = 8
_KICK_TRIES = 50
_WORK_PER_VISIT = 12
_TARGETED_SHARE = 0.3  # of the steps, which start from an unserved item
_MAX_TOURNAMENT = 7  # a near site is the nearest of up to 2 ** this random ones

_ITEM = np.dtype(
    [
        ("units", np.int64),
        ("rate", float),  # its cost for each unit of distance
        ("penalty", float),
        ("growth", float),  # of the penalty, each time that the item is found unserved
        ("distance", float),
        ("first", np.int64),  # where its options begin
        ("slot", np.int32),
        ("count", np.int32),  # of its options, which are the centers within the radius
        ("is_listed", np.int64),  # in `unserved`
    ]
)
_OPTION = np.dtype([("slot", np.int64), ("distance", float)])
_CHANGE = np.dtype([("item", np.int32), ("slot", np.int32), ("distance", float)])
_COUNTERS = "unserved_units", "listed", "logged", "work", "redundancy", "kept"
_TOTALS = np.dtype(
    [("penalty", float), ("cost", float), ("grade", float), *((key, np.int64) for key in _COUNTERS)]
)


class _AnnealingState(NamedTuple):
    items: np.ndarray  # of _ITEM
    options: np.ndarray  # of _OPTION
    items_of: Neighbors
    sites_of: Neighbors
    capacities: np.ndarray  # of the sites
    is_open: np.ndarray
    centers: np.ndarray  # the site in each slot
    loads: np.ndarray
    unserved: np.ndarray  # every unserved item, among some that were so earlier
    log: np.ndarray  # of _CHANGE, for the step in hand
    totals: np.ndarray  # one of _TOTALS
    rng: np.ndarray


class Annealing:
    """The search's state. The first `kept` centers never move. `pairs` must hold all the items."""

    def __init__(
        self,
        pairs: Pairs,
        constraints: SideConstraints,
        plan: Allocation,
        kept: int,
        rng: np.ndarray,
    ) -> None:
        self._pairs, self._constraints = pairs, constraints
        n, k = len(pairs.items), len(plan.centers)
        sites_of = transposed(pairs.items_of, n)
        starts = starts_of(np.diff(sites_of.starts).clip(max=k))
        self.items = np.zeros(n, _ITEM)
        self.items["units"], self.items["first"] = constraints.units, starts[:-1]
        self.items["slot"] = NO_CENTER
        place_of = np.empty(len(constraints.capacities), np.int64)
        place_of[pairs.sites] = np.arange(len(pairs.sites))
        totals = np.zeros(1, _TOTALS)
        totals["redundancy"], totals["kept"] = constraints.redundancy, kept
        longest = int(np.diff(pairs.items_of.starts).max())
        self._state = _AnnealingState(
            self.items,
            np.empty(starts[-1], _OPTION),
            pairs.items_of,
            sites_of,
            constraints.capacities[pairs.sites],
            np.zeros(len(pairs.sites), np.bool_),
            place_of[plan.centers],
            np.zeros(k, np.int64),
            np.empty(n, np.int32),
            np.empty((2 * _EJECTION_TRIES + 5) * (longest + 1), _CHANGE),
            totals,
            rng,
        )
        _start(self._state, plan.slots)

    def run(
        self,
        work: int,
        temperature: float,
        allowance: int,
        cost: float,
        min_work: int,
        grade: float,
    ) -> tuple[bool, int]:
        """Take steps for about `work`. Return whether the goal was met first, and the work done.

        The goal is to leave at most `allowance` unserved for less than `cost`, after `min_work`.
        """
        totals = self._state.totals
        totals["grade"] = grade
        moves_items = self._constraints.has_capacities
        is_met = _anneal(self._state, work, temperature, allowance, cost, min_work, moves_items)
        return is_met, int(totals["work"][0])

    def kick(self) -> None:
        """Move one center at any cost. From then on, only items move."""
        state, before = self._state, self._state.centers.copy()
        for _ in range(_KICK_TRIES):
            if np.array_equal(state.centers, before):
                _anneal(state, 1, np.inf, 0, -np.inf, 0, False)
        state.totals["kept"] = len(before)

    @property
    def cost(self) -> float:
        return float(self._state.totals["cost"][0])

    @property
    def plan(self) -> Allocation:
        state, slots = self._state, self.items["slot"].astype(np.int64)
        distances = radii = np.where(slots == NO_CENTER, np.inf, self.items["distance"])
        if (redundancy := self._constraints.redundancy) > 1:
            radii = np.empty(len(slots))
            _fill_radii(state, np.empty(redundancy), radii)
        return Allocation(self._pairs.sites[state.centers], slots, distances, radii)


@kernel
def _fill_radii(state: _AnnealingState, least: np.ndarray, out: np.ndarray) -> None:
    """Find each item's distance to the last of its `len(least)` nearest centers."""
    for index in range(len(out)):
        item, least[:] = state.items[index], np.inf
        for place in range(item.first, item.first + item.count):
            distance = state.options[place].distance
            for rank in range(len(least)):
                least[rank], distance = min(least[rank], distance), max(least[rank], distance)
        out[index] = least[-1]


@inline
def _draw(state: _AnnealingState, count: int) -> int:
    return int(uniform(state.rng) * count)


@inline
def _is_unserved(state: _AnnealingState, index: int) -> bool:
    item = state.items[index]
    return item.units > 0 and (item.slot == NO_CENTER or item.count < state.totals[0].redundancy)


@inline
def _account(state: _AnnealingState, index: int, sign: int) -> None:
    """Add an item's share to the totals, or with a negative sign take it out before a change."""
    item, totals = state.items[index], state.totals[0]
    if not _is_unserved(state, index):
        totals.cost += sign * item.rate * item.distance
        return
    further_lacking = max(totals.redundancy - 1 - item.count, 0)
    totals.penalty += sign * item.penalty * (1 + totals.grade * further_lacking)
    totals.unserved_units += sign * item.units
    if not item.is_listed:
        item.is_listed, state.unserved[totals.listed] = 1, index
        totals.listed += 1


@inline
def _set_center(state: _AnnealingState, index: int, slot: int, distance: float) -> None:
    item = state.items[index]
    _account(state, index, -1)
    if item.slot != NO_CENTER:
        state.loads[item.slot] -= item.units
    if slot != NO_CENTER:
        state.loads[slot] += item.units
    item.slot, item.distance = slot, distance
    _account(state, index, 1)


@inline
def _move(state: _AnnealingState, index: int, slot: int, distance: float) -> None:
    totals, item = state.totals[0], state.items[index]
    change = state.log[totals.logged]
    change.item, change.slot, change.distance = index, item.slot, item.distance
    totals.logged += 1
    totals.work += _WORK_PER_VISIT
    _set_center(state, index, slot, distance)


@inline
def _has_room(state: _AnnealingState, slot: int, units: int) -> bool:
    return state.loads[slot] + units <= state.capacities[state.centers[slot]]


@inline
def _to_best_option(state: _AnnealingState, index: int, barred: int) -> bool:
    """Move an item to its nearest center with room, other than `barred`, if it has one."""
    item, slot, least = state.items[index], NO_CENTER, np.inf
    for place in range(item.first, item.first + item.count):
        option = state.options[place]
        is_nearer = option.distance < least and option.slot != barred
        if is_nearer and _has_room(state, option.slot, item.units):
            slot, least = option.slot, option.distance
    state.totals[0].work += _WORK_PER_VISIT + 2 * item.count
    if slot != NO_CENTER:
        _move(state, index, slot, least)
    return slot != NO_CENTER


@kernel
def _insert(state: _AnnealingState, index: int, slot: int, distance: float, evicts: bool) -> None:
    """Move an item to a center, if sending some of that one's items elsewhere makes room.

    If it `evicts`, they may also be left unserved.
    """
    lists, site, units = state.items_of, state.centers[slot], state.items[index].units
    start, size = lists.starts[site], lists.starts[site + 1] - lists.starts[site]
    for _ in range(_EJECTION_TRIES):
        if _has_room(state, slot, units):
            break
        other = lists.members[start + _draw(state, size)]
        state.totals[0].work += _WORK_PER_VISIT
        if state.items[other].slot == slot and not _to_best_option(state, other, slot) and evicts:
            _move(state, other, NO_CENTER, 0.0)
    if _has_room(state, slot, units):
        _move(state, index, slot, distance)


@inline
def _insert_at_random(state: _AnnealingState, index: int, evicts: bool) -> None:
    item = state.items[index]
    if item.count:
        option = state.options[item.first + _draw(state, item.count)]
        _insert(state, index, option.slot, option.distance, evicts)


@kernel
def _open(state: _AnnealingState, slot: int, site: int) -> None:
    state.centers[slot], state.is_open[site] = site, True
    for place in places_of(state.items_of, site):
        index = state.items_of.members[place]
        item = state.items[index]
        is_deciding = item.count < state.totals[0].redundancy
        if is_deciding:
            _account(state, index, -1)
        option = state.options[item.first + item.count]
        option.slot, option.distance = slot, state.items_of.distances[place]
        item.count += 1
        if is_deciding:
            _account(state, index, 1)


@kernel
def _close(state: _AnnealingState, slot: int) -> None:
    """Take a center from the items' options. Those that it serves keep their slot for now."""
    site = state.centers[slot]
    state.is_open[site] = False
    for place in places_of(state.items_of, site):
        index = state.items_of.members[place]
        item = state.items[index]
        is_deciding = item.count <= state.totals[0].redundancy
        if is_deciding:
            _account(state, index, -1)
        item.count -= 1
        at, last = item.first, state.options[item.first + item.count]
        while state.options[at].slot != slot:
            at += 1
        state.options[at].slot, state.options[at].distance = last.slot, last.distance
        if is_deciding:
            _account(state, index, 1)
    state.totals[0].work += _WORK_PER_VISIT * len(places_of(state.items_of, site))


@kernel
def _relocate(state: _AnnealingState, slot: int, site: int) -> None:
    """Move a center, find places for its items, and let it take those that gain by it."""
    lists, totals = state.items_of, state.totals[0]
    for place in places_of(lists, state.centers[slot]):
        if state.items[lists.members[place]].slot == slot:
            _move(state, lists.members[place], NO_CENTER, 0.0)
    _close(state, slot)
    _open(state, slot, site)
    orphans = totals.logged
    start, size = lists.starts[site], lists.starts[site + 1] - lists.starts[site]
    for entry in range(orphans):
        _to_best_option(state, state.log[entry].item, NO_CENTER)
    offset = _draw(state, size)
    for turn in range(size):
        place = start + (offset + turn if offset + turn < size else offset + turn - size)
        index, distance = lists.members[place], lists.distances[place]
        item = state.items[index]
        if item.slot == NO_CENTER:
            if item.rate:
                if _has_room(state, slot, item.units):
                    _move(state, index, slot, distance)
            else:
                _insert(state, index, slot, distance, False)
        elif item.rate * distance < item.rate * item.distance and _has_room(
            state, slot, item.units
        ):
            _move(state, index, slot, distance)
    for entry in range(orphans):
        index = state.log[entry].item
        if state.items[index].slot == NO_CENTER and not _to_best_option(state, index, NO_CENTER):
            _insert_at_random(state, index, False)


@inline
def _near_member(state: _AnnealingState, lists: Neighbors, index: int, draws: int) -> int:
    """Return the nearest of some random members of a list, or -1 if it is empty."""
    start, size = lists.starts[index], lists.starts[index + 1] - lists.starts[index]
    nearest, least = np.int64(-1), np.inf
    for _ in range(min(draws, size)):
        place = start + _draw(state, size)
        if lists.distances[place] < least:
            nearest, least = np.int64(lists.members[place]), lists.distances[place]
    state.totals[0].work += 3 * min(draws, size)
    return int(nearest)


@inline
def _some_item(state: _AnnealingState) -> int:
    """Return a random item, and often an unserved one, whose penalty then grows."""
    totals = state.totals[0]
    if totals.listed and uniform(state.rng) < _TARGETED_SHARE:
        while totals.listed:
            place = _draw(state, totals.listed)
            index = state.unserved[place]
            if _is_unserved(state, index):
                return index
            totals.listed -= 1
            state.unserved[place], state.items[index].is_listed = state.unserved[totals.listed], 0
    return _draw(state, len(state.items))


@inline
def _undo_moves(state: _AnnealingState) -> None:
    for entry in range(state.totals[0].logged - 1, -1, -1):
        change = state.log[entry]
        _set_center(state, change.item, change.slot, change.distance)


@inline
def _energy(state: _AnnealingState) -> float:
    return state.totals[0].penalty + state.totals[0].cost


@inline
def _begin_step(state: _AnnealingState, temperature: float) -> float:
    """Empty the log, and return the most energy that the step may end with."""
    state.totals[0].logged = 0
    state.totals[0].work += 4 * _WORK_PER_VISIT
    return _energy(state) + temperature * _THRESHOLDS[_draw(state, len(_THRESHOLDS))]


@inline
def _try_item(state: _AnnealingState, temperature: float) -> None:
    limit, index = _begin_step(state, temperature), _some_item(state)
    item = state.items[index]
    if item.count > (item.slot != NO_CENTER):
        _move(state, index, NO_CENTER, 0.0)
        _insert_at_random(state, index, True)
        if _energy(state) > limit or item.slot == NO_CENTER:
            _undo_moves(state)


@inline
def _try_center(state: _AnnealingState, temperature: float) -> None:
    """Try a site near some item, in place of one of that item's centers or of a random one."""
    index, totals = _some_item(state), state.totals[0]
    item = state.items[index]
    if _is_unserved(state, index):
        _account(state, index, -1)
        item.penalty += item.growth
        _account(state, index, 1)
    limit = _begin_step(state, temperature)
    slot = _draw(state, len(state.centers))
    if _is_unserved(state, index) or uniform(state.rng) < 0.1:
        site = _near_member(state, state.sites_of, index, 1)
        if site >= 0 and uniform(state.rng) < 0.8:
            draws = 1 << _draw(state, _MAX_TOURNAMENT)
            neighbor = state.items[_near_member(state, state.items_of, site, draws)]
            slot = slot if neighbor.slot == NO_CENTER else neighbor.slot
    else:
        draws = 2 << _draw(state, _MAX_TOURNAMENT)
        index = _near_member(state, state.items_of, state.centers[slot], draws)
        site = -1 if index < 0 else _near_member(state, state.sites_of, index, draws)
    if site < 0 or state.is_open[site] or slot < totals.kept:
        return
    former = state.centers[slot]
    _relocate(state, slot, site)
    if _energy(state) > limit:
        _close(state, slot)
        _open(state, slot, former)
        _undo_moves(state)


@kernel
def _start(state: _AnnealingState, slots: np.ndarray) -> None:
    """Open the centers, and give each item its slot if that is in reach and has room."""
    for slot in range(len(state.centers)):
        _open(state, slot, state.centers[slot])
    for index in range(len(slots)):
        item = state.items[index]
        for place in range(item.first, item.first + item.count):
            option = state.options[place]
            if option.slot == slots[index] and _has_room(state, option.slot, item.units):
                _set_center(state, index, option.slot, option.distance)
    for index in range(len(slots)):
        if state.items[index].slot == NO_CENTER:
            state.totals[0].logged = 0
            _to_best_option(state, index, NO_CENTER)


@kernel
def _anneal(
    state: _AnnealingState,
    work: int,
    temperature: float,
    allowance: int,
    cost: float,
    min_work: int,
    moves_items: bool,
) -> bool:
    totals = state.totals[0]
    totals.penalty, totals.cost, totals.unserved_units = 0.0, 0.0, 0
    for index in range(len(state.items)):
        _account(state, index, 1)
    totals.work = on_centers = 0
    while totals.work < work:
        if totals.unserved_units <= allowance and totals.cost < cost and totals.work >= min_work:
            return True
        if moves_items and (2 * on_centers > totals.work or totals.kept == len(state.centers)):
            _try_item(state, temperature)
        else:
            before = totals.work
            _try_center(state, temperature)
            on_centers += totals.work - before
    return False
