"""Guess where a table starts and ends among the lines of a text.

Throughout, `top` is the text's first rows, each without the empty cells at its end.
"""

import re
from itertools import dropwhile, islice, takewhile
from operator import not_

from kc_cli.inputs.guessing.vocabulary import from_and_to
from kc_cli.inputs.tables.cells import is_number, is_text, is_unit, is_value
from kc_cli.inputs.tables.delimited import TextTable, most_common, triangle_start, trimmed
from kc_cli.inputs.tables.table import MIN_SAMPLE_ROWS, Table
from kc_cli.text import Row, detect_delimiter, split_rows

_MAX_NOTE_CHARACTERS = 4000
_MAX_COMMENT_ROWS = 1000
_MAX_PAIR_COLUMNS = 40
_LONG_LINE = 50  # cells
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_NOTE = re.compile(r"# |```|[*©]|.*: |(?:\S+ +){4}[^\W\d]")  # the last matches a sentence
TopRows = list[list[str]]


def with_boundaries(table: TextTable) -> Table:
    """Set the table's delimiter, the lines to skip, and whether its header lacks a first cell."""
    options = table.options
    delimiter = table.own_delimiter or options.delimiter or detect_delimiter(table.text)
    pinned = None if table.own_delimiter or delimiter == "," else delimiter
    footer = _count_footnotes(table.text, delimiter)
    rows = split_rows(table.text, table.source, delimiter)
    rows = dropwhile(lambda row: row.line <= (options.skip_rows or 0), rows)
    head = list(islice(rows, MIN_SAMPLE_ROWS))
    if head and _is_comment(head[-1]):
        head += islice(rows, _MAX_COMMENT_ROWS)
    if footer and not any(islice(rows, 1)):
        head = head[:-footer]
    if not head:
        return table.with_defaults(delimiter=pinned)
    may_skip_rows = options.skip_rows is None
    preamble = _count_preamble(table, head, delimiter)
    head = (head[preamble:] if may_skip_rows else head)[:MIN_SAMPLE_ROWS]
    if len(head) == 1:
        _check_only_row(table, head[0].cells)
    start, lacks_a_cell = _find_start(head)
    skipped = head[start].line - 1 if may_skip_rows else None
    return table.with_defaults(
        delimiter=pinned,
        skip_rows=skipped or None,
        skip_footer=footer or None,
        row_names=(lacks_a_cell and (may_skip_rows or not start)) or None,
    )


def _count_footnotes(text: str, delimiter: str) -> int:
    """Count the last lines that have one text cell each, if any of them reads like a note."""
    start = max(0, len(text) - _MAX_NOTE_CHARACTERS)
    lines = text[start:].split("\n")[start > 0 :]
    cells = [line.rstrip(f"{delimiter} \t") for line in lines]

    def is_lone_text(cell: str) -> bool:
        return (delimiter not in cell or bool(_QUOTED.fullmatch(cell))) and is_text([cell])

    end = len(lines) - len(list(takewhile(is_lone_text, reversed(cells))))
    notes = list(filter(None, cells[end:]))
    if not end or delimiter not in lines[end - 1] or not any(map(_NOTE.match, notes)):
        return 0
    return 0 if any(note.count('"') % 2 for note in notes) else len(notes)  # a cell may span lines


def _is_comment(row: Row) -> bool:
    """Return whether the row is a # comment, which a name such as #12 or #ff0000 is not."""
    return row.cells[0].startswith("#") and not row.cells[0][1:2].isalnum()


def _count_preamble(table: TextTable, head: list[Row], delimiter: str) -> int:
    """Count the leading rows to skip: all comments but the last, or a line that gives the size.

    The last comment may be the header. PHYLIP, point clouds and scikit-learn's files start with
    their number of rows.
    """
    if comments := len(list(takewhile(_is_comment, head))):
        return comments - 1 if comments < len(head) else 0
    first, *rest = (trimmed(row.cells) for row in head)
    sizes = list(takewhile(str.isdecimal, first))
    if len(rest) < 2 or not 1 <= len(sizes) <= 2 or not is_text(first[len(sizes) :]):
        return 0
    is_odd = len(first) < len(rest[-1]) or (len(first) > len(sizes) and not is_text(rest[0][2:]))
    rows = split_rows(table.text, table.source, delimiter)
    return is_odd and sizes[0] == str(sum(1 for _ in rows) - 1)


def _check_only_row(table: TextTable, cells: list[str]) -> None:
    if len(cells) < _LONG_LINE and (table.text.endswith("\n") or is_text(cells)):
        return
    if sum(not is_value(cell) for cell in cells[: 100 * _LONG_LINE]) > 1:
        raise table.refusal(
            f"has no line breaks, so its {len(cells):,} cells are all in one row; "
            "a table has a line for each row"
        )
    table.notice("has no line breaks, so it is a single row")


def _find_start(head: list[Row]) -> tuple[int, bool]:
    """Return the table's first row, and whether it is a header with no cell above the row names."""
    top = [trimmed(row.cells) for row in head]
    if (start := _header_of_pairs(top)) is not None:
        return start, False
    if (step := triangle_start(top)) is not None:
        return _start_of_triangle(top, step)
    length = most_common(map(len, top))
    start = _count_captions(top, length, most_common(len(row.cells) for row in head))
    if start and _lacks_a_cell(top[start - 1], top[start:]):
        return start - 1, True
    # A header may take several rows, and may lack a cell above a last column of text.
    lengths = {len(top[start])} if is_text(top[start]) else set()
    if not lengths and length > 2 and is_text(top[start][-1:]):
        lengths = {length - 1}
    while start and len(top[start - 1]) in lengths and is_text(top[start - 1]):
        start -= 1
    return start, False


def _header_of_pairs(top: TopRows) -> int | None:
    """Find a header such as from,to. Pair lists are often typed, so their rows may be ragged."""
    for row, cells in enumerate(top):
        if not is_text(cells) and len(cells) > 2:
            break
        if 2 < len(cells) <= _MAX_PAIR_COLUMNS and from_and_to(cells):
            below = top[row + 1 :]
            has_row_numbers = [other[0] for other in below[:2]] == ["1", "2"]
            is_short = all(len(other) == len(cells) + 1 for other in below)
            return None if is_short and has_row_numbers else row  # as R writes it
    return None


def _start_of_triangle(top: TopRows, step: int) -> tuple[int, bool]:
    if step > 1 and all(map(is_unit, top[step - 1])):
        return step - 2, False  # a header, and a row of units
    above, longest = top[step - 1] if step else [], max(map(len, top[step:]))
    if len(above) < longest - 1:
        return step, False
    has_names = is_text(cells[0] for cells in top[step:])
    is_flush = bool(above[0]) and (len(above) < longest or above[0] in (top[step][0], *above[1:]))
    return step - 1, has_names and (is_flush or (bool(above[0]) and top[step][0] == above[1]))


def _count_captions(top: TopRows, length: int, padded_length: int) -> int:
    """Count the caption rows above the header or the data. A short row of data is not a caption."""
    longest = max(length, padded_length)
    start = next(i for i, cells in enumerate(top) if length <= len(cells) <= longest)
    first_values = next((i for i, cells in enumerate(top) if not is_text(cells)), None)
    if first_values and not any(map(is_text, top[first_values:])):
        # Above rows of numbers, only the last row of text can be the header.
        header = top[first_values - 1]
        overhangs = len(header) > length and not header[0].startswith("#")
        pairs = zip(header[1:], top[first_values][1:], strict=False)
        has_a_hole = any(is_number(cell) and not above for above, cell in pairs)
        is_data = start < first_values - 1 and (has_a_hole or len(top[first_values]) > len(header))
        if (len(header) == length or overhangs) and not is_data:
            start = first_values - 1
    for i, cells in enumerate(top[:start]):
        is_header = is_text(top[start]) and all(dropwhile(not_, top[start]))
        is_caption = is_header and not is_value(next(filter(None, cells)))
        if not (is_text(cells) or is_caption or cells[0].startswith("#")):
            return i
    return start


def _lacks_a_cell(above: list[str], rows: TopRows) -> bool:
    """Return whether `above` is a header with no cell over the row names, as R writes it."""
    if is_text(rows[0]) or not is_text(above) or not 2 <= len(above) == len(rows[0]) - 1:
        return False
    names = [cells[0] for cells in rows]
    return is_text(names) or names == [str(i + 1) for i in range(len(names))]
