"""Choosing the method of exact greedy that suits the data. The choice affects only the speed."""

from collections.abc import Callable

import numpy as np

from kc_cli.algorithms.exact.boxes import Boxes
from kc_cli.algorithms.exact.columns import Columns, InterpretedColumns
from kc_cli.algorithms.exact.flat import WIDTH, Flat
from kc_cli.algorithms.exact.morton import MAX_POINTS
from kc_cli.algorithms.exact.paths import PrunedSearches
from kc_cli.algorithms.exact.screening import Screening
from kc_cli.algorithms.exact.state import TraversalMethod
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.metrics import Coordinatewise
from kc_cli.numerics.interpreted import is_small

_FEW_COORDINATES = 8  # with more, a center reaches into most boxes
_SMALL_K, _SMALL_N = 16, 2000  # done in a millisecond by any method, so not worth compiling one
_SMALL_NETWORK = 20_000  # nodes
_FEW_PAIRS, _PAIRS_PER_CALL = 1 << 21, 5000  # `Columns` takes some milliseconds for so many

_FLAT_BYTES = 2 << 20  # more would not stay in the cache
_FLAT_BYTES_READ = 1 << 27  # in a whole traversal; beyond this, `Screening` is faster
# A tree's cost per coordinate, in point-center comparisons of `Flat` in single precision.
_CENTER_IN_TREE = 500  # for each center
_BUILDING_TREE = 32  # for each point

_LAZY_POINTS = 30_000  # with fewer, even a poor tree beats `Screening`
_CENTERS_PER_CORNER = 8  # boxes prune little until k is this many times 2 ** dimension
_SAMPLE = 512


def method_for(instance: Instance, k: int) -> Callable[[Instance], TraversalMethod]:
    if instance.has_coordinates and is_small(
        len(instance.values), instance.rows.values.shape[1], k
    ):
        return InterpretedColumns
    return compiled_method_for(instance, k)


def method_for_one_pass(instance: Instance, k: int) -> Callable[[Instance], TraversalMethod]:
    """For a traversal that is a small part of a longer job, where `Flat` is not worth compiling."""
    method = method_for(instance, k)
    is_quick = k * (instance.values.size + _PAIRS_PER_CALL) <= _FEW_PAIRS
    return Columns if method is Flat and is_quick else method


def compiled_method_for(instance: Instance, k: int) -> Callable[[Instance], TraversalMethod]:
    if instance.network and len(instance) > _SMALL_NETWORK:
        return PrunedSearches
    if not instance.has_coordinates:
        return Columns
    values = instance.values
    if issubclass(instance.definition.formula, Coordinatewise):
        (n, m), size = values.shape, max(4, values.itemsize)
        read = (n + WIDTH) * m * size
        if suits_tree(instance):
            is_cheap = k * n * size <= 4 * m * (k * _CENTER_IN_TREE + n * _BUILDING_TREE)
        else:
            is_cheap = k * read <= _FLAT_BYTES_READ
        if is_cheap and read <= _FLAT_BYTES:
            return Flat
        if suits_tree(instance) and not _fills_space(values, k):
            return Boxes
    return Columns if k <= _SMALL_K and len(values) <= _SMALL_N else Screening


def suits_tree(instance: Instance) -> bool:
    """Whether bounding boxes can rule out most pairs of these points."""
    n, m = instance.values.shape
    is_low = m <= _FEW_COORDINATES and n <= MAX_POINTS
    return is_low and issubclass(instance.definition.formula, Coordinatewise)


def _fills_space(values: np.ndarray, k: int) -> bool:
    """Test whether the intrinsic dimension is so high that `Screening` beats the tree."""
    if len(values) < _LAZY_POINTS or values.shape[1] < _FEW_COORDINATES or values.itemsize > 4:
        return False
    with np.errstate(all="ignore"):
        covariance = np.cov(values[:: len(values) // _SAMPLE].T)
        dimension = covariance.trace() ** 2 / np.square(covariance).sum()  # participation ratio
    return bool(k < _CENTERS_PER_CORNER * 2**dimension)
