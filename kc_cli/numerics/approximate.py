"""Bounds on distances from approximate sums, computed for a tile of pairs at a time.

The terms are summed in whatever order and precision is fastest. The bounds allow for all the
rounding error of that, so they contain the distance of `distances.py` on every processor.
"""

from typing import Any

import numpy as np

from kc_cli.numerics.distances import Rows
from kc_cli.numerics.simd import (
    FLOAT32,
    FLOAT64,
    INT64,
    Simd,
    SimdArray,
    pack,
    reduce_each,
    repeat,
    sum_in_passes,
    vector_bytes,
)

TILE = 4  # a tile is 4 points by 4 centers
_TERMS_PER_THREAD, _TERMS_PER_STEP = 1 << 22, 1 << 30
_MIN_TERMS = 64  # a shorter row takes about as long as one of these
_CACHED_BYTES = 512 << 10
_EXTRA_ROUNDINGS = 16  # more than those of one term, of merging the lanes, and of the bounds


def pairs_per_thread(rows: Rows) -> int:
    """Return the fewest pairs that repay the cost of waking a thread."""
    return _TERMS_PER_THREAD // max(rows.values.shape[1], _MIN_TERMS)


def pairs_per_step(rows: Rows) -> int:
    """Return how many pairs take a fraction of a second, after which Ctrl-C can be noticed."""
    return _TERMS_PER_STEP // max(rows.values.shape[1], _MIN_TERMS)


def points_per_block(rows: Rows) -> int:
    """Return how many points fit in the cache, and so should be swept together."""
    return max(TILE, _CACHED_BYTES // rows.values[0].nbytes)


def tile_of(items: SimdArray, start: Simd) -> list[Simd]:
    """Load TILE items from `start` on, repeating the last item if there are too few."""
    return [items[(start + i).min(items.shape[0] - 1)] for i in range(TILE)]


def _totals(rows: Rows, points: list[Simd], centers: list[Simd]) -> tuple[Simd, Simd]:
    """Return the totals, a lane per pair in point-major order, and the terms per running sum."""
    element = rows.values.element if rows.values.element in (FLOAT64, INT64) else FLOAT32
    element = FLOAT64 if rows.cancels() else element
    width = vector_bytes() // (4 if element == FLOAT32 else 8)
    m, shift = rows.values.shape[1], width.bit_length() - 1

    def adding(some: list[Simd], load: Any, first: Simd) -> Any:
        def add(step: Simd, totals: list[Simd]) -> list[Simd]:
            xs, ys = (
                [load(rows.values[v], first + (step << shift), width) for v in items]
                for items in (some, centers)
            )
            pairs = ((x.to(element).fusable(), y.to(element)) for x in xs for y in ys)
            return [rows.add(total, *pair) for total, pair in zip(totals, pairs, strict=True)]

        return add

    def sums_of(some: list[Simd]) -> list[Simd]:
        zeros = [m.like(0).to(element).broadcast(width).fusable()] * (len(some) * len(centers))
        rest = m & (width - 1)
        totals = repeat(m >> shift, zeros, adding(some, SimdArray.load, m.like(0)))
        return repeat(rest.min(1), totals, adding(some, SimdArray.load_masked, m - rest))

    totals = sum_in_passes(points, sums_of, len(centers) * vector_bytes())
    return reduce_each(totals, rows.merge), (m >> shift) + 1


def tile_bounds(rows: Rows, points: list[Simd], centers: list[Simd]) -> tuple[Simd, Simd]:
    """Return lower and upper bounds on the distance of each pair, in point-major order."""
    approximate, depth = _totals(rows, points, centers)
    sizes = (
        pack([rows.size(v) for v in points for _ in centers]),
        pack([rows.size(s) for _ in points for s in centers]),
    )
    if not approximate.is_float:
        exact = rows.finish(approximate.to(FLOAT64), *sizes)
        return exact, exact
    return bounds_from_totals(rows, approximate, depth, sizes)


def rounding_error(rows: Rows, approximate: Simd, depth: Simd, sizes: tuple[Simd, Simd]) -> Simd:
    """Bound the error of floating-point totals whose running sums had `depth` terms each."""
    # A sum of d terms errs by at most d eps / 2 of the sum of their magnitudes; eps is generous.
    # The reference sum of m terms errs in the same way, and a tiny term can underflow.
    precision = np.finfo(np.float32 if approximate.element == FLOAT32 else np.float64)
    m = rows.values.shape[1]
    relative = (depth + _EXTRA_ROUNDINGS).to(FLOAT64) * precision.eps
    relative += (m + _EXTRA_ROUNDINGS).to(FLOAT64) * np.finfo(np.float64).eps
    reach = rows.reach(approximate.to(FLOAT64).strict(), *sizes)
    return reach * relative + m.to(FLOAT64) * (2 * precision.tiny)


def bounds_from_totals(
    rows: Rows, approximate: Simd, depth: Simd, sizes: tuple[Simd, Simd]
) -> tuple[Simd, Simd]:
    totals = approximate.to(FLOAT64).strict()
    error = rounding_error(rows, approximate, depth, sizes)
    lows, highs = rows.finish(totals - error, *sizes), rows.finish(totals + error, *sizes)
    finite = abs(totals) < np.inf
    return finite.select(lows.max(0), 0), finite.select(highs, np.inf)
