"""Fixed-point numbers: whole multiples of one unit, whose sums are exact in any order."""

import math

import numpy as np

_EXACT_BITS = 52  # one less than a double has, which leaves room for rounding up
_MAX_DECIMALS = 15
_GREATEST_EXPONENT = 1000  # of two, so that a scale stays finite


def in_whole_units(values: np.ndarray, greatest_sum: float) -> tuple[np.ndarray, float]:
    """Return whole numbers as floats, and the scale by which to divide them to get `values`.

    Short decimals are taken as written, so that 0.1 + 0.2 is 0.3. Other numbers are rounded to
    about one part in 10^16 of `greatest_sum`, but none that is positive to zero.
    """
    for decimals in range(_MAX_DECIMALS + 1):
        scale = 10.0**decimals
        if greatest_sum * scale > 2.0**_EXACT_BITS:
            break
        units = np.rint(values * scale)
        if np.array_equal(units / scale, values):
            return units, scale
    scale = 2.0 ** min(_EXACT_BITS - math.frexp(greatest_sum)[1], _GREATEST_EXPONENT)
    return np.maximum(np.rint(values * scale), values > 0), scale
