"""Arrange a block of numbers as a square matrix: by its names, a triangle or a condensed form."""

import math
import re
from collections.abc import Sequence
from operator import eq
from typing import NamedTuple

import numpy as np

from kc_cli.inputs.tables.numbers import NumericBlock
from kc_cli.inputs.tables.table import Table

# A tolerance relative to the largest entry, for a matrix that was computed in single precision.
ROUNDING = 1e-6
_MIN_TRIANGLE = 3  # rows; fewer are more likely points with a missing value
_MIN_SHARED = 0.6  # the share of names that rows and columns must have in common


class SquareMatrix(NamedTuple):
    values: np.ndarray  # with NaN for missing values
    names: Sequence[str]  # may be empty
    form: str  # named, partly named, triangle, condensed or bare


def as_square_matrix(table: Table, numbers: NumericBlock) -> SquareMatrix | None:
    """Return the block as a square matrix with its columns in the rows' order, or else None."""
    values, labels, headers, *_ = numbers
    if n := condensed_size(values):
        table.check_size(8 * n * n, f"a matrix of {n:,} items")
        square, is_upper = np.zeros((n, n)), ~np.tri(n, dtype=bool)
        square[is_upper] = square.T[is_upper] = values.ravel()
        return SquareMatrix(square, (), "condensed")
    if values.ndim != 2 or len(values) > 2 * values.shape[1] + 1:
        return None
    rows, columns = normalized_names(labels, headers)
    if not table.options.sites_are and (plain := _without_affixes(columns, rows)) != rows:
        columns = plain
    shared, is_square = set(rows) & set(columns), len(values) == values.shape[1]
    are_distinct = len(set(rows)) == len(rows) and len(set(columns)) == len(columns)
    if are_distinct and rows != columns and len(shared) == len(rows) == len(columns):
        place = {key: column for column, key in enumerate(columns)}
        values, columns, headers = values[:, [place[key] for key in rows]], rows, labels
    is_matched = bool(rows) and rows == columns
    has_diagonal = is_matched or table.options.diagonal is not False
    if triangle := _from_triangle(values, list(labels), list(headers), has_diagonal):
        return triangle
    # Some names may be spelled in two ways.
    is_mostly_matched = sum(map(eq, rows, columns)) >= max(3, _MIN_SHARED * len(values))
    if is_matched or (is_square and is_mostly_matched):
        are_positions = all(key.isdecimal() and int(key) <= len(values) for key in shared)
        return SquareMatrix(values, labels, "bare" if are_positions else "named")
    overlaps = len(shared) >= max(3, _MIN_SHARED * max(values.shape))
    if are_distinct and overlaps and not all(map(str.isdecimal, shared)):
        extra = [header for key, header in zip(columns, headers, strict=True) if key not in shared]
        place = {key: i for i, key in enumerate(dict.fromkeys(rows + columns))}
        square = np.full((len(place), len(place)), np.nan)
        square[: len(rows), [place[key] for key in columns]] = values
        return SquareMatrix(square, [*labels, *extra], "partly named")
    return SquareMatrix(values, labels or headers, "bare") if is_square else None


def normalized_names(labels: Sequence[str], headers: Sequence[str]) -> tuple[list[str], list[str]]:
    """Normalize row and column names to match. R rewrites "New York" as New.York, and 7 as X7."""

    def key(name: str) -> str:
        return re.sub(r"^x(?=\d)|[\W_]", "", name.casefold())

    rows, columns = list(map(key, labels)), list(map(key, headers))
    is_lossless = len(set(rows)) == len(set(labels)) and len(set(columns)) == len(set(headers))
    return (rows, columns) if is_lossless else (list(labels), list(headers))


def _without_affixes(columns: list[str], rows: list[str]) -> list[str]:
    """Strip the words that all headers put around the rows' names, as in `km_to_Paris`.

    Numbers and single letters are no evidence, since features are numbered as rows are.
    """
    if len(rows) != len(columns) or any(len(row) < 2 or row.isdecimal() for row in rows):
        return columns
    headers = set(columns)
    for before, name, after in (column.partition(rows[0]) for column in columns):
        if name and all(before + row + after in headers for row in rows):
            return [column.removeprefix(before).removesuffix(after) for column in columns]
    return columns


def condensed_size(values: np.ndarray) -> int | None:
    """Return n if the values are one row or column of n (n - 1) / 2 entries, as `pdist` gives."""
    n = (1 + math.isqrt(1 + 8 * values.size)) // 2
    is_flat = values.ndim == 2 and min(values.shape) == 1 < values.size
    return n if is_flat and n * (n - 1) // 2 == values.size else None


def mirrored(matrix: np.ndarray) -> np.ndarray:
    """Fill a triangle that has only zeros and NaN from the other. Otherwise return `matrix`."""
    for view in (matrix, matrix.T):
        if not any(np.nan_to_num(row[i + 1 :]).any() for i, row in enumerate(view)):
            return np.where(np.tri(len(view), dtype=bool), view, view.T)
    return matrix


def _from_triangle(
    values: np.ndarray, labels: list[str], headers: list[str], has_diagonal: bool
) -> SquareMatrix | None:
    """Build a square matrix from rows that each have one number more, or each one fewer."""
    if values.dtype.kind != "f" or len(values) < _MIN_TRIANGLE or not np.isnan(values.min()):
        return None
    is_filled = ~np.isnan(values)
    if np.count_nonzero(np.diff(is_filled, axis=1), axis=1).max() > 1:  # gaps within a row
        return None
    rows = [row[filled] for row, filled in zip(values, is_filled, strict=True)]
    is_lower = len(rows[0]) < len(rows[-1])
    if not is_lower:
        rows = [row[::-1] for row in reversed(rows)]
    lengths = list(map(len, rows))
    if lengths[0] > 1 or lengths != list(range(lengths[0], lengths[0] + len(rows))):
        return None
    square = np.full((len(rows) + 1, len(rows) + 1), np.nan)
    for i, row in enumerate(rows, 1):
        square[i, : len(row)] = row
    if lengths[0] == 0 or has_diagonal:
        square = square[1:, :-1]
    if not is_lower:
        square = square[::-1, ::-1]
    # With no diagonal, the row names and the column names each lack one item.
    joined = headers[:1] + labels if is_lower else labels + headers[-1:]
    names = next((n for n in (labels, headers, joined) if len(n) == len(square)), [])
    return SquareMatrix(square, names, "triangle")
