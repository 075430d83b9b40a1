"""Lists of pairs and stacks of matrices -> distances if each pair has one, or else measurements."""

from collections.abc import Sequence

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.distances import BOTH_DIRECTIONS
from kc_cli.inputs.limits import check_array_size
from kc_cli.inputs.notices import counted, notice
from kc_cli.inputs.options import kind_option

_MAX_RATING = 10  # whole numbers up to this are coins or ratings, among which 0 is a real value


def no_measurements() -> Dataset:
    return Dataset("measurements", np.empty((0, 3)), [])


def lists_each_pair_once(ends: np.ndarray, n: int) -> bool:
    """Once in all, or once in each direction. `ends` is (rows, 2) positions, with no self pairs."""
    if len(ends) == n * (n - 1) // 2:
        ends = np.sort(ends, axis=1)
    elif len(ends) != n * (n - 1):
        return False
    return n > 1 and np.bincount(ends[:, 0] * n + ends[:, 1]).max() == 1


def from_pairs(
    ends: np.ndarray, values: np.ndarray, names: Sequence[str], kind: Kind | None, source: str
) -> Dataset:
    """`ends` is (rows, 2) positions in `names`. A `kind` of None is the one that fits."""
    is_pair = ends[:, 0] != ends[:, 1]
    ends, values = ends[is_pair], values[is_pair]
    if kind is None and lists_each_pair_once(ends, len(names)) and values.min() >= 0:
        kind = "distances"
    rows = np.column_stack([ends, values]).astype(float, copy=False)
    measurements = Dataset("measurements", rows, names)
    return averaged(measurements, source) if kind == "distances" else measurements


def averaged(measurements: Dataset, source: str) -> Dataset:
    """The mean of each pair as its distance."""
    n, names, values = len(measurements), measurements.names, measurements.values[:, 2]
    check_array_size(8 * n * n, source, f"a matrix of {n:,} items")
    ends = np.sort(measurements.values[:, :2].astype(np.int64), axis=1)
    places = ends[:, 0] * n + ends[:, 1]
    counts = np.bincount(places, minlength=n * n).reshape(n, n)
    means = np.bincount(places, values, n * n).reshape(n, n) / np.maximum(counts, 1)
    faults = {"have no value": np.triu(counts == 0, 1), "are at a negative distance": means < 0}
    for cause, wrong in faults.items():
        if wrong.any():
            i, j = divmod(int(wrong.argmax()), n)
            raise InputError(
                f"{source}: '{names[i]}' and '{names[j]}' {cause}; "
                f"for noisy or incomplete distances, use {kind_option('measurements')}"
            )
    if not np.allclose(means.ravel()[places], values, rtol=1e-6, atol=0):
        repeats = "a pair has several values, so their mean is its distance"
        notice(source, BOTH_DIRECTIONS if counts.max() == 2 else repeats)
    return Dataset("distances", means + means.T, names)


def from_stack(stack: np.ndarray, names: Sequence[str], source: str) -> Dataset:
    """`stack` is (times, n, n). A symmetric slice has measured each pair once, not twice."""
    check_array_size(3 * 8 * stack.size, source, "the list of its measurements")
    is_pair = ~np.eye(stack.shape[1], dtype=bool)
    placeholder = _placeholder(stack)
    blocks, lost = [], 0
    for matrix in stack:
        is_symmetric = np.array_equal(matrix, matrix.T, equal_nan=matrix.dtype.kind == "f")
        wanted = np.triu(is_pair) if is_symmetric else is_pair
        is_measured = wanted & np.isfinite(matrix) & (matrix != placeholder)
        lost += int(np.count_nonzero(wanted & ~is_measured))
        blocks.append(np.column_stack([*np.nonzero(is_measured), matrix[is_measured]]))
    if lost:
        marks = "empty" if np.isnan(placeholder) else f"{placeholder:g} or empty"
        notice(source, f"skipped {counted(lost, 'value')} that are {marks}, as never measured")
    return Dataset("measurements", np.concatenate(blocks, dtype=float), names)


def _placeholder(stack: np.ndarray) -> float:
    """The number that recorders write for a lost measurement, 0 or -1; NaN if there is none."""
    lowest = float(np.fmin.reduce(stack, axis=None))
    if lowest < 0:
        is_only = all((matrix[matrix < 0] == -1).all() for matrix in stack)
        return -1.0 if is_only else np.nan
    is_rating = all(
        np.isin(np.nan_to_num(matrix), range(_MAX_RATING + 1)).all() for matrix in stack
    )
    return np.nan if is_rating or len(stack) == 1 else 0.0
