"""Arrays -> checked datasets."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from kc_cli.datasets.dataset import Dataset, Kind, Positions
from kc_cli.datasets.triplets import from_judgments
from kc_cli.errors import InputError
from kc_cli.inputs.distances import dissimilarities, from_condensed, from_similarities, tidy
from kc_cli.inputs.limits import check_array_size
from kc_cli.inputs.measurements import (
    averaged,
    from_pairs,
    from_stack,
    lists_each_pair_once,
    no_measurements,
)
from kc_cli.inputs.notices import notice
from kc_cli.inputs.options import ReadOptions, kind_option
from kc_cli.inputs.recognition.matrices import (
    condensed_items,
    is_square,
    looks_like_distances,
    recognize_array,
)
from kc_cli.numerics.finite import all_finite

__all__ = ["from_array", "looks_like_distances", "read_array"]

_MIN_LISTED_ITEMS = 4
_TOP_ROWS = 5_000


def read_array(values: np.ndarray, source: str, kind: Kind | None, options: ReadOptions) -> Dataset:
    """An array from a file, whose kind is recognized if it is None."""
    if options.ignore:
        values = _without_columns(values, options.ignore, source)
    if options.transpose:
        values = values.T
    if values.ndim and values.dtype.kind in "biuf":
        _check_size(values, _point_type(values.dtype), source)
    if kind is None and values.ndim == 2 and lists_all_pairs(values):
        notice(source, f"read as a list of pairs; for points, use {kind_option('points')}")
        kind = "distances"
    kind = kind or recognize_array(values, source, similarity=options.similarity)
    return from_array(values, kind, source, similarity=options.similarity)


def from_array(
    array: ArrayLike,
    kind: Kind | None,
    source: str,
    names: Sequence[str] | None = None,
    similarity: bool | None = None,
) -> Dataset:
    """Check `array`, with one item along its first axis, and copy it only if it must change.

    A `kind` of None means points. `source` is what messages call the array.
    """
    values = _numbers(array, source)
    if kind == "measurements" and not values.size:
        return no_measurements()
    if values.ndim == 0 or values.size == 0:
        raise InputError(f"{source}: holds no items (its shape is {values.shape})")
    if kind == "triplets":
        return _triplets(_finite(values, source), source)
    if kind == "distances" or kind == "measurements":
        return _relations(values, kind, source, names, similarity)
    if kind == "images" and values.dtype != np.uint8:
        raise InputError(
            f"{source}: images must be uint8, not {values.dtype}; use {kind_option('points')}"
        )
    points = _converted(values, _point_type(values.dtype), source).reshape(len(values), -1)
    names = Positions(len(values)) if names is None else names
    return Dataset(kind or "points", _finite(points, source), names, values.shape[1:] or (1,))


def lists_all_pairs(values: np.ndarray) -> bool:
    """Whether the rows are i, j, distance, for each pair of different items."""
    if not _could_be_pairs(top := values[:_TOP_ROWS]):
        return False
    # The top alone rules out most points: it has too many ids, or some pair twice.
    has_few_ids = len(np.unique(top[:, :2])) <= math.isqrt(2 * len(values)) + 1
    has_repeats = len(np.unique(top[:, 0] + 1j * top[:, 1])) < len(top)
    if has_repeats or not has_few_ids or not _could_be_pairs(values):
        return False
    ids, ends = np.unique(values[:, :2], return_inverse=True)
    ends = ends.reshape(-1, 2)
    is_pair = ends[:, 0] != ends[:, 1]
    is_plausible = len(ids) >= _MIN_LISTED_ITEMS and not values[~is_pair, 2].any()
    return is_plausible and lists_each_pair_once(ends[is_pair], len(ids))


def _could_be_pairs(values: np.ndarray) -> bool:
    is_list = values.ndim == 2 and values.shape[1] == 3 and values.dtype.kind in "iuf"
    return is_list and bool(np.isfinite(values[:, :2]).all()) and not (values[:, :2] % 1).any()


def _is_pair_list(values: np.ndarray, kind: Kind) -> bool:
    """Three rows of three are rather a matrix, and a full list has items on both sides."""
    if not _could_be_pairs(values):
        return False
    if kind == "distances":
        return len(values) > 3 and bool(np.isin(values[:, 0], values[:, 1]).any())
    return len(values) != 3 or bool(np.nan_to_num(values.diagonal()).any())


def _relations(
    values: np.ndarray,
    kind: Kind,
    source: str,
    names: Sequence[str] | None,
    similarity: bool | None,
) -> Dataset:
    """Distances or measurements, from a matrix, a stack of them, or a list in either form."""
    if _is_pair_list(values, kind):
        rows = _finite(values[~np.isnan(values[:, 2])], source)
        ids, ends = np.unique(rows[:, :2], return_inverse=True)
        measured = from_similarities(rows[:, 2], source) if similarity else rows[:, 2]
        names = [str(int(item)) for item in ids]
        return from_pairs(ends.reshape(-1, 2), measured, names, kind, source)
    if values.ndim == 3 and is_square(values[0]):
        stack = from_similarities(values, source) if similarity else values
        measurements = from_stack(stack, names or Positions(values.shape[1]), source)
        return averaged(measurements, source) if kind == "distances" else measurements
    if not is_square(values) and (n := condensed_items(values)):
        check_array_size(8 * n * n, source, f"a matrix of {n:,} items")
        values, names = from_condensed(values.ravel(), n), None
    if not is_square(values):
        raise InputError(
            f"{source}: a distance matrix is square, but this is {values.shape}; nor is it a "
            "triangle, a condensed matrix or a list of pairs"
        )
    matrix = _converted(values, np.float64, source)
    names = Positions(len(matrix)) if names is None else names
    if kind == "distances":
        return Dataset(kind, tidy(matrix, names, source, similarity), names)
    return from_stack(dissimilarities(matrix, names, source, similarity)[None], names, source)


def _without_columns(values: np.ndarray, ignored: Sequence[str], source: str) -> np.ndarray:
    width = values.shape[1] if values.ndim == 2 else 0
    if wrong := [name for name in ignored if not (name.isdecimal() and 1 <= int(name) <= width)]:
        hint = f"give a number from 1 to {width}" if width else "this array has no columns"
        raise InputError(f"{source}: no column '{wrong[0]}' for --ignore (dataset.ignore); {hint}")
    return np.delete(values, [int(name) - 1 for name in ignored], axis=1)


def _numbers(array: ArrayLike, source: str) -> np.ndarray:
    if np.ma.is_masked(array):
        raise InputError(f"{source}: has masked values; fill them or leave their rows out")
    try:
        values = np.asarray(array)
    except ValueError:
        raise InputError(f"{source}: the rows differ in length") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{source}: expected real numbers, found values of type {values.dtype}")
    return values


def _finite(values: np.ndarray, source: str) -> np.ndarray:
    if values.size and not all_finite(values):
        rows = values.reshape(len(values), -1)
        row, column = np.unravel_index(np.isfinite(rows).argmin(), rows.shape)
        raise InputError(
            f"{source}, row {row}, column {column} (from 0): "
            f"{rows[row, column]} is not a finite number"
        )
    return values


def _point_type(dtype: np.dtype) -> type:
    if dtype.kind in "bu" and dtype.itemsize == 1:
        return np.uint8
    return np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64


def _check_size(values: np.ndarray, dtype: type, source: str) -> None:
    is_usable = values.dtype == dtype or (values.dtype == bool and dtype is np.uint8)
    if not (is_usable and values.flags.c_contiguous):
        advice = "save it as a C-ordered float32 array, which is used in place"
        check_array_size(values.size * np.dtype(dtype).itemsize, source, "converting it", advice)


def _converted(values: np.ndarray, dtype: type, source: str) -> np.ndarray:
    _check_size(values, dtype, source)
    if values.dtype == bool and dtype is np.uint8:
        values = values.view(np.uint8)
    return np.ascontiguousarray(values, dtype=dtype)


def _triplets(values: np.ndarray, source: str) -> Dataset:
    if values.ndim != 2 or values.shape[1] != 3 or (values % 1).any():
        raise InputError(f"{source}: triplets are rows of three whole numbers: head, close, far")
    ids, judgments = np.unique(values, return_inverse=True)
    names = [str(int(item)) for item in ids]
    return from_judgments(judgments.reshape(-1, 3), names, source, range(len(values)), "row")
