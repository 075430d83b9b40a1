"""Warn of columns that are read as coordinates, though they may be ids, classes or flags."""

import re
from collections.abc import Sequence

import numpy as np

from kc_cli.inputs.guessing.axes import CONCLUSIVE_RUN
from kc_cli.inputs.guessing.vocabulary import may_say_id, says_class, says_total
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.cells import TRUTH, lenient_number
from kc_cli.inputs.tables.numbers import is_packed
from kc_cli.inputs.tables.table import Table

_MAX_CLASSES = 12
_MIN_SERIES = 10  # this many numbered columns make a series, such as a spectrum
_MAX_NOTICES = 5
_PADDED = re.compile(r"0\d\d")


def suspect_column_notices(table: Table, columns: Sequence[int]) -> list[str]:
    """Return a notice for each suspect column, unless the user has named the columns."""
    notices, label = [], table.column("label_column")
    if label is not None and says_total((table.last_row() or [""] * table.width)[label]):
        notices.append("the last row is a total, but not the sum of the others, so it is an item")
    if "columns" in table.stated or table.options.transpose or is_packed(table):
        return notices
    padded = [column for column in columns if any(map(_PADDED.match, table.sample_cells[column]))]
    suspects = dict.fromkeys(padded, "has leading zeros")
    if len(columns) > 1:
        suspects |= _suspects(table, columns)
    for column, what in list(suspects.items())[:_MAX_NOTICES]:
        advice = f"to leave it out, use {option('ignore')}"
        if what in ("counts the rows", "looks like an id", "has leading zeros"):
            advice = f"if it names the items, set {option('label_column')}"
        if what == "looks like an id":
            advice += f"; if it weighs them, {option('weight_column')}"
        notices.append(f"{table.describe(column)} {what} but is read as a coordinate; {advice}")
    return notices


def beside_series(table: Table, columns: Sequence[int]) -> list[int]:
    """Return the few columns with no number in their header, if all the others have one."""
    others = [column for column in columns if not any(map(str.isdecimal, table.header(column)))]
    return others if len(columns) >= _MIN_SERIES * len(others) else []


def _suspects(table: Table, columns: Sequence[int]) -> dict[int, str]:
    def values(column: int) -> np.ndarray:
        return np.array(list(map(lenient_number, table.sample_cells[column])))

    headers = {column: table.headers[column] for column in columns} if table.headers else {}
    suspects = dict.fromkeys(beside_series(table, columns), "is not one of the numbered columns")
    truths = [column for column in columns if table.sample_cells[column][-1].lower() in TRUTH]
    if len(truths) < len(columns):
        suspects |= dict.fromkeys(truths, "holds true and false")
    if "label_column" not in table.stated:
        ids = [i for i, header in headers.items() if may_say_id(header) and _are_whole(values(i))]
        suspects |= dict.fromkeys(ids, "has the header of an id")
        first = values(columns[0])
        if len(set(first)) == len(first) >= CONCLUSIVE_RUN and _are_whole(first):
            if first[0] in (0, 1) and (np.diff(first) == 1).all():
                suspects[columns[0]] = "counts the rows"
            elif all(np.ptp(first) > 10 * np.ptp(values(i)) for i in columns[1:]):
                suspects[columns[0]] = "looks like an id"

    classes = [i for i, header in headers.items() if says_class(header)]
    spelled = [header.lower() for header in headers.values()]
    if spelled[-1:] == ["y"] and "x" not in spelled:
        classes.append(columns[-1])
    if len(columns) < 3 or not any(_holds_classes(values(columns[place])) for place in (1, -2)):
        classes += [i for i in (columns[0], columns[-1]) if _holds_classes(values(i))]
    return suspects | dict.fromkeys(classes, "looks like a class or target")


def _are_whole(values: np.ndarray) -> bool:
    return not (values % 1).any()


def _holds_classes(values: np.ndarray) -> bool:
    """Return whether the values are a few whole numbers. A table sorted by class shows just one."""
    return len(set(values)) <= min(_MAX_CLASSES, len(values) / 5) and _are_whole(values)
