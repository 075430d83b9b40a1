"""Local search for the p-median problem: swap a center for another site while the total falls.

Each item keeps its nearest centers. So one pass over a site's items finds the best center for it to
replace, as in FasterPAM, and a swap touches only the items of two sites. A kick makes a few random
swaps close together and descends again, and is undone if the total has risen.

The sites come as lists of the items that each may serve. An item that no center lists is left out.
The search first brings the units that are left out within an allowance, and then keeps them there.
"""

import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.numerics.jit import inline, kernel, subroutine
from kc_cli.numerics.neighbors import Neighbors, places_of
from kc_cli.numerics.rng import uniform

_LEAST_GAIN = 1e-12  # of the total, so that rounding cannot make the swaps go round
_WORK_PER_SLICE = 20_000_000  # in steps of about a nanosecond
_DEPTH = 6  # so many of its nearest centers an item remembers
_NO_SLOT, _FORGOTTEN = -1, -2  # the second stands for centers at that distance or beyond
_LONGEST_KICK = 4  # swaps
_DRAWS_FOR_A_CHEAP_SLOT = 8

# A slot holds a center. `loss` is the cost of closing it, and `alone` the units that no other
# serves. `refund` and `rescued` are how much of each the site in hand would take over.
_SLOT = np.dtype(
    [("loss", float), ("refund", float)]
    + [(name, np.int64) for name in ("alone", "rescued", "changed_at", "is_touched")]
)
# A site's anchor is its nearest item. Times are counts of swaps.
_SITE = np.dtype([(name, np.int64) for name in ("anchor", "checked_at", "times_open")])
# The running sums. A local descent tries only the sites near a change.
_TALLY = np.dtype(
    [("total", float), ("least_loss", float), ("is_local", np.int64)]
    + [(name, np.int64) for name in ("left_out", "forgotten", "swaps", "next_site", "work")]
)


class _SearchState(NamedTuple):
    pool: Neighbors
    weights: np.ndarray
    units: np.ndarray
    kept: int
    allowance: int
    fallback: float
    chosen: np.ndarray  # the site in each slot
    nearest: np.ndarray  # for each item, the distances to its nearest centers, in rising order
    nearest_slots: np.ndarray
    slots: np.ndarray
    sites: np.ndarray
    tally: np.ndarray
    touched: np.ndarray  # room for a list of slots


class MedianSearch:
    """A search among the sites of a pool, which lists the items of each.

    The first `kept` centers stay. Of the items' `units`, `allowance` may be left out. An item that
    is left out counts as being `fallback` away, by default the pool's greatest distance.
    """

    def __init__(
        self,
        pool: Neighbors,
        weights: np.ndarray,
        units: np.ndarray,
        kept: int = 0,
        allowance: int = 0,
        fallback: float | None = None,
    ) -> None:
        fallback = pool.distances.max(initial=0) if fallback is None else fallback
        self._problem = pool, weights, units, kept, allowance, float(fallback)
        self._sites = np.zeros(len(pool.starts) - 1, _SITE)
        self._sites["anchor"] = pool.nearest_members()
        self._shape = len(weights), _DEPTH

    @property
    def chosen(self) -> np.ndarray:
        """The centers, as places in the pool."""
        return self._state.chosen.copy()

    @property
    def distances(self) -> np.ndarray:
        """From each item to its center; infinity if it is left out."""
        return self._state.nearest[:, 0].copy()

    @property
    def assignment(self) -> tuple[np.ndarray, np.ndarray]:
        """Each item's place in `chosen`, or -1, and its distances to its two nearest centers."""
        return self._state.nearest_slots[:, 0].copy(), self._state.nearest[:, :2].copy()

    def descend(self, start: np.ndarray) -> Iterator[int]:
        """Go from these centers to where no swap helps, and yield the work of each short slice."""
        self._state = _SearchState(
            *self._problem,
            chosen=np.array(start, np.int64),
            nearest=np.empty(self._shape),
            nearest_slots=np.empty(self._shape, np.int32),
            slots=np.zeros(len(start), _SLOT),
            sites=self._sites,
            tally=np.zeros(1, _TALLY),
            touched=np.empty(len(start), np.int64),
        )
        self._sites["checked_at"] = -1
        self._sites["times_open"] = np.bincount(start, minlength=len(self._sites))
        is_over = False
        while not is_over:
            self._begin_slice()
            is_over = _descend(self._state, _WORK_PER_SLICE)
            yield int(self._state.tally["work"][0])

    def kick(self, rng: np.ndarray, work: float) -> Iterator[int]:
        """After a descent, kick for this much work. The centers never get worse."""
        state = self._state
        state.tally["is_local"] = True
        while work > 0 and state.kept < len(state.chosen) < len(state.sites):
            self._begin_slice()
            _kick_repeatedly(state, self.chosen, rng, int(min(work, _WORK_PER_SLICE)) + 1)
            work -= (spent := int(state.tally["work"][0]))
            yield spent

    def _begin_slice(self) -> None:
        self._state.tally["work"] = 0
        _assign_all(self._state)  # which also clears the rounding errors of the running sums


def search_matrix(
    distances: np.ndarray,
    start: Sequence[int],
    rng: np.ndarray,
    weights: np.ndarray | None = None,
    kept: int = 0,
    work: float = 0,
) -> list[int]:
    """Return centers with a low weighted mean, for a matrix of items by sites.

    It descends from the distinct sites `start`, whose first `kept` stay, and then kicks for `work`
    steps of about a nanosecond. It first of all avoids leaving items at an infinite distance.
    """
    weights = np.ones(len(distances)) if weights is None else np.array(weights, float)
    pool = Neighbors.of_table(np.ascontiguousarray(distances.T, float), sys.float_info.max)
    search = MedianSearch(pool, weights, (weights > 0).astype(np.int64), kept)
    sum(search.descend(np.array(start)))
    sum(search.kick(rng, work))
    return search.chosen.tolist()


@inline
def _account(state: _SearchState, item: int, sign: int) -> None:
    """Add an item to the running sums, or with a sign of -1 take it out."""
    tally, weight, units = state.tally[0], sign * state.weights[item], sign * state.units[item]
    first, second = state.nearest[item, 0], state.nearest[item, 1]
    tally.total += weight * min(first, state.fallback)
    tally.forgotten += sign * (state.nearest_slots[item, 1] == _FORGOTTEN)
    if first == np.inf:
        tally.left_out += units
    else:
        slot = state.slots[state.nearest_slots[item, 0]]
        slot.loss += weight * (min(second, state.fallback) - first)
        slot.alone += units * (second == np.inf)


@inline
def _remember(state: _SearchState, item: int, slot: int, distance: float) -> None:
    nearest, slots, rank = state.nearest, state.nearest_slots, _DEPTH - 1
    if distance < nearest[item, rank]:
        while rank > 0 and distance < nearest[item, rank - 1]:
            nearest[item, rank], slots[item, rank] = nearest[item, rank - 1], slots[item, rank - 1]
            rank -= 1
        nearest[item, rank], slots[item, rank] = distance, slot


@inline
def _forget(state: _SearchState, item: int, slot: int) -> None:
    nearest, slots, is_found = state.nearest, state.nearest_slots, False
    for rank in range(_DEPTH):
        if is_found:
            nearest[item, rank - 1], slots[item, rank - 1] = nearest[item, rank], slots[item, rank]
        is_found |= slots[item, rank] == slot
    if is_found and nearest[item, _DEPTH - 1] < np.inf:
        slots[item, _DEPTH - 1] = _FORGOTTEN


@inline
def _find_least_loss(state: _SearchState) -> None:
    least = np.inf
    for slot in range(state.kept, len(state.slots)):
        least = min(least, state.slots[slot].loss)
    state.tally[0].least_loss = least


@kernel
def _assign_all(state: _SearchState) -> None:
    pool, tally = state.pool, state.tally[0]
    tally.total, tally.left_out, tally.forgotten = 0.0, 0, 0
    for item in range(len(state.weights)):
        for rank in range(_DEPTH):
            state.nearest[item, rank], state.nearest_slots[item, rank] = np.inf, _NO_SLOT
    for slot, site in enumerate(state.chosen):
        state.slots[slot].loss, state.slots[slot].alone = 0.0, 0
        for place in places_of(pool, site):
            _remember(state, pool.members[place], slot, pool.distances[place])
        tally.work += 6 * (pool.starts[site + 1] - pool.starts[site])
    for item in range(len(state.weights)):
        _account(state, item, 1)
    tally.work += 10 * len(state.weights)
    _find_least_loss(state)


@subroutine
def _swap(state: _SearchState, slot: int, site: int) -> None:
    pool, tally, closed = state.pool, state.tally[0], state.chosen[slot]
    state.chosen[slot] = site
    tally.swaps += 1
    for sign, center in ((-1, closed), (1, site)):
        state.sites[center].times_open += sign
        tally.work += 15 * (pool.starts[center + 1] - pool.starts[center]) + len(state.slots)
        for place in places_of(pool, center):
            item, distance = pool.members[place], pool.distances[place]
            matters = distance <= state.nearest[item, 1]
            if matters:
                _account(state, item, -1)
            if sign < 0:
                _forget(state, item, slot)
            else:
                _remember(state, item, slot, distance)
            if matters:
                _account(state, item, 1)
                for rank in range(2):
                    if state.nearest_slots[item, rank] >= 0:
                        state.slots[state.nearest_slots[item, rank]].changed_at = tally.swaps
    if tally.forgotten:
        _assign_all(state)
    _find_least_loss(state)


@inline
def _excess(state: _SearchState, more_left_out: int) -> int:
    return max(state.tally[0].left_out + more_left_out - state.allowance, 0)


@inline
def _best_slot(state: _SearchState, site: int) -> int:
    """Return the slot in which a site would help the most, or _NO_SLOT if it helps in none."""
    pool, tally, gain, reached, count = state.pool, state.tally[0], 0.0, 0, 0
    for place in places_of(pool, site):
        item, distance = pool.members[place], pool.distances[place]
        second = state.nearest[item, 1]
        if distance >= second:
            continue
        first, weight = state.nearest[item, 0], state.weights[item]
        gain += weight * max(min(first, state.fallback) - distance, 0.0)
        if first == np.inf:
            reached += state.units[item]
            continue
        slot = state.slots[state.nearest_slots[item, 0]]
        slot.refund += weight * (min(second, state.fallback) - max(first, distance))
        if second == np.inf:
            slot.rescued += state.units[item]
        if not slot.is_touched:
            slot.is_touched, state.touched[count] = 1, state.nearest_slots[item, 0]
            count += 1
    # A center that shares no item with the site can be the best only in these cases.
    tries_all = gain > tally.least_loss or (reached > 0 and _excess(state, 0) > 0)
    best = _excess(state, 0), 0.0, _NO_SLOT
    for turn in range(len(state.slots) if tries_all else count):
        index = turn if tries_all else state.touched[turn]
        slot = state.slots[index]
        rise = slot.loss - slot.refund - gain + _LEAST_GAIN * (abs(tally.total) + slot.loss)
        outcome = _excess(state, slot.alone - slot.rescued - reached), rise, index
        if index >= state.kept and outcome < best:
            best = outcome
        slot.refund, slot.rescued, slot.is_touched = 0.0, 0, 0
    tally.work += 4 * (pool.starts[site + 1] - pool.starts[site]) + 30
    tally.work += 2 * len(state.slots) * tries_all
    return best[2]


@inline
def _home(state: _SearchState, site: int) -> int:
    """Return the slot of the center that serves the site's nearest item."""
    return state.nearest_slots[state.sites[site].anchor, 0]


@inline
def _is_near_a_change(state: _SearchState, site: int) -> bool:
    home = _home(state, site)
    changed_at = state.slots[home].changed_at if home >= 0 else state.tally[0].swaps
    return changed_at > state.sites[site].checked_at


@kernel
def _descend(state: _SearchState, max_work: int) -> bool:
    """Try the sites in turn, all or those near a change. Return whether none is left to try."""
    tally, idle = state.tally[0], 0
    while idle < len(state.sites) and tally.work < max_work:
        site = tally.next_site
        tally.next_site = site + 1 if site + 1 < len(state.sites) else 0
        own, idle = state.sites[site], idle + 1
        is_due = _is_near_a_change(state, site) if tally.is_local else own.checked_at < tally.swaps
        if is_due and not own.times_open:
            own.checked_at = tally.swaps
            slot = _best_slot(state, site)
            if slot != _NO_SLOT:
                _swap(state, slot, site)
                tally.work, idle = tally.work + 2 * idle, 0
    tally.work += 2 * idle
    return idle == len(state.sites)


@inline
def _random_slot(state: _SearchState, rng: np.ndarray) -> int:
    return state.kept + int(uniform(rng) * (len(state.slots) - state.kept))


@inline
def _kick(state: _SearchState, rng: np.ndarray) -> None:
    """Open a random site, and a few more near it. Each replaces its own or a cheap center."""
    count = len(state.sites)
    for turn in range(1 + int(uniform(rng) * _LONGEST_KICK)):
        for _ in range(count):
            site = int(uniform(rng) * count)
            state.tally[0].work += 5
            if state.sites[site].times_open or (turn and not _is_near_a_change(state, site)):
                continue
            slot = _home(state, site)
            if slot < state.kept or (turn == 0 and uniform(rng) < 0.5):
                slot = _random_slot(state, rng)
                for _ in range(int(uniform(rng) * _DRAWS_FOR_A_CHEAP_SLOT)):
                    other = _random_slot(state, rng)
                    slot = other if state.slots[other].loss < state.slots[slot].loss else slot
            closed = state.chosen[slot]
            _swap(state, slot, site)
            state.sites[closed].checked_at = state.tally[0].swaps  # or it would come straight back
            break


@kernel
def _kick_repeatedly(state: _SearchState, best: np.ndarray, rng: np.ndarray, max_work: int) -> None:
    tally = state.tally[0]
    least, limit = (_excess(state, 0), tally.total), tally.work + max_work
    while tally.work < limit:
        for site in range(len(state.sites)):
            state.sites[site].checked_at = tally.swaps
        tally.work += len(state.sites)
        _kick(state, rng)
        _descend(state, tally.work + 10 * _WORK_PER_SLICE)
        is_accepted = (_excess(state, 0), tally.total * (1 - _LEAST_GAIN)) <= least
        if is_accepted:
            least = _excess(state, 0), tally.total
        for slot in range(len(best)):
            if is_accepted:
                best[slot] = state.chosen[slot]
            elif state.chosen[slot] != best[slot]:
                _swap(state, slot, best[slot])
