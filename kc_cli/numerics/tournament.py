"""A tournament tree (winner tree) over the items 0..n-1. Ties go to the lowest item.

It beats a heap when the winner's key falls far. In a heap, each step down waits for the previous
load from memory. Here an item's path is known beforehand, and is replayed without a branch.
"""

import numpy as np

from kc_cli.numerics.compiler_hints import branchless_select
from kc_cli.numerics.jit import inline, pointer_to, prefetch
from kc_cli.numerics.simd import aligned_empty

_NODE = np.dtype([("rank", np.int64), ("item", np.int64)])  # a subtree's best key and its item
_NODE_BYTES = _NODE.itemsize
_PREFETCHED_ROUNDS = 6
_ONE = np.uint64(1)  # nodes are unsigned, so that Numba adds no test for a negative index
_MAGNITUDE = 2**63 - 1  # the bits of a float other than its sign


@inline
def _sortable_bits(bits: np.int64) -> np.int64:
    """Map a float's bits to an integer of the same order, which compares faster, or map it back."""
    return bits ^ ((bits >> 63) & _MAGNITUDE)


def new_tournament(size: int) -> np.ndarray:
    """Create a tree with every key -inf. The root is node 1, and the leaves are the second half."""
    nodes = aligned_empty(2 << size.bit_length(), _NODE)  # so that a match is in one cache line
    nodes["rank"] = np.float64(-np.inf).view(np.int64) ^ _MAGNITUDE
    for level in range(size.bit_length() + 1):
        nodes["item"][1 << level : 2 << level] = np.arange(1 << level) << size.bit_length() - level
    return nodes


@inline
def _leaf(nodes: np.ndarray, item: int) -> np.uint64:
    return np.uint64(len(nodes) // 2 + item)


@inline
def _match(nodes: np.ndarray, node: np.uint64, rank: np.int64, item: int) -> tuple[np.int64, int]:
    """Play an item from the subtree at `node` against its sibling's winner; return the better."""
    other = nodes[node ^ _ONE]
    loses = other.rank + np.int64(node & _ONE) > rank  # the left one takes a tie
    return max(rank, other.rank), branchless_select(loses, other.item, item)


@inline
def winner(nodes: np.ndarray) -> int:
    return nodes[1].item


@inline
def prefetch_matches(nodes: np.ndarray, item: int) -> None:
    """Prefetch the lowest nodes on an item's path. The higher ones stay in the cache."""
    for level in range(_PREFETCHED_ROUNDS):
        node = (len(nodes) // 2 + item) >> level
        prefetch(pointer_to(nodes.ctypes.data, np.uint8), node * _NODE_BYTES)


@inline
def update_key(nodes: np.ndarray, item: int, key: float) -> None:
    # Adding 0.0 turns -0.0 into 0.0.
    node, rank = _leaf(nodes, item), _sortable_bits(np.float64(key + 0.0).view(np.int64))
    while node > _ONE:
        nodes[node].rank, nodes[node].item = rank, item
        rank, item = _match(nodes, node, rank, item)
        node >>= _ONE
    nodes[1].rank, nodes[1].item = rank, item


@inline
def runner_up(nodes: np.ndarray, item: int) -> tuple[int, float]:
    """Return the best item other than `item`, and its key."""
    node = _leaf(nodes, item)
    rank, best = nodes[node ^ _ONE].rank, nodes[node ^ _ONE].item
    while node > np.uint64(3):  # the root is node 1, and its children are 2 and 3
        node >>= _ONE
        rank, best = _match(nodes, node, rank, best)
    return best, np.int64(_sortable_bits(rank)).view(np.float64)
