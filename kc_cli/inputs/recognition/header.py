"""Which rows at the top of a table of numbers are headers. They may be numbers themselves."""

import re
from typing import NamedTuple

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.notices import notice, remark
from kc_cli.inputs.options import option
from kc_cli.inputs.recognition.evidence import Evidence
from kc_cli.inputs.recognition.matrices import looks_like_distances
from kc_cli.inputs.recognition.titles import heads_names
from kc_cli.inputs.tables.cells import is_text, is_value, rough_number
from kc_cli.inputs.tables.grid import Grid

_MAX_ROWS = 4
# From these lengths on, a run of 0, 1, 2, ... and any sorted run are no coincidence.
TELLING_RUN, _TELLING_ORDER = 5, 8
_UNIT = re.compile(r"[(\[].*[)\]]|-?|%|°.?|(?:[kcmnµ]?[gms]|deg|units?)(?:/\w+)?")


class Header(NamedTuple):
    rows: list[list[str]]  # all that title the columns, with those above the grid
    count: int  # type: ignore[assignment]  # how many of the grid's rows they take

    @property
    def titles(self) -> list[str] | None:
        """The row that tells the columns apart best, which a row of units does not."""

        def distinct(cells: list[str]) -> int:
            return len({cell for cell in cells if not _UNIT.fullmatch(cell)})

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
    return len(labels) > 1 and is_text([corner]) and titles[: len(labels)] == labels


def first_row_numbers_the_columns(grid: Grid, values: np.ndarray) -> bool:
    """Whether the first of all `values` are pandas' 0, 1, 2, ..., or the ids above a matrix."""
    line, first = grid.sample[0].line, values[0]
    if grid.stated_header_rows is not None or min(values.shape) < 2 or looks_like_distances(values):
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
    numeric = [column for column in range(grid.width) if column not in grid.text_columns]
    filled = [cells[column] for column in numeric if cells[column]]
    if not numeric:
        return row == 0
    if not filled:
        return row >= 2  # pandas gives the name of the index a row below a double header
    if is_text(cell for cell in filled if cell != "-") and set(filled) != {"-"}:
        if row == 0 or len(set(filled)) > 1 or len(filled) > 1:
            _say_so(grid, row, is_plain=row == 0)
            return True
        return False
    if row == 0 and _has_a_corner(grid):
        return True
    evidence = _weigh_numbers(grid, row, numeric)
    if evidence == Evidence.DOUBTFUL:
        raise InputError(
            f"{grid.source}, {grid.unit} {line}: {', '.join(filled[:3])} may be an item or the "
            f"headers of the columns; say which with {_flag_for(row)}"
        )
    if evidence:
        _say_so(grid, row, is_plain=False)
    return bool(evidence)


def _say_so(grid: Grid, row: int, is_plain: bool) -> None:
    if not is_plain:
        place = f"{grid.unit} {grid.sample[row].line}"
        notice(grid.source, f"{place} is read as a header, not an item; see {_flag_for(row)}")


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
    elif corner.lower() in ("id", "name", "label", "item", "index", "#", "unnamed: 0"):
        return True
    return mirrors_first_column(grid)


def _weigh_numbers(grid: Grid, row: int, numeric: list[int]) -> Evidence:
    """The evidence that a row with numbers is an axis, such as wavelengths, and not an item."""
    cells = grid.sample[row].cells
    columns = [column for column in numeric if not np.isnan(rough_number(cells[column]))]
    has_words = any(not is_value(cells[column]) for column in numeric)
    # The next rows may be headers too, so they are not what this one is compared with.
    rest = grid.sample[max(row + 1, min(_MAX_ROWS, len(grid.sample) // 2)) :][:20]
    top = np.array([rough_number(cells[column]) for column in columns])
    if not columns or _starts_a_matrix(grid, row, numeric):
        return Evidence.NONE
    if row == 0 and not has_words and _spells_positions([c for c in cells if is_value(c)]):
        return Evidence.NONE  # settled once all the values are known
    body = np.array([[rough_number(other[column]) for column in columns] for _, other in rest])

    is_sorted = len(top) > 1 and _is_sorted(top)
    steps = np.abs(np.diff(top))
    is_even = is_sorted and len(top) > 2 and np.quantile(steps, 0.9) <= 2 * np.median(steps)
    is_even = is_even and np.median(steps) <= 2 * np.quantile(steps, 0.1)
    is_alone = is_sorted and len(top) >= _TELLING_ORDER and not any(map(_is_sorted, body))
    is_far = _is_far(top, body)
    is_rounder = not (top % 1).any() and np.mean(body % 1 > 0) > 0.5
    names = [cells[column] for column in grid.text_columns]
    has_corner = any(map(heads_names, names)) or (bool(names) and not any(names))

    if has_words and row == 0:
        is_mostly_words = 2 * len(columns) < len(numeric)
        is_header = is_far or is_rounder or is_mostly_words or (is_sorted and len(top) > 2)
        return Evidence.LIKELY if is_header else Evidence.NONE
    if has_corner and (is_far or is_alone or (is_even and is_rounder)):
        return Evidence.LIKELY
    if is_alone and (is_far or is_rounder or (is_even and len(top) >= 3 * _TELLING_ORDER)):
        return Evidence.LIKELY if row == 0 or is_far else Evidence.DOUBTFUL
    if len(top) >= TELLING_RUN and is_even and is_far and row == 0:
        return Evidence.LIKELY if np.ptp(steps) <= 0.01 * steps.max() else Evidence.DOUBTFUL
    if row > 0:
        return Evidence.DOUBTFUL if is_alone and is_even else Evidence.NONE
    is_narrow = is_sorted and np.ptp(top) < 0.1 * np.abs(top).min()  # as years are
    are_ids = is_rounder and len(set(top)) == len(top) > 2
    is_regular = is_even and np.ptp(steps) == 0 and len(top) > 2
    is_odd = is_far and (is_even or is_narrow or are_ids)
    is_odd = is_odd or (is_regular and is_rounder) or (is_alone and is_even)
    return Evidence.DOUBTFUL if is_odd or any(map(heads_names, names)) else Evidence.NONE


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
