"""Sorting points in Morton order (along a Z-curve), so that neighbours in it are close in space.

A key has the interleaved bits of a point's grid cell in its high half, and the point's position in
its low half. The choice of grid affects only the speed.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kc_cli.numerics.compiler_hints import int64
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.radix import MAX_BUCKETS, UNSORTED, new_runs, split
from kc_cli.numerics.simd import FLOAT64, INT64, Simd, SimdArray, pack, repeat, simd_intrinsic
from kc_cli.numerics.threads import parallel_for

POINTS_PER_THREAD = 30_000
_POSITION_BITS, _CODE_BITS = 31, 32
MAX_POINTS = (1 << _POSITION_BITS) - 1  # it is also the mask of a key's position
_SIMD_WIDTH = 8
_GROUP_BITS = (8, 4, 2, 1)  # interleaving moves a cell number's bits in groups of these sizes
_SAMPLE = 256  # points that set the first grid; the few outside it go to its edge


class SortBuffers(NamedTuple):
    """The working memory of one sorting thread."""

    bits: Any  # in a cell number, per coordinate
    masks: Any  # where those bits lie after each step of `_GROUP_BITS`
    origin: Any  # of the present grid
    runs: Any
    ends: Any


@cache
def _bits_and_masks(m: int) -> tuple[int, np.ndarray]:
    bits = min(2 * _GROUP_BITS[0], _CODE_BITS // m)
    masks = [
        sum(1 << (bit - bit % group) * m + bit % group for bit in range(bits))
        for group in _GROUP_BITS
    ]
    return bits, np.array(masks)


def new_sort_buffers(n: int, m: int) -> SortBuffers:
    return SortBuffers(
        *_bits_and_masks(m), np.empty(m), new_runs(n), np.empty(MAX_BUCKETS, np.int64)
    )


@kernel
def _fit_grid(values: np.ndarray, keys: np.ndarray, step: int, buffers: SortBuffers) -> float:
    """Fit a grid to every step-th point. Return its cells per unit, or 0 if they coincide."""
    extent = 0.0
    for j in range(values.shape[1]):
        low, high = np.inf, -np.inf
        for key in keys[::step]:
            x = np.float64(values[key & MAX_POINTS, j])
            low, high = min(low, x), max(high, x)
        buffers.origin[j], extent = low, max(extent, high - low)
    cells_per_unit = (1 << buffers.bits) / extent
    return cells_per_unit if cells_per_unit < np.inf else 0.0


@simd_intrinsic()
def _encode_next(
    values: SimdArray,
    keys: SimdArray,
    start: Simd,
    buffers: SortBuffers,
    cells_per_unit: Simd,
    out: SimdArray,
) -> None:
    indices = [(start + i).min(keys.shape[0] - 1) for i in range(_SIMD_WIDTH)]
    m, points = values.shape[1], [keys[index] & MAX_POINTS for index in indices]
    last_cell = (m.like(1) << buffers.bits) - 1

    def interleave(j: Simd, codes: list[Simd]) -> list[Simd]:
        x = pack([values[v][j] for v in points]).to(FLOAT64)
        cells = ((x - buffers.origin[j]) * cells_per_unit).max(0).min(last_cell).to(INT64)
        for step, group in enumerate(_GROUP_BITS):
            cells = (cells | cells << ((m - 1) * group).min(63)) & buffers.masks[step]
        return [codes[0] << 1 | cells]

    (codes,) = repeat(m, [pack(points).like(0)], interleave)
    packed = codes << _POSITION_BITS | pack(points)
    for lane, index in enumerate(indices):
        out.store(index, packed.lane(lane))


@kernel
def _encode(
    values: np.ndarray,
    keys: np.ndarray,
    buffers: SortBuffers,
    cells_per_unit: float,
    out: np.ndarray,
) -> None:
    for start in range(0, len(keys), _SIMD_WIDTH):
        _encode_next(values, keys, start, buffers, cells_per_unit, out)


@kernel
def _sort_runs(
    values: np.ndarray, keys: np.ndarray, spare: np.ndarray, buffers: SortBuffers, count: int
) -> None:
    """Sort the first `count` runs on the stack. A run within one cell gets a finer grid."""
    runs = buffers.runs
    while count:
        count -= 1
        run, copy = keys[runs[count, 0] : runs[count, 1]], spare[runs[count, 0] : runs[count, 1]]
        if runs[count, 2] > _POSITION_BITS:
            for i in range(len(run)):
                copy[i] = run[i]
        else:
            cells_per_unit = _fit_grid(values, run, int64(1), buffers)
            if cells_per_unit == 0:
                continue
            _encode(values, run, buffers, cells_per_unit, copy)
            runs[count, 2] = _POSITION_BITS + buffers.bits * values.shape[1]
        count = split(spare, keys, runs, count, int64(_POSITION_BITS), buffers.ends)


@kernel
def order_range(
    values: np.ndarray, first: int, keys: np.ndarray, spare: np.ndarray, buffers: SortBuffers
) -> None:
    """Fill `keys` with the keys of the points from row `first` on, in Morton order."""
    for i in range(len(keys)):
        keys[i] = first + i
    buffers.runs[0, 0], buffers.runs[0, 1], buffers.runs[0, 2] = 0, len(keys), 0
    _sort_runs(values, keys, spare, buffers, int64(len(keys) > UNSORTED))


def z_order(values: np.ndarray) -> np.ndarray:
    """Return the keys of all the points in Morton order, using all cores if there are many."""
    (n, m), buffers = values.shape, new_sort_buffers(*values.shape)
    keys, spare = np.arange(n), np.empty(n, np.int64)
    if n < 2 * POINTS_PER_THREAD:
        order_range(values, 0, keys, spare, buffers)
        return keys
    cells_per_unit = _fit_grid(values, keys, n // _SAMPLE + 1, buffers)

    def encode(start: int, stop: int) -> None:
        _encode(values, keys[start:stop], buffers, cells_per_unit, spare[start:stop])

    def sort(start: int, stop: int) -> None:
        first, last = runs[:, 0].searchsorted([start, stop])
        local = new_sort_buffers(n, m)
        local.runs[: last - first] = runs[first:last]
        _sort_runs(values, keys, spare, local, last - first)

    parallel_for(encode, n, POINTS_PER_THREAD)
    buffers.runs[0] = 0, n, _POSITION_BITS + buffers.bits * m
    runs = buffers.runs[: split(spare, keys, buffers.runs, 0, _POSITION_BITS, buffers.ends)]
    parallel_for(sort, n, POINTS_PER_THREAD)
    return keys
