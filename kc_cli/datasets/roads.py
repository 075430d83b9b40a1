"""A road network whose nodes have places, and the travel between other places along it."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from kc_cli.datasets.instance import Instance
from kc_cli.datasets.metrics import EARTH_RADIUS_KM
from kc_cli.datasets.network import Network
from kc_cli.datasets.systems import DEGREES, Places
from kc_cli.numerics.sphere import angles_of, unit_vectors
from kc_cli.progress import progress

Travel = Literal["from", "to"]
# Within these limits all paths are searched at once, which takes a few seconds at most.
_MAX_MATRIX_CELLS, _MAX_EDGE_VISITS = 25_000_000, 50_000_000


def as_vectors(places: Places) -> np.ndarray:
    """Return points whose straight distances rank as those between the places do."""
    return unit_vectors(places.in_system(DEGREES).xy[:, ::-1]) if places.system else places.xy


def ground_lengths(differences: np.ndarray) -> np.ndarray:
    """Convert differences of `as_vectors` to kilometres, or on a plane to its own unit."""
    chords = np.sqrt(np.square(differences).sum(axis=1))
    return EARTH_RADIUS_KM * angles_of(chords) if differences.shape[1] == 3 else chords


class Course(NamedTuple):
    """Where the roads run, for drawing them."""

    xy: np.ndarray
    road_of: np.ndarray  # for each of those points
    ends: np.ndarray  # each road's two nodes


@dataclass(frozen=True, eq=False)
class Roads:
    nodes: Places
    edges: np.ndarray  # rows of tail, head and cost
    travel: Travel | None  # None if the edges are two-way
    cost: str | None  # the column that the costs are from; None for lengths
    course: Course

    @property
    def unit(self) -> str:
        return self.cost or ("km" if self.nodes.system else "units of length")

    @cached_property
    def ends(self) -> np.ndarray:
        return self.edges[:, :2].astype(np.int32)

    @cached_property
    def main_piece(self) -> np.ndarray:
        """The nodes of the largest piece in which all nodes reach each other."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        count = len(self.nodes.xy)
        graph = coo_array((np.ones(len(self.ends), np.bool_), self.ends.T), (count, count))
        _, pieces = connected_components(graph, connection="strong" if self.travel else "weak")
        return np.flatnonzero(pieces == np.bincount(pieces).argmax())

    @cached_property
    def vectors(self) -> np.ndarray:
        return as_vectors(self.nodes)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.vectors[self.main_piece], balanced_tree=False)

    def nearest_nodes(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        """Return each place's nearest node in the main piece, and its distance on the ground."""
        vectors = as_vectors(places.assuming(self.nodes.system))
        nodes = self.main_piece[self._tree.query(vectors)[1]]
        return nodes, ground_lengths(vectors - self.vectors[nodes])

    def are_by_other_pieces(self, places: Places, stretches: np.ndarray) -> np.ndarray:
        """Mark the places that have a road's node nearer than their stretch to the main piece."""
        from scipy.spatial import KDTree

        if not len(others := np.setdiff1d(self.ends, self.main_piece)):
            return np.zeros(len(stretches), np.bool_)
        vectors = as_vectors(places.assuming(self.nodes.system))
        nodes = others[KDTree(self.vectors[others], balanced_tree=False).query(vectors)[1]]
        return ground_lengths(vectors - self.vectors[nodes]) < stretches

    @cached_property
    def _network(self) -> Network:
        edges = self.edges[:, [1, 0, 2]] if self.travel == "to" else self.edges
        return Network(edges, len(self.nodes.xy), one_way=self.travel is not None)

    def instance(self, items: Places, sites: Places) -> Instance:
        """The travel between the places' nodes: a matrix, unless that would take too long."""
        network = self._network
        at_items, at_sites = self.nearest_nodes(items)[0], self.nearest_nodes(sites)[0]
        is_inward = len(at_items) < len(at_sites)
        starts, ends = (at_items, at_sites) if is_inward else (at_sites, at_items)
        is_long = len(starts) * len(self.edges) > _MAX_EDGE_VISITS
        if is_long or len(starts) * len(ends) > _MAX_MATRIX_CELLS:
            whole = Instance(self.edges, (), network=network, one_way=self.travel is not None)
            return whole.among(at_items, at_sites)
        matrix = np.empty((len(starts), len(ends)))
        with progress("Routing", len(starts), "places") as show:
            for row in range(len(starts)):
                matrix[row] = network.distances(starts[row : row + 1], np.inf, is_inward)[ends]
                show(row + 1)
        return Instance(matrix if is_inward else np.ascontiguousarray(matrix.T), (), one_way=True)

    @cached_property
    def fingerprint(self) -> bytes:
        digest = hashlib.sha256(f"{self.travel} {self.nodes.system} {len(self.edges)}".encode())
        digest.update(self.edges.tobytes() + self.nodes.xy.tobytes())
        return digest.digest()
