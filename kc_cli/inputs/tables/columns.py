"""Which row of a table of numbers is its header, and which column names its items."""

import logging
from typing import NamedTuple

from kc_cli.errors import InputError, suggest
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.cells import is_text, is_value
from kc_cli.inputs.tables.layout import Table

log = logging.getLogger("kc")

# What pandas and R write above row numbers, and what that becomes when saved again.
INDEX_HEADERS = {"", "unnamed: 0", "index", "#"}
_NAME_HEADERS = {"id", "name", "label", "item"}


class Columns(NamedTuple):
    header: list[str] | None
    label: int | None
    numbers: list[int]

    def describe(self, column: int) -> str:
        return _describe(self.header, column)


def find_columns(table: Table) -> Columns:
    below = list(zip(*(row.cells for row in table.sample[1:] or table.sample), strict=True))
    text = [i for i, cells in enumerate(below) if _is_mostly_text(cells)]
    header = table.sample[0].cells if _has_header(table, text) else None
    if header and len(table.sample) == 1:
        raise InputError(f"{table.source}: holds a header but no rows")
    titles = [cell.lower() for cell in header or ()]
    empty = [i for i, cells in enumerate(below) if not any(cells)]
    indexes = [i for i, title in enumerate(titles[:2]) if title in INDEX_HEADERS]
    ids = [
        i
        for i, title in enumerate(titles)
        if title in _NAME_HEADERS or title.endswith(("_id", " id"))
    ]
    if header and _mirrors_first_column(table):
        ids.insert(0, 0)

    if table.options.label_column is not None:
        label = _stated_label(table, header, table.options.label_column)
        skipped = {*text, *empty, *(ids + indexes if label is not None else ())}
    else:
        headed = [i for i in ids + indexes if i not in empty]
        label = _evident_label(table, header, text, headed)
        skipped = {*text, *empty, *headed}
    if len(text) < table.width:
        for column in sorted(skipped - {label, *indexes}):
            log.warning("%s: %s is left out", table.source, _describe(header, column))
    numbers = [i for i in range(table.width) if i not in skipped and i != label]
    if not numbers:
        raise InputError(
            f"{table.source}: no column holds numbers; check {option('delimiter')}, "
            f"or use {kind_option('triplets')} for judgments"
        )
    return Columns(header, label, numbers)


def _is_mostly_text(cells: tuple[str, ...]) -> bool:
    filled = list(filter(None, cells))
    return 2 * sum(map(is_value, filled)) < len(filled)


def _has_header(table: Table, text: list[int]) -> bool:
    if table.options.header is not None:
        return table.options.header
    first, *below = (row.cells for row in table.sample)
    if not below:
        return is_text(first)
    if is_text(cell for i, cell in enumerate(first) if i not in text):
        return True
    # Columns may be headed by numbers: years, pandas' 0, 1, 2, or the ids of a matrix's rows.
    corner, titles, labels = first[0].lower(), first[1:], [cells[0] for cells in below]
    if corner == "":
        return len(set(labels)) == len(labels) and all(map(str.isdecimal, titles))
    return corner in INDEX_HEADERS | _NAME_HEADERS or _mirrors_first_column(table)


def _mirrors_first_column(table: Table) -> bool:
    """Whether the first row repeats the first column, as the names around a matrix do."""
    (corner, *titles), *below = (row.cells for row in table.sample)
    labels = [cells[0] for cells in below]
    return len(labels) > 1 and is_text([corner]) and titles[: len(labels)] == labels


def _stated_label(table: Table, header: list[str] | None, wanted: str) -> int | None:
    titles = [cell.lower() for cell in header or ()]
    if wanted.isdecimal() and 1 <= int(wanted) <= table.width:
        return int(wanted) - 1
    if wanted.lower() in titles:
        return titles.index(wanted.lower())
    if wanted.lower() == "none":
        return None
    hint = suggest(wanted, header[:20]) if header else f"give a number from 1 to {table.width}"
    raise InputError(f"{table.source}: no column '{wanted}' for {option('label_column')}; {hint}")


def _evident_label(
    table: Table, header: list[str] | None, text: list[int], headed: list[int]
) -> int | None:
    """Text names the items better than row numbers do, and a header may say which text."""
    if len(text) == table.width:
        return None
    candidates = [column for column in headed if column in text][:1] or text or headed[:1]
    if len(candidates) > 1:
        raise InputError(
            f"{table.source}: {_describe(header, text[0])} and {_describe(header, text[1])} both "
            f"hold text; say which names the items with {option('label_column')}, "
            "and the other text is left out"
        )
    if not candidates:
        return None
    log.info("%s: %s names the items", table.source, _describe(header, candidates[0]))
    return candidates[0]


def _describe(header: list[str] | None, column: int) -> str:
    return f"column '{header[column]}'" if header and header[column] else f"column {column + 1}"
