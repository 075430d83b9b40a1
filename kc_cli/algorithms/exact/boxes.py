"""Exact greedy in low dimensions: a new center visits only the boxes that it can improve.

The tree holds each child's bounding box and its farthest point (as in QuickFPS, Han and others,
2023). The distance to a box is computed by the same formula as the distance to a point. Rounding is
monotonic, so no point in the box can come out nearer than the box.
"""

from typing import Any

import numpy as np

from kc_cli.algorithms.exact import tree
from kc_cli.algorithms.exact.morton import MAX_POINTS
from kc_cli.algorithms.exact.state import (
    EVALUATED,
    TAKEN,
    TraversalState,
    is_unfinished,
    record_step,
)
from kc_cli.algorithms.exact.tree import FANOUT, LEAF_SIZE, InnerNodes, Leaves
from kc_cli.datasets.instance import Instance
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import FLOAT64, Simd, lowest_bit, prefetch_row, repeat, simd_intrinsic

_TERMS_PER_STEP = 1 << 27  # a fraction of a second
_LOOKAHEAD = 2  # leaves to prefetch ahead, which about covers the latency of memory


def _distances_from(rows: Rows, center: Simd, count: int, coordinate: Any) -> Simd:
    """Return a center's distances to `count` points, read by `coordinate(j, center_j)`."""

    def add(j: Simd, totals: list[Simd]) -> list[Simd]:
        center_j = rows.values[center][j].broadcast(count)
        return [rows.add(totals[0], coordinate(j, center_j).to(FLOAT64), center_j.to(FLOAT64))]

    (totals,) = repeat(rows.values.shape[1], [rows.scale.like(0).broadcast(count)], add)
    return rows.finish(totals, totals, totals)  # these formulas use no sizes


@simd_intrinsic(np.int64)
def _children_in_reach(rows: Rows, nodes: InnerNodes, node: Simd, center: Simd) -> Simd:
    def closest(j: Simd, center_j: Simd) -> Simd:
        lows, highs = (
            ends[node][j].load(0, FANOUT).to(FLOAT64) for ends in (nodes.lows, nodes.highs)
        )
        return center_j.to(FLOAT64).max(lows).min(highs)

    bounds = _distances_from(rows, center, FANOUT, closest)
    return (bounds < nodes.distances[node].load(0, FANOUT)).to_bitmask()


@simd_intrinsic(np.bool_)
def _improve(rows: Rows, leaves: Leaves, leaf: Simd, center: Simd, index: Simd) -> Simd:
    """Update a leaf's points with a new center, and return whether any of them came nearer."""
    new = _distances_from(
        rows, center, LEAF_SIZE, lambda j, _: leaves.coordinates[leaf][j].load(0, LEAF_SIZE)
    )
    old = leaves.distances[leaf].load(0, LEAF_SIZE)
    nearer = new < old
    improved = nearer.to_bitmask().count_ones() > 0
    with leaf.builder.if_then(improved.value):
        leaves.distances[leaf].store(0, nearer.select(new, old))
        indices = leaves.nearest[leaf].load(0, LEAF_SIZE)
        leaves.nearest[leaf].store(0, nearer.select(indices.like(index), indices))
    return improved


def _farthest(group: Leaves | InnerNodes, row: Simd) -> tuple[Simd, Simd]:
    count = LEAF_SIZE if isinstance(group, Leaves) else FANOUT
    distances, items = group.distances[row].load(0, count), group.items[row].load(0, count)
    greatest = distances.reduce(Simd.max)
    return distances.equals(greatest).select(items, MAX_POINTS).reduce(Simd.min), greatest


@simd_intrinsic()
def _update_parent(group: Leaves | InnerNodes, row: Simd, nodes: InnerNodes, number: Simd) -> None:
    (item, distance), (parent, index) = _farthest(group, row), tree.parent_and_index(number)
    nodes.items[parent].store(index, item)
    nodes.distances[parent].store(index, distance)


@simd_intrinsic(np.int64)
def _farthest_of_all(nodes: InnerNodes, root: Simd) -> Simd:
    return _farthest(nodes, root)[0]


@simd_intrinsic(np.float64)
def _radius(nodes: InnerNodes, root: Simd) -> Simd:
    return _farthest(nodes, root)[1]


@kernel
def extend_traversal(
    rows: Rows,
    leaves: Leaves,
    nodes: InnerNodes,
    queue: np.ndarray,
    state: TraversalState,
    pause: int,
) -> None:
    first_leaf, leaf_bytes = len(nodes.items), leaves.coordinates.strides[0]
    while is_unfinished(state) and state.counts[EVALUATED] < pause:
        index = state.counts[TAKEN]
        center = state.centers[index]
        # In breadth-first order node numbers only rise, so inner nodes come before all leaves.
        queue[0], opened, queued = 0, 0, 1
        while opened < queued and queue[opened] < first_leaf:
            children = _children_in_reach(rows, nodes, queue[opened], center)
            while children:
                queue[queued] = FANOUT * queue[opened] + lowest_bit(children) + 1
                children &= children - 1
                queued += 1
            opened += 1
        for i in range(opened, queued):
            if i + _LOOKAHEAD < queued:
                prefetch_row(leaves.coordinates, queue[i + _LOOKAHEAD] - first_leaf, leaf_bytes)
            if _improve(rows, leaves, queue[i] - first_leaf, center, index):
                _update_parent(leaves, queue[i] - first_leaf, nodes, queue[i])
        for i in range(opened - 1, 0, -1):
            _update_parent(nodes, queue[i], nodes, queue[i])
        state.counts[EVALUATED] += LEAF_SIZE * (queued - opened)
        record_step(state, _farthest_of_all(nodes, 0), _radius(nodes, 0))


def new_queue(leaves: Leaves, nodes: InnerNodes) -> np.ndarray:
    return np.empty(len(leaves.items) + len(nodes.items), np.int64)


class Boxes:
    def __init__(self, instance: Instance) -> None:
        self._rows = instance.rows
        self._leaves, self._nodes = tree.tree_of(self._rows.values)
        self._queue = new_queue(self._leaves, self._nodes)

    def extend(self, state: TraversalState) -> None:
        pause = state.counts.item(EVALUATED) + _TERMS_PER_STEP // self._rows.values.shape[1]
        extend_traversal(self._rows, self._leaves, self._nodes, self._queue, state, pause)

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n, leaves = len(self._rows.values), self._leaves
        nearest, distances = np.empty(n, np.int64), np.empty(n)
        items = leaves.items[:-1]
        nearest[items], distances[items] = leaves.nearest[:-1], leaves.distances[:-1]
        return nearest, distances
