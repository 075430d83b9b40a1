"""Updating the lazy bounds of long rows: 4 points by 4 centers at a time, on approximate sums."""

import numpy as np

from kc_cli.algorithms.exact.lazy_bounds import Cutoff, LazyBounds, compare, is_above
from kc_cli.algorithms.exact.sketch import Sketch, Sketcher, round_row, surviving_pairs
from kc_cli.numerics.approximate import TILE, points_per_block, tile_bounds, tile_of
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import Simd, SimdArray, lowest_bit, pack, prefetch_row, simd_intrinsic

_PREFETCHED_BYTES = 1024  # of a row; the hardware prefetcher does the rest


def _screen(
    rows: Rows,
    bounds: LazyBounds,
    points: list[Simd],
    centers: SimdArray,
    start: Simd,
    out: SimdArray,
) -> Simd:
    """Return a bit for each center that may be a point's nearest, with the bounds in `out`."""
    others = tile_of(centers, start)
    lows, highs = tile_bounds(rows, points, others)
    hits = (lows < pack([bounds.highs[v] for v in points for _ in others])).to_bitmask()
    with start.builder.if_then((hits.count_ones() > 0).value, likely=False):
        out[0].store(0, lows)
        out[1].store(0, highs)
    return hits


@simd_intrinsic(np.int64)
def _screen_tile(
    rows: Rows,
    bounds: LazyBounds,
    group: SimdArray,
    centers: SimdArray,
    start: Simd,
    out: SimdArray,
) -> Simd:
    return _screen(rows, bounds, tile_of(group, start.like(0)), centers, start, out)


@simd_intrinsic(np.int64)
def screen_one(
    rows: Rows, bounds: LazyBounds, v: Simd, centers: SimdArray, start: Simd, out: SimdArray
) -> Simd:
    return _screen(rows, bounds, [v], centers, start, out)


@simd_intrinsic()
def _bound_pair(rows: Rows, v: Simd, center: Simd, out: SimdArray, hit: Simd) -> None:
    for side, bound in enumerate(tile_bounds(rows, [v], [center])):
        out[side].store(hit, bound)


@kernel
def _sweep(
    rows: Rows,
    bounds: LazyBounds,
    centers: np.ndarray,
    pool: np.ndarray,
    cutoff: Cutoff,
    sketch: Sketch,
    most: int,
    out: np.ndarray,
) -> int:
    """Compare each point with its unseen centers until it falls below the cutoff; count the pairs.

    `pool` must be sorted by `seen`. Up to `most` points are active at once, at its front.
    """
    ahead = min(rows.values.strides[0], _PREFETCHED_BYTES)
    evaluated = admitted = active = start = stop = 0
    while active or admitted < len(pool):
        if not active:
            start = bounds.seen[pool[admitted]] // TILE * TILE
            stop = min(admitted + most, len(pool))
        while admitted < stop and bounds.seen[pool[admitted]] < start + TILE:
            v = pool[active] = pool[admitted]
            prefetch_row(rows.values, pool[min(admitted + TILE, len(pool) - 1)], ahead)
            if sketch.used:
                sketch.slots[v] = stop - admitted - 1
                round_row(rows, sketch, v, sketch.points, sketch.slots[v])
            active, admitted = active + (bounds.seen[v] < len(centers)), admitted + 1
        if not sketch.used:
            for center in centers[start + TILE : start + 2 * TILE]:
                prefetch_row(rows.values, center, ahead)
        all_stay = start + TILE < len(centers)
        for first in range(0, active, TILE):
            group = pool[first:active]
            if sketch.used:
                hits = surviving_pairs(rows, sketch, bounds.highs, group, start)
            else:
                hits = _screen_tile(rows, bounds, group, centers, start, out)
            while hits:
                hit = lowest_bit(hits)
                hits &= hits - 1
                if hit < TILE * len(group) and start + hit % TILE < len(centers):
                    v, index = group[hit // TILE], start + hit % TILE
                    if sketch.used:
                        _bound_pair(rows, v, centers[index], out, hit)
                    compare(rows, bounds, centers, v, index, out[0, hit], out[1, hit])
                    all_stay &= is_above(bounds, v, cutoff)
        start, remaining = min(start + TILE, len(centers)), 0
        if all_stay:
            continue
        for i in range(active):
            v = pool[i]
            if start < len(centers) and is_above(bounds, v, cutoff):
                pool[remaining] = v
                remaining += 1
            else:
                evaluated += start - bounds.seen[v]
                bounds.seen[v] = start
        active = remaining
    return evaluated


def new_bounds() -> np.ndarray:
    """Allocate the lower and the upper bounds of one tile."""
    return np.empty((2, TILE * TILE))


class Tiles:
    def __init__(self, rows: Rows, bounds: LazyBounds) -> None:
        self._rows, self._bounds, self._sketcher = rows, bounds, Sketcher(rows)

    def prepare(self, centers: np.ndarray, first_radius: float, typical: float) -> None:
        self._sketcher.update(centers, first_radius, typical)

    def sweep(self, centers: np.ndarray, pool: np.ndarray, cutoff: Cutoff) -> int:
        most = min(len(pool), points_per_block(self._rows))
        sketch = self._sketcher.for_thread(most)
        return _sweep(self._rows, self._bounds, centers, pool, cutoff, sketch, most, new_bounds())
