"""Exact greedy on data in memory, by the method that suits the data. All give the same answer."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.exact import diameter
from kc_cli.algorithms.exact.boxes import MOST_POINTS, Boxes
from kc_cli.algorithms.exact.columns import Columns
from kc_cli.algorithms.exact.screening import Screening
from kc_cli.algorithms.exact.walk import EVALUATED, TAKEN, Method, Walk, goes_on
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.metrics import Coordinatewise
from kc_cli.errors import InputError
from kc_cli.oracles.exact import ExactOracle, distances_to, require_finite
from kc_cli.progress import progress

_FEW_COORDINATES = 8  # with more, a center reaches into most boxes
_SMALL_K, _SMALL_N = 16, 2000  # done in a millisecond by any method, so not worth compiling one
_MOST_CLUSTERS = 512  # in the search for the farthest pair
_FIRST_CAPACITY = 1 << 14  # centers; k can be far more than a target radius will need


class Coverage(NamedTuple):
    nearest: np.ndarray  # for each item, a position in the list of centers
    distances: np.ndarray
    radii: list[float]


class Traversal(NamedTuple):
    centers: list[int]
    radii: list[float]  # the covering radius of the first 1, 2, ... centers
    gaps: list[float]  # for each center after the first, its distance to those before it
    evaluated: int  # how many distances were computed
    coverage: Callable[[], Coverage]  # computed when it is called


def traverse(
    instance: Instance, k: int, start: Sequence[int], radius: float | None = None
) -> Traversal:
    """Take all the items `start`, then the farthest item each time, up to k centers or `radius`.

    Of equally far items the first is taken, and none is taken twice.
    """
    if not instance.is_symmetric:
        raise InputError("greedy needs the sites to be the items, and the same distance both ways")
    k = max(min(k, len(instance)), len(start))
    method = _method_for(instance, k)
    walk = _walk(method, k, start, radius, instance.has_coordinates)
    taken = walk.counts[TAKEN]
    centers, radii = walk.centers[:taken], walk.radii[:taken]
    if taken < k and radius is None:  # every item is at a center, so all are equally far
        unused = np.setdiff1d(np.arange(k), centers)[: k - taken]
        centers, radii = np.append(centers, unused), np.pad(radii, (0, k - taken))

    coverage = partial(_coverage, method, centers, taken, radii)  # which can be pickled
    gaps = _gaps(instance, centers[: len(start)]) + radii[len(start) - 1 : -1].tolist()
    return Traversal(centers.tolist(), radii.tolist(), gaps, int(walk.counts[EVALUATED]), coverage)


def _coverage(method: Method, centers: np.ndarray, walked: int, radii: np.ndarray) -> Coverage:
    nearest, distances = method.assign(centers[:walked])
    nearest[centers] = np.arange(len(centers))  # rather than an earlier duplicate
    return Coverage(nearest, distances, radii.tolist())


def _method_for(instance: Instance, k: int) -> Method:
    if not instance.has_coordinates or (k <= _SMALL_K and len(instance) <= _SMALL_N):
        return Columns(instance)
    few = instance.terms <= _FEW_COORDINATES and len(instance) <= MOST_POINTS
    if few and isinstance(instance.rows, Coordinatewise):
        return Boxes(instance.rows)
    return Screening(instance.rows)


def _walk(
    method: Method, k: int, start: Sequence[int], radius: float | None, can_overflow: bool
) -> Walk:
    """Ends at radius 0 at the latest."""
    given, counts = np.array(start, np.int64), np.zeros(2, np.int64)
    walk = Walk(given, np.empty(0), counts, len(given), float(radius or 0))
    with progress("Selecting", k if radius is None else None, "centers") as show:
        while True:
            if counts[TAKEN] == len(walk.radii):
                walk = _with_capacity(walk, min(k, 2 * len(walk.centers) + _FIRST_CAPACITY))
            if not goes_on(walk):
                return walk
            before = int(counts[TAKEN])
            method.extend(walk)
            if can_overflow:
                require_finite(walk.radii[before : counts[TAKEN]])
            show(int(counts[TAKEN]))


def _with_capacity(walk: Walk, capacity: int) -> Walk:
    centers, radii = np.empty(capacity + 1, np.int64), np.empty(capacity)
    centers[: len(walk.centers)], radii[: len(walk.radii)] = walk.centers, walk.radii
    return walk._replace(centers=centers, radii=radii)


def _gaps(instance: Instance, given: np.ndarray) -> list[float]:
    oracle = ExactOracle(instance)
    return [float(oracle.exact_column(given[:i], given[i]).min()) for i in range(1, len(given))]


def farthest_pair(instance: Instance) -> tuple[int, int]:
    """The two items farthest apart: the first such pair, with the lower position first."""
    n = len(instance)
    if instance.network or not instance.is_symmetric:
        raise InputError("the farthest pair needs points or a symmetric matrix, and no other sites")
    if instance.is_matrix:
        pair = divmod(int(instance.values.argmax()), n)
    else:
        clusters = traverse(instance, min(math.isqrt(n) + 1, _MOST_CLUSTERS), [0], radius=0)
        nearest, distances, _ = clusters.coverage()
        power = instance.definition.power
        pair = diameter.search(instance.rows, power, clusters.centers, nearest, distances)
        require_finite(distances_to(instance, pair[0]))
    return pair if pair[0] < pair[1] else (0, min(1, n - 1))  # all the items are alike
