"""Other libraries' tensors and frames, told by DLPack's and Arrow's interfaces.

None of those libraries is imported to tell, so none is a dependency.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from kc_cli.errors import InputError

_EXPORT_ERRORS = (BufferError, RuntimeError, TypeError, ValueError)
# PyTorch exports only what tracks no gradient, and leaves a pending change of sign behind.
_BEFORE_EXPORT = ("detach", "cpu", "resolve_neg")


def is_frame(data: Any) -> bool:
    """A table or a column of pandas, or of Polars, PyArrow or any library that speaks Arrow."""
    return any(hasattr(data, name) for name in ("iloc", "__arrow_c_stream__", "__arrow_c_array__"))


def is_column(data: Any) -> bool:
    """Whether it has one axis. Arrow's columns have no shape, but a type where tables have none."""
    return (
        len(data.shape) == 1 if hasattr(data, "shape") else is_frame(data) and hasattr(data, "type")
    )


def without_tensors(data: Any, source: str) -> Any:
    """A tensor, or each in a list of them, as a NumPy array. Anything else stays as it is."""
    if isinstance(data, list | tuple) and data and _is_tensor(data[0]):
        return [without_tensors(row, source) for row in data]
    if isinstance(data, np.ndarray):
        # The bfloat16 and float8 of JAX and TensorFlow are no kind of number to NumPy.
        is_narrow = data.dtype.kind == "V" and np.can_cast(data.dtype, np.float32)
        return data.astype(np.float32) if is_narrow else data
    if not _is_tensor(data):
        return data
    try:
        return without_tensors(_exported(data), source)
    except _EXPORT_ERRORS as error:
        raise InputError(f"{source}: this tensor cannot be read: {str(error)[:200]}") from error


def entries(data: Any, source: str) -> list[Any]:
    """What a list, a set, a column or a tensor holds, as Python's values; or a lone value."""
    value = to_python(data, source)
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return [to_python(entry, source) for entry in value] if is_many else [value]


def to_python(data: Any, source: str) -> Any:
    """A tensor, an array or a column as a list, or as a number if it has no axis."""
    if isinstance(data, str | int):
        return data
    data = without_tensors(data, source)
    for method in ("to_pylist", "tolist", "to_list"):
        if hasattr(data, method):
            return getattr(data, method)()
    return data


def _is_tensor(data: Any) -> bool:
    return hasattr(data, "__dlpack__") and not isinstance(data, np.ndarray) and not is_frame(data)


def _exported(tensor: Any) -> np.ndarray:
    """In the tensor's own memory, if NumPy has its type."""
    for step in _BEFORE_EXPORT:
        tensor = getattr(tensor, step)() if hasattr(tensor, step) else tensor
    with suppress(*_EXPORT_ERRORS):
        return np.from_dlpack(tensor)
    if hasattr(tensor, "is_floating_point") and tensor.is_floating_point():
        return np.from_dlpack(tensor.float())  # which holds any bfloat16 or float8 exactly
    return np.asarray(tensor)
