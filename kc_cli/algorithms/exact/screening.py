"""Exact greedy for high dimensions and for bits, by lazy evaluation in rounds.

A point's distance to the centers only falls, so a point below a cutoff need not be updated. A round
sets the cutoff, updates the points above it (the pool), and picks centers among those that stay
above. A distance is computed exactly only when its bounds cannot decide a comparison.
"""

import numpy as np

from kc_cli.algorithms.exact.lazy_bounds import Cutoff, LazyBounds, compare, is_above, make_exact
from kc_cli.algorithms.exact.panels import Panels, is_short
from kc_cli.algorithms.exact.state import (
    EVALUATED,
    TAKEN,
    TraversalState,
    is_unfinished,
    record_step,
)
from kc_cli.algorithms.exact.tiles import Tiles, new_bounds, screen_one
from kc_cli.datasets.instance import Instance
from kc_cli.numerics.approximate import TILE, pairs_per_step, pairs_per_thread
from kc_cli.numerics.distances import Rows, column
from kc_cli.numerics.heap import Heap, new_heap, set_key, set_keys, top
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import Simd, SimdArray, lowest_bit, simd_intrinsic
from kc_cli.numerics.threads import parallel_round_robin
from kc_cli.progress import progress

_NO_CUTOFF = Cutoff(0.0, -1)  # a point at distance 0 can come no nearer
_SCANNED = 64  # SIMD width of the scan for points above the cutoff
_SAMPLE = 256  # points from which the cutoff is chosen
# A large pool saves rounds, but the last one reads more of it than it needs.
_POOL_BYTES, _POOL_STRIDES = 6 << 20, (8, 32)  # the pool has one point in 8 to 32
_SINGLE_COST = 16  # a single pair takes as long as this many pairs in tiles


@kernel
def _pick(
    rows: Rows,
    bounds: LazyBounds,
    state: TraversalState,
    pool: np.ndarray,
    heap: Heap,
    cutoff: Cutoff,
    pause: int,
    out: np.ndarray,
) -> None:
    """Run lazy greedy on a heap of the pool, for as long as its top is above the cutoff."""
    while is_unfinished(state) and state.counts[EVALUATED] < pause:
        i, centers = top(heap), state.centers[: state.counts[TAKEN] + 1]
        v = pool[i]
        if not is_above(bounds, v, cutoff):
            return
        if bounds.seen[v] < len(centers):
            index = bounds.seen[v]
            hits = screen_one(rows, bounds, v, centers, index, out)
            while hits:
                hit = lowest_bit(hits)
                compare(rows, bounds, centers, v, index + hit, out[0, hit], out[1, hit])
                hits &= hits - 1
            bounds.seen[v] = min(index + TILE, len(centers))
            state.counts[EVALUATED] += bounds.seen[v] - index
        elif bounds.lows[v] < bounds.highs[v]:
            make_exact(rows, bounds, centers, v)
        else:
            record_step(state, v, bounds.highs[v])
        if bounds.highs[v] < heap.keys[1]:
            set_key(heap, i, bounds.highs[v])


@kernel
def _make_all_exact(rows: Rows, bounds: LazyBounds, centers: np.ndarray, pool: np.ndarray) -> None:
    for v in pool:
        make_exact(rows, bounds, centers, v)


@simd_intrinsic(np.int64)
def _at_least(highs: SimdArray, start: Simd, high: Simd) -> Simd:
    return (highs.load_masked(start, _SCANNED) >= high).to_bitmask()


@kernel
def _keep_above(bounds: LazyBounds, cutoff: Cutoff, kept: np.ndarray) -> int:
    count = 0
    for start in range(0, len(kept), _SCANNED):
        lanes = _at_least(bounds.highs, start, cutoff.high)
        while lanes:
            v = start + lowest_bit(lanes)
            lanes &= lanes - 1
            if v < len(kept) and is_above(bounds, v, cutoff):
                kept[count] = v
                count += 1
    return count


@kernel
def _order_by_seen(
    bounds: LazyBounds, pool: np.ndarray, starts: np.ndarray, out: np.ndarray
) -> None:
    """Counting-sort `pool` by the tile of each first unseen center. `starts` must be zeros."""
    for v in pool:
        starts[bounds.seen[v] // TILE + 1] += 1
    for tile in range(1, len(starts)):
        starts[tile] += starts[tile - 1]
    for v in pool:
        out[starts[bounds.seen[v] // TILE]] = v
        starts[bounds.seen[v] // TILE] += 1


class Screening:
    def __init__(self, instance: Instance) -> None:
        rows, n = instance.rows, len(instance)
        self._rows, self._items = rows, np.arange(n)
        self._bounds = LazyBounds(*np.zeros((2, n), np.int64), *np.full((2, n), np.inf))
        self._short, self._first_radius = is_short(rows), 0.0
        self._sweeper: Panels | Tiles = (Panels if self._short else Tiles)(rows, self._bounds)
        self._stride = int(np.clip(rows.values.nbytes // _POOL_BYTES, *_POOL_STRIDES))
        self._sample = self._items[:: n // _SAMPLE + 1]

    def extend(self, state: TraversalState) -> None:
        """Run one round."""
        bounds, centers = self._bounds, state.centers[: state.counts[TAKEN] + 1]
        if not bounds.seen[0]:
            state.counts[EVALUATED] += self._compare_first_center(centers)
        ranked = np.argsort(-bounds.highs[self._sample], kind="stable")
        item = int(self._sample[ranked[len(ranked) // self._stride]])
        cutoff = Cutoff(float(bounds.highs[item]), item)
        self._first_radius = state.radii[0] if len(centers) > 1 else 0.0
        self._sweeper.prepare(centers, self._first_radius, cutoff.high)
        pool = np.empty_like(self._items)
        pool = pool[: _keep_above(bounds, cutoff, pool)]
        state.counts[EVALUATED] += self._refresh(pool, centers, cutoff)
        pool = pool[bounds.highs[pool] >= cutoff.high]
        if len(pool):
            heap = new_heap(len(pool))
            set_keys(heap, bounds.highs[pool])
            pause = state.counts[EVALUATED] + pairs_per_step(self._rows) // _SINGLE_COST + 1
            _pick(self._rows, bounds, state, pool, heap, cutoff, pause, new_bounds())

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def make_chunk_exact(chunk: np.ndarray) -> None:
            _make_all_exact(self._rows, self._bounds, centers, chunk)

        typical = float(np.median(self._bounds.highs[self._sample]))
        self._sweeper.prepare(centers, self._first_radius, typical)
        step = max(TILE, pairs_per_step(self._rows) // (len(centers) + _SINGLE_COST))
        least = pairs_per_thread(self._rows) // _SINGLE_COST
        with progress("Assigning", len(self._items), "items") as show:
            for start in range(0, len(self._items), step):
                pool = self._items[start : start + step]
                self._refresh(pool, centers, _NO_CUTOFF)
                parallel_round_robin(make_chunk_exact, pool, least)
                show(start + len(pool))
        return self._bounds.nearest.copy(), self._bounds.highs.copy()

    def _compare_first_center(self, centers: np.ndarray) -> int:
        if self._rows.values.dtype.kind == "f" and not self._short:
            return self._refresh(self._items, centers, _NO_CUTOFF)
        exact = column(self._rows, self._items, centers[0])  # here as fast as bounding them
        self._bounds.seen[:], self._bounds.lows[:], self._bounds.highs[:] = 1, exact, exact
        return len(exact)

    def _refresh(self, items: np.ndarray, centers: np.ndarray, cutoff: Cutoff) -> int:
        def sweep(chunk: np.ndarray) -> int:
            return self._sweeper.sweep(centers, chunk, cutoff)

        pool, evaluated = np.empty_like(items), 0
        _order_by_seen(self._bounds, items, np.zeros(len(centers) // TILE + 2, np.int64), pool)
        while len(pool):
            pairs = len(centers) - int(self._bounds.seen[pool[0]]) + _SINGLE_COST  # at most, each
            count = max(TILE, pairs_per_step(self._rows) // pairs)
            least = pairs_per_thread(self._rows) // pairs
            evaluated += sum(parallel_round_robin(sweep, pool[:count], least, self._short))
            pool = pool[count:]
        return evaluated
