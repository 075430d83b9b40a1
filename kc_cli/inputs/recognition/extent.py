"""Where a table starts and ends among the lines of a text, and whether it is a triangle.

`top` is its first rows, each without the empty cells at its end.
"""

import re
from itertools import dropwhile, pairwise, takewhile
from operator import not_

from kc_cli.inputs.notices import notice
from kc_cli.inputs.recognition.titles import from_and_to
from kc_cli.inputs.tables.cells import is_number, is_text, is_value
from kc_cli.inputs.tables.grid import MIN_SAMPLE_ROWS

_MAX_NOTE_CHARACTERS = 4000
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_NOTE = re.compile(r"# |```|[*©]|.*: |(?:\S+ +){4}[^\W\d]")  # the last is a sentence
_MIN_STEPS = 3  # of a triangle
_MAX_PAIR_COLUMNS = 40


def without_footnotes(text: str, source: str, delimiter: str) -> str:
    """Cut off last lines of one cell each, if any reads like a note rather than like a name."""
    start = max(0, len(text) - _MAX_NOTE_CHARACTERS)
    lines = text[start:].split("\n")[start > 0 :]
    cells = [line.rstrip(f"{delimiter} \t") for line in lines]

    def is_lone_text(cell: str) -> bool:
        return (delimiter not in cell or bool(_QUOTED.fullmatch(cell))) and is_text([cell])

    end = len(lines) - len(list(takewhile(is_lone_text, reversed(cells))))
    notes = list(filter(None, cells[end:]))
    if not end or delimiter not in lines[end - 1] or not any(map(_NOTE.match, notes)):
        return text
    if any(note.count('"') % 2 for note in notes):  # the end of a cell that spans lines
        return text
    notice(source, f"the table ends before '{notes[0][:40]}'")
    return text[: len(text) - len("\n".join(lines[end:]))]


def is_comment(cells: list[str]) -> bool:
    """Unlike a name such as #12 or #ff0000."""
    return cells[0].startswith("#") and not cells[0][1:2].isalnum()


def find_first_step(top: list[list[str]]) -> int | None:
    """Where a triangle starts: from there on, each row is one cell longer, or each one shorter."""
    changes = [len(after) - len(before) for before, after in pairwise(top)]
    if not changes or abs(changes[-1]) != 1:
        return None
    start = len(changes) - len(list(takewhile(changes[-1].__eq__, reversed(changes))))
    if len(top[start]) > 2 and is_text(top[start]):  # a header that happens to be in step
        start += 1
    steps = top[start:]
    is_whole = len(top) == MIN_SAMPLE_ROWS or min(map(len, steps)) <= 2
    holds_numbers = all(is_value(cells[-1]) for cells in steps if len(cells) > 1)
    is_long = len(steps) >= max(_MIN_STEPS, len(top) - _MIN_STEPS)
    return start if is_whole and holds_numbers and is_long else None


def header_of_pairs(top: list[list[str]]) -> int | None:
    """Lists of pairs are filled in by hand, so their header says more than their shape."""
    for row, cells in enumerate(top):
        if not is_text(cells) and len(cells) > 2:
            break
        if 2 < len(cells) <= _MAX_PAIR_COLUMNS and from_and_to(cells):
            below = top[row + 1 :]
            has_row_numbers = [other[0] for other in below[:2]] == ["1", "2"]
            is_short = all(len(other) == len(cells) + 1 for other in below)
            return None if is_short and has_row_numbers else row  # as R writes it
    return None


def count_titles(top: list[list[str]], length: int, padded_length: int) -> int:
    """How many rows stand above the header or the data. A short row of data is not a title."""
    longest = max(length, padded_length)
    start = next(i for i, cells in enumerate(top) if length <= len(cells) <= longest)
    first_values = next((i for i, cells in enumerate(top) if not is_text(cells)), None)
    if first_values and not any(map(is_text, top[first_values:])):
        # Above rows of numbers, only the last row of text can be the header.
        header = top[first_values - 1]
        overhangs = len(header) > length and not header[0].startswith("#")
        pairs = zip(header[1:], top[first_values][1:], strict=False)
        lacks_a_title = any(is_number(cell) and not title for title, cell in pairs)
        is_data = start < first_values - 1 and (
            lacks_a_title or len(top[first_values]) > len(header)
        )
        if (len(header) == length or overhangs) and not is_data:
            start = first_values - 1
    for i, cells in enumerate(top[:start]):
        is_header = is_text(top[start]) and all(dropwhile(not_, top[start]))
        is_caption = is_header and not is_value(next(filter(None, cells)))
        if not (is_text(cells) or is_caption or cells[0].startswith("#")):
            return i
    return start


def restored_header(top: list[list[str]], titles: int) -> list[str] | None:
    """The last title, if it is a header with no cell above the row names, as R writes it."""
    if not titles:
        return None
    above, first = top[titles - 1], top[titles]
    if is_text(first) or not is_text(above) or not 2 <= len(above) == len(first) - 1:
        return None
    row_names = [cells[0] for cells in top[titles:]]
    if is_text(row_names) or row_names == [str(i + 1) for i in range(len(row_names))]:
        return ["", *above]
    return [*above, ""] if is_text(first[-1:]) else None
