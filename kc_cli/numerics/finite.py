"""A fast check that an array has no NaN or infinity."""

import numpy as np

from kc_cli.numerics.threads import parallel_for

_BYTES_PER_PIECE = 1 << 19  # a piece is read twice, the second time from the cache
_PIECES_PER_THREAD = 8
_FEW_VALUES = 1 << 16  # for these, a temporary array costs less than the calls that avoid it


def all_finite(values: np.ndarray) -> bool:
    if values.dtype.kind != "f":
        return True
    if values.size <= _FEW_VALUES:
        return np.count_nonzero(np.isfinite(values)) == values.size
    if not (values.flags.c_contiguous or values.flags.f_contiguous):
        return _has_finite_extremes(values)
    flat, step = values.ravel("K"), _BYTES_PER_PIECE // values.itemsize

    def check(start: int, stop: int) -> bool:
        return all(_has_finite_extremes(flat[i : i + step]) for i in range(start, stop, step))

    return all(parallel_for(check, len(flat), step * _PIECES_PER_THREAD))


def _has_finite_extremes(values: np.ndarray) -> bool:
    """The extremes show any NaN or infinity, and need no temporary array."""
    if values.dtype == np.float16:  # NumPy has no vector code for these, but it has for their bits
        positive, negative = np.array([np.inf, -np.inf], np.float16).view(np.uint16)
        return values.view(np.int16).max() < positive and values.view(np.uint16).max() < negative
    return bool(-np.inf < values.min() and values.max() < np.inf)
