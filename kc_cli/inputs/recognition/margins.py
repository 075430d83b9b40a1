"""Lining up a table's numbers as a square, by the names on its margins or as a triangle."""

import re
from operator import eq
from typing import NamedTuple

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.notices import some_of
from kc_cli.inputs.options import either_kind, option
from kc_cli.inputs.recognition.matrices import Sample

_MIN_TRIANGLE = 3  # rows; fewer are more likely points with a missing value


class Square(NamedTuple):
    values: np.ndarray  # with NaN for gaps
    names: list[str] | None
    is_telling: bool  # its shape or its names show that it relates items to each other


def line_up(
    values: np.ndarray, labels: list[str], titles: list[str], source: str, is_stated: bool
) -> Square | None:
    """`labels` name the rows and `titles` the columns; either may be empty."""
    if len(values) > 2 * values.shape[1] + 1:
        return None
    rows, columns = _keys(labels, titles)
    shared, is_square = set(rows) & set(columns), len(values) == values.shape[1]
    are_positions = all(key.isdecimal() and int(key) <= max(values.shape) for key in shared)
    are_distinct = len(set(rows)) == len(rows) and len(set(columns)) == len(columns)
    if are_distinct and rows != columns and len(shared) == len(rows) == len(columns):
        place = {key: column for column, key in enumerate(columns)}
        values, columns = values[:, [place[key] for key in rows]], rows
        titles = labels
    is_matched = bool(rows) and rows == columns
    if triangle := _unfold(values, labels, titles, has_diagonal=is_matched):
        return triangle
    if is_matched:
        return Square(values, labels, not are_positions and len(values) > 1)
    if is_square and sum(map(eq, rows, columns)) >= max(3, 0.6 * len(values)):
        return Square(values, labels, not are_positions)  # some names are spelled two ways
    overlaps = len(shared) >= max(3, 0.6 * max(values.shape))
    if are_distinct and overlaps and not all(map(str.isdecimal, shared)):
        extra = [title for key, title in zip(columns, titles, strict=True) if key not in shared]
        if not is_stated or len(shared) == len(rows):
            raise _unmatched(source, extra, len(rows) - len(shared))
        place = {key: i for i, key in enumerate(dict.fromkeys(rows + columns))}
        square = np.full((len(place), len(place)), np.nan)
        square[: len(rows), [place[key] for key in columns]] = values
        return Square(square, labels + extra, True)
    return Square(values, labels or titles or None, False) if is_square else None


def _unmatched(source: str, extra: list[str], rows_without_column: int) -> InputError:
    start = f"{source}: most rows and columns have the same names, but"
    if not rows_without_column:
        return InputError(
            f"{start} there is no row for {some_of(extra)}; leave out with {option('ignore')} "
            "each column that is not an item"
        )
    return InputError(
        f"{start} not all, so these may be points or part of a distance matrix; "
        + either_kind("points", "measurements")
    )


def _keys(labels: list[str], titles: list[str]) -> tuple[list[str], list[str]]:
    """Names as they compare. R rewrites those of columns: "New York" as New.York, 7 as X7."""

    def key(name: str) -> str:
        return re.sub(r"^x(?=\d)|[\W_]", "", name.casefold())

    rows, columns = list(map(key, labels)), list(map(key, titles))
    is_lossless = len(set(rows)) == len(set(labels)) and len(set(columns)) == len(set(titles))
    return (rows, columns) if is_lossless else (labels, titles)


def _unfold(
    values: np.ndarray, labels: list[str], titles: list[str], has_diagonal: bool
) -> Square | None:
    """The square of rows that each have one number more than the last, or each one fewer."""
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
    if lengths[0] == 0 or has_diagonal or _ends_on_the_diagonal(square[1:, :-1]):
        square = square[1:, :-1]
    if not is_lower:
        square = square[::-1, ::-1]
    # With no diagonal, each margin lacks one name: the first or the last.
    joined = titles[:1] + labels if is_lower else labels + titles[-1:]
    names = next((n for n in (labels, titles, joined) if len(n) == len(square)), None)
    return Square(square, names, True)


def _ends_on_the_diagonal(lower: np.ndarray) -> bool:
    sample = Sample(lower)
    return sample.is_similarity or np.abs(sample.diagonal).max() <= 1e-3 * sample.typical
