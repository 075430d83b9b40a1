"""Arrays -> checked datasets."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from kc_cli.datasets.dataset import Dataset, Kind, Positions
from kc_cli.datasets.triplets import from_judgments
from kc_cli.errors import InputError
from kc_cli.inputs.limits import MAX_ARRAY_BYTES
from kc_cli.inputs.options import kind_option
from kc_cli.numerics.finite import all_finite

# Relative to the largest entry: room for a matrix that was computed in single precision.
_ROUNDING = 1e-6


def from_array(
    array: ArrayLike, kind: Kind | None, source: str, names: Sequence[str] | None = None
) -> Dataset:
    """Check `array`, with one item along its first axis, and copy it only if it must change.

    A `kind` of None means points. `source` is what messages call the array.
    """
    values = _numbers(array, source)
    if kind == "triplets":
        return _triplets(values, source)
    if names is None:
        names = Positions(len(values))
    if kind == "distances":
        return Dataset(kind, _distances(values, names, source), names)
    if kind == "images" and values.dtype != np.uint8:
        raise InputError(
            f"{source}: images must be uint8, not {values.dtype}; use {kind_option('points')}"
        )
    points = _converted(values, _point_type(values.dtype), source).reshape(len(values), -1)
    return Dataset(kind or "points", points, names, values.shape[1:] or (1,))


def looks_like_distances(values: np.ndarray) -> bool:
    """Square, not negative, and zero on the diagonal. Asymmetry is then a fault to report."""
    if values.dtype.kind not in "iuf" or not _is_square(values) or len(values) < 2:
        return False
    slack = _ROUNDING * float(np.fmax.reduce(values, axis=None))
    return bool(np.abs(values.diagonal()).max() <= slack and not values.min() < -slack)


def _is_square(values: np.ndarray) -> bool:
    return values.ndim == 2 and values.shape[0] == values.shape[1]


def _numbers(array: ArrayLike, source: str) -> np.ndarray:
    if np.ma.is_masked(array):
        raise InputError(f"{source}: has masked values; fill them or leave their rows out")
    try:
        values = np.asarray(array)
    except ValueError:
        raise InputError(f"{source}: the rows differ in length") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{source}: expected real numbers, found values of type {values.dtype}")
    if values.ndim == 0 or values.size == 0:
        raise InputError(f"{source}: holds no items (its shape is {values.shape})")
    if not all_finite(values):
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


def _converted(values: np.ndarray, dtype: type, source: str) -> np.ndarray:
    if values.dtype == bool and dtype is np.uint8:
        values = values.view(np.uint8)
    if values.dtype == dtype and values.flags.c_contiguous:
        return values
    if values.size * np.dtype(dtype).itemsize > MAX_ARRAY_BYTES:
        raise InputError(
            f"{source}: converting it would pass the limit of {MAX_ARRAY_BYTES >> 30} GiB; "
            "save it as a C-ordered float32 array, which is used in place"
        )
    return np.ascontiguousarray(values, dtype=dtype)


def _distances(values: np.ndarray, names: Sequence[str], source: str) -> np.ndarray:
    if not _is_square(values):
        raise InputError(f"{source}: a distance matrix is square, but this is {values.shape}")
    matrix = _converted(values, np.float64, source)

    def entry(i: int, j: int) -> str:
        return f"row '{names[i]}', column '{names[j]}' is {matrix[i, j]:.9g}"

    lowest, slack = matrix.min(), _ROUNDING * matrix.max()
    if lowest < -slack:
        i, j = divmod(int(matrix.argmin()), len(matrix))
        raise InputError(f"{source}: {entry(i, j)}, but a distance cannot be negative")
    if matrix.diagonal().max() > slack:
        i = int(matrix.diagonal().argmax())
        raise InputError(f"{source}: {entry(i, i)}, but an item's distance to itself is 0")
    if lowest >= 0 and not matrix.diagonal().any() and np.array_equal(matrix, matrix.T):
        return matrix
    excess = matrix - matrix.T
    if excess.max() > slack:
        i, j = sorted(divmod(int(excess.argmax()), len(matrix)))
        raise InputError(
            f"{source}: the matrix is not symmetric: {entry(i, j)}, but {entry(j, i)}; "
            f"if its rows are points, use {kind_option('points')}"
        )
    tidied = np.maximum((matrix + matrix.T) / 2, 0, order="C")
    np.fill_diagonal(tidied, 0)
    return tidied


def _triplets(values: np.ndarray, source: str) -> Dataset:
    if values.ndim != 2 or values.shape[1] != 3 or (values % 1).any():
        raise InputError(f"{source}: triplets are rows of three whole numbers: head, close, far")
    ids, judgments = np.unique(values, return_inverse=True)
    names = [str(int(item)) for item in ids]
    return from_judgments(judgments.reshape(-1, 3), names, source, range(len(values)), "row")
