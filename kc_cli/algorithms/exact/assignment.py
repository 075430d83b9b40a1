"""Each item's nearest center, by the method that suits the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kc_cli.algorithms.exact.methods import method_for_one_pass, suits_tree
from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.datasets.instance import Instance
from kc_cli.oracles.exact import distances_to
from kc_cli.progress import without_bars

_CELLS_PER_BLOCK = 1 << 22  # a matrix is read in blocks, so that it is never copied whole
_STRIDES = (256, 16, 1)


def assign(
    instance: Instance, centers: Sequence[int] | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the index in `centers` of each item's nearest center, and the distance to it.

    Ties go to the first center, but an item that is a center is assigned to itself. An item that no
    center reaches is assigned to the first, at an infinite distance.
    """
    centers = np.asarray(centers, np.int64)
    if instance.has_coordinates:
        return _among_points(instance, centers)
    if instance.network:
        nodes = instance.item_points(np.arange(len(instance)))
        nearest, distances = instance.network.assign(instance.site_points(centers))
        nearest, distances = nearest[nodes], distances[nodes]
    else:
        nearest, distances = _in_matrix(instance, centers)
    if instance.is_symmetric:
        nearest[centers] = np.arange(len(centers))
    return nearest, distances


def _in_matrix(instance: Instance, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    blocks = np.array_split(instance.values, 1 + len(instance) * len(centers) // _CELLS_PER_BLOCK)
    nearest = np.concatenate([block[:, centers].argmin(axis=1) for block in blocks])
    return nearest, instance.values[np.arange(len(instance)), centers[nearest]] * instance.factor


def _among_points(instance: Instance, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Assign points by a traversal from all the centers, which skips most of the pairs."""
    if len(centers) > len(instance) and not suits_tree(instance):  # avoid center-center pairs
        reverse = instance.among(sites=centers).reversed_points()
        rows = (distances_to(reverse, item) for item in range(len(instance)))
        found = [(row.argmin(), row.min()) for row in rows]
        return np.array([pair[0] for pair in found]), np.array([pair[1] for pair in found])
    items, start = instance.item_points(np.arange(len(instance))), instance.site_points(centers)
    if 2 * (len(items) + len(start)) < len(instance.values):
        points = instance.of_points(np.append(start, items))
        start, items = np.arange(len(start)), np.arange(len(start), len(points))
    else:
        points = replace(instance, items=None, sites=None)
    with without_bars():
        nearest, distances, _ = traverse(
            points, len(start), start.tolist(), choose=method_for_one_pass
        ).coverage()
    return nearest[items], distances[items]


def closest_pair_distance(instance: Instance, centers: list[int], items: list[int]) -> float:
    """Return the least distance between two centers, which are also these `items`."""
    if instance.has_coordinates:
        # Greedy among the centers alone ends with one of the closest pair.
        own = instance.of_points(instance.site_points(np.array(centers)))
        with without_bars():
            return min(traverse(own, len(centers), [0]).gaps)
    if instance.network and not instance.one_way:
        return instance.network.closest_pair_distance(instance.site_points(np.array(centers)))
    among, least = instance.among(np.array(items), np.array(centers)), np.inf
    for index in range(len(centers)):
        least = min(least, float(np.delete(distances_to(among, index, least), index).min()))
    return least


def out_of_reach(instance: Instance, radius: float = np.inf) -> np.ndarray:
    """Return the items that no site reaches, at all or within `radius`."""
    if instance.is_symmetric or (instance.has_coordinates and radius == np.inf):
        return np.empty(0, np.int64)
    if instance.has_coordinates:
        return _beyond_all_points(instance, radius)
    if instance.network:
        nodes = instance.network.distances(instance.site_points(instance.every_site), radius)
        distances = nodes[instance.item_points(np.arange(len(instance)))]
    else:
        distances = instance.values.min(axis=1) * instance.factor
    return np.flatnonzero((distances > radius) | np.isinf(distances))


def _beyond_all_points(instance: Instance, radius: float) -> np.ndarray:
    """Find the items beyond `radius`, trying a few sites first, since those reach most items."""
    beyond = np.arange(len(instance))
    for stride in _STRIDES:
        if len(beyond) and (stride == 1 or stride < instance.site_count):
            _, distances = assign(instance.among(beyond), instance.every_site[::stride])
            beyond = beyond[distances > radius]
    return beyond
