"""Bringing short rows up to date: exactly, each point against a panel of centers side by side."""

from typing import Any, NamedTuple

import numba
import numpy as np

from kc_cli.algorithms.exact.standings import (
    Floor,
    Points,
    compare,
    is_above,
    make_exact,
    points_in_cache,
)
from kc_cli.numerics.distances import Rows, distance
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lanes import (
    FLOAT64,
    Lanes,
    aligned_empty,
    emitted,
    prefetch_row,
    repeat,
)

_PANEL = 32  # centers


class Centers(NamedTuple):
    """The last panel is filled up with the first center, which a later place never beats."""

    values: Any  # (panels, m, _PANEL)
    sizes: Any  # (panels, _PANEL)


@emitted(numba.boolean)
def _meet_panel(rows: Rows, points: Points, v: Lanes, centers: Centers, panel: Lanes) -> Lanes:
    """Returns False, with nothing changed, if a distance needs refining."""

    def add(j: Lanes, totals: list[Lanes]) -> list[Lanes]:
        y = centers.values[panel][j].load(0, _PANEL)
        return [rows.add(totals[0], y.like(rows.values[v][j]), y)]

    zeros = v.like(0).to(centers.values.element).spread(_PANEL)
    totals = repeat(rows.values.shape[1], [zeros], add)[0].to(FLOAT64)
    sizes = centers.sizes[panel].load(0, _PANEL)
    distances = rows.finish(totals, sizes.like(rows.size(v)), sizes)
    least = distances.reduce(Lanes.min)
    final = rows.is_rough(least).equals(0)
    nearer = final & (least < points.highs[v])
    # Without a branch, which would be guessed wrong too often.
    place = panel * _PANEL + (distances.equals(least).as_bits() | 1 << _PANEL).lowest_bit()
    points.nearest.store(v, nearer.choose(place, points.nearest[v]))
    for bound in (points.lows, points.highs):
        bound.store(v, nearer.choose(least, points.highs[v]))
    return final


@kernel
def _sweep(
    rows: Rows, points: Points, centers: np.ndarray, pool: np.ndarray, floor: Floor, panels: Centers
) -> int:
    """The points in progress are kept at the front of `pool`."""
    evaluated = admitted = active = place = 0
    while active or admitted < len(pool):
        if not active:
            place = points.met[pool[admitted]] // _PANEL * _PANEL
        while admitted < len(pool) and points.met[pool[admitted]] < place + _PANEL:
            v = pool[active] = pool[admitted]
            prefetch_row(rows.values, v, rows.values.strides[0])
            make_exact(rows, points, centers, v)
            active, admitted = active + (points.met[v] < len(centers)), admitted + 1
        stop, remaining = min(place + _PANEL, len(centers)), 0
        for v in pool[:active]:
            if not _meet_panel(rows, points, v, panels, place // _PANEL):
                for own in range(place, stop):
                    exact = distance(rows, v, centers[own])
                    compare(rows, points, centers, v, own, exact, exact)
            evaluated += stop - points.met[v]
            points.met[v], pool[remaining] = stop, v
            remaining += is_above(points, v, floor)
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
        return sum(
            _sweep(self._rows, self._points, centers, own, floor, self._centers) for own in pieces
        )

    def _sizes(self, items: np.ndarray) -> np.ndarray | int:
        return self._rows.sizes[items] if len(self._rows.sizes) else 0

    def _new_centers(self, panels: int) -> Centers:
        m, words = self._rows.values.shape[1], self._rows.values.dtype == np.int64
        values = aligned_empty(panels * m * _PANEL, np.dtype(np.int64 if words else np.float64))
        return Centers(values.reshape(panels, m, _PANEL), np.empty((panels, _PANEL)))
