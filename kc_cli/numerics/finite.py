"""The check for NaN and infinity that every array passes."""

import numpy as np


def all_finite(values: np.ndarray) -> bool:
    # The extremes show any NaN or infinity, and need no temporary array.
    return values.dtype.kind != "f" or bool(np.isfinite([values.min(), values.max()]).all())
