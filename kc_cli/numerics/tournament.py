"""A knockout tournament among the items 0..n-1. Equal keys go to the lowest item.

It suits a winner whose key falls far. In a heap, each step down waits for the last one's trip to
memory; here an item's matches are known beforehand, and are replayed without a branch.
"""

import numpy as np

from kc_cli.numerics.hints import either
from kc_cli.numerics.jit import inline, prefetch
from kc_cli.numerics.lanes import aligned_empty
from kc_cli.numerics.pointers import pointer_to

_NODE = np.dtype([("rank", np.int64), ("item", np.int64)])  # the winner so far, and its key
_NODE_BYTES = _NODE.itemsize
_COLD_ROUNDS = 6
_ONE = np.uint64(1)  # places are unsigned, so that Numba adds no test for a negative index
_MAGNITUDE = 2**63 - 1  # the bits of a float other than its sign


@inline
def _flipped(bits: np.int64) -> np.int64:
    """Between a float's bits and a whole number in the same order, which is quicker to compare."""
    return bits ^ ((bits >> 63) & _MAGNITUDE)


def new_tournament(size: int) -> np.ndarray:
    """The final is at place 1, and the items fill the second half. Every key is -inf."""
    nodes = aligned_empty(2 << size.bit_length(), _NODE)  # so that a match is in one cache line
    nodes["rank"] = np.float64(-np.inf).view(np.int64) ^ _MAGNITUDE
    for level in range(size.bit_length() + 1):
        nodes["item"][1 << level : 2 << level] = np.arange(1 << level) << size.bit_length() - level
    return nodes


@inline
def _leaf(nodes: np.ndarray, item: int) -> np.uint64:
    return np.uint64(len(nodes) // 2 + item)


@inline
def _match(nodes: np.ndarray, place: np.uint64, rank: np.int64, item: int) -> tuple[np.int64, int]:
    """The better of an item from the subtree at `place` and the winner of the one beside it."""
    other = nodes[place ^ _ONE]
    loses = other.rank + np.int64(place & _ONE) > rank  # the left one takes a tie
    return max(rank, other.rank), either(loses, other.item, item)


@inline
def winner(nodes: np.ndarray) -> int:
    return nodes[1].item


@inline
def prefetch_matches(nodes: np.ndarray, item: int) -> None:
    """Start loading an item's first rounds. The later ones are few, and stay in the cache."""
    for level in range(_COLD_ROUNDS):
        place = (len(nodes) // 2 + item) >> level
        prefetch(pointer_to(nodes.ctypes.data, np.uint8), place * _NODE_BYTES)


@inline
def enter(nodes: np.ndarray, item: int, key: float) -> None:
    """Give an item a new key."""
    place, rank = _leaf(nodes, item), _flipped(np.float64(key + 0.0).view(np.int64))  # not -0.0
    while place > _ONE:
        nodes[place].rank, nodes[place].item = rank, item
        rank, item = _match(nodes, place, rank, item)
        place >>= _ONE
    nodes[1].rank, nodes[1].item = rank, item


@inline
def best_rival(nodes: np.ndarray, item: int) -> tuple[int, float]:
    """The first item other than `item`, and its key."""
    place = _leaf(nodes, item)
    rank, rival = nodes[place ^ _ONE].rank, nodes[place ^ _ONE].item
    while place > np.uint64(3):  # the final is at 1, and the finalists at 2 and 3
        place >>= _ONE
        rank, rival = _match(nodes, place, rank, rival)
    return rival, np.int64(_flipped(rank)).view(np.float64)
