"""Which rows at the top of a table of numbers are headers. They may be numbers themselves."""

from typing import NamedTuple

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.notices import notice, remark
from kc_cli.inputs.options import option
from kc_cli.inputs.recognition.evidence import Evidence
from kc_cli.inputs.recognition.matrices import looks_like_distances
from kc_cli.inputs.recognition.titles import heads_names, is_corner, is_unit
from kc_cli.inputs.tables.cells import is_text, is_value, rough_number
from kc_cli.inputs.tables.grid import Grid

_MAX_ROWS = 4
_COMPARED_ROWS = 20
# From these lengths on, a run of 0, 1, 2, ... and any sorted run are no coincidence.
TELLING_RUN, _TELLING_ORDER = 5, 8


class Header(NamedTuple):
    rows: list[list[str]]  # all that title the columns, with those above the grid
    height: int  # how many of the grid's rows they take

    @property
    def titles(self) -> list[str] | None:
        """The row that tells the columns apart best, which a row of units does not."""

        def distinct(cells: list[str]) -> int:
            return len({cell for cell in cells if not is_unit(cell)})

        return max(reversed(self.rows), key=distinct, default=None)


def find_header(grid: Grid) -> Header:
    count = grid.options.header_rows
    if count is None:
        count = grid.stated_header_rows or 0
        most = 0 if grid.options.header is False else min(_MAX_ROWS, len(grid.sample) - 1 or 1)
        while count < most and _is_header(grid, count):
            count += 1
    rows = [row.cells for row in grid.sample[:count]]
    return Header([*grid.above, *rows] if rows else [], count)


def mirrors_first_column(grid: Grid) -> bool:
    """Whether the first row repeats the first column, as the names around a matrix do."""
    (corner, *titles), *below = (row.cells for row in grid.sample)
    labels = [cells[0] for cells in below]
    return (
        len(labels) > 1
        and (is_text([corner]) or bool(grid.options.header))
        and titles[: len(labels)] == labels
    )


def first_row_numbers_the_columns(grid: Grid, values: np.ndarray) -> bool:
    """Whether the first of all `values` are pandas' 0, 1, 2, ..., or the ids above a matrix."""
    line, first = grid.sample[0].line, values[0]
    if grid.stated_header_rows is not None or min(values.shape) < 2:
        return False
    if looks_like_distances(values):
        counts = np.arange(len(first))
        is_on_a_line = np.array_equal(values[1, 1:], counts[:-1])
        if len(first) > TELLING_RUN and np.array_equal(first, counts) and not is_on_a_line:
            raise InputError(
                f"{grid.source}, line {line}: 0, 1, 2 may be distances or the ids of the columns; "
                f"say whether they are a header with {option('header')}"
            )
        return False
    is_numbered = _spells_positions([cell for cell in grid.sample[0].cells if is_value(cell)])
    are_ids = len(set(first)) == len(first) > 2 and not (first % 1).any()
    is_above_matrix = looks_like_distances(values[1:])
    if not is_numbered and not (are_ids and is_above_matrix and (values[1:] == values[1:].T).all()):
        return False
    if len(first) < TELLING_RUN and not is_above_matrix:
        raise InputError(
            f"{grid.source}, line {line}: {', '.join(map(str, range(len(first))))} may be a point "
            f"or the numbers of the columns; say which with {option('header')}"
        )
    remark(grid.source, f"line {line} is read as a header; see {option('header')}")
    return True


def _spells_positions(cells: list[str]) -> bool:
    return cells == list(map(str, range(len(cells))))


def _is_header(grid: Grid, row: int) -> bool:
    line, cells = grid.sample[row]
    if len(grid.sample) == 1:
        return is_text(cells)
    numeric = [column for column in grid.kept if column not in grid.text_columns]
    filled = [cells[column] for column in numeric if cells[column] not in ("", "-")]
    if row == 0 and (not numeric or (filled and is_text(filled)) or _has_a_corner(grid)):
        return True
    if not filled:
        # pandas puts the name of the index in a row of its own, below a double header.
        is_units = row > 0 and bool(grid.text_columns) and all(map(is_unit, cells))
        return bool(numeric) and (row >= 2 or is_units)
    if is_text(filled):  # a second row of titles, or of units; but one word may be a typing error
        is_second = len(filled) > 1 or is_unit(filled[0])
        evidence = Evidence.CLEAR if is_second else Evidence.NONE
    else:
        evidence = _weigh_numbers(grid, row, numeric)
    if evidence == Evidence.DOUBTFUL and _starts_a_matrix(grid, row + 1, numeric):
        is_square = len(grid.sample) - row - 1 == len(numeric)
        evidence = Evidence.LIKELY if is_square else evidence
    if evidence == Evidence.DOUBTFUL:
        raise InputError(
            f"{grid.source}, {grid.unit} {line}: {', '.join(filled[:3])} may be an item or the "
            f"headers of the columns; say which with {_flag_for(row)}"
        )
    if evidence:
        text = f"{grid.unit} {line} is read as a header, not an item; see {_flag_for(row)}"
        notice(grid.source, text)
    return bool(evidence)


def _flag_for(row: int) -> str:
    if row == 0:
        return option("header")
    return f"--header-rows {row} or {row + 1} (dataset.header_rows)"


def _has_a_corner(grid: Grid) -> bool:
    """Columns may be headed by numbers: years, pandas' 0, 1, 2, or the ids of a matrix's rows."""
    corner, *titles = grid.sample[0].cells
    if corner == "" and len(set(grid.below[0])) == len(grid.below[0]):
        if all(map(str.isdecimal, titles)):
            return True
    elif is_corner(corner):
        return True
    return mirrors_first_column(grid)


def _weigh_numbers(grid: Grid, row: int, numeric: list[int]) -> Evidence:
    """The evidence that a row with numbers is an axis, such as wavelengths, and not an item."""
    cells = grid.sample[row].cells
    columns = [column for column in numeric if not np.isnan(rough_number(cells[column]))]
    words = sum(not is_value(cells[column]) for column in numeric)
    if not columns or _starts_a_matrix(grid, row, numeric):
        return Evidence.NONE
    if row == 0 and not words and _spells_positions(list(filter(is_value, cells))):
        return Evidence.NONE  # settled once all the values are known
    # The next rows may be headers too, so they are not what this one is compared with.
    below = grid.sample[max(row + 1, min(_MAX_ROWS, len(grid.sample) // 2)) :][:_COMPARED_ROWS]
    axis = _Axis(
        np.array([rough_number(cells[column]) for column in columns]),
        np.array([[rough_number(other[column]) for column in columns] for _, other in below]),
    )
    names = [cells[column] for column in grid.text_columns]
    has_corner = any(map(heads_names, names))
    if row == 0 and words:
        is_odd = axis.is_far or axis.is_rounder or (axis.is_sorted and len(columns) > 2)
        return Evidence.LIKELY if is_odd or words > len(columns) else Evidence.NONE
    if axis.stands_out and (has_corner or (names and not any(names))):
        return Evidence.LIKELY
    if row > 0:  # under a header, only a long axis counts
        return axis.by_order if axis.is_far else min(axis.by_order, Evidence.DOUBTFUL)
    return max(axis.by_order, axis.by_values, Evidence.DOUBTFUL if has_corner else Evidence.NONE)


class _Axis:
    """The signs that the numbers in `top` are of another nature than the rows of `body`."""

    def __init__(self, top: np.ndarray, body: np.ndarray) -> None:
        self._top = top
        self.is_sorted = len(top) > 1 and _is_sorted(top)
        self.is_far = _is_far(top, body)
        self.is_rounder = not (top % 1).any() and np.mean(body % 1 > 0) > 0.5
        self._is_even = self.is_sorted and len(top) > 2 and _are_alike(np.abs(np.diff(top)))
        is_long = self.is_sorted and len(top) >= _TELLING_ORDER
        self._is_alone_in_order = is_long and not any(map(_is_sorted, body))
        self._is_regular = self._is_even and _is_regular(top)
        self._is_alone_in_step = self._is_regular and not any(map(_is_regular, body))
        self._are_years = self.is_sorted and _are_years(top).all() and _are_years(body).mean() < 0.2

    @property
    def stands_out(self) -> bool:
        is_neat = self._are_years or self._is_alone_in_step or (self._is_even and self.is_rounder)
        return self.is_far or self._is_alone_in_order or is_neat

    @property
    def by_order(self) -> Evidence:
        """A long row is sorted, and no other is."""
        if not self._is_alone_in_order:
            return Evidence.NONE
        is_spectrum = self._is_even and len(self._top) >= 3 * _TELLING_ORDER
        if self.is_far or self.is_rounder or is_spectrum:
            return Evidence.LIKELY
        return Evidence.DOUBTFUL if self._is_even else Evidence.NONE

    @property
    def by_values(self) -> Evidence:
        """They are evenly spaced, or close together as years are, or all different as ids are."""
        top, is_long = self._top, len(self._top) >= TELLING_RUN
        if is_long and self._is_regular and (self.is_far or self._are_years):
            return Evidence.LIKELY
        is_narrow = self.is_sorted and np.ptp(top) < 0.1 * np.abs(top).min()
        are_ids = self.is_rounder and len(set(top)) == len(top) > 2
        is_odd = self.is_far and (self._is_even or is_narrow or are_ids)
        is_neat = self._are_years or (self._is_alone_in_step and (self.is_rounder or is_long))
        return Evidence.DOUBTFUL if is_odd or is_neat else Evidence.NONE


def _is_regular(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.ptp(steps) <= 0.01 * np.abs(steps).max())


def _are_years(values: np.ndarray) -> np.ndarray:
    return np.isin(values, range(1900, 2101))


def _are_alike(steps: np.ndarray) -> bool:
    low, middle, high = np.quantile(steps, (0.1, 0.5, 0.9))
    return bool(high <= 2 * middle <= 4 * low)


def _starts_a_matrix(grid: Grid, row: int, numeric: list[int]) -> bool:
    """The first row of a matrix may well be sorted. Its diagonal gives it away."""
    rows = grid.sample[row : row + 3]
    diagonal = {cells[column] for (_, cells), column in zip(rows, numeric, strict=False)}
    return len(rows) == 3 <= len(numeric) and len(diagonal) == 1


def _is_sorted(values: np.ndarray) -> bool:
    """Rising or falling throughout, but for a rare seam between two detectors."""
    steps = np.diff(values)
    return bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.95)


def _is_far(top: np.ndarray, body: np.ndarray) -> bool:
    """Whether most of `top` lies well outside the range of the values below it."""
    low, high = np.fmin.reduce(body), np.fmax.reduce(body)
    margin = (high - low) * (3 if len(body) >= TELLING_RUN else 20)
    if len(body) < 2:
        margin = 20 * np.abs(high)
    return bool(np.mean((top < low - margin) | (top > high + margin)) >= 0.8)
