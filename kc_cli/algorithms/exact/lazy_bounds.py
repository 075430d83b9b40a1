"""Bounds on each point's distance to the nearest of the centers that it has been compared with."""

from typing import Any, NamedTuple

import numpy as np

from kc_cli.numerics.distances import Rows, distance
from kc_cli.numerics.jit import inline


class LazyBounds(NamedTuple):
    """Of the first seen[v] centers, number nearest[v] is nearest to v, within these bounds."""

    seen: Any
    nearest: Any
    lows: Any
    highs: Any


class Cutoff(NamedTuple):
    """A rank among the points, which are ordered by upper bound and then by lowest position."""

    high: float
    item: int


@inline
def is_above(bounds: LazyBounds, v: int, cutoff: Cutoff) -> bool:
    high = bounds.highs[np.uint64(v)]
    return v <= cutoff.item if high == cutoff.high else high > cutoff.high


@inline
def make_exact(rows: Rows, bounds: LazyBounds, centers: np.ndarray, v: int) -> None:
    if bounds.lows[v] < bounds.highs[v]:
        bounds.lows[v] = bounds.highs[v] = distance(rows, v, centers[bounds.nearest[v]])


@inline
def compare(
    rows: Rows, bounds: LazyBounds, centers: np.ndarray, v: int, index: int, low: float, high: float
) -> None:
    """Update v's bounds with center number `index`, whose distance is from `low` to `high`."""
    if not bounds.seen[v] <= index < len(centers) or low >= bounds.highs[v]:
        return
    if high >= bounds.lows[v]:
        make_exact(rows, bounds, centers, v)
        low = high = distance(rows, v, centers[index])
    if high < bounds.lows[v]:
        bounds.nearest[v], bounds.lows[v], bounds.highs[v] = index, low, high
