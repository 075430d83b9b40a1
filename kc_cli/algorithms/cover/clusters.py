"""Small clusters of points, with distance bounds for a whole cluster by the triangle inequality."""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.exact.columns import Columns
from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.metrics import Coordinatewise
from kc_cli.numerics.lists import Lists, starts_of
from kc_cli.progress import without_bars

_MAX_COORDINATES = 8  # with more, a cluster is nearly as wide as all the data
_FEW_PAIRS = 1 << 22  # measured in milliseconds, where a tree takes seconds to compile
# Rounding can break the triangle inequality, but by far less than these.
_RELATIVE_TOLERANCE = 1e-6
_UNDERFLOW_TOLERANCE = 1e-140


class Clusters(NamedTuple):
    """A partition into clusters. The `power`-th roots of distances obey the triangle inequality."""

    pivots: np.ndarray  # one representative member of each cluster
    members: Lists
    radii: np.ndarray  # the root of the distance from each pivot to its farthest member
    power: int

    def pruning_distances(self, cutoff: float | np.ndarray) -> np.ndarray:
        """For each pivot, the distance beyond which a point has no member within `cutoff`."""
        if np.ndim(cutoff):  # each member has its own
            own = np.take(cutoff, self.members.members)
            cutoff = np.maximum.reduceat(own, self.members.starts[:-1]).clip(min=0)
        roots = (cutoff ** (1 / self.power) + self.radii) + _UNDERFLOW_TOLERANCE
        with np.errstate(over="ignore"):
            return (roots * (1 + _RELATIVE_TOLERANCE)) ** self.power

    def member_lower_bounds(self, cluster: int, distances: np.ndarray) -> np.ndarray:
        """Bound from below the distance to any member, given the distances to the pivot."""
        roots = distances ** (1 / self.power) * (1 - _RELATIVE_TOLERANCE) - _UNDERFLOW_TOLERANCE
        return (roots - self.radii[cluster] * (1 + _RELATIVE_TOLERANCE)).clip(0) ** self.power


def has_tight_clusters(instance: Instance) -> bool:
    is_low = instance.has_coordinates and instance.terms <= _MAX_COORDINATES
    return is_low and isinstance(instance.rows, Coordinatewise)


def clusters_of(instance: Instance, points: np.ndarray, count: int) -> Clusters:
    """Split the points into up to `count` clusters by greedy. Members are indexes in `points`."""
    power = instance.definition.power
    choose = (lambda *_: Columns) if len(points) * count <= _FEW_PAIRS else None
    with without_bars():
        greedy = traverse(instance.of_points(points), count, [0], 0, choose)
        nearest, distances, _ = greedy.coverage()
    members = grouped(nearest)
    radii = np.maximum.reduceat(distances[members.members], members.starts[:-1]) ** (1 / power)
    return Clusters(np.array(greedy.centers), members, radii, power)


def grouped(labels: np.ndarray) -> Lists:
    """Group the positions by their label."""
    return Lists(
        starts_of(np.bincount(labels)), np.argsort(labels, kind="stable").astype(np.uint32)
    )
