"""Kernels that are compiled anew for each metric and data type."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

from kc_cli.numerics.jit import kernel


def renamed(function: Any, formula: type, dtype: object) -> Callable[..., Any]:
    """A copy that Numba caches apart: two processes that add to one of its indexes can mix it up.

    The name also changes with the formula's source, which Numba would not check.
    """
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    source = hashlib.sha256(Path(inspect.getfile(formula)).read_bytes()).hexdigest()[:8]
    copy.__qualname__ = f"{function.__name__}_{formula.__name__}_{dtype}_{source}"
    return copy


def for_each_formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `kernel`, for a function that Python calls with a `Formula` as its first argument."""

    @cache
    def variant(formula: type, dtype: object) -> Callable[..., Any]:
        return kernel(renamed(function, formula, dtype))

    def call(rows: Any, *others: Any) -> Any:
        formula: Any = type(rows)
        return variant(formula, rows.values.dtype)(rows, *others)

    return call
