"""Exact greedy for few coordinates: a new center visits only the boxes that it can improve.

Points lie along a Z-curve in leaves, under a tree that holds each child's bounding box and its
farthest point (as in QuickFPS, Han and others, 2023). The distance to a box is that to its closest
corner or face, by the same formula. Rounding keeps order, so no point in it comes out closer.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from kc_cli.algorithms.exact.curve import POINTS_PER_THREAD, z_order
from kc_cli.algorithms.exact.walk import EVALUATED, TAKEN, Walk, goes_on, record
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lanes import (
    FLOAT64,
    Lanes,
    Memory,
    aligned_empty,
    emitted,
    joined,
    lowest_bit,
    prefetch_row,
    repeat,
)
from kc_cli.numerics.threads import in_shares

LEAF, FAN = 64, 32  # points in a leaf, and children of a node
MOST_POINTS = np.iinfo(np.int32).max
_TERMS_PER_STEP = 1 << 27  # a fraction of a second
_COPIED_AT_ONCE = 8
_LOOKAHEAD = 2  # leaves; about what one trip to memory takes


class Leaves(NamedTuple):
    """The last leaf is filled up with copies of its last point."""

    coordinates: Any  # (leaves, m, LEAF)
    distances: Any  # (leaves, LEAF), as are the others: to the nearest center
    nearest: Any
    items: Any


class Nodes(NamedTuple):
    """Child c of node i has the number FAN * i + c + 1. Leaves are numbered on from the nodes."""

    lows: Any  # (nodes, m, FAN): the children's boxes
    highs: Any
    items: Any  # (nodes, FAN): each child's farthest point
    distances: Any  # and its distance; -inf for no child


def _distances_from(rows: Rows, center: Lanes, count: int, coordinate: Any) -> Lanes:
    """To `count` points, whose coordinate j is `coordinate(j, the center's)`."""

    def add(j: Lanes, totals: list[Lanes]) -> list[Lanes]:
        own = rows.values[center][j].spread(count)
        return [rows.add(totals[0], coordinate(j, own).to(FLOAT64), own.to(FLOAT64))]

    (totals,) = repeat(rows.values.shape[1], [rows.scale.like(0).spread(count)], add)
    return rows.finish(totals, totals, totals)  # these formulas use no sizes


@emitted(numba.int64)
def _children_in_reach(rows: Rows, nodes: Nodes, node: Lanes, center: Lanes) -> Lanes:
    def closest(j: Lanes, own: Lanes) -> Lanes:
        lows, highs = (ends[node][j].load(0, FAN).to(FLOAT64) for ends in (nodes.lows, nodes.highs))
        return own.to(FLOAT64).max(lows).min(highs)

    bounds = _distances_from(rows, center, FAN, closest)
    return (bounds < nodes.distances[node].load(0, FAN)).as_bits()


@emitted(numba.boolean)
def _improve(rows: Rows, leaves: Leaves, leaf: Lanes, center: Lanes, place: Lanes) -> Lanes:
    """Whether the center is nearer to any point of the leaf than those before it."""
    new = _distances_from(
        rows, center, LEAF, lambda j, _: leaves.coordinates[leaf][j].load(0, LEAF)
    )
    old = leaves.distances[leaf].load(0, LEAF)
    nearer = new < old
    improved = nearer.as_bits().count_ones() > 0
    with leaf.builder.if_then(improved.value):
        leaves.distances[leaf].store(0, nearer.choose(new, old))
        places = leaves.nearest[leaf].load(0, LEAF)
        leaves.nearest[leaf].store(0, nearer.choose(places.like(place), places))
    return improved


def _farthest(group: Leaves | Nodes, row: Lanes) -> tuple[Lanes, Lanes]:
    count = LEAF if isinstance(group, Leaves) else FAN
    distances, items = group.distances[row].load(0, count), group.items[row].load(0, count)
    greatest = distances.reduce(Lanes.max)
    return distances.equals(greatest).choose(items, MOST_POINTS).reduce(Lanes.min), greatest


def _parent_and_place(number: Lanes) -> tuple[Lanes, Lanes]:
    return (number - 1) >> (FAN.bit_length() - 1), (number - 1) & (FAN - 1)


@emitted()
def _tell_parent(group: Leaves | Nodes, row: Lanes, nodes: Nodes, number: Lanes) -> None:
    (item, distance), (parent, place) = _farthest(group, row), _parent_and_place(number)
    nodes.items[parent].store(place, item)
    nodes.distances[parent].store(place, distance)


@emitted(numba.int64)
def _farthest_of_all(nodes: Nodes, root: Lanes) -> Lanes:
    return _farthest(nodes, root)[0]


@emitted(numba.float64)
def _radius(nodes: Nodes, root: Lanes) -> Lanes:
    return _farthest(nodes, root)[1]


@kernel
def _extend(
    rows: Rows, leaves: Leaves, nodes: Nodes, queue: np.ndarray, walk: Walk, pause: int
) -> None:
    first_leaf, leaf_bytes = len(nodes.items), leaves.coordinates.strides[0]
    while goes_on(walk) and walk.counts[EVALUATED] < pause:
        place = walk.counts[TAKEN]
        center = walk.centers[place]
        # Breadth first, the numbers in the queue only rise: all its nodes come before its leaves.
        queue[0], opened, queued = 0, 0, 1
        while opened < queued and queue[opened] < first_leaf:
            children = _children_in_reach(rows, nodes, queue[opened], center)
            while children:
                queue[queued] = FAN * queue[opened] + lowest_bit(children) + 1
                children &= children - 1
                queued += 1
            opened += 1
        for i in range(opened, queued):
            if i + _LOOKAHEAD < queued:
                prefetch_row(leaves.coordinates, queue[i + _LOOKAHEAD] - first_leaf, leaf_bytes)
            if _improve(rows, leaves, queue[i] - first_leaf, center, place):
                _tell_parent(leaves, queue[i] - first_leaf, nodes, queue[i])
        for i in range(opened - 1, 0, -1):
            _tell_parent(nodes, queue[i], nodes, queue[i])
        walk.counts[EVALUATED] += LEAF * (queued - opened)
        record(walk, _farthest_of_all(nodes, 0), _radius(nodes, 0))


@emitted()
def _fill_leaf(rows: Rows, order: Memory, leaves: Leaves, nodes: Nodes, leaf: Lanes) -> None:
    parent, place = _parent_and_place(leaf + nodes.items.shape[0])

    def copy_points(group: Lanes, nothing: list[Lanes]) -> list[Lanes]:
        def copy_coordinate(j: Lanes, nothing: list[Lanes]) -> list[Lanes]:
            leaves.coordinates[leaf][j].store(lane, joined([rows.values[v][j] for v in items]))
            return nothing

        lane, last = group * _COPIED_AT_ONCE, order.shape[0] - 1
        ranks = [leaf * LEAF + lane + i for i in range(_COPIED_AT_ONCE)]
        for rank in ranks:
            rows.values[order[(rank + LEAF).min(last)]].prefetch(rank.like(0))
        items = [order[rank.min(last)] for rank in ranks]
        leaves.items[leaf].store(lane, joined(items))
        return repeat(rows.values.shape[1], nothing, copy_coordinate)

    def bound(j: Lanes, nothing: list[Lanes]) -> list[Lanes]:
        x = leaves.coordinates[leaf][j].load(0, LEAF).to(nodes.lows.element)
        nodes.lows[parent][j].store(place, x.reduce(Lanes.min))
        nodes.highs[parent][j].store(place, x.reduce(Lanes.max))
        return nothing

    repeat(leaf.like(LEAF // _COPIED_AT_ONCE), [], copy_points)
    repeat(rows.values.shape[1], [], bound)
    leaves.distances[leaf].store(0, rows.scale.like(np.inf).spread(LEAF))
    leaves.nearest[leaf].store(0, leaf.like(0).spread(LEAF))


@kernel
def _fill(
    rows: Rows, order: np.ndarray, leaves: Leaves, nodes: Nodes, start: int, stop: int
) -> None:
    for leaf in range(start, stop):
        _fill_leaf(rows, order, leaves, nodes, leaf)


def _new_leaves(count: int, m: int, dtype: np.dtype) -> Leaves:
    """Each leaf lies in one piece of memory, so that it can be fetched ahead."""
    fields = [(dtype, (m, LEAF)), (np.float64, LEAF), (np.int32, LEAF), (np.int32, LEAF)]
    layout = np.dtype([(name, *field) for name, field in zip(Leaves._fields, fields, strict=True)])
    records = aligned_empty(count + 1, layout)  # Numba would give a single one another type
    return Leaves(*(records[name] for name in Leaves._fields))


def _bound_nodes(nodes: Nodes) -> None:
    """Give each node's box to its parent, from the last node up."""
    stop = len(nodes.lows)
    while stop > 1:
        start = (stop - 2) // FAN + 1  # these nodes' children are all done
        parents, places = np.divmod(np.arange(start, stop) - 1, FAN)
        nodes.lows[parents, :, places] = nodes.lows[start:stop].min(axis=2)
        nodes.highs[parents, :, places] = nodes.highs[start:stop].max(axis=2)
        stop = start


class Boxes:
    def __init__(self, rows: Rows) -> None:
        (n, m), order = rows.values.shape, z_order(rows)
        leaf_count = -(-n // LEAF)
        node_count = max(1, -(-(leaf_count - 1) // (FAN - 1)))
        leaves = _new_leaves(leaf_count, m, rows.values.dtype)
        box_type = np.result_type(rows.values, np.float32)
        nodes = Nodes(
            np.full((node_count, m, FAN), np.inf, box_type),
            np.full((node_count, m, FAN), -np.inf, box_type),
            np.zeros((node_count, FAN), np.int32),
            np.full((node_count, FAN), -np.inf),
        )
        nodes.distances.flat[: node_count + leaf_count - 1] = np.inf
        least = POINTS_PER_THREAD // LEAF
        in_shares(lambda a, b: _fill(rows, order, leaves, nodes, a, b), leaf_count, least)
        _bound_nodes(nodes)
        self._rows, self._leaves, self._nodes = rows, leaves, nodes
        self._queue = np.empty(node_count + leaf_count, np.int64)

    def extend(self, walk: Walk) -> None:
        pause = walk.counts[EVALUATED] + _TERMS_PER_STEP // self._rows.values.shape[1]
        _extend(self._rows, self._leaves, self._nodes, self._queue, walk, pause)

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n, leaves = len(self._rows.values), self._leaves
        nearest, distances = np.empty(n, np.int64), np.empty(n)
        items = leaves.items[:-1]
        nearest[items], distances[items] = leaves.nearest[:-1], leaves.distances[:-1]
        return nearest, distances
