"""Shortest paths over a list of edges, searched on demand so that there is no n x n matrix."""

from typing import Any

import numpy as np

from kc_cli.errors import InputError
from kc_cli.numerics.whole_units import in_whole_units

# Paths of up to this many typical edge lengths are summed exactly. Without a limit, one edge that
# is given a huge length to close it would cost all the others their precision.
_LONGEST_EXACT_PATH = 2**24


class Network:
    """A weighted graph. Lengths are kept in whole units, so a path's sum is the same both ways."""

    def __init__(self, edges: np.ndarray, node_count: int, one_way: bool) -> None:
        """`edges` has rows of tail, head and length. Travel starts at the center."""
        tails, heads = edges[:, :2].astype(np.int32).T
        lengths = edges[:, 2]
        with np.errstate(over="ignore"):
            longest_path = float(lengths.sum())
        if longest_path == np.inf:
            raise InputError("the edges are so long that a distance overflows; rescale them")
        if longest_path > 0:
            typical = float(np.median(lengths[lengths > 0]))
            longest_path = min(longest_path, _LONGEST_EXACT_PATH * typical)
        units, self.scale = in_whole_units(lengths, longest_path)
        if not one_way:
            tails, heads = np.append(tails, heads), np.append(heads, tails)
            units = np.tile(units, 2)
        self.node_count = node_count
        self.outward = _adjacency(tails, heads, units, node_count)
        self._inward = _adjacency(heads, tails, units, node_count) if one_way else self.outward

    def distances(self, nodes: np.ndarray, horizon: float, inward: bool = False) -> np.ndarray:
        """Return each node's distance from the nearest of `nodes`, or to it if `inward`.

        A distance beyond the horizon may be given as infinity.
        """
        from scipy.sparse.csgraph import dijkstra

        graph = self._inward if inward else self.outward
        limit = float(horizon) * self.scale + 2  # the product may have been rounded down
        return dijkstra(graph, indices=nodes, limit=limit, min_only=True) / self.scale

    def assign(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each node the index in `nodes` of the first nearest, and its distance.

        A node that none of them reaches gets index 0 and an infinite distance.
        """
        from scipy.sparse.csgraph import dijkstra

        graph, root = self.outward, self.node_count
        units = dijkstra(graph, indices=nodes, min_only=True)
        # A second search settles ties. From a new root, each of `nodes` costs its index, and the
        # edges on shortest paths cost nothing.
        tails = np.repeat(np.arange(root, dtype=np.int32), np.diff(graph.indptr))
        is_tight = units[tails] + graph.data == units[graph.indices]
        ranking = _adjacency(
            np.append(tails[is_tight], np.full(len(nodes), root)),
            np.append(graph.indices[is_tight], nodes).astype(np.int32),
            np.append(np.zeros(np.count_nonzero(is_tight)), np.arange(len(nodes))),
            root + 1,
        )
        indexes = dijkstra(ranking, indices=root)[:root]
        return np.where(units < np.inf, indexes, 0).astype(np.int64), units / self.scale

    def closest_pair_distance(self, nodes: np.ndarray) -> float:
        """Return the least distance between two of these nodes, if no edge is one-way.

        That path has an edge whose ends are nearest to different ones, so one search finds it.
        """
        from scipy.sparse.csgraph import dijkstra

        graph = self.outward
        units, _, nearest = dijkstra(graph, indices=nodes, min_only=True, return_predecessors=True)
        tails, heads = np.repeat(np.arange(self.node_count), np.diff(graph.indptr)), graph.indices
        crosses = nearest[tails] != nearest[heads]
        paths = units[tails[crosses]] + graph.data[crosses] + units[heads[crosses]]
        return float(paths.min(initial=np.inf)) / self.scale


def _adjacency(tails: np.ndarray, heads: np.ndarray, lengths: np.ndarray, node_count: int) -> Any:
    """Build a CSR matrix that keeps parallel edges, which SciPy's conversion would add up."""
    from scipy.sparse import csr_matrix

    order = np.argsort(tails, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(tails, minlength=node_count)))
    return csr_matrix((lengths[order], heads[order], starts), (node_count, node_count))
