"""The C functions that return an exact distance between points, for an oracle's handle."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from kc_cli.datasets.instance import Instance
from kc_cli.datasets.metrics import Formula
from kc_cli.numerics.distances import Rows, measure
from kc_cli.numerics.jit import Pointer
from kc_cli.numerics.simd import FLOAT64, Simd, SimdArray, simd_intrinsic
from kc_cli.oracles.terms import POWER, WIDTH

# More indices into `settings`, for the fields of a `Formula`. Its values can differ from the
# handle's data, which are the ones to sample.
_VALUES, _ROW_LENGTH, _ROW_BYTES, _SIZES, _SCALE = range(POWER + 1, POWER + 6)


def new_settings(instance: Instance, rows: Formula | None) -> np.ndarray:
    settings = np.zeros(_SCALE + 1, np.int64)
    settings[WIDTH], settings[POWER] = instance.values.shape[1], instance.power
    if rows is not None:
        settings[_VALUES], settings[_ROW_LENGTH] = rows.values.ctypes.data, rows.values.shape[1]
        settings[_SIZES], settings.view(float)[_SCALE] = rows.sizes.ctypes.data, rows.scale
        settings[_ROW_BYTES] = rows.values[0].nbytes
    return settings


def for_rows(rows: Rows) -> Callable[..., float]:
    formula: Any = type(rows)
    return _for_formula(formula, rows.values.dtype)


@cache
def _for_formula(formula: Any, dtype: np.dtype) -> Callable[..., float]:
    zero = dtype.type(0)

    def exact_distance(settings: Pointer, data: Pointer, streams: Pointer, v: int, s: int) -> float:
        values = settings[_VALUES], settings[_ROW_LENGTH], settings[_ROW_BYTES]
        fields = values, settings[_SIZES], settings[_SCALE]
        return _distance(formula(zero, 0.0, 0.0), fields, v, s)

    # Numba finds machine code by name, and closures that two processes cached could share one.
    exact_distance.__qualname__ = f"exact_{formula.__name__}_{dtype}"
    return exact_distance


@simd_intrinsic(np.float64)
def _distance(blank: Rows, fields: Any, v: Simd, s: Simd) -> Simd:
    """Rebuild a `Formula` from raw `fields` and measure. `blank` gives only its class and dtype."""
    (values, row_length, row_bytes), sizes, scale = fields
    n = v.max(s) + 1
    rows = type(blank)(
        SimdArray.at_address(values, blank.values.element, [n, row_length], [row_bytes]),
        SimdArray.at_address(sizes, FLOAT64, [n], []),
        scale.with_value(scale.builder.bitcast(scale.value, FLOAT64)),
    )
    return measure(rows, v, s)
