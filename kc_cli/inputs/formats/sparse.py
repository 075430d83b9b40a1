"""Sparse matrices, in SciPy's .npz files or in Matrix Market text."""

import io
import re

import numpy as np

from kc_cli.inputs.formats.base import File, parsing
from kc_cli.inputs.tables.arrays import ArrayTable, SparseTable
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import elapsed_time

NPZ_MEMBERS = {"format.npy", "shape.npy", "data.npy"}
_SIZES = re.compile(r"^\s*(\d+)[ \t]+(\d+)[ \t]*(\d*)[ \t]*$", re.MULTILINE)
_NO_NUMBER = re.compile(r"[^\d\s.eE+-]")
_ENTRY_BYTES = 24  # a row, a column and a value


def read_sparse_npz(file: File) -> Table:
    from scipy.sparse import load_npz

    with file.open() as stream, parsing(file.source, "sparse matrix"), elapsed_time("Reading"):
        matrix = load_npz(stream)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # SciPy trusts indices, and crashes on bad ones
    return file.table(SparseTable, data=matrix)


def read_matrix_market(file: File) -> Table | None:
    if "%%MatrixMarket" not in file.text[:20]:
        return None
    from scipy.io import mmread

    if not (sizes := _SIZES.search(file.text)):
        raise file.refusal("this Matrix Market file has no line with its size")
    rows, columns, entries = (int(size[:30] or 0) for size in sizes.groups())
    size = max(_ENTRY_BYTES * entries, 8 * rows, 8 * columns) if sizes[3] else 8 * rows * columns
    file.check_size(size, f"a matrix of {rows:,} x {columns:,}")
    # SciPy stops at the first character that it does not know, such as Fortran's exponent.
    body = re.sub("[Dd](?=[+-]?\\d)", "e", file.text[sizes.end() :])
    if odd := _NO_NUMBER.search(re.sub(r"(?im)nan|inf(?:inity)?|^%.*", "", body)):
        raise file.refusal(f"has {odd[0]!r} among its numbers")
    with parsing(file.source, "Matrix Market file"), elapsed_time("Reading"):
        matrix = mmread(io.BytesIO(f"{file.text[: sizes.end()]}{body}\n".encode()))
    return file.table(ArrayTable if isinstance(matrix, np.ndarray) else SparseTable, data=matrix)
