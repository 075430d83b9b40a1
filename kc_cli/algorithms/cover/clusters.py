"""Points in small clusters, and what the triangle inequality says of a whole cluster."""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.metrics import Coordinatewise
from kc_cli.numerics.lists import Lists, starts_of
from kc_cli.progress import without_bars

_MAX_COORDINATES = 8  # with more, a cluster is nearly as wide as all the data
# Rounding can break the triangle inequality, but by far less than these.
_RELATIVE_TOLERANCE = 1e-6
_UNDERFLOW_TOLERANCE = 1e-140


class Clusters(NamedTuple):
    """The `power`-th roots of the distances obey the triangle inequality."""

    pivots: np.ndarray  # a member of each
    members: Lists
    radii: np.ndarray  # the root of the distance from each hub to its farthest member
    power: int

    def pruning_distances(self, cutoff: float | np.ndarray) -> np.ndarray:
        """How far each hub can be from a point that has one of its members within the horizon."""
        if np.ndim(cutoff):  # each member has its own
            own = np.take(cutoff, self.members.members)
            cutoff = np.maximum.reduceat(own, self.members.starts[:-1]).clip(min=0)
        roots = (cutoff ** (1 / self.power) + self.radii) + _UNDERFLOW_TOLERANCE
        with np.errstate(over="ignore"):
            return (roots * (1 + _RELATIVE_TOLERANCE)) ** self.power

    def member_lower_bounds(self, cluster: int, distances: np.ndarray) -> np.ndarray:
        """How near its members can be to points at these distances from its hub."""
        roots = distances ** (1 / self.power) * (1 - _RELATIVE_TOLERANCE) - _UNDERFLOW_TOLERANCE
        return (roots - self.radii[cluster] * (1 + _RELATIVE_TOLERANCE)).clip(0) ** self.power


def has_tight_clusters(instance: Instance) -> bool:
    is_low = instance.has_coordinates and instance.terms <= _MAX_COORDINATES
    return is_low and isinstance(instance.rows, Coordinatewise)


def clusters_of(instance: Instance, points: np.ndarray, count: int) -> Clusters:
    """Greedy's clusters of these points, up to `count` of them. Members are places in `points`."""
    power = instance.definition.power
    with without_bars():
        greedy = traverse(instance.of_points(points), count, [0], radius=0)
        nearest, distances, _ = greedy.coverage()
    members = grouped(nearest)
    radii = np.maximum.reduceat(distances[members.members], members.starts[:-1]) ** (1 / power)
    return Clusters(np.array(greedy.centers), members, radii, power)


def grouped(labels: np.ndarray) -> Lists:
    """The positions that have each label."""
    return Lists(
        starts_of(np.bincount(labels)), np.argsort(labels, kind="stable").astype(np.uint32)
    )
