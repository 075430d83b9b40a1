"""A first solution in a few passes over the items, for when one center at a time takes too long.

Each round picks many badly served items that lie far apart, and opens the site nearest to each.
"""

import math

import numpy as np

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.exact.assignment import assign
from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.datasets.instance import Instance
from kc_cli.progress import without_bars

_GROWTH = 3  # a round of random picks adds this many centers per existing one
_MIN_SAMPLED = 2  # the fewest items sampled per pick
_PICKS_PER_OUTLIER = 10  # sets the sample's size, as farthest-first wastes a pick on each outlier


def complete_in_batches(
    instance: Instance, task: Task, demand: Demand, centers: list[int]
) -> tuple[list[int], np.ndarray]:
    """Add centers up to k or the task's radius. Return them and each item's distance to them."""
    # RandomState, because NumPy promises that its streams never change.
    rng, radius = np.random.RandomState(0), task.radius or 0.0
    distances, is_untried = assign(instance, centers)[1], demand.units > 0
    oversample = 1  # how many picks it takes to find a new site
    while (room := task.k - len(centers)) and demand.left_out(distances, radius) > demand.allowance:
        unserved = np.flatnonzero(distances > radius)
        if not len(candidates := unserved[is_untried[unserved]]):
            break
        # A random order in which heavy items tend to come first.
        keys = rng.random_sample(len(candidates)) / demand.units[candidates]
        if instance.has_coordinates:
            sample = _lowest(candidates, keys, _sample_size(task, demand, oversample * room))
            picks = _farthest_first(instance, centers, sample, oversample * room, radius)
        else:
            count = oversample * min(room, _GROWTH * len(centers))
            picks = _lowest(candidates, keys / _distance_weights(distances[candidates]), count)
        is_untried[picks], sites = False, picks
        if not instance.is_symmetric:
            sites = assign(instance.among(picks), instance.every_site)[0]
        new = list(dict.fromkeys([*centers, *sites.tolist()]))[len(centers) : task.k]
        oversample = min(oversample * math.ceil(len(picks) / max(len(new), 1)), len(instance))
        if new:
            centers, to_new = centers + new, assign(instance.among(unserved), new)[1]
            distances[unserved] = np.minimum(distances[unserved], to_new)
    if task.radius is None and len(centers) == task.k:
        return centers, distances
    if task.radius is None or task.most:
        spare = np.setdiff1d(instance.every_site, centers)
        centers = centers + spare[: task.k - len(centers)].tolist()
    return centers, assign(instance, centers)[1]  # covered items may be nearer now too


def _sample_size(task: Task, demand: Demand, picks: int) -> float:
    """Return how many items to sample. Farthest-first favors outliers, and a sample has few."""
    if task.most:
        return _MIN_SAMPLED * picks
    if not demand.allowance:
        return math.inf
    return picks * max(_MIN_SAMPLED, demand.total / demand.allowance / _PICKS_PER_OUTLIER)


def _farthest_first(
    instance: Instance, centers: list[int], items: np.ndarray, count: int, radius: float
) -> np.ndarray:
    """Pick `items` farthest first, until there are `count` or all are within `radius`."""
    points, given = instance.site_points(np.array(centers)), len(centers)
    both = instance.of_points(np.append(points, instance.item_points(items)))
    with without_bars():
        greedy = traverse(both, given + count, range(given), radius)
    return items[np.array(greedy.centers[given:], np.int64) - given]


def _distance_weights(distances: np.ndarray) -> np.ndarray:
    """Return sampling weights that grow steeply with distance, and most for unreachable items."""
    farthest = distances.max(where=distances < np.inf, initial=0) or 1.0
    return np.square(np.square((distances / farthest).clip(1e-3, 1e3)))


def _lowest(items: np.ndarray, keys: np.ndarray, count: float) -> np.ndarray:
    """Return the `count` items with the lowest keys, and any that tie with them."""
    if count >= len(items):
        return items
    last = int(count) - 1
    return items[keys <= np.partition(keys, last)[last]]
