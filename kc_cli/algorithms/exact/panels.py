"""Updating the lazy bounds of short rows: a few points against a SIMD panel of 32 centers.

Where the distance rises with the total, approximate totals are enough to find the nearest center.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kc_cli.algorithms.exact import sparse_bits
from kc_cli.algorithms.exact.lazy_bounds import Cutoff, LazyBounds, compare, is_above
from kc_cli.datasets.metrics import Coordinatewise
from kc_cli.numerics import approximate, simd
from kc_cli.numerics.approximate import TILE
from kc_cli.numerics.distances import Rows, distance
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import Simd, SimdArray, simd_intrinsic

_PANEL = 32  # centers
_ALL_LANES = (1 << _PANEL) - 1
# Tiles are as fast for longer rows. A float32 also sums up to 258 squared bytes exactly.
_MAX_APPROXIMATE_BYTES = 384
_MAX_EXACT_VALUES = 48  # or words of bits


def is_short(rows: Rows) -> bool:
    m = rows.values.shape[1]
    if isinstance(rows, Coordinatewise):
        return m * max(4, rows.values.itemsize) <= _MAX_APPROXIMATE_BYTES
    return m <= _MAX_EXACT_VALUES or sparse_bits.is_sparse(rows)


class CenterPanels(NamedTuple):
    """The centers' coordinates, transposed. Zeros pad the last panel."""

    values: Any  # (panels, m, _PANEL)
    sizes: Any  # (panels, _PANEL)
    set_bits: Any  # of all the points if the coordinates are `sparse_bits.unpacked`, or else ()


def _scores(rows: Rows, points: list[Simd], centers: CenterPanels, panel: Simd) -> list[Simd]:
    """Score a panel's centers for each point, by approximate total or else by distance."""
    is_approximate = isinstance(rows, Coordinatewise)

    def add(some: list[Simd], j: Simd, totals: list[Simd]) -> list[Simd]:
        y = centers.values[panel][j].load(0, _PANEL)
        xs = (y.like(rows.values[v][j]) for v in some)
        return [
            rows.add(total, x.fusable() if is_approximate else x, y)
            for total, x in zip(totals, xs, strict=True)
        ]

    def sums_of(some: list[Simd]) -> list[Simd]:
        zeros = panel.like(0).to(centers.values.element).broadcast(_PANEL)
        start = [zeros.fusable() if is_approximate else zeros] * len(some)
        return simd.repeat(rows.values.shape[1], start, partial(add, some))

    if bits := centers.set_bits:
        shared = (sparse_bits.shared_bits(bits, v, centers.values[panel], _PANEL) for v in points)
        totals = [count.like(0) - count for count in shared]  # as `Tanimoto.add` gives them
    else:
        size = 4 if centers.values.element == simd.FLOAT32 else 8
        totals = simd.sum_in_passes(points, sums_of, _PANEL * size)
    if is_approximate:
        return [total.strict() for total in totals]
    sizes = centers.sizes[panel].load(0, _PANEL)
    return [
        rows.finish(total.to(simd.FLOAT64), sizes.like(rows.size(v)), sizes)
        for total, v in zip(totals, points, strict=True)
    ]


@simd_intrinsic(np.bool_)
def _compare_panel(
    rows: Rows,
    bounds: LazyBounds,
    group: SimdArray,
    centers: CenterPanels,
    panel: Simd,
    stop: Simd,
    undecided: SimdArray,
) -> Simd:
    """Compare a group of points with a panel's centers before number `stop`.

    Return whether any point is undecided. Such a point keeps its bounds, and its entry in
    `undecided` has a bit for each center that may be its nearest.
    """
    points, first = approximate.tile_of(group, panel.like(0)), panel * _PANEL
    lanes = simd.pack([panel.like(lane).to(simd.INT32) for lane in range(_PANEL)])
    scores = [
        ((lanes >= bounds.seen[v] - first) & (lanes < stop - first)).select(score, np.inf)
        for v, score in zip(points, _scores(rows, points, centers, panel), strict=True)
    ]
    least, m = simd.reduce_each(scores, Simd.min), rows.values.shape[1]
    sizes = (least.to(simd.FLOAT64),) * 2  # which a `Coordinatewise` formula does not use
    is_exact = not isinstance(rows, Coordinatewise) or rows.values.element == simd.BYTE
    if not is_exact:
        low, high = approximate.bounds_from_totals(rows, least, m, sizes)
        near = least + approximate.rounding_error(rows, least, m, sizes) * 4
    elif isinstance(rows, Coordinatewise):  # a float32 sums so few squared bytes exactly
        low, high, near = (*[rows.finish(sizes[0], *sizes)] * 2, least)
    else:
        low = high = near = least
    near_ties = simd.pack([(score <= near.lane(i)).to_bitmask() for i, score in enumerate(scores)])
    indices, lows, highs = (simd.pack([known[v] for v in points]) for known in bounds[1:])
    is_final = rows.is_rough(low).equals(0)
    nearer = is_final & (high < lows)
    nearer &= is_final if is_exact else (near_ties & (near_ties - 1)).equals(0)
    is_undecided = (nearer | (is_final & (low >= highs))).equals(0)
    undecided.store(0, is_undecided.select(is_final.select(near_ties, _ALL_LANES), 0))
    # A branch here would be mispredicted too often.
    index = simd.pack([(near_ties.lane(i) | 1 << _PANEL).lowest_bit() for i in range(TILE)]) + first
    for known, old, new in zip(bounds[1:], (indices, lows, highs), (index, low, high), strict=True):
        for i, v in enumerate(points):
            known.store(v, nearer.select(new, old).lane(i))
    return is_undecided.to_bitmask() > 0


@kernel
def _sweep(
    rows: Rows,
    bounds: LazyBounds,
    centers: np.ndarray,
    pool: np.ndarray,
    cutoff: Cutoff,
    panels: CenterPanels,
    undecided: np.ndarray,
) -> int:
    """Update the points of `pool` until they fall below the cutoff, and count the pairs."""
    evaluated = admitted = active = start = 0
    while active or admitted < len(pool):
        if not active:
            start = bounds.seen[pool[admitted]] // _PANEL * _PANEL
        while admitted < len(pool) and bounds.seen[pool[admitted]] < start + _PANEL:
            v = pool[active] = pool[admitted]
            simd.prefetch_row(rows.values, v, rows.values.strides[0])
            active, admitted = active + (bounds.seen[v] < len(centers)), admitted + 1
        stop, remaining = min(start + _PANEL, len(centers)), 0
        for first in range(0, active, TILE):
            group = pool[first : min(first + TILE, active)]
            if _compare_panel(rows, bounds, group, panels, start // _PANEL, stop, undecided):
                for i, v in enumerate(group):
                    lanes = undecided[i] & (1 << stop - start) - 1
                    while lanes:
                        index = start + simd.lowest_bit(lanes)
                        exact = distance(rows, v, centers[index])
                        compare(rows, bounds, centers, v, index, exact, exact)
                        lanes &= lanes - 1
        for i in range(active):
            v = np.uint64(pool[i])
            evaluated += stop - bounds.seen[v]
            bounds.seen[v], pool[np.uint64(remaining)] = stop, v
            remaining += is_above(bounds, pool[np.uint64(remaining)], cutoff)
        start, active = stop, remaining if stop < len(centers) else 0
    return evaluated


class Panels:
    def __init__(self, rows: Rows, bounds: LazyBounds) -> None:
        self._rows, self._bounds = rows, bounds
        self._set_bits = sparse_bits.set_bits(rows) if sparse_bits.is_sparse(rows) else ()
        self._centers, self._copied = self._new_centers(0), 0

    def prepare(self, centers: np.ndarray, first_radius: float, typical: float) -> None:
        if self._centers.sizes.size < len(centers):
            old, self._centers = self._centers, self._new_centers(2 * len(centers) // _PANEL + 1)
            self._centers.values[: len(old.values)] = old.values
            self._centers.sizes[: len(old.sizes)] = old.sizes
        new = centers[self._copied :]
        panels, lanes = np.divmod(np.arange(self._copied, len(centers)), _PANEL)
        self._centers.values[panels, :, lanes] = self._coordinates(new)
        self._centers.sizes[panels, lanes] = self._sizes(new)
        self._copied = len(centers)

    def sweep(self, centers: np.ndarray, pool: np.ndarray, cutoff: Cutoff) -> int:
        most = approximate.points_per_block(self._rows)
        pieces = (pool[start : start + most] for start in range(0, len(pool), most))
        rest = cutoff, self._centers, np.empty(TILE, np.int64)
        return sum(_sweep(self._rows, self._bounds, centers, piece, *rest) for piece in pieces)

    def _coordinates(self, items: np.ndarray) -> np.ndarray:
        """Return these items' rows as a panel holds them."""
        values = self._rows.values[items]
        if self._set_bits:
            return sparse_bits.unpacked(values)
        least = np.float32 if isinstance(self._rows, Coordinatewise) else np.float64
        return values if values.dtype == np.int64 else values.astype(np.result_type(values, least))

    def _sizes(self, items: np.ndarray) -> np.ndarray | int:
        return self._rows.sizes[items] if len(self._rows.sizes) else 0

    def _new_centers(self, panels: int) -> CenterPanels:
        (row,) = self._coordinates(np.arange(1))
        values = simd.aligned_empty(panels * len(row) * _PANEL, row.dtype)
        values.fill(0)
        shape = panels, len(row), _PANEL
        return CenterPanels(values.reshape(shape), np.ones((panels, _PANEL)), self._set_bits)
