"""Finding the two items that are farthest apart, without a matrix of all pairs.

The items are clustered first. By the triangle inequality, few items can be far enough from a given
cluster to beat the best pair so far. Only those are compared with it, in tiles.
"""

import numpy as np

from kc_cli.datasets.metrics import Cosine
from kc_cli.numerics.approximate import TILE, pairs_per_step, pairs_per_thread, tile_bounds, tile_of
from kc_cli.numerics.distances import Rows, column, distance
from kc_cli.numerics.heap import precedes
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import Simd, SimdArray, lowest_bit, simd_intrinsic
from kc_cli.numerics.threads import parallel_round_robin
from kc_cli.progress import progress

# Rounding can break the triangle inequality, but by far less than these.
_RELATIVE_TOLERANCE, _UNDERFLOW_TOLERANCE, _ANGLE_TOLERANCE = 1e-4, 1e-140, 1e-10
Pair = tuple[float, int]  # a distance, and n * (the lower position) + the higher one


@simd_intrinsic(np.int64)
def _may_reach(
    rows: Rows, far: SimdArray, i: Simd, members: SimdArray, j: Simd, best: Simd
) -> Simd:
    _, highs = tile_bounds(rows, tile_of(far, i), tile_of(members, j))
    return (highs >= best).to_bitmask()


@kernel
def _best_pair(rows: Rows, far: np.ndarray, members: np.ndarray, best: float, number: int) -> Pair:
    for i in range(0, len(far), TILE):
        for j in range(0, len(members), TILE):
            hits = _may_reach(rows, far, i, members, j, best)
            while hits:
                hit = lowest_bit(hits)
                v = far[min(i + hit // TILE, len(far) - 1)]
                s = members[min(j + hit % TILE, len(members) - 1)]
                pair = distance(rows, v, s), len(rows.values) * min(v, s) + max(v, s)
                if precedes(pair[0], pair[1], best, number):
                    best, number = pair
                hits &= hits - 1
    return best, number


def _parallel_best_pair(rows: Rows, far: np.ndarray, members: np.ndarray, best: Pair) -> Pair:
    least = pairs_per_thread(rows) // len(members)
    found = parallel_round_robin(lambda chunk: _best_pair(rows, chunk, members, *best), far, least)
    return max(found, key=lambda pair: (pair[0], -pair[1]))


def search(
    rows: Rows, power: int, centers: list[int], nearest: np.ndarray, distances: np.ndarray
) -> tuple[int, int]:
    """Find the pair from a clustering. The distances' `power`-th roots must be a metric."""
    order = np.argsort(nearest, kind="stable")
    edges = np.searchsorted(nearest[order], np.arange(len(centers) + 1))
    offsets = distances[order] ** (1 / power)  # each item's distance from its center
    radii, center_items = np.maximum.reduceat(offsets, edges[:-1]), np.array(centers)
    best = _parallel_best_pair(rows, center_items, center_items, (0.0, 0))
    tolerance = _ANGLE_TOLERANCE if isinstance(rows, Cosine) else _UNDERFLOW_TOLERANCE
    with progress("Finding the farthest pair", len(centers), "clusters") as show:
        for cluster, center in enumerate(centers):
            start, stop = edges[cluster : cluster + 2]
            needed = best[0] ** (1 / power) * (1 - _RELATIVE_TOLERANCE) - tolerance - radii[cluster]
            # A pair with an earlier cluster was seen in that cluster's turn.
            ends = column(rows, center_items[cluster:], center) ** (1 / power) + radii[cluster:]
            later = np.repeat(ends >= needed, np.diff(edges[cluster:])).nonzero()[0] + start
            far = order[later][column(rows, order[later], center) ** (1 / power) >= needed]
            step = max(TILE, pairs_per_step(rows) // (stop - start))
            for first in range(0, len(far), step):
                best = _parallel_best_pair(rows, far[first : first + step], order[start:stop], best)
            show(cluster + 1)
    return divmod(best[1], len(rows.values))
