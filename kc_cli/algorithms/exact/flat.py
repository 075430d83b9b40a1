"""Plain greedy in SIMD, for a cloud so small that a tree costs more than it saves.

Every point is compared with every center by an approximate sum, in the data's own precision. Only
the few points whose sums are near the greatest can be the farthest, and those are measured exactly.
"""

from typing import Any, NamedTuple

import numpy as np

from kc_cli.algorithms.exact.state import (
    EVALUATED,
    TAKEN,
    TraversalState,
    is_unfinished,
    record_step,
)
from kc_cli.datasets.instance import Instance
from kc_cli.numerics import simd
from kc_cli.numerics.approximate import rounding_error
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.simd import Simd, SimdArray, simd_intrinsic

WIDTH, _PANEL = 64, 16  # SIMD widths: points in a block, and centers in a panel


class FlatBuffers(NamedTuple):
    """Working memory. Point v is in lane v // (blocks in use); the last point pads the rest."""

    blocks: Any  # (blocks, m + 1, WIDTH): the coordinates, then each least approximate total
    maxima: Any  # the greatest of those totals in each lane
    panels: Any  # (panels, m, _PANEL): the centers, as doubles
    highs: Any  # for each point, its exact distance when it was last measured


def new_buffers(n: int, m: int, dtype: np.dtype) -> FlatBuffers:
    count, precision = -(-n // WIDTH), np.promote_types(dtype, np.float32)
    blocks = simd.aligned_empty(count * (m + 1) * WIDTH, precision).reshape(count, m + 1, WIDTH)
    return FlatBuffers(
        blocks, np.empty(WIDTH, precision), np.empty((n // _PANEL + 1, m, _PANEL)), np.empty(n)
    )


def _totals(rows: Rows, v: Simd, others: SimdArray, zeros: Simd, lane: Simd | int = 0) -> Simd:
    """Return the totals of point v with the others from `lane` on, in the precision of `zeros`."""

    def add(j: Simd, totals: list[Simd]) -> list[Simd]:
        x = zeros.with_value(others[j].load(lane, zeros.count).to(zeros.element).value)
        return [rows.add(totals[0], x, x.like(rows.values[v][j]))]

    first = add(v.like(0), [zeros])
    return simd.repeat(rows.values.shape[1] - 1, first, lambda j, totals: add(j + 1, totals))[0]


def _zeros(rows: Rows, count: int) -> Simd:
    return rows.scale.like(-0.0).broadcast(count)  # adding to -0 takes no instruction


def _finished(rows: Rows, totals: Simd) -> Simd:
    return rows.finish(totals, totals, totals)  # these formulas use no sizes


def _error(rows: Rows, maxima: SimdArray, total: Simd) -> Simd:
    return rounding_error(rows, total.to(maxima.element), rows.values.shape[1], (total, total))


@simd_intrinsic(np.float64)
def _upper_bound(rows: Rows, maxima: SimdArray, total: Simd) -> Simd:
    """Bound the distance of any point whose approximate total is less than `total`."""
    return _finished(rows, total + _error(rows, maxima, total))


@simd_intrinsic(np.float64)
def _update_totals(
    rows: Rows, blocks: SimdArray, count: Simd, center: Simd, maxima: SimdArray
) -> Simd:
    """Add a center, fill `maxima`, and return a value just below the greatest total."""
    lanes = simd.strip_lanes(blocks.element, WIDTH)
    zeros = _zeros(rows, lanes).to(blocks.element).fusable()

    def update_strip(strip: Simd, overall: list[Simd]) -> list[Simd]:
        def update(block: Simd, greatest: list[Simd]) -> list[Simd]:
            kept = blocks[block][rows.values.shape[1]]
            least = _totals(rows, center, blocks[block], zeros, lane).min(kept.load(lane, lanes))
            kept.store(lane, least)
            return [greatest[0].max(least)]

        lane = strip * lanes
        (greatest,) = simd.repeat(count, [zeros], update)
        maxima.store(lane, greatest)
        return [overall[0].max(greatest)]

    (greatest,) = simd.repeat(count.like(WIDTH // lanes), [zeros], update_strip)
    top = greatest.reduce(Simd.max).to(simd.FLOAT64).strict()
    return (top - _error(rows, maxima, top) * 4).max(0)  # an overflow makes NaN, and that 0


@simd_intrinsic(np.int64)
def _lanes_from(maxima: SimdArray, least: Simd) -> Simd:
    return (maxima.load(0, WIDTH).to(least.element) >= least).to_bitmask()


@simd_intrinsic(np.float64)
def _exact(rows: Rows, v: Simd, panels: SimdArray, centers: Simd) -> Simd:
    def step(panel: Simd, least: list[Simd]) -> list[Simd]:
        return [_totals(rows, v, panels[panel], _zeros(rows, _PANEL)).min(least[0])]

    start = [rows.scale.like(np.inf).broadcast(_PANEL)]
    (least,) = simd.repeat((centers - 1) // _PANEL + 1, start, step)
    return _finished(rows, least.reduce(Simd.min))


@inline
def _farthest_from(
    rows: Rows, first: int, n: int, buffers: FlatBuffers, centers: int, least: float, most: float
) -> tuple[int, float]:
    """Return the farthest point whose approximate total is at least `least`, and its distance.

    Ties go to the first. No point is farther than `most`, which ends a search among ties early.
    """
    count, m = -(-n // WIDTH), rows.values.shape[1]
    farthest, radius, lanes = 0, -1.0, _lanes_from(buffers.maxima, least)
    while lanes and radius < most:
        lane = simd.lowest_bit(lanes)
        lanes &= lanes - 1
        for block in range(min(count, n - lane * count)):
            v = lane * count + block
            if buffers.blocks[block, m, lane] >= least and buffers.highs[v] > radius:
                buffers.highs[v] = _exact(rows, first + v, buffers.panels, centers)
                if buffers.highs[v] > radius:
                    farthest, radius = v, buffers.highs[v]
    return farthest, radius


@kernel
def fill_buffers(values: np.ndarray, first: int, n: int, buffers: FlatBuffers) -> None:
    """Copy the n points from row `first` on into the buffers."""
    count, m = -(-n // WIDTH), values.shape[1]
    for block in range(count):
        for j in range(m):
            for lane in range(WIDTH):
                row = np.uint64(first + min(lane * count + block, n - 1))
                buffers.blocks[block, j, lane] = values[row, j]
        for lane in range(WIDTH):
            buffers.blocks[block, m, lane] = np.inf
    for v in range(n):
        buffers.highs[v] = np.inf


@kernel
def traverse_flat(
    rows: Rows, first: int, n: int, buffers: FlatBuffers, state: TraversalState
) -> None:
    """Run greedy on the points in the buffers. Centers are numbered from row `first`."""
    while is_unfinished(state):
        index = state.counts[TAKEN]
        center = first + state.centers[index]
        _add_center(rows, center, buffers.panels, index)
        least = _update_totals(rows, buffers.blocks, -(-n // WIDTH), center, buffers.maxima)
        most = state.radii[index - 1] if index else np.inf
        while True:
            farthest, radius = _farthest_from(rows, first, n, buffers, index + 1, least, most)
            if least == 0 or _upper_bound(rows, buffers.maxima, least) < radius:
                break
            least = 0.0  # recheck all points: approximate sums can overflow or underflow
        state.counts[EVALUATED] += n
        record_step(state, farthest, radius)


@simd_intrinsic()
def _add_center(rows: Rows, center: Simd, panels: SimdArray, index: Simd) -> None:
    """Store a center in its lane and in the panel's later lanes, where a copy is harmless."""
    panel = panels[index // _PANEL]
    is_earlier = simd.pack([index.like(lane) for lane in range(_PANEL)]) < (index & (_PANEL - 1))
    with simd.loop(rows.values.shape[1]) as j:
        panel[j].store(0, is_earlier.select(panel[j].load(0, _PANEL), rows.values[center][j]))


@simd_intrinsic()
def _assign_block(
    rows: Rows, block: SimdArray, centers: SimdArray, nearest: SimdArray, distances: SimdArray
) -> None:
    def step(index: Simd, best: list[Simd]) -> list[Simd]:
        new = _finished(rows, _totals(rows, centers[index], block, _zeros(rows, WIDTH)))
        return [(new < best[1]).select(best[0].like(index), best[0]), new.min(best[1])]

    start = [centers.shape[0].like(0).broadcast(WIDTH), rows.scale.like(np.inf).broadcast(WIDTH)]
    indices, least = simd.repeat(centers.shape[0], start, step)
    nearest.store(0, indices)
    distances.store(0, least)


@kernel
def _assign(
    rows: Rows, blocks: np.ndarray, centers: np.ndarray, nearest: np.ndarray, distances: np.ndarray
) -> None:
    for block in range(len(blocks)):
        _assign_block(rows, blocks[block], centers, nearest[block], distances[block])


class Flat:
    def __init__(self, instance: Instance) -> None:
        self._rows = instance.rows
        values = self._rows.values
        self._room = new_buffers(len(values), values.shape[1], values.dtype)
        fill_buffers(values, 0, len(values), self._room)

    def extend(self, state: TraversalState) -> None:
        traverse_flat(self._rows, 0, len(self._rows.values), self._room, state)

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n, shape = len(self._rows.values), (len(self._room.blocks), WIDTH)
        nearest, distances = np.empty(shape, np.int64), np.empty(shape)
        _assign(self._rows, self._room.blocks, centers, nearest, distances)
        return nearest.T.ravel()[:n], distances.T.ravel()[:n]
