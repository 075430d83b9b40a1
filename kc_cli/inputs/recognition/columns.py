"""Which columns of a table are its coordinates, and which one names its items."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.notices import notice, remark, some_of
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.recognition import titles as vocabulary
from kc_cli.inputs.recognition.header import Header, find_header, mirrors_first_column
from kc_cli.inputs.recognition.titles import INDEX_HEADERS
from kc_cli.inputs.tables.cells import TRUTH, is_mostly_text, is_number, rough_number, whole_number
from kc_cli.inputs.tables.grid import Grid, describe_column
from kc_cli.inputs.tables.ids import could_be_ids
from kc_cli.inputs.tables.vectors import vector_length

__all__ = ["INDEX_HEADERS", "Columns", "announce", "find_columns"]

_MIN_SPECTRUM = 15  # steps
_Cells = Sequence[tuple[str, ...]]  # the sample below the header, column by column


class Columns(NamedTuple):
    header: list[str] | None
    label: int | None
    numbers: list[int]
    header_rows: int = 0
    vector: int | None = None  # if one column holds the points, `numbers` is empty
    left_out: Sequence[int] = ()

    def describe(self, column: int) -> str:
        return describe_column(self.header, column)


def find_columns(table: Grid) -> Columns:
    header = find_header(table)
    if len(table.sample) <= header.height:
        raise InputError(f"{table.source}: holds a header but no rows")
    below = list(zip(*(row.cells for row in table.sample[header.height :]), strict=True))
    text = [i for i in table.kept if i in table.text_columns and is_mostly_text(below[i])]
    empty = [i for i in table.kept if _is_unused(table, below[i])]
    indexes, ids = _find_ids(table, header, below)
    others = sorted(set(table.kept) - {*text, *empty, *indexes, *ids})
    vector = _find_vector(table, header, below, text, len(others))
    text = [column for column in text if column != vector]

    stated = table.options.label_column
    if stated is None and others and _runs_along_spectra(table, header, below, others):
        stated = str(others[0] + 1)
    if stated is None:
        headed = [[i for i in columns if i not in empty] for columns in (ids, indexes)]
        label = (
            _evident_label(table, header, below, text, *headed)
            if others or vector is not None
            else None
        )
    elif stated.lower() == "none" and "none" not in map(str.lower, header.titles or ()):
        label = None
        as_numbers = {*ids, *indexes[table.has_own_index :]} - {*text, *empty}
        others = sorted({*others, *as_numbers})
    else:
        label = table.find(stated, "label_column")
    numbers = [column for column in others if column != label] if vector is None else []
    if label in text and not (table.has_own_index and label == 0):
        # Released behavior on both sides: beside a column of names, flags are text like any other,
        # but a frame that names its rows by its index has always counted them.
        flags = [i for i in numbers if all(cell.lower() in TRUTH for cell in below[i] if cell)]
        numbers = [column for column in numbers if column not in flags] or numbers
    if not numbers and vector is None:
        raise _no_numbers(table)
    left_out = sorted(set(table.kept) - {label, vector, *numbers, *indexes})
    return Columns(header.titles, label, numbers, header.height, vector, left_out)


def announce(table: Grid, columns: Columns) -> None:
    """Say what became of each column that is no coordinate."""
    label, described = columns.label, list(map(columns.describe, columns.left_out))
    is_index = table.has_own_index and label == 0
    is_stated = table.options.label_column is not None or table.options.transpose
    if label is not None and not is_stated and not is_index:
        remark(table.source, f"{columns.describe(label)} names the items")
    if columns.vector is not None:
        remark(table.source, f"the vectors in {columns.describe(columns.vector)} are the points")
    if described:
        notice(table.source, f"{some_of(described)} {'are' if described[1:] else 'is'} left out")


def _no_numbers(table: Grid) -> InputError:
    last = table.sample[-1].cells
    if with_unit := next(filter(re.compile(r"[\d.,]+ ?[a-zA-Zµ]{1,5}").fullmatch, last[1:]), None):
        advice = f"take the unit out of cells such as '{with_unit}'"
    elif table.options.ignore and not table.text_columns.issuperset(range(table.width)):
        advice = f"leave out fewer with {option('ignore')}"
    elif table.width in (3, 4):
        advice = f"if the rows are judgments, use {kind_option('triplets')}"
    else:
        advice = f"check {option('delimiter')}" if table.width < 3 else "kc needs coordinates"
    return InputError(f"{table.source}: no column holds numbers; {advice}")


def _runs_along_spectra(table: Grid, header: Header, below: _Cells, numeric: list[int]) -> bool:
    """Whether the first of the columns is an axis, and each of the others an item."""
    title = header.titles[numeric[0]] if header.titles else ""
    steps = np.diff(list(map(rough_number, below[numeric[0]])))
    is_sorted = len(steps) >= _MIN_SPECTRUM and (all(steps > 0) or all(steps < 0))
    if table.options.transpose is not None:
        return table.options.transpose and is_sorted and vocabulary.says_axis(title)
    if is_sorted and len(numeric) > 3 and vocabulary.says_axis(title):
        raise InputError(
            f"{table.source}: '{title}' runs down the rows, so the items may be the columns; "
            f"say whether they are with {option('transpose')}"
        )
    return False


def _is_unused(table: Grid, cells: tuple[str, ...]) -> bool:
    """Whether a column is empty, and not just one of a triangle that fills further down."""
    rows = [row.cells for row in table.sample[-3:]]
    filled = [sum(map(bool, cells)) for cells in rows] if not any(cells) else []
    is_triangle = len(filled) == 3 and filled[0] + 2 == filled[1] + 1 == filled[2]
    return not any(cells) and not is_triangle


def _find_ids(table: Grid, header: Header, below: _Cells) -> tuple[list[int], list[int]]:
    """The columns that are a frame's row numbers, and those that a header calls an id or name."""
    if not header.height:
        return [], []
    if mirrors_first_column(table):  # the other titles are the names of items
        return ([0], []) if table.has_own_index else ([], [0])
    first = header.titles or []
    indexes = [i for i in table.kept if i < 2 and vocabulary.is_index(first[i])]
    if 1 in indexes and not first[1] and not could_be_ids(below[1]):
        indexes.remove(1)  # a coordinate whose title was left out
    # R reads its own row numbers back as X.
    is_r_index = first[0] == "X" and "Y" not in first and len(below[0]) > 2
    if is_r_index and below[0] == tuple(map(str, range(1, len(below[0]) + 1))):
        indexes.insert(0, 0)
    ids = [
        column
        for column in table.kept
        if column not in indexes
        and any(_is_id(row[column], below[column], column - len(indexes)) for row in header.rows)
    ]
    return indexes, ids


def _is_id(title: str, cells: tuple[str, ...], place: int) -> bool:
    if vocabulary.always_names(title):
        return True
    is_sure = vocabulary.says_id(title)
    if not is_sure and not vocabulary.may_say_id(title):
        return False
    if is_mostly_text(cells):
        return is_sure
    numbers = [whole_number(cell) for cell in cells if is_number(cell)]
    if is_sure or not all(numbers):
        return all(numbers)
    counts_up = all(int(b or 0) - int(a or 0) == 1 for a, b in pairwise(numbers))
    is_distinct = len(set(numbers)) >= max(3, 0.9 * len(cells))
    return is_distinct and (counts_up or place == 0 or (place == 1 and len(cells) >= 10))


def _find_vector(
    table: Grid, header: Header, below: _Cells, text: list[int], coordinates: int
) -> int | None:
    """The column of vectors, unless they are a mere side note to the other `coordinates`."""
    found = {}
    for column in text:
        cells = list(filter(None, below[column]))[:10]
        length, count = Counter(map(vector_length, cells)).most_common(1)[0]
        is_titled = vocabulary.says_vector((header.titles or [""] * table.width)[column])
        is_telling = length > max(1, coordinates) and 2 * count > len(cells)
        if is_telling or (length and is_titled):
            found[column] = describe_column(header.titles, column)
    if len(found) > 1:
        raise InputError(
            f"{table.source}: {' and '.join(found.values())} each hold vectors; "
            f"leave out all but one with {option('ignore')}"
        )
    return next(iter(found), None)


def _evident_label(
    table: Grid, header: Header, below: _Cells, text: list[int], ids: list[int], indexes: list[int]
) -> int | None:
    """Text names the items better than numbers do, unless it is a category that many share."""

    def distinct(columns: Iterable[int], share: float) -> list[int]:
        return [i for i in columns if len(set(below[i])) > share * len(below[i])]

    titled = [column for column in ids + indexes if column in text]
    if titled or (table.has_own_index and not text and not ids):
        return (titled or [0])[0]
    varied = distinct(text, 0.5)
    if len(varied) > 1:
        varied = distinct(varied, 0.999) or varied
    if len(varied) > 1 and not ids:
        one, other = (describe_column(header.titles, column) for column in varied[:2])
        raise InputError(
            f"{table.source}: {one} and {other} both hold text; say which names the items with "
            f"{option('label_column')}, and the other text is left out"
        )
    only_text = text if len(text) == 1 else []
    ranked = (varied if len(varied) == 1 else []) + distinct(ids, 0.5) + only_text + ids + indexes
    return next(iter(ranked), None)
