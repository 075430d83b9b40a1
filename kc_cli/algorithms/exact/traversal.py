"""Exact greedy on data in memory."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.datasets.instance import Instance
from kc_cli.oracles.exact import distances_to


class Coverage(NamedTuple):
    nearest: np.ndarray  # for each item, a position in the list of centers
    distances: np.ndarray
    radii: list[float]


class Traversal(NamedTuple):
    centers: list[int]
    radii: list[float]  # the covering radius of the first 1, 2, ... centers
    gaps: list[float]  # for each center after the first, its distance to those before it
    evaluated: int  # how many distances were computed
    coverage: Callable[[], Coverage]


def traverse(
    instance: Instance, k: int, start: Sequence[int], radius: float | None = None
) -> Traversal:
    """Take the items `start`, then the farthest item each time, up to k centers or `radius`."""
    n = len(instance)
    nearest, distances = np.zeros(n, np.int64), np.full(n, np.inf)
    centers: list[int] = []
    radii: list[float] = []
    gaps: list[float] = []
    while len(centers) < len(start) or (
        len(centers) < min(k, n) and (radius is None or radii[-1] > radius)
    ):
        center = int(start[len(centers)] if len(centers) < len(start) else distances.argmax())
        gaps.append(float(distances[center]))
        column = distances_to(instance, center)
        nearest[column < distances] = nearest[center] = len(centers)
        np.minimum(distances, column, out=distances)
        distances[center] = -np.inf
        centers.append(center)
        radii.append(float(distances.max(initial=0)))
    covered = Coverage(nearest, distances.clip(min=0), radii)
    return Traversal(centers, radii, gaps[1:], n * len(centers), lambda: covered)


def farthest_pair(instance: Instance) -> tuple[int, int]:
    """The two items farthest apart: the first such pair, with the lower position first."""
    best, pair = -1.0, (0, 0)
    for v in range(len(instance) - 1):
        later = distances_to(instance, v)[v + 1 :]
        if later.max() > best:
            best, pair = later.max(), (v, v + 1 + int(later.argmax()))
    return pair
