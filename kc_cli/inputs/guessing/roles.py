"""Guess which columns are not coordinates, and which of them names the items."""

from collections.abc import Iterable
from itertools import pairwise

from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import has_index_header, text_columns
from kc_cli.inputs.guessing.header import mirrors_first_column
from kc_cli.inputs.guessing.packed_cells import holds_geometries
from kc_cli.inputs.tables.cells import is_number, whole_number
from kc_cli.inputs.tables.ids import could_be_ids
from kc_cli.inputs.tables.table import Table

EMPTY, TEXT, IDS, ROW_NUMBERS = "is empty", "holds text", "holds ids", "numbers the rows"
BESIDE_POINTS = "is beside the points"
_FEW_ROWS = 20


def unusable_columns(table: Table) -> dict[int, str]:
    """Return the columns that are not coordinates, each with the reason."""
    found = {}
    first_free = 0  # the first column that is not a frame's row numbers
    is_mirrored = table.header_height and mirrors_first_column(table)  # so headers name items
    for column in table.kept_columns:
        cells = table.sample_cells[column]
        headers = [] if is_mirrored else [row[column] for row in table.header_rows]
        if not any(cells) and not _is_triangle(table):
            found[column] = EMPTY
        elif column in text_columns(table):
            found[column] = TEXT
        elif (is_mirrored and column == 0) or _is_index(table, column):
            found[column], first_free = ROW_NUMBERS, column + 1
        elif any(_is_id(header, cells, column - first_free) for header in headers):
            found[column] = IDS
    if table.options.label_column is not None and table.column("label_column") is None:
        # With no names wanted, ids are numbers like any other.
        found = {i: why for i, why in found.items() if why in (EMPTY, TEXT) or i < table.has_index}
    return found


def _is_triangle(table: Table) -> bool:
    """Return whether the rows grow by a cell each, so that empty columns may fill further down."""
    filled = [sum(map(bool, row.cells)) for row in table.sample[-3:]]
    return len(filled) == 3 and filled[0] + 2 == filled[1] + 1 == filled[2]


def _is_index(table: Table, column: int) -> bool:
    header, cells = table.header(column), table.sample_cells[column]
    if not table.headers or column > 1:
        return False
    if header == "X" and column == 0 and "Y" not in table.headers and len(cells) > 2:
        return cells == tuple(map(str, range(1, len(cells) + 1)))  # R's row names, saved twice
    return vocabulary.is_index(header) and ((column, header) == (0, "") or could_be_ids(cells))


def _is_id(header: str, cells: tuple[str, ...], place: int) -> bool:
    if vocabulary.is_label_header(header):
        return True
    is_sure = vocabulary.says_id(header)
    if not is_sure and not vocabulary.may_say_id(header):
        return False
    numbers = [whole_number(cell) for cell in cells if is_number(cell)]
    if is_sure or not all(numbers):
        return all(numbers)
    counts_up = all(int(b or 0) - int(a or 0) == 1 for a, b in pairwise(numbers))
    is_distinct = len(set(numbers)) >= max(3, 0.9 * len(cells))
    return is_distinct and (counts_up or place == 0 or (place == 1 and len(cells) >= 10))


def varies(table: Table, column: int, share: float = 0.5) -> bool:
    """Return whether the column's distinct cells are more than this share of its sample."""
    return len(set(table.sample_cells[column])) > share * len(table.sample_cells[column])


def says_name(table: Table, column: int) -> bool:
    headers = [row[column] for row in table.header_rows]
    return any(map(vocabulary.is_label_header, headers)) or any(map(vocabulary.says_id, headers))


def holds_categories(table: Table, column: int) -> bool:
    """Return whether the column has text that is no id, and that repeats or is too short to."""
    is_id = vocabulary.says_id(table.header(column)) and varies(table, column)
    is_unique = len(table.sample_cells[column]) >= _FEW_ROWS and varies(table, column, 0.9)
    return column in text_columns(table) and not (is_id or is_unique)


def best_label(table: Table, unused: dict[int, str]) -> int | None:
    """Choose the label column. Text is preferred to ids, unless it is a category that repeats."""

    def distinct(columns: Iterable[int], share: float) -> list[int]:
        return [column for column in columns if varies(table, column, share)]

    def is_constant(column: int) -> bool:
        cells = table.sample_cells[column]
        return unused[column] == IDS and len(set(cells)) == 1 and len(cells) > 2

    text, ids, indexes = (
        [column for column, why in unused.items() if why == reason and not is_constant(column)]
        for reason in (TEXT, IDS, ROW_NUMBERS)
    )
    text = [column for column in text if not holds_geometries(table, column)]
    if table.options.cells == "mixed":  # text that repeats counts as categories
        text = [i for i in text if varies(table, i, 0.5 if says_name(table, i) else 0.9)]
    named = [i for i in text if says_name(table, i)]
    named += [i for i in text if i < 2 and has_index_header(table, i)]
    varied = distinct(text, 0.999) or distinct(text, 0.5)
    varied_ids = distinct(ids, 0.5)
    best = varied_ids + varied if varied[1:] else varied + varied_ids
    if varied_ids:  # a column headed `label` may be a class
        named = distinct(named, 0.5)
    return next(iter(named + best + (text if len(text) == 1 else []) + ids + indexes), None)
