"""Accept other libraries' tensors and frames, through DLPack's and Arrow's interfaces.

None of those libraries is imported to recognize its objects, so none is a dependency.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from kc_cli.datasets.molecules import bits_of, is_fingerprint
from kc_cli.errors import InputError

_EXPORT_ERRORS = (BufferError, RuntimeError, TypeError, ValueError)
# PyTorch refuses to export a tensor that tracks gradients, and loses a pending negation.
_BEFORE_EXPORT = ("detach", "cpu", "resolve_neg")


def is_frame(data: Any) -> bool:
    """Return whether this is a table or column of pandas, or of a library with Arrow support."""
    return any(hasattr(data, name) for name in ("iloc", "__arrow_c_stream__", "__arrow_c_array__"))


def holds_objects(data: Any) -> bool:
    """Return whether this is a list or an array that may hold text."""
    return isinstance(data, list) or (isinstance(data, np.ndarray) and data.dtype.kind in "OUT")


def is_column(data: Any) -> bool:
    """Return whether data has one axis. Arrow's columns have no shape, but do have a type."""
    return (
        len(data.shape) == 1 if hasattr(data, "shape") else is_frame(data) and hasattr(data, "type")
    )


def without_tensors(data: Any, source: str) -> Any:
    """Convert a tensor, or a list of tensors or fingerprints, to NumPy. Leave the rest as is."""
    if isinstance(data, list | tuple) and data and is_fingerprint(data[0]):
        return bits_of(data, source)
    if isinstance(data, list | tuple) and data and _is_tensor(data[0]):
        return [without_tensors(row, source) for row in data]
    if isinstance(data, np.ndarray):
        # The bfloat16 and float8 of JAX and TensorFlow are opaque types to NumPy.
        is_narrow = data.dtype.kind == "V" and np.can_cast(data.dtype, np.float32)
        return data.astype(np.float32) if is_narrow else data
    if not _is_tensor(data):
        return data
    try:
        return without_tensors(_exported(data), source)
    except _EXPORT_ERRORS as error:
        raise InputError(f"{source}: this tensor cannot be read: {str(error)[:200]}") from error


def entries(data: Any, source: str) -> list[Any]:
    """Return a list, set, column or tensor as a list of Python values. A scalar gives one."""
    value = to_python(data, source)
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    return [to_python(entry, source) for entry in value] if is_many else [value]


def to_python(data: Any, source: str) -> Any:
    """Convert a tensor, an array or a column to a list, or to a number if it has no axis."""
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
    """Convert a tensor to an array, which shares its memory if NumPy has its type."""
    for step in _BEFORE_EXPORT:
        tensor = getattr(tensor, step)() if hasattr(tensor, step) else tensor
    with suppress(*_EXPORT_ERRORS):
        return np.from_dlpack(tensor)
    if hasattr(tensor, "is_floating_point") and tensor.is_floating_point():
        return np.from_dlpack(tensor.float())  # float32 holds any bfloat16 or float8 exactly
    return np.asarray(tensor)
