"""An indexed max-heap over the items 0..n-1, whose keys can change. Ties go to the lowest item."""

from typing import NamedTuple

import numpy as np

from kc_cli.numerics.compiler_hints import nonnegative
from kc_cli.numerics.jit import inline, kernel

_ONE = np.uint64(1)  # nodes are unsigned, so that Numba adds no test for a negative index


class Heap(NamedTuple):
    """A heap with its root at node 1. Sentinels hold +inf at node 0, and -inf after the items."""

    keys: np.ndarray  # by node
    items: np.ndarray  # by node
    nodes: np.ndarray  # by item


def new_heap(size: int) -> Heap:
    """Create a heap in which every key is -inf."""
    keys = np.full(size + 3, -np.inf)
    keys[0] = np.inf
    return Heap(keys, np.arange(-1, size + 2), np.arange(1, size + 1))


@inline
def precedes(key: float, item: int, other_key: float, other_item: int) -> bool:
    return (key > other_key) | ((key == other_key) & (item < other_item))


@inline
def top(heap: Heap) -> int:
    return nonnegative(heap.items[1])


@inline
def key_of(heap: Heap, item: int) -> float:
    return heap.keys[heap.nodes[item]]


@inline
def _better_child(heap: Heap, node: np.uint64) -> np.uint64:
    left = node << _ONE
    right = left + _ONE
    if heap.keys[right] == heap.keys[left]:  # rare, so the items are seldom loaded
        return left + np.uint64(heap.items[right] < heap.items[left])
    return left + np.uint64(heap.keys[right] > heap.keys[left])


@inline
def best_other(heap: Heap, item: int) -> tuple[int, float]:
    """Return the best item other than `item`, and its key."""
    node = _better_child(heap, _ONE) if top(heap) == item else _ONE
    return nonnegative(heap.items[node]), heap.keys[node]


@inline
def _put(heap: Heap, node: np.uint64, item: int, key: float) -> None:
    heap.keys[node], heap.items[node], heap.nodes[np.uint64(item)] = key, item, node


@inline
def _is_above(heap: Heap, node: np.uint64, item: int, key: float) -> bool:
    return heap.items[node] < item if heap.keys[node] == key else heap.keys[node] > key


@inline
def set_key(heap: Heap, item: int, key: float) -> None:
    # The top's node is known without loading `nodes`, which is seldom in the cache.
    node = _ONE if top(heap) == item else np.uint64(heap.nodes[np.uint64(item)])
    left = min(node << _ONE, np.uint64(len(heap.nodes)) + _ONE)
    if heap.keys[node >> _ONE] > key > max(heap.keys[left], heap.keys[left + _ONE]):
        heap.keys[node] = key  # most changes are small, and move nothing
        return
    while node > _ONE and not _is_above(heap, node >> _ONE, item, key):
        _put(heap, node, heap.items[node >> _ONE], heap.keys[node >> _ONE])
        node >>= _ONE
    while node << _ONE <= np.uint64(len(heap.nodes)):
        child = _better_child(heap, node)
        if not _is_above(heap, child, item, key):
            break
        _put(heap, node, heap.items[child], heap.keys[child])
        node = child
    _put(heap, node, item, key)


@kernel
def set_keys(heap: Heap, keys: np.ndarray) -> None:
    for item, key in enumerate(keys):
        set_key(heap, item, key)
