"""Distances as people hold them -> a symmetric matrix with a zero diagonal."""

from collections.abc import Sequence

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.notices import notice, remark
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.recognition.matrices import ROUNDING, Sample, mirrored

BOTH_DIRECTIONS = "the two directions of a pair differ, so their mean is its distance"


def from_condensed(flat: np.ndarray, n: int) -> np.ndarray:
    matrix, start = np.zeros((n, n)), 0
    for i in range(n - 1):
        matrix[i, i + 1 :] = matrix[i + 1 :, i] = flat[start : (start := start + n - 1 - i)]
    return matrix


def tidy(
    matrix: np.ndarray, names: Sequence[str], source: str, similarity: bool | None = None
) -> np.ndarray:
    """`matrix` is square and float64, with NaN for gaps. It is copied only if it must change."""
    is_clean = matrix.min() >= 0 and not matrix.diagonal().any() and np.isfinite(matrix.max())
    if is_clean and not similarity and np.array_equal(matrix, matrix.T):
        return matrix
    matrix = dissimilarities(matrix, names, source, similarity)

    def refuse(wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            i, j = divmod(int(wrong.argmax()), len(matrix))
            raise InputError(f"{source}: {_entry(matrix, names, i, j)}, {cause}")

    refuse(np.isinf(matrix), "which is not a finite number")
    advice = f"for noisy or incomplete distances, use {kind_option('measurements')}"
    top = np.nanmax(matrix)
    # A cosine distance is rounded as a number near 1 is, however small it is itself.
    slack = max(ROUNDING * top, min(ROUNDING, 0.01 * top))
    refuse(matrix < -slack, f"but a distance cannot be negative; {advice}")
    # One direction stands for both if the other was not recorded: a gap, or a zero.
    matrix = np.where(np.isnan(matrix) | ((matrix == 0) & (slack < matrix.T)), matrix.T, matrix)
    refuse(np.isnan(matrix), f"and so is the other direction; {advice}")
    if (matrix - matrix.T).max() > slack:
        notice(source, BOTH_DIRECTIONS)
    return np.maximum(matrix / 2 + matrix.T / 2, 0, order="C")


def dissimilarities(
    matrix: np.ndarray, names: Sequence[str], source: str, similarity: bool | None
) -> np.ndarray:
    """A copy with a zero diagonal and both triangles, which is larger for farther items."""
    whole = mirrored(matrix)
    if whole is not matrix:
        remark(source, "one triangle of the matrix is given, and stands for both")
    sample = Sample(whole)
    if similarity or (similarity is None and sample.is_similarity and len(whole) > 2):
        whole = from_similarities(whole, source)
    elif similarity is None and not sample.has_small_diagonal:
        i = int(np.nanargmax(np.abs(whole.diagonal())))
        raise InputError(
            f"{source}: {_entry(whole, names, i, i)}, but an item's distance to itself is 0; "
            f"say whether these are similarities with {option('similarity')}"
        )
    elif (largest := np.abs(sample.diagonal).max(initial=0)) > 1e-4 * sample.typical:
        notice(source, f"the diagonal (up to {largest:.4g}) is ignored")
    whole = whole.copy() if whole is matrix else whole
    np.fill_diagonal(whole, 0)
    return whole


def from_similarities(values: np.ndarray, source: str) -> np.ndarray:
    """1 - s for scores up to 1, and otherwise the highest score less s."""
    highest = float(values.max(where=np.isfinite(values), initial=0))
    top = 1.0 if highest <= 1.001 else highest
    notice(source, f"read as similarities s, at distances {top:g} - s; see {option('similarity')}")
    return np.where(np.isinf(values), np.inf, np.maximum(top - values, 0))


def _entry(matrix: np.ndarray, names: Sequence[str], i: int, j: int) -> str:
    value = "missing" if np.isnan(matrix[i, j]) else f"{matrix[i, j]:.9g}"
    return f"row '{names[i]}', column '{names[j]}' is {value}"
