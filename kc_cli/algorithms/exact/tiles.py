"""Bringing long rows up to date: a few points by a few centers at a time, on quick bounds."""

import numba
import numpy as np

from kc_cli.algorithms.exact.sketch import Sketch, Sketcher, open_pairs, round_row
from kc_cli.algorithms.exact.standings import (
    Floor,
    Points,
    compare,
    is_above,
    points_in_cache,
)
from kc_cli.numerics.approximate import TILE, tile_bounds, tile_of
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import Simd, SimdArray, lowest_bit, pack, prefetch_row, simd_intrinsic

_PREFETCHED_BYTES = 1024  # of a row; the processor then guesses the rest


def _screen(
    rows: Rows, points: Points, own: list[Simd], centers: SimdArray, place: Simd, out: SimdArray
) -> Simd:
    """A bit for each pair whose center may be the point's nearest. Their bounds go to `out`."""
    others = tile_of(centers, place)
    lows, highs = tile_bounds(rows, own, others)
    hits = (lows < pack([points.highs[v] for v in own for _ in others])).to_bitmask()
    with place.builder.if_then((hits.count_ones() > 0).value, likely=False):
        out[0].store(0, lows)
        out[1].store(0, highs)
    return hits


@simd_intrinsic(numba.int64)
def _screen_tile(
    rows: Rows, points: Points, group: SimdArray, centers: SimdArray, place: Simd, out: SimdArray
) -> Simd:
    return _screen(rows, points, tile_of(group, place.like(0)), centers, place, out)


@simd_intrinsic(numba.int64)
def screen_one(
    rows: Rows, points: Points, v: Simd, centers: SimdArray, place: Simd, out: SimdArray
) -> Simd:
    return _screen(rows, points, [v], centers, place, out)


@simd_intrinsic()
def _bound_pair(rows: Rows, v: Simd, center: Simd, out: SimdArray, hit: Simd) -> None:
    for side, bound in enumerate(tile_bounds(rows, [v], [center])):
        out[side].store(hit, bound)


@kernel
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
                    compare(rows, points, centers, v, own, out[0, hit], out[1, hit])
                    all_stay &= is_above(points, v, floor)
        place, remaining = min(place + TILE, len(centers)), 0
        if all_stay:
            continue
        for i in range(active):
            v = pool[i]
            if place < len(centers) and is_above(points, v, floor):
                pool[remaining] = v
                remaining += 1
            else:
                evaluated += place - points.met[v]
                points.met[v] = place
        active = remaining
    return evaluated


def new_bounds() -> np.ndarray:
    """For the low and the high bounds of a tile."""
    return np.empty((2, TILE * TILE))


class Tiles:
    def __init__(self, rows: Rows, points: Points) -> None:
        self._rows, self._points, self._sketcher = rows, points, Sketcher(rows)

    def prepare(self, centers: np.ndarray, first_radius: float, typical: float) -> None:
        self._sketcher.update(centers, first_radius, typical)

    def sweep(self, centers: np.ndarray, pool: np.ndarray, floor: Floor) -> int:
        most = min(len(pool), points_in_cache(self._rows))
        sketch = self._sketcher.for_thread(most)
        return _sweep(self._rows, self._points, centers, pool, floor, sketch, most, new_bounds())
