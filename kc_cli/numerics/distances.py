"""The reference definition of a distance: its terms added in order, in double precision.

That gives the same number on every processor. Integers add up exactly in any order, so only they
are summed across SIMD lanes. For floats, each lane measures a different item.
"""

from typing import Any

import numpy as np

from kc_cli.numerics import interpreted, simd
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import Simd, SimdArray, simd_intrinsic
from kc_cli.numerics.threads import parallel_for

Rows = Any  # a `Formula`: the items, in a class that says how to measure them
_SIMD_WIDTH = 8
_BLOCK_BITS = 15  # 2 ** 15 squared bytes still fit in an int32
_BYTES_PER_THREAD = 2 << 20  # below this, waking a thread costs more than it saves
_FEW_TERMS = 1 << 13  # NumPy measures a column of these in well under a millisecond
_MIN_ROW_BYTES = 64  # a shorter row takes as long as one of these


def _is_integer(rows: Rows) -> bool:
    return rows.values.element in (simd.BYTE, simd.INT64)


def _totals(rows: Rows, points: list[Simd], centers: list[Simd]) -> Simd:
    """Sum the terms of each point with its own center, or with a shared one.

    Integer rows must be passed one at a time.
    """
    m, zero = rows.values.shape[1], rows.scale.like(0)
    element = {simd.BYTE: simd.INT32, simd.INT64: simd.INT64}.get(rows.values.element, simd.FLOAT64)

    def total_of(start: Simd, count: Simd) -> Simd:
        def add(j: Simd, totals: list[Simd]) -> list[Simd]:
            x = simd.pack([rows.values[v][start + j] for v in points]).to(element)
            y = simd.pack([rows.values[s][start + j] for s in centers])
            return [rows.add(totals[0], x, x.like(y))]

        (totals,) = simd.repeat(count, [zero.to(element).broadcast(len(points))], add)
        return totals.to(simd.FLOAT64)

    def add_block(block: Simd, totals: list[Simd]) -> list[Simd]:
        start = block << _BLOCK_BITS
        return [rows.merge(totals[0], total_of(start, (m - start).min(1 << _BLOCK_BITS)))]

    if element == simd.INT32:
        return simd.repeat(((m - 1) >> _BLOCK_BITS) + 1, [zero], add_block)[0]
    return total_of(m.like(0), m)


def _finished(rows: Rows, points: list[Simd], s: Simd) -> Simd:
    sizes = simd.pack([rows.size(v) for v in points])
    return rows.finish(_totals(rows, points, [s]), sizes, sizes.like(rows.size(s)))


def _next_indices(rows: Rows, start: Simd, stop: Simd) -> list[Simd]:
    """Return the indices to measure at once, repeating the last one rather than passing `stop`."""
    return [(start + lane).min(stop - 1) for lane in range(1 if _is_integer(rows) else _SIMD_WIDTH)]


def measure(rows: Rows, v: Simd, s: Simd) -> Simd:
    return rows.refine(_finished(rows, [v], s), v, s)


distance = simd_intrinsic(np.float64)(measure)


@simd_intrinsic(np.int64)
def _measure_next(rows: Rows, points: SimdArray, start: Simd, s: Simd, out: SimdArray) -> Simd:
    indices = _next_indices(rows, start, points.shape[0])
    finished = _finished(rows, [points[index] for index in indices], s)
    for lane, index in enumerate(indices):
        out.store(index, rows.refine(finished.lane(lane), points[index], s))
    return start + len(indices)


@simd_intrinsic(np.int64)
def _total_next(rows: Rows, start: Simd, stop: Simd, out: SimdArray) -> Simd:
    indices = _next_indices(rows, start, stop)
    totals = _totals(rows, indices, indices)
    for lane, index in enumerate(indices):
        out.store(index, totals.lane(lane))
    return start + len(indices)


@kernel
def fill_distances(rows: Rows, points: np.ndarray, center: int, out: np.ndarray) -> None:
    done = 0
    while done < len(points):
        done = _measure_next(rows, points, done, center, out)


@kernel
def _fill_own_totals(rows: Rows, start: int, stop: int, out: np.ndarray) -> None:
    while start < stop:
        start = _total_next(rows, start, stop, out)


def rows_per_thread(rows: Rows) -> int:
    return _BYTES_PER_THREAD // max(rows.values[0].nbytes, _MIN_ROW_BYTES)


def column(rows: Rows, points: np.ndarray, center: int) -> np.ndarray:
    """Return the distances from `points` to `center`."""
    points, out = np.require(points, np.int64, ["C", "W"]), np.empty(len(points))
    if interpreted.is_small(*rows.values.shape) and len(out) * rows.values.shape[1] <= _FEW_TERMS:
        return interpreted.distances(rows, points, np.array([center]))

    def fill(start: int, stop: int) -> None:
        fill_distances(rows, points[start:stop], int(center), out[start:stop])

    parallel_for(fill, len(points), rows_per_thread(rows))
    return out


def own_totals(rows: Rows) -> np.ndarray:
    """Return each item's total with itself, from which its norm or bit count is derived."""
    if interpreted.is_small(*rows.values.shape):
        items = np.arange(len(rows.values))
        return interpreted.totals(rows, items, items)
    out = np.empty(len(rows.values))
    parallel_for(lambda a, b: _fill_own_totals(rows, a, b, out), len(out), rows_per_thread(rows))
    return out
