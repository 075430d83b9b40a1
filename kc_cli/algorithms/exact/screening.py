"""Exact greedy for many coordinates, and for bits: lazy, in rounds, on quick bounds.

A point's distance to the centers only falls, so it can wait while it is under a floor. A round
sets the floor, brings the points above it up to date in tiles, and picks among those that stay
above. A distance is settled exactly only when its bounds cannot decide a comparison.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from kc_cli.algorithms.exact.sketch import Sketch, Sketcher, open_pairs, round_row
from kc_cli.algorithms.exact.walk import EVALUATED, TAKEN, Walk, goes_on, record
from kc_cli.numerics.distances import Rows, column, distance
from kc_cli.numerics.estimates import TILE, bounds, pairs_per_step, pairs_per_thread, tile_of
from kc_cli.numerics.heap import Heap, new_heap, precedes, set_key, set_keys, top
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.lanes import Lanes, Memory, emitted, joined, lowest_bit, prefetch_row
from kc_cli.numerics.threads import in_turns
from kc_cli.numerics.variants import for_each_formula
from kc_cli.progress import progress

_SAMPLE = 256  # points from which the floor is chosen
# A large pool saves rounds, but the last one reads more of it than it needs.
_POOL_BYTES, _POOL_SHARES = 6 << 20, (8, 32)  # it is one point in so many
_CACHED_BYTES = 512 << 10  # of points that go through the centers together
_PREFETCHED_BYTES = 1024  # of a row; the processor then guesses the rest
_SINGLE_COST = 16  # a pair on its own takes as long as so many in tiles


class Points(NamedTuple):
    """Of the first met[v] centers, number nearest[v] is nearest to v. Equal bounds are exact."""

    met: Any
    nearest: Any
    lows: Any
    highs: Any


class Floor(NamedTuple):
    """Points are ranked by their high bounds, and among equals the lowest item is first."""

    high: float
    item: int


_NO_FLOOR = Floor(0.0, -1)  # a point at distance 0 can come no nearer


@inline
def _is_above(points: Points, v: int, floor: Floor) -> bool:
    return not precedes(floor.high, floor.item, points.highs[v], v)


def _screen(
    rows: Rows, points: Points, own: list[Lanes], centers: Memory, place: Lanes, out: Memory
) -> Lanes:
    """A bit for each pair whose center may be the point's nearest. Their bounds go to `out`."""
    others = tile_of(centers, place)
    lows, highs = bounds(rows, own, others)
    hits = (lows < joined([points.highs[v] for v in own for _ in others])).as_bits()
    with place.builder.if_then((hits.count_ones() > 0).value, likely=False):
        out[0].store(0, lows)
        out[1].store(0, highs)
    return hits


@emitted(numba.int64)
def _screen_tile(
    rows: Rows, points: Points, group: Memory, centers: Memory, place: Lanes, out: Memory
) -> Lanes:
    return _screen(rows, points, tile_of(group, place.like(0)), centers, place, out)


@emitted(numba.int64)
def _screen_one(
    rows: Rows, points: Points, v: Lanes, centers: Memory, place: Lanes, out: Memory
) -> Lanes:
    return _screen(rows, points, [v], centers, place, out)


@emitted()
def _bound_pair(rows: Rows, v: Lanes, center: Lanes, out: Memory, hit: Lanes) -> None:
    for side, bound in enumerate(bounds(rows, [v], [center])):
        out[side].store(hit, bound)


@inline
def _settle(rows: Rows, points: Points, centers: np.ndarray, v: int) -> None:
    if points.lows[v] < points.highs[v]:
        points.lows[v] = points.highs[v] = distance(rows, v, centers[points.nearest[v]])


@inline
def _compare(
    rows: Rows, points: Points, centers: np.ndarray, v: int, place: int, low: float, high: float
) -> None:
    if not points.met[v] <= place < len(centers) or low >= points.highs[v]:
        return
    if high >= points.lows[v]:
        _settle(rows, points, centers, v)
        low = high = distance(rows, v, centers[place])
    if high < points.lows[v]:
        points.nearest[v], points.lows[v], points.highs[v] = place, low, high


@for_each_formula
def _sweep(
    rows: Rows,
    points: Points,
    centers: np.ndarray,
    pool: np.ndarray,
    floor: Floor,
    sketch: Sketch,
    most: int,
    out: np.ndarray,
) -> int:
    """Take each point through its unmet centers until it falls. `pool` is ordered by `met`.

    Up to `most` points are in progress, at the front of `pool`. Returns the number of pairs.
    """
    ahead = min(rows.values.strides[0], _PREFETCHED_BYTES)
    evaluated = admitted = active = place = stop = 0
    while active or admitted < len(pool):
        if not active:
            place = points.met[pool[admitted]] // TILE * TILE
            stop = min(admitted + most, len(pool))
        while admitted < stop and points.met[pool[admitted]] < place + TILE:
            v = pool[active] = pool[admitted]
            prefetch_row(rows.values, pool[min(admitted + TILE, len(pool) - 1)], ahead)
            if sketch.used:
                sketch.slots[v] = stop - admitted - 1
                round_row(rows, sketch, v, sketch.points, sketch.slots[v])
            active, admitted = active + (points.met[v] < len(centers)), admitted + 1
        if not sketch.used:
            for center in centers[place + TILE : place + 2 * TILE]:
                prefetch_row(rows.values, center, ahead)
        all_stay = place + TILE < len(centers)
        for first in range(0, active, TILE):
            group = pool[first:active]
            if sketch.used:
                hits = open_pairs(rows, sketch, points.highs, group, place)
            else:
                hits = _screen_tile(rows, points, group, centers, place, out)
            while hits:
                hit = lowest_bit(hits)
                hits &= hits - 1
                if hit < TILE * len(group) and place + hit % TILE < len(centers):
                    v, own = group[hit // TILE], place + hit % TILE
                    if sketch.used:
                        _bound_pair(rows, v, centers[own], out, hit)
                    _compare(rows, points, centers, v, own, out[0, hit], out[1, hit])
                    all_stay &= _is_above(points, v, floor)
        place, remaining = min(place + TILE, len(centers)), 0
        if all_stay:
            continue
        for i in range(active):
            v = pool[i]
            if place < len(centers) and _is_above(points, v, floor):
                pool[remaining] = v
                remaining += 1
            else:
                evaluated += place - points.met[v]
                points.met[v] = place
        active = remaining
    return evaluated


@for_each_formula
def _pick(
    rows: Rows,
    points: Points,
    walk: Walk,
    pool: np.ndarray,
    heap: Heap,
    floor: Floor,
    pause: int,
    out: np.ndarray,
) -> None:
    """Lazy greedy on a heap of the pool, for as long as its top is above the floor."""
    while goes_on(walk) and walk.counts[EVALUATED] < pause:
        i, centers = top(heap), walk.centers[: walk.counts[TAKEN] + 1]
        v = pool[i]
        if not _is_above(points, v, floor):
            return
        if points.met[v] < len(centers):
            place = points.met[v]
            hits = _screen_one(rows, points, v, centers, place, out)
            while hits:
                hit = lowest_bit(hits)
                _compare(rows, points, centers, v, place + hit, out[0, hit], out[1, hit])
                hits &= hits - 1
            points.met[v] = min(place + TILE, len(centers))
            walk.counts[EVALUATED] += points.met[v] - place
        elif points.lows[v] < points.highs[v]:
            _settle(rows, points, centers, v)
        else:
            record(walk, v, points.highs[v])
        if points.highs[v] < heap.keys[1]:
            set_key(heap, i, points.highs[v])


@for_each_formula
def _settle_all(rows: Rows, points: Points, centers: np.ndarray, pool: np.ndarray) -> None:
    for v in pool:
        _settle(rows, points, centers, v)


@kernel
def _keep_above(points: Points, items: np.ndarray, floor: Floor, kept: np.ndarray) -> int:
    count = 0
    for v in items:
        kept[count] = v
        high = points.highs[np.uint64(v)]
        count += _is_above(points, v, floor) if high == floor.high else high > floor.high
    return count


@kernel
def _order_by_met(points: Points, pool: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    """A counting sort, by the tile of the first unmet center. `starts` comes as zeros."""
    for v in pool:
        starts[points.met[v] // TILE + 1] += 1
    for tile in range(1, len(starts)):
        starts[tile] += starts[tile - 1]
    for v in pool:
        out[starts[points.met[v] // TILE]] = v
        starts[points.met[v] // TILE] += 1


class Screening:
    def __init__(self, rows: Rows) -> None:
        n = len(rows.values)
        self._rows, self._items = rows, np.arange(n)
        self._points = Points(*np.zeros((2, n), np.int64), *np.full((2, n), np.inf))
        self._sketcher, self._first_radius = Sketcher(rows), 0.0
        self._share = int(np.clip(rows.values.nbytes // _POOL_BYTES, *_POOL_SHARES))
        self._sample = self._items[:: n // _SAMPLE + 1]

    def extend(self, walk: Walk) -> None:
        """One round."""
        points, centers = self._points, walk.centers[: walk.counts[TAKEN] + 1]
        if not points.met[0]:
            walk.counts[EVALUATED] += self._meet_first(centers)
        ranked = np.argsort(-points.highs[self._sample], kind="stable")
        item = int(self._sample[ranked[len(ranked) // self._share]])
        floor = Floor(float(points.highs[item]), item)
        self._first_radius = walk.radii[0]
        self._sketcher.update(centers, self._first_radius, floor.high)
        pool = self._above(floor, self._items)
        walk.counts[EVALUATED] += self._refresh(pool, centers, floor)
        pool = self._above(floor, pool)
        if len(pool):
            heap = new_heap(len(pool))
            set_keys(heap, points.highs[pool])
            pause = walk.counts[EVALUATED] + pairs_per_step(self._rows) // _SINGLE_COST + 1
            _pick(self._rows, points, walk, pool, heap, floor, pause, _scratch())

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def settle(own: np.ndarray) -> None:
            _settle_all(self._rows, self._points, centers, own)

        typical = float(np.median(self._points.highs[self._sample]))
        self._sketcher.update(centers, self._first_radius, typical)
        step = max(TILE, pairs_per_step(self._rows) // (len(centers) + _SINGLE_COST))
        with progress("Assigning", len(self._items), "items") as show:
            for start in range(0, len(self._items), step):
                pool = self._items[start : start + step]
                self._refresh(pool, centers, _NO_FLOOR)
                in_turns(settle, pool, pairs_per_thread(self._rows) // _SINGLE_COST)
                show(start + len(pool))
        return self._points.nearest, self._points.highs

    def _meet_first(self, centers: np.ndarray) -> int:
        if self._rows.values.dtype.kind == "f":
            return self._refresh(self._items, centers, _NO_FLOOR)
        exact = column(self._rows, self._items, centers[0])  # whole numbers sum as fast as bounds
        self._points.met[:], self._points.lows[:], self._points.highs[:] = 1, exact, exact
        return len(exact)

    def _above(self, floor: Floor, items: np.ndarray) -> np.ndarray:
        kept = np.empty_like(items)
        return kept[: _keep_above(self._points, items, floor, kept)]

    def _refresh(self, items: np.ndarray, centers: np.ndarray, floor: Floor) -> int:
        def sweep(own: np.ndarray) -> int:
            most = min(len(own), max(TILE, _CACHED_BYTES // self._rows.values[0].nbytes))
            sketch = self._sketcher.for_thread(most)
            return _sweep(self._rows, self._points, centers, own, floor, sketch, most, _scratch())

        pool, evaluated = np.empty_like(items), 0
        _order_by_met(self._points, items, np.zeros(len(centers) // TILE + 2, np.int64), pool)
        while len(pool):
            pairs = len(centers) - int(self._points.met[pool[0]]) + _SINGLE_COST  # at most, each
            count = max(TILE, pairs_per_step(self._rows) // pairs)
            evaluated += sum(in_turns(sweep, pool[:count], pairs_per_thread(self._rows) // pairs))
            pool = pool[count:]
        return evaluated


def _scratch() -> np.ndarray:
    """For the low and the high bounds of a tile."""
    return np.empty((2, TILE * TILE))
