"""A bounding volume hierarchy whose leaves hold the points in Morton order."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kc_cli.algorithms.exact.morton import MAX_POINTS, POINTS_PER_THREAD, z_order
from kc_cli.numerics.jit import jitable, kernel
from kc_cli.numerics.simd import FLOAT64, Simd, SimdArray, aligned_empty, loop, pack, simd_intrinsic
from kc_cli.numerics.threads import parallel_for

LEAF_SIZE, FANOUT = 64, 32  # points in a leaf, and children of a node
_COPIED_AT_ONCE = 8


class Leaves(NamedTuple):
    """The points, by leaf. Copies of the last point pad the last leaf."""

    coordinates: Any  # (leaves, m, LEAF_SIZE)
    distances: Any  # (leaves, LEAF_SIZE), as are the next two: to the nearest center
    nearest: Any
    items: Any


class InnerNodes(NamedTuple):
    """Inner nodes. Child c of node i has number FANOUT * i + c + 1; the leaves' numbers follow."""

    lows: Any  # (nodes, m, FANOUT): the children's boxes
    highs: Any
    items: Any  # (nodes, FANOUT): each child's farthest point
    distances: Any  # that point's distance, or -inf where there is no child


@jitable
def leaves_and_nodes(n: int) -> tuple[int, int]:
    leaves = -(-n // LEAF_SIZE)
    return leaves, max(1, -(-(leaves - 1) // (FANOUT - 1)))


def parent_and_index(number: Simd) -> tuple[Simd, Simd]:
    return (number - 1) >> (FANOUT.bit_length() - 1), (number - 1) & (FANOUT - 1)


@cache
def _leaf_layout(m: int, dtype: np.dtype) -> np.dtype:
    """Lay each leaf out contiguously, so that it can be prefetched."""
    fields = [
        (dtype, (m, LEAF_SIZE)),
        (np.float64, LEAF_SIZE),
        (np.int32, LEAF_SIZE),
        (np.int32, LEAF_SIZE),
    ]
    return np.dtype([(name, *field) for name, field in zip(Leaves._fields, fields, strict=True)])


def new_tree(n: int, m: int, dtype: np.dtype) -> tuple[Leaves, InnerNodes]:
    """Allocate an empty tree for n points."""
    leaves, nodes = leaves_and_nodes(n)
    records = aligned_empty(leaves + 1, _leaf_layout(m, dtype))  # Numba types 1 row differently
    ends = np.empty((2, nodes, m, FANOUT), np.promote_types(dtype, np.float32))
    items, distances = np.empty((nodes, FANOUT), np.int32), np.empty((nodes, FANOUT))
    inner_nodes = InnerNodes(ends[0], ends[1], items, distances)
    return Leaves(*map(records.__getitem__, Leaves._fields)), inner_nodes


@simd_intrinsic()
def _fill_leaf(
    values: SimdArray, keys: SimdArray, leaves: Leaves, nodes: InnerNodes, leaf: Simd
) -> None:
    parent, child_index = parent_and_index(leaf + nodes.items.shape[0])

    def item_at(rank: Simd) -> Simd:
        return keys[rank.min(keys.shape[0] - 1)] & MAX_POINTS

    with loop(leaf.like(LEAF_SIZE // _COPIED_AT_ONCE)) as group:
        lane = group * _COPIED_AT_ONCE
        ranks = [leaf * LEAF_SIZE + lane + i for i in range(_COPIED_AT_ONCE)]
        for rank in ranks:
            values[item_at(rank + LEAF_SIZE)].prefetch(rank.like(0))
        items = list(map(item_at, ranks))
        leaves.items[leaf].store(lane, pack(items))
        with loop(values.shape[1]) as j:
            leaves.coordinates[leaf][j].store(lane, pack([values[v][j] for v in items]))
    with loop(values.shape[1]) as j:
        x = leaves.coordinates[leaf][j].load(0, LEAF_SIZE).to(nodes.lows.element)
        nodes.lows[parent][j].store(child_index, x.reduce(Simd.min))
        nodes.highs[parent][j].store(child_index, x.reduce(Simd.max))
    leaves.distances[leaf].store(0, leaf.to(FLOAT64).like(np.inf).broadcast(LEAF_SIZE))
    leaves.nearest[leaf].store(0, leaf.like(0).broadcast(LEAF_SIZE))


@kernel
def fill_leaves(
    values: np.ndarray, keys: np.ndarray, leaves: Leaves, nodes: InnerNodes, start: int, stop: int
) -> None:
    for leaf in range(start, stop):
        _fill_leaf(values, keys, leaves, nodes, leaf)


@kernel
def fill_nodes(nodes: InnerNodes, leaf_count: int) -> None:
    """Once the leaves are filled, give each node's box to its parent, from the last node up."""
    node_count = len(nodes.items)
    for number in range(FANOUT * node_count, 0, -1):
        parent, child_index = divmod(number - 1, FANOUT)
        exists = number < node_count + leaf_count
        nodes.items[parent, child_index] = 0
        nodes.distances[parent, child_index] = np.inf if exists else -np.inf
        if exists and number >= node_count:
            continue
        for j in range(nodes.lows.shape[1]):
            low, high = np.inf, -np.inf
            for child in range(FANOUT * exists):
                low = min(low, nodes.lows[number, j, child])
                high = max(high, nodes.highs[number, j, child])
            nodes.lows[parent, j, child_index], nodes.highs[parent, j, child_index] = low, high


def tree_of(values: np.ndarray) -> tuple[Leaves, InnerNodes]:
    keys, (leaf_count, _) = z_order(values), leaves_and_nodes(len(values))
    leaves, nodes = new_tree(len(values), values.shape[1], values.dtype)
    least = POINTS_PER_THREAD // LEAF_SIZE
    parallel_for(lambda a, b: fill_leaves(values, keys, leaves, nodes, a, b), leaf_count, least)
    fill_nodes(nodes, leaf_count)
    return leaves, nodes
