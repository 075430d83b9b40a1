"""Plain greedy on a small cloud, in vectors: for so few points a tree costs more than it saves.

It keeps each point's least total rather than its distance. `finish` keeps their order, so only the
totals near the greatest need finishing, to tell which of them tie.
"""

import numba
import numpy as np

from kc_cli.algorithms.exact.walk import EVALUATED, TAKEN, Walk, goes_on, record
from kc_cli.datasets.instance import Instance
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lanes import Lanes, Memory, aligned_empty, emitted, lowest_bit, repeat

_BLOCK = 32  # points side by side
_NEAR = 1 - 2.0**-40  # of the greatest total; one below this seldom finishes the same


def new_blocks(n: int, m: int) -> np.ndarray:
    """(blocks, m + 1, _BLOCK): the coordinates, and then the least totals.

    The last block is filled up with copies of the last point.
    """
    count = -(-n // _BLOCK)
    return aligned_empty(count * (m + 1) * _BLOCK, np.dtype(float)).reshape(count, m + 1, _BLOCK)


def _totals(rows: Rows, blocks: Memory, block: Lanes, center: Lanes) -> Lanes:
    own = blocks[center // _BLOCK]

    def add(j: Lanes, total: Lanes) -> Lanes:
        x = blocks[block][j].load(0, _BLOCK)
        return rows.add(total, x, x.like(own[j][center & (_BLOCK - 1)]))

    first = add(block.like(0), rows.scale.like(-0.0).spread(_BLOCK))  # adding -0 takes no time
    return repeat(rows.values.shape[1] - 1, [first], lambda j, totals: [add(j + 1, *totals)])[0]


def _finished(rows: Rows, totals: Lanes) -> Lanes:
    return rows.finish(totals, totals, totals)  # these formulas use no sizes


@emitted(numba.float64)
def _lower(rows: Rows, blocks: Memory, count: Lanes, center: Lanes) -> Lanes:
    """Let the first `count` blocks meet a center. Returns the greatest total that is left."""

    def meet(block: Lanes, greatest: list[Lanes]) -> list[Lanes]:
        kept = blocks[block][rows.values.shape[1]]
        least = _totals(rows, blocks, block, center).min(kept.load(0, _BLOCK))
        kept.store(0, least)
        return [greatest[0].max(least)]

    return repeat(count, [rows.scale.like(0).spread(_BLOCK)], meet)[0].reduce(Lanes.max)


@emitted(numba.float64)
def _distance_of(rows: Rows, total: Lanes) -> Lanes:
    return _finished(rows, total)


@emitted(numba.int64)
def _at_least(blocks: Memory, block: Lanes, total: Lanes) -> Lanes:
    return (blocks[block][blocks.shape[1] - 1].load(0, _BLOCK) >= total).as_bits()


@kernel
def walk_flat(rows: Rows, first: int, n: int, blocks: np.ndarray, walk: Walk) -> None:
    """On the n points from `first` on, from which the centers count too."""
    count, m = -(-n // _BLOCK), rows.values.shape[1]
    for block in range(count * (walk.counts[TAKEN] == 0)):
        for j in range(m):
            for lane in range(_BLOCK):
                v = np.uint64(first + min(block * _BLOCK + lane, n - 1))
                blocks[block, j, lane] = rows.values[v, j]
        for lane in range(_BLOCK):
            blocks[block, m, lane] = np.inf
    while goes_on(walk):
        greatest = _lower(rows, blocks, count, walk.centers[walk.counts[TAKEN]])
        radius = _distance_of(rows, greatest)
        near = greatest * _NEAR if _distance_of(rows, greatest * _NEAR) < radius else 0.0
        block, lanes = -1, 0
        while True:
            while not lanes:
                block += 1
                lanes = _at_least(blocks, block, near)
            total = blocks[block, m, lowest_bit(lanes)]
            if total == greatest or _distance_of(rows, total) == radius:
                break
            lanes &= lanes - 1
        walk.counts[EVALUATED] += n
        record(walk, block * _BLOCK + lowest_bit(lanes), radius)


@emitted()
def _assign_block(
    rows: Rows, blocks: Memory, block: Lanes, centers: Memory, nearest: Memory, distances: Memory
) -> None:
    def meet(place: Lanes, best: list[Lanes]) -> list[Lanes]:
        new = _finished(rows, _totals(rows, blocks, block, centers[place]))
        return [(new < best[1]).choose(best[0].like(place), best[0]), new.min(best[1])]

    start = [block.like(0).spread(_BLOCK), rows.scale.like(np.inf).spread(_BLOCK)]
    places, least = repeat(centers.shape[0], start, meet)
    nearest.store(block * _BLOCK, places)
    distances.store(block * _BLOCK, least)


@kernel
def _assign(
    rows: Rows, blocks: np.ndarray, centers: np.ndarray, nearest: np.ndarray, distances: np.ndarray
) -> None:
    for block in range(len(blocks)):
        _assign_block(rows, blocks, block, centers, nearest, distances)


class Flat:
    def __init__(self, instance: Instance) -> None:
        self._rows = instance.rows
        self._blocks = new_blocks(*self._rows.values.shape)

    def extend(self, walk: Walk) -> None:
        walk_flat(self._rows, 0, len(self._rows.values), self._blocks, walk)

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n, room = len(self._rows.values), len(self._blocks) * _BLOCK
        nearest, distances = np.empty(room, np.int64), np.empty(room)
        _assign(self._rows, self._blocks, centers, nearest, distances)
        return nearest[:n], distances[:n]
