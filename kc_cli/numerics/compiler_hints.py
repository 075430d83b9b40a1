"""Hints to the compiler that Numba has no option for. None of them changes a result."""

from typing import Any

import numpy as np

from kc_cli.numerics.jit import inline, intrinsic, numba

int64: Any = np.int64  # a bare constant would have a kernel compiled again for its value


@intrinsic
def never_inline(_context: Any) -> Any:
    """Keep the calling kernel out of the loops that call it, whose registers it would take."""

    def generate(_target: Any, builder: Any, _signature: Any, _values: Any) -> None:
        builder.function.attributes.discard("alwaysinline")  # which Numba passes on to callees
        builder.function.attributes.add("noinline")

    return numba.void(), generate


@intrinsic
def branchless_select(_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose between two integers with a conditional move, where a branch is unpredictable."""

    def generate(_target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return numba.int64(numba.boolean, numba.int64, numba.int64), generate


@inline
def nonnegative(index: int) -> int:
    """Tell the compiler that an index is not negative, which removes its wraparound test."""
    return index & (2**63 - 1)
