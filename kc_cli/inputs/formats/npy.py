"""NumPy's .npy and .npz files. Pickles are never loaded."""

import errno
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError

import numpy as np

from kc_cli.errors import InputError, suggest
from kc_cli.inputs.bundle import Bundle
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.formats.unsupported import PICKLE_ADVICE
from kc_cli.inputs.limits import MAX_ARRAY_BYTES
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import elapsed_time

_MAGIC = b"\x93NUMPY"


def read(file: File) -> Table | None:
    if not file.start.startswith(_MAGIC):
        if file.suffix not in (".npy", ".npz"):
            return None
        raise file.refusal(f"not in NumPy's format: damaged, or a pickle; {PICKLE_ADVICE}")
    with _parsing(file.source):
        if isinstance(file.content, Path):
            values = np.load(file.content, mmap_mode="r", allow_pickle=False)
        else:
            values = _view(file.content)
    return file.table(ArrayTable, data=values)


def read_npz(file: File, bundle: Bundle, members: list[str], key: str | None) -> np.ndarray:
    """Return the array called `key`, or the only one among `members`."""
    by_key = {member[: -len(".npy")]: member for member in members}
    if key is None and len(members) > 1:
        raise file.ambiguity("arrays", list(by_key))
    if key is not None and key not in by_key:
        raise file.refusal(f"holds no array '{key}'; {suggest(key, by_key)}")
    member = members[0] if key is None else by_key[key]
    with elapsed_time("Reading"):
        raw = bundle.read(member, MAX_ARRAY_BYTES)
    with _parsing(bundle.source(member)):
        return _view(raw)


def _view(raw: bytes) -> np.ndarray:
    """View the bytes as an array. np.load would copy them, and allocate what the header claims."""
    file = io.BytesIO(raw)
    if np.lib.format.read_magic(file) == (1, 0):
        shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
    values = np.frombuffer(raw, dtype, math.prod(shape), file.tell())
    return values.reshape(shape, order="F" if fortran_order else "C")


@contextmanager
def _parsing(source: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, OverflowError, SyntaxError, TokenError, ValueError) as error:
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            raise InputError(f"{source}: larger than the memory that kc is allowed") from error
        if "object" in str(error).lower():
            raise InputError(
                f"{source}: holds pickled Python objects, which are never loaded; "
                "save an array of numbers"
            ) from error
        raise InputError(f"{source}: the array is damaged or cut short ({error})") from error
