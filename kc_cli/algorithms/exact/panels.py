"""Bringing short rows up to date: a few points against a panel of centers side by side.

Where the nearest center of a panel is the one with the least total, quick sums find it.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from kc_cli.algorithms.exact.standings import Floor, Points, compare, is_above, points_in_cache
from kc_cli.datasets.metrics import Coordinatewise
from kc_cli.numerics.approximate import TILE, bounds_from_totals, rounding_error, tile_of
from kc_cli.numerics.distances import Rows, distance
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import (
    BYTE,
    FLOAT64,
    INT32,
    Simd,
    SimdArray,
    aligned_empty,
    lowest_bit,
    pack,
    prefetch_row,
    reduce_each,
    repeat,
    simd_intrinsic,
)

_PANEL = 32  # centers
_ALL_LANES = (1 << _PANEL) - 1
# For longer rows, tiles are as quick. Floats also add up to 258 squared bytes without rounding.
_MOST_QUICK_BYTES = 384
_MOST_EXACT_VALUES = 48  # or words of bits


def is_short(rows: Rows) -> bool:
    m = rows.values.shape[1]
    if isinstance(rows, Coordinatewise):
        return m * max(4, rows.values.itemsize) <= _MOST_QUICK_BYTES
    return m <= _MOST_EXACT_VALUES


class Centers(NamedTuple):
    """The last panel is filled up with the first center."""

    values: Any  # (panels, m, _PANEL)
    sizes: Any  # (panels, _PANEL)


def _scores(rows: Rows, own: list[Simd], centers: Centers, panel: Simd) -> list[Simd]:
    """For each point, what ranks the centers: their quick totals, or else their distances."""
    is_quick = isinstance(rows, Coordinatewise)

    def add(j: Simd, totals: list[Simd]) -> list[Simd]:
        y = centers.values[panel][j].load(0, _PANEL)
        xs = (y.like(rows.values[v][j]) for v in own)
        return [
            rows.add(total, x.fusable() if is_quick else x, y)
            for total, x in zip(totals, xs, strict=True)
        ]

    zeros = panel.like(0).to(centers.values.element).broadcast(_PANEL)
    totals = repeat(rows.values.shape[1], [zeros.fusable() if is_quick else zeros] * TILE, add)
    if is_quick:
        return [total.strict() for total in totals]
    sizes = centers.sizes[panel].load(0, _PANEL)
    return [
        rows.finish(total.to(FLOAT64), sizes.like(rows.size(v)), sizes)
        for total, v in zip(totals, own, strict=True)
    ]


@simd_intrinsic(numba.boolean)
def _meet_panel(
    rows: Rows,
    points: Points,
    group: SimdArray,
    centers: Centers,
    panel: Simd,
    stop: Simd,
    doubts: SimdArray,
) -> Simd:
    """With the centers before `stop`. Returns whether some point is left as it was, in doubt.

    Its entry in `doubts` then has a bit for each center that may be its nearest.
    """
    own, first = tile_of(group, panel.like(0)), panel * _PANEL
    lanes = pack([panel.like(lane).to(INT32) for lane in range(_PANEL)])
    scores = [
        ((lanes >= points.met[v] - first) & (lanes < stop - first)).select(score, np.inf)
        for v, score in zip(own, _scores(rows, own, centers, panel), strict=True)
    ]
    least, m = reduce_each(scores, Simd.min), rows.values.shape[1]
    sizes = (least.to(FLOAT64),) * 2  # which a `Coordinatewise` formula does not use
    is_exact = not isinstance(rows, Coordinatewise) or rows.values.element == BYTE
    if not is_exact:
        low, high = bounds_from_totals(rows, least, m, sizes)
        near = least + rounding_error(rows, least, m, sizes) * 4
    elif isinstance(rows, Coordinatewise):  # floats add so few squared bytes without rounding
        low, high, near = (*[rows.finish(sizes[0], *sizes)] * 2, least)
    else:
        low = high = near = least
    rivals = pack([(score <= near.lane(i)).to_bitmask() for i, score in enumerate(scores)])
    places, lows, highs = (pack([known[v] for v in own]) for known in points[1:])
    is_final = rows.is_rough(low).equals(0)
    nearer = is_final & (high < lows)
    nearer &= is_final if is_exact else (rivals & (rivals - 1)).equals(0)
    in_doubt = (nearer | (is_final & (low >= highs))).equals(0)
    doubts.store(0, in_doubt.select(is_final.select(rivals, _ALL_LANES), 0))
    # Without a branch, which would be guessed wrong too often.
    place = pack([(rivals.lane(i) | 1 << _PANEL).lowest_bit() for i in range(TILE)]) + first
    for known, old, new in zip(points[1:], (places, lows, highs), (place, low, high), strict=True):
        for i, v in enumerate(own):
            known.store(v, nearer.select(new, old).lane(i))
    return in_doubt.to_bitmask() > 0


@kernel
def _sweep(
    rows: Rows,
    points: Points,
    centers: np.ndarray,
    pool: np.ndarray,
    floor: Floor,
    panels: Centers,
    doubts: np.ndarray,
) -> int:
    """The points in progress are kept at the front of `pool`."""
    evaluated = admitted = active = place = 0
    while active or admitted < len(pool):
        if not active:
            place = points.met[pool[admitted]] // _PANEL * _PANEL
        while admitted < len(pool) and points.met[pool[admitted]] < place + _PANEL:
            v = pool[active] = pool[admitted]
            prefetch_row(rows.values, v, rows.values.strides[0])
            active, admitted = active + (points.met[v] < len(centers)), admitted + 1
        stop, remaining = min(place + _PANEL, len(centers)), 0
        for first in range(0, active, TILE):
            group = pool[first : min(first + TILE, active)]
            if _meet_panel(rows, points, group, panels, place // _PANEL, stop, doubts):
                for i, v in enumerate(group):
                    lanes = doubts[i] & (1 << stop - place) - 1
                    while lanes:
                        own = place + lowest_bit(lanes)
                        exact = distance(rows, v, centers[own])
                        compare(rows, points, centers, v, own, exact, exact)
                        lanes &= lanes - 1
        for i in range(active):
            v = np.uint64(pool[i])
            evaluated += stop - points.met[v]
            points.met[v], pool[np.uint64(remaining)] = stop, v
            remaining += is_above(points, pool[np.uint64(remaining)], floor)
        place, active = stop, remaining if stop < len(centers) else 0
    return evaluated


class Panels:
    def __init__(self, rows: Rows, points: Points) -> None:
        self._rows, self._points = rows, points
        self._centers, self._copied = self._new_centers(0), 0

    def prepare(self, centers: np.ndarray, first_radius: float, typical: float) -> None:
        if self._centers.sizes.size < len(centers):
            self._centers, self._copied = self._new_centers(2 * len(centers) // _PANEL + 1), 0
            self._centers.values[:] = self._rows.values[centers[0], :, None]
            self._centers.sizes[:] = self._sizes(centers[:1])
        new = centers[self._copied :]
        panels, lanes = np.divmod(np.arange(self._copied, len(centers)), _PANEL)
        self._centers.values[panels, :, lanes] = self._rows.values[new]
        self._centers.sizes[panels, lanes] = self._sizes(new)
        self._copied = len(centers)

    def sweep(self, centers: np.ndarray, pool: np.ndarray, floor: Floor) -> int:
        most = points_in_cache(self._rows)
        pieces = (pool[start : start + most] for start in range(0, len(pool), most))
        rest = floor, self._centers, np.empty(TILE, np.int64)
        return sum(_sweep(self._rows, self._points, centers, own, *rest) for own in pieces)

    def _sizes(self, items: np.ndarray) -> np.ndarray | int:
        return self._rows.sizes[items] if len(self._rows.sizes) else 0

    def _new_centers(self, panels: int) -> Centers:
        m, own = self._rows.values.shape[1], self._rows.values.dtype
        least = np.float32 if isinstance(self._rows, Coordinatewise) else np.float64
        dtype = own if own == np.int64 else np.promote_types(own, least)
        values = aligned_empty(panels * m * _PANEL, dtype)
        return Centers(values.reshape(panels, m, _PANEL), np.empty((panels, _PANEL)))
