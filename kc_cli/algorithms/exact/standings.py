"""What lazy greedy knows of each point: how near its nearest center is, of those it has met."""

from typing import Any, NamedTuple

import numpy as np

from kc_cli.numerics.approximate import TILE
from kc_cli.numerics.distances import Rows, distance
from kc_cli.numerics.jit import inline

_CACHED_BYTES = 512 << 10


class Points(NamedTuple):
    """Of the first met[v] centers, number nearest[v] is nearest to v. Equal bounds are exact."""

    met: Any
    nearest: Any
    lows: Any
    highs: Any


class Floor(NamedTuple):
    """Points are ranked by their high bounds, and among equals the lowest item is first."""

    high: float
    item: int


NO_FLOOR = Floor(0.0, -1)  # a point at distance 0 can come no nearer


@inline
def is_above(points: Points, v: int, floor: Floor) -> bool:
    high = points.highs[np.uint64(v)]
    return v <= floor.item if high == floor.high else high > floor.high


@inline
def make_exact(rows: Rows, points: Points, centers: np.ndarray, v: int) -> None:
    if points.lows[v] < points.highs[v]:
        points.lows[v] = points.highs[v] = distance(rows, v, centers[points.nearest[v]])


@inline
def compare(
    rows: Rows, points: Points, centers: np.ndarray, v: int, place: int, low: float, high: float
) -> None:
    """Let v meet a center, at a distance within these bounds."""
    if not points.met[v] <= place < len(centers) or low >= points.highs[v]:
        return
    if high >= points.lows[v]:
        make_exact(rows, points, centers, v)
        low = high = distance(rows, v, centers[place])
    if high < points.lows[v]:
        points.nearest[v], points.lows[v], points.highs[v] = place, low, high


def points_in_cache(rows: Rows) -> int:
    """How many points should go through the centers together."""
    return max(TILE, _CACHED_BYTES // rows.values[0].nbytes)
