"""Build distances, measurements or a network from a matrix, or from a stack of matrices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind, Positions
from kc_cli.errors import counted
from kc_cli.inputs.building.relations import (
    finish_distances,
    from_pairs,
    from_similarities,
    sites_are_first,
)
from kc_cli.inputs.building.usage import TableUsage, read_weights, refuse_text_cells
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.arrays import SparseTable
from kc_cli.inputs.tables.numbers import NumericBlock, numeric_columns_of, read_numbers
from kc_cli.inputs.tables.squares import SquareMatrix, as_square_matrix, mirrored, normalized_names
from kc_cli.inputs.tables.table import Table

_NOTABLE_DIAGONAL = 1e-4  # a diagonal above this share of a typical entry gets a notice


def build_matrix(table: Table, kind: Kind, usage: TableUsage) -> Dataset:
    options = table.options
    lists_pairs = kind == "network" or options.sites_are
    if isinstance(table, SparseTable) and (table.is_graph or lists_pairs):
        return _from_sparse(table, kind, usage)
    numbers = read_numbers(table)
    usage.start(numbers.parsed, numeric_columns_of(table))
    refuse_text_cells(table, numbers.parsed)
    if numbers.values.ndim == 3 and numbers.values.shape[1] == numbers.values.shape[2]:
        items = table.names or Positions(numbers.values.shape[1])
        return from_stack(table, kind, numbers.values, items)
    weights = read_weights(table)
    if kind != "network" and options.sites_are and not _has_one_set(table, numbers):
        matrix = _as_distances(table, numbers.values)
        rows, columns = (
            names or Positions(size)
            for names, size in zip((numbers.labels, numbers.headers), matrix.shape, strict=True)
        )
        if weights is not None and sites_are_first(table) != bool(options.transpose):
            raise table.refusal("its rows are the sites, so no column weighs the items")
        if kind == "measurements":
            ends = np.argwhere(np.isfinite(matrix))
            return from_pairs(table, kind, ends, matrix[tuple(ends.T)], rows, columns, weights)
        return finish_distances(table, matrix, rows, columns, weights)

    square = square_of(table, numbers)
    names = square.names or Positions(len(square.values))
    if weights is not None and len(weights) != len(names):
        raise table.refusal("some items have no row, and so no weight")
    matrix = _as_distances(table, square.values)
    if kind == "network":
        is_edge = np.isfinite(matrix) & (matrix != 0)
        is_symmetric = np.array_equal(matrix, matrix.T, equal_nan=True) and not options.sites_are
        ends = np.argwhere(np.triu(is_edge) if is_symmetric else is_edge)
        return replace(from_pairs(table, kind, ends, matrix[tuple(ends.T)], names), weights=weights)
    if not options.sites_are:
        matrix = _with_both_triangles(table, matrix)
    elif square.form == "triangle" and options.missing != "unreachable":
        matrix = mirrored(matrix)
    if kind == "measurements":
        return replace(from_stack(table, kind, matrix[None], names, False), weights=weights)
    return finish_distances(table, matrix, names, None, weights)


def square_of(table: Table, numbers: NumericBlock) -> SquareMatrix:
    if square := as_square_matrix(table, numbers):
        return square
    raise table.refusal(
        f"a distance matrix is square, but this is {numbers.values.shape}; nor is "
        "it a triangle, a condensed matrix or a list of pairs. If one side lists sites and the "
        f"other items, say which with {option('sites_are', 'rows or columns')}"
    )


def from_stack(
    table: Table, kind: Kind, stack: np.ndarray, names: Sequence[str], is_raw: bool = True
) -> Dataset:
    """Build a dataset from (times, n, n) values. A symmetric slice measures each pair once."""
    table.check_size(3 * 8 * stack.size, "the list of its measurements")
    stack = _as_distances(table, stack) if is_raw and table.options.similarity else stack
    is_pair = ~np.eye(stack.shape[1], dtype=bool)
    ends, values, lost = [], [], 0
    for matrix in stack:
        is_symmetric = np.array_equal(matrix, matrix.T, equal_nan=matrix.dtype.kind == "f")
        wanted = np.triu(is_pair) if is_symmetric and not table.options.sites_are else is_pair
        is_measured = wanted & np.isfinite(matrix)
        lost += int(np.count_nonzero(wanted & ~is_measured))
        ends.append(np.argwhere(is_measured))
        values.append(matrix[is_measured])
    placeholder = table.options.missing_value
    marks = "empty" if placeholder is None else f"{placeholder:g} or empty"
    if lost and table.options.missing == "stop":
        raise table.refusal(f"has {counted(lost, 'value')} that are {marks}")
    if lost:
        table.notice(f"skipped {counted(lost, 'value')} that are {marks}, as never measured")
    return from_pairs(table, kind, np.concatenate(ends), np.concatenate(values), names)


def _has_one_set(table: Table, numbers: NumericBlock) -> bool:
    """Return whether the matrix is square, and its rows and columns are the same items."""
    square = as_square_matrix(table, numbers)
    if not square or square.form in ("partly named", "condensed"):
        return numbers.values.ndim != 2
    rows, columns = normalized_names(numbers.labels, numbers.headers)
    return square.form != "bare" or not rows or not columns or set(rows) == set(columns)


def _as_distances(table: Table, values: np.ndarray) -> np.ndarray:
    if values.dtype != float:
        table.check_size(8 * values.size, "converting it")
    if not table.options.similarity:
        return np.asarray(values, float)
    is_square = values.ndim == 2 and values.shape[0] == values.shape[1]
    is_two_way = is_square and not table.options.sites_are
    return from_similarities(mirrored(values) if is_two_way else values, table)


def _with_both_triangles(table: Table, matrix: np.ndarray) -> np.ndarray:
    """Return the matrix with both triangles filled and a zero diagonal, copying only if needed."""
    whole = mirrored(matrix)
    if whole is not matrix:
        table.remark("one triangle of the matrix is given, and stands for both")
    if not whole.diagonal().any():
        return whole
    largest = np.nan_to_num(np.abs(whole.diagonal()), posinf=0).max()
    if largest > _NOTABLE_DIAGONAL * np.median(np.nan_to_num(np.abs(whole[0]))):
        table.notice(f"the diagonal (up to {largest:.4g}) is ignored")
    whole = whole.copy() if whole is matrix else whole
    np.fill_diagonal(whole, 0)
    return whole


def _from_sparse(table: SparseTable, kind: Kind, usage: TableUsage) -> Dataset:
    """Build a dataset from the entries of a sparse matrix, taken as a list of pairs."""
    matrix, options = table.data, table.options
    has_all_rows = len(table.span) == matrix.shape[0] and not table.header_height
    if len(numeric_columns_of(table)) != table.width or not has_all_rows:
        raise table.refusal("no row or column can be left out of a sparse graph")
    is_square = matrix.shape[0] == matrix.shape[1]
    if not is_square and kind != "distances" and (kind == "network" or not options.sites_are):
        raise table.refusal(f"a graph's matrix is square, but this is {matrix.shape}")
    usage.columns, usage.lines = range(table.width), table.span
    entries = (matrix.T if options.transpose else matrix).tocoo()
    is_kept = ~np.isnan(entries.data) & (entries.data != options.missing_value)
    if kind == "network":
        is_kept &= entries.data != 0
    if is_square and not options.sites_are and (matrix != matrix.T).nnz == 0:
        is_kept &= entries.row < entries.col
    ends = np.column_stack([entries.row, entries.col]).astype(np.int64)[is_kept]
    values = entries.data[is_kept].astype(float)
    values = from_similarities(values, table) if options.similarity else values
    rows, columns = map(Positions, entries.shape)
    return from_pairs(table, kind, ends, values, rows, None if is_square else columns)
