"""A table of numbers -> points or a distance matrix."""

import logging
import math
from array import array
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from operator import itemgetter

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.arrays import from_array, looks_like_distances
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.cells import (
    MISSING,
    NOT_FINITE,
    detect_decimal,
    is_number,
    parse_number,
    parse_plain,
)
from kc_cli.inputs.tables.columns import Columns, find_columns
from kc_cli.inputs.tables.layout import Table
from kc_cli.text import Row

log = logging.getLogger("kc")

# From this length on, a run of 0, 1, 2, ... is no coincidence.
_TELLING_RUN = 5
_TOTAL_LABELS = {"total", "totals", "grand total", "sum"}


def read_numeric(table: Table, kind: Kind | None) -> Dataset:
    columns = find_columns(table)
    values, labels = _parse(table, columns)
    if columns.header is None and _has_numbered_header(table, columns, values):
        values, labels = values[1:], labels[1:]
    if len(labels) > 2 and labels[-1].lower().rstrip(":") in _TOTAL_LABELS and _ends_in_sum(values):
        log.warning("%s: the last row, '%s', is a sum and is left out", table.source, labels[-1])
        values, labels = values[:-1], labels[:-1]
    names = [label or str(i) for i, label in enumerate(labels)] or None

    if kind != "points" and columns.header and len(values) == len(columns.numbers):
        titles = [columns.header[column] for column in columns.numbers]
        if names and sorted(names) == sorted(set(titles)):
            position = {title: i for i, title in enumerate(titles)}
            values = values[:, [position[name] for name in names]]
        elif names is None and (kind == "distances" or looks_like_distances(values)):
            names = titles
    if kind is None and looks_like_distances(values):
        kind = "distances"
    if kind != "distances" and table.options.label_column is None:
        _warn_of_row_numbers(table, columns, values)
    dataset = from_array(values, kind, table.source, names)
    if dataset.is_matrix or not columns.header:
        return dataset
    return replace(dataset, columns=[columns.header[column] for column in columns.numbers])


def _parse(table: Table, columns: Columns) -> tuple[np.ndarray, list[str]]:
    """Row by row into one buffer, since all cells as strings would take gigabytes."""
    pick = _picker(columns.numbers)
    start = 1 if columns.header else 0
    sample = (Row(line, pick(cells)) for line, cells in table.sample[start:])
    decimal = table.options.decimal or detect_decimal(sample, table.delimiter, table.source)
    values, labels = array("d"), []
    for row in islice(table.rows(), start, None):
        numbers = parse_plain(pick(row.cells), decimal)
        if numbers is None or not math.isfinite(sum(numbers)):
            if row.cells == columns.header:  # Joined files repeat their header.
                continue
            numbers = [_parse_cell(table, columns, row, i, decimal) for i in columns.numbers]
        values.fromlist(numbers)
        if columns.label is not None:
            labels.append(row.cells[columns.label])
    return np.frombuffer(values).reshape(-1, len(columns.numbers)), labels


def _picker(wanted: list[int]) -> Callable[[list[str]], list[str]]:
    if wanted[-1] - wanted[0] + 1 == len(wanted):
        return itemgetter(slice(wanted[0], wanted[-1] + 1))
    return lambda cells: [cells[i] for i in wanted]


def _parse_cell(
    table: Table, columns: Columns, row: Row, column: int, decimal: str | None
) -> float:
    cell = row.cells[column]
    number = parse_number(cell, decimal)
    if number is not None and math.isfinite(number):
        return number
    if cell.lower() in MISSING:
        cause = f"the value is missing ({cell})" if cell else "the value is missing"
    elif number is not None or cell.lower() in NOT_FINITE:
        cause = f"'{cell[:40]}' is not a finite number"
    elif is_number(cell):
        cause = (
            f"'{cell}' does not fit the decimal mark '{decimal or '.'}'; see {option('decimal')}"
        )
    elif row.line == table.sample[0].line:
        cause = f"'{cell[:40]}' is not a number; for a header, see {option('header')}"
    else:
        cause = (
            f"'{cell[:40]}' is not a number; for a column of names, see {option('label_column')}"
        )
    raise InputError(f"{table.source}, line {row.line}, {columns.describe(column)}: {cause}")


def _has_numbered_header(table: Table, columns: Columns, values: np.ndarray) -> bool:
    """pandas heads unnamed columns 0, 1, 2, ..., which could also be a point."""
    line, cells = table.sample[0]
    first = [cells[column] for column in columns.numbers]
    is_numbered = min(values.shape) > 1 and first == list(map(str, range(len(first))))
    if table.options.header is not None or not is_numbered or looks_like_distances(values):
        return False
    if len(first) < _TELLING_RUN and not looks_like_distances(values[1:]):
        raise InputError(
            f"{table.source}, line {line}: {', '.join(first)} may be a point or the numbers of "
            f"the columns; say which with {option('header')}"
        )
    log.info("%s: line %d is read as a header; see %s", table.source, line, option("header"))
    return True


def _ends_in_sum(values: np.ndarray) -> bool:
    return np.allclose(values[:-1].sum(axis=0), values[-1], rtol=0.01)


def _warn_of_row_numbers(table: Table, columns: Columns, values: np.ndarray) -> None:
    first = values[:, 0]
    counts_rows = len(first) >= _TELLING_RUN and first[0] in (0, 1) and (np.diff(first) == 1).all()
    if counts_rows and values.shape[1] > 1:
        log.warning(
            "%s: %s counts the rows but is read as a coordinate; if it names them, set %s",
            *(table.source, columns.describe(columns.numbers[0]), option("label_column")),
        )
