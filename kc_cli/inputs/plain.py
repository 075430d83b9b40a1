"""A shortcut for the commonest input from Python: an array of points that is usable as it is.

Reading it as a table gives the same, but takes longer than selecting from a small cloud does.
"""

from typing import Any

import numpy as np

from kc_cli.datasets.dataset import Dataset, Positions
from kc_cli.inputs.description import plain_points_reading
from kc_cli.inputs.guessing import may_not_be_points
from kc_cli.numerics.finite import all_finite
from kc_cli.quick_init import quick_init

_DTYPES = tuple(map(np.dtype, (np.float32, np.float64, np.uint8)))


def is_plain(data: Any) -> bool:
    """Whether it needs no conversion, no notice and no refusal."""
    return (
        type(data) is np.ndarray
        and data.ndim == 2
        and data.size > 0
        and data.dtype in _DTYPES
        and data.flags.c_contiguous
        and all_finite(data)
        and not may_not_be_points(data.shape, lambda: data)
    )


def plain_points(values: np.ndarray) -> Dataset:
    n, m = values.shape
    reading = plain_points_reading(n, m)
    return quick_init(Dataset)(
        kind="points", values=values, names=Positions(n), shape=(m,), columns=[], reading=reading
    )
