"""Greedy on a large network. A new center's search stops at the nodes that it does not improve."""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.exact.state import EVALUATED, TAKEN, TraversalState, record_step
from kc_cli.datasets.instance import Instance
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.neighbors import Neighbors, places_of


class _Labels(NamedTuple):
    """For each node, its nearest center so far and the distance to it."""

    nearest: np.ndarray
    units: np.ndarray  # in which a path's sum is exact
    distances: np.ndarray


class _Frontier(NamedTuple):
    """A binary min-heap with its root at 1. A node is pushed again whenever it comes nearer."""

    units: np.ndarray
    nodes: np.ndarray


class PrunedSearches:
    def __init__(self, instance: Instance) -> None:
        assert instance.network
        graph, self._scale = instance.network.outward, instance.network.scale
        self._edges = Neighbors(
            graph.indptr.astype(int), graph.indices.astype(np.uint32), graph.data
        )
        self._labels = _Labels(
            np.zeros(len(instance), np.int64), *np.full((2, len(instance)), np.inf)
        )
        self._frontier = _Frontier(np.empty(graph.nnz + 2), np.empty(graph.nnz + 2, np.uint32))

    def extend(self, state: TraversalState) -> None:
        index, distances = state.counts[TAKEN], self._labels.distances
        _search(self._edges, self._scale, state.centers[index], index, self._labels, self._frontier)
        farthest = int(distances.argmax())
        state.counts[EVALUATED] += len(distances)
        record_step(state, farthest, distances[farthest])

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._labels.nearest.copy(), self._labels.distances.copy()


@inline
def _sift_up(frontier: _Frontier, place: int, units: float, node: int) -> None:
    while place > 1 and units < frontier.units[place >> 1]:
        frontier.units[place] = frontier.units[place >> 1]
        frontier.nodes[place] = frontier.nodes[place >> 1]
        place >>= 1
    frontier.units[place], frontier.nodes[place] = units, node


@inline
def _pop(frontier: _Frontier, size: int) -> None:
    """Move the hole at the root down to a leaf, and fill it with the last entry."""
    place = 1
    while 2 * place < size:
        child = 2 * place + (frontier.units[2 * place + 1] < frontier.units[2 * place])
        frontier.units[place], frontier.nodes[place] = frontier.units[child], frontier.nodes[child]
        place = child
    _sift_up(frontier, place, frontier.units[size], frontier.nodes[size])


@kernel
def _search(
    edges: Neighbors, scale: float, center: int, index: int, labels: _Labels, frontier: _Frontier
) -> None:
    """Dijkstra's algorithm, starting from the distances to the earlier centers."""
    labels.units[center], frontier.units[1], frontier.nodes[1], size = 0, 0, center, 1
    while size:
        units, node = frontier.units[1], frontier.nodes[1]
        _pop(frontier, size)
        size -= 1
        if units > labels.units[node]:
            continue
        if units / scale < labels.distances[node]:
            labels.nearest[node], labels.distances[node] = index, units / scale
        for place in places_of(edges, node):
            head, reach = edges.members[place], units + edges.distances[place]
            if reach < labels.units[head]:
                labels.units[head], size = reach, size + 1
                _sift_up(frontier, size, reach, head)
