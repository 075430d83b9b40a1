"""Finding the grid of a text table among titles, margins and empty rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import dropwhile, islice, pairwise, takewhile
from operator import not_

from kc_cli.errors import InputError
from kc_cli.inputs.notices import notice, remark
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.recognition.titles import from_and_to
from kc_cli.inputs.tables.cells import is_number, is_text, is_value
from kc_cli.inputs.tables.grid import MIN_SAMPLE_ROWS, Grid, Parsed, Wanted
from kc_cli.inputs.tables.parsing import parse_text
from kc_cli.text import Row, detect_delimiter, split_rows

_MAX_COMMENT_ROWS = 1000
_MAX_NOTE_CHARACTERS = 4000
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_NOTE = re.compile(r"# |```|[*©]|.*: |(?:\S+ +){4}[^\W\d]")  # the last is a sentence
_MIN_STEPS = 3  # of a triangle
_LONG_LINE = 50  # cells


class Table(Grid):
    """Delimited text. The grid spans the cells from `margin` to `end` of each row."""

    def __init__(self, text: str, source: str, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.delimiter = options.delimiter or detect_delimiter(text)

        self.text = _without_footnotes(text, source, self.delimiter)
        self._titles = self._count_preamble()
        rows = list(islice(self._rows_from(self._titles), MIN_SAMPLE_ROWS))
        if not rows:
            raise InputError(f"{source}: the file is empty")
        if len(rows) == 1:
            self._check_only_row(rows[0].cells)
        top = [_trimmed(row.cells) for row in rows]
        self._header: list[str] | None = None
        stairs = None if _header_of_pairs(top) is not None else _first_step(top)
        if stairs is None:
            titles = self._fit_rectangle(top, _usual(len(row.cells) for row in rows))
        else:
            titles = self._fit_triangle(top, stairs)
        self._titles += titles
        if self._titles:
            remark(source, f"the table starts at line {rows[titles].line}")

        grid = [self._header or top[titles], *top[titles + 1 :]]
        self.margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in grid)
        self.width = self.end - self.margin
        wide = takewhile(lambda cells: len(cells) == self.end, reversed(top[:titles]))
        self.above = [cells[self.margin :] for cells in wide]
        first, *rest = (
            Row(line, self._cut(cells))
            for line, cells in islice(self.unfitted_rows(), self.sample_size)
        )
        repeated = first.cells if is_text(first.cells) else None  # the header of a joined file
        self.sample = [first, *(row for row in rest if row.cells != repeated)]

    def parse(self, wanted: Wanted) -> Parsed:
        return parse_text(self, wanted)

    def rows(self) -> Iterator[Row]:
        return map(self.fitted, self.unfitted_rows())

    def unfitted_rows(self) -> Iterator[Row]:
        rows = self._rows_from(self._titles)
        if self._header:
            yield Row(next(rows).line, self._header)
        yield from rows

    def fitted(self, row: Row, ragged: bool = False) -> Row:
        """The row's cells within the grid, unless it has too few or some lie outside."""
        line, cells = row
        if len(cells) == self.end and not self.margin:
            return row
        outside = cells[: self.margin] + cells[self.end :]
        if ragged:
            fits = not any(map(is_number, outside))  # as from a decimal comma with no quotes
        else:
            fits = len(cells) >= self.shortest and not any(outside)
        if not fits:
            raise InputError(
                f"{self.source}, line {line}: expected {self.width} values, "
                f"found {sum(map(bool, cells))}"
            )
        return Row(line, self._cut(cells))

    def _cut(self, cells: list[str]) -> list[str]:
        return (cells + [""] * (self.end - len(cells)))[self.margin : self.end]

    def _rows_from(self, start: int) -> Iterator[Row]:
        return islice(split_rows(self.text, self.source, self.delimiter), start, None)

    def _count_preamble(self) -> int:
        """Rows that are surely not the table's: a line of its size, or comments but the last."""
        top = [_trimmed(row.cells) for row in islice(self._rows_from(0), MIN_SAMPLE_ROWS)]
        if len(top) > 2 and self._states_the_size(top):
            return 1
        rows = islice(self._rows_from(0), _MAX_COMMENT_ROWS)
        comments = list(takewhile(lambda row: _is_comment(row.cells), rows))
        return max(0, len(comments) - 1) if len(comments) < _MAX_COMMENT_ROWS else 0

    def _states_the_size(self, top: list[list[str]]) -> bool:
        """PHYLIP, point clouds and scikit-learn's files start with their number of rows."""
        first = top[0]
        sizes = list(takewhile(str.isdecimal, first))
        if not 1 <= len(sizes) <= 2 or not is_text(first[len(sizes) :]):
            return False
        is_odd = len(first) < len(top[-1]) or (len(first) > len(sizes) and not is_text(top[1][2:]))
        return is_odd and sizes[0] == str(sum(1 for _ in self._rows_from(1)))

    def _check_only_row(self, cells: list[str]) -> None:
        is_long = len(cells) >= _LONG_LINE
        if not is_long and (self.text.endswith("\n") or is_text(cells)):
            return
        if sum(not is_value(cell) for cell in cells[: 100 * _LONG_LINE]) > 1:
            raise InputError(
                f"{self.source}: has no line breaks, so its {len(cells):,} cells are all in one "
                "row; a table has a line for each row"
            )
        notice(self.source, "has no line breaks, so it is a single row")

    def _fit_rectangle(self, top: list[list[str]], padded_length: int) -> int:
        """Set the grid's extent, and return how many rows of `top` are titles."""
        self.shortest = _usual(map(len, top))
        titles = _header_of_pairs(top)
        if titles is not None:
            self.end = len(top[titles])
            return titles
        titles = _count_titles(top, self.shortest, padded_length)
        self._header = _restored_header(top, titles)
        titles -= bool(self._header)
        first = self._header or top[titles]
        # A column may be empty in most rows, or absent from them if the header names it.
        lengths = [len(cells) for cells in top[titles:] if len(cells) <= padded_length]
        self.end = max(self.shortest, *lengths, len(first) if is_text(first) else 0)
        return titles

    def _fit_triangle(self, top: list[list[str]], first_step: int) -> int:
        self.shortest = 1
        steps = self._rows_from(self._titles + first_step)
        self.end = max(len(_trimmed(row.cells)) for row in steps)
        above = top[first_step - 1] if first_step else []
        if len(above) < self.end - 1:
            return first_step
        has_names = is_text(cells[0] for cells in top[first_step:])
        # The header may have no cell above the names.
        is_flush = above[0] and (len(above) < self.end or above[0] == top[first_step][0])
        if has_names and is_flush:
            self._header = above = ["", *above]
        self.end = max(self.end, len(above))
        return first_step - 1


def _without_footnotes(text: str, source: str, delimiter: str) -> str:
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
    notice(source, f"the table ends before '{notes[0][:40]}'")
    return text[: len(text) - len("\n".join(lines[end:]))]


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while not cells[end - 1]:
        end -= 1
    return cells[:end]


def _usual(lengths: Iterable[int]) -> int:
    return Counter(reversed(list(lengths))).most_common(1)[0][0]


def _is_comment(cells: list[str]) -> bool:
    """Unlike a name such as #12 or #ff0000."""
    return cells[0].startswith("#") and not cells[0][1:2].isalnum()


def _first_step(top: list[list[str]]) -> int | None:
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


def _header_of_pairs(top: list[list[str]]) -> int | None:
    """Lists of pairs are filled in by hand, so their header says more than their shape."""
    for row, cells in enumerate(top):
        if not is_text(cells) and len(cells) > 2:
            break
        if 2 < len(cells) < _LONG_LINE and from_and_to(cells):
            below = top[row + 1 :]
            has_row_numbers = [other[0] for other in below[:2]] == ["1", "2"]
            is_short = all(len(other) == len(cells) + 1 for other in below)
            return None if is_short and has_row_numbers else row  # as R writes it
    return None


def _count_titles(top: list[list[str]], length: int, padded_length: int) -> int:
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


def _restored_header(top: list[list[str]], titles: int) -> list[str] | None:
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
