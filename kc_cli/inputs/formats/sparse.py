"""SciPy's sparse matrices: in memory, in an .npz file, or in Matrix Market text."""

import io
from typing import Any

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind, Positions
from kc_cli.errors import InputError
from kc_cli.inputs.arrays import read_array
from kc_cli.inputs.formats.base import File, Format, parsing
from kc_cli.inputs.limits import check_array_size
from kc_cli.inputs.measurements import from_pairs
from kc_cli.inputs.notices import elapsed_time
from kc_cli.inputs.options import ReadOptions, either_kind

NPZ_MEMBERS = {"format.npy", "shape.npy", "data.npy"}
_MIN_FILLED = 0.9  # of the pairs, in a matrix whose zeros are distances rather than gaps


def read_sparse_npz(file: File, kind: Kind | None) -> Dataset:
    from scipy.sparse import load_npz

    with file.open() as stream, parsing(file.source, "sparse matrix"), elapsed_time():
        matrix = load_npz(stream)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # SciPy trusts indices, and crashes on bad ones
    return from_sparse(matrix, file.source, kind, file.options)


def from_sparse(matrix: Any, source: str, kind: Kind | None, options: ReadOptions) -> Dataset:
    """An absent entry is a zero among points, but an unknown distance in a graph of neighbours."""
    if kind != "points" and _is_graph(matrix):
        if kind is None:
            raise InputError(
                f"{source}: this sparse matrix is square with an empty diagonal, so it may be "
                f"points or the distances of some pairs; {either_kind('points', 'measurements')}"
            )
        entries = matrix.tocoo()
        if not np.isfinite(entries.data).all():
            raise InputError(f"{source}: holds a value that is not a finite number")
        is_symmetric = (matrix != matrix.T).nnz == 0
        kept = (entries.row < entries.col) | (not is_symmetric)
        ends = np.column_stack([entries.row, entries.col])[kept]
        return from_pairs(ends, entries.data[kept], Positions(matrix.shape[0]), kind, source)
    return read_array(dense(matrix, source), source, kind, options)


def dense(matrix: Any, source: str) -> np.ndarray:
    """Small counts and bits take a byte each, whatever type they came in."""
    matrix = matrix.tocsr()
    matrix.sum_duplicates()
    data = matrix.data
    if data.dtype.kind in "biuf" and ((data >= 0) & (data <= 255) & (data == np.rint(data))).all():
        matrix = matrix.astype(np.uint8)
    size = int(np.prod(matrix.shape, dtype=float)) * matrix.dtype.itemsize
    check_array_size(size, source, "filling in its zeros", "reduce its columns first")
    return matrix.toarray()


def _is_graph(matrix: Any) -> bool:
    n = matrix.shape[0]
    if matrix.shape != (n, n) or n < 3 or matrix.diagonal().any():
        return False
    return (abs(matrix) + abs(matrix.T)).count_nonzero() < _MIN_FILLED * n * (n - 1)


def _read_matrix_market(file: File, kind: Kind | None) -> Dataset:
    from scipy.io import mmread

    with parsing(file.source, "Matrix Market file"), elapsed_time():
        matrix = mmread(io.BytesIO(file.text.encode() + b"\n"))
    if isinstance(matrix, np.ndarray):
        return read_array(matrix, file.source, kind, file.options)
    return from_sparse(matrix, file.source, kind, file.options)


FORMAT = Format((".mtx",), lambda file: "%%MatrixMarket" in file.text[:20], _read_matrix_market)
