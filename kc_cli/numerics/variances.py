"""How the variance of points is shared among their coordinates."""

import numpy as np

from kc_cli.numerics.jit import kernel, vectorized

_MIN_PEAK = 1e-300  # its inverse is finite


@vectorized
def _variance(column: np.ndarray, scale: float) -> float:
    """Sum the squared deviations, shifted by the first value so that a constant gives exactly 0."""
    first, total, squares = np.float64(column[0]), 0.0, 0.0
    for i in range(len(column)):
        offset = (column[i] - first) * scale
        total, squares = total + offset, squares + offset * offset
    return squares - total * total / len(column)


def widest_column_in_numpy(points: np.ndarray) -> tuple[int, float, float]:
    """Do as `widest_column`, for an input that needs no compiler otherwise."""
    offsets = points.T.astype(float, order="C")
    if points.itemsize == 8:
        offsets *= 1 / max(_MIN_PEAK, np.abs(offsets).max())
    offsets -= offsets[:, :1].copy()
    totals, squares = offsets.sum(axis=1), np.einsum("ij,ij->i", offsets, offsets)
    variances = (squares - totals * totals / len(points)).tolist()
    widest = variances.index(max(variances))
    return widest, variances.pop(widest), sum(variances)


@kernel
def widest_column(points: np.ndarray) -> tuple[int, float, float]:
    """Return the widest column, its variance, and the sum of the others', up to a factor."""
    peak = _MIN_PEAK if points.itemsize == 8 else 1.0
    for i in range(len(points) * (points.itemsize == 8)):  # only doubles can overflow as squares
        for x in points[i]:
            peak = max(peak, abs(x))
    widest, greatest, others = 0, 0.0, 0.0
    for j in range(points.shape[1]):
        variance = _variance(points[:, j], 1 / peak)
        others += min(variance, greatest)
        if variance > greatest:
            widest, greatest = j, variance
    return widest, greatest, others
