"""Finding the grid of a table among titles, margins and empty rows."""

import logging
from collections import Counter
from collections.abc import Iterator
from itertools import islice, starmap

from kc_cli.errors import InputError
from kc_cli.inputs.limits import MAX_TABLE_LINES
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.tables.cells import is_text, is_value
from kc_cli.text import Row, detect_delimiter, split_rows

log = logging.getLogger("kc")

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
_MIN_SAMPLE_ROWS = 20


class Table:
    """Rows of equal width, from the header (if there is one) down. `sample` is the first few."""

    def __init__(self, text: str, source: str, options: ReadOptions) -> None:
        if text.count("\n") > MAX_TABLE_LINES:
            raise InputError(f"{source}: over the limit of {MAX_TABLE_LINES:,} lines")
        self.source = source
        self.options = options
        self.delimiter = options.delimiter or detect_delimiter(text)
        self._text = text

        rows = list(islice(self._trimmed_rows(), _MIN_SAMPLE_ROWS))
        if not rows:
            raise InputError(f"{source}: the file is empty")
        top = [row.cells for row in rows]
        self._usual_length = Counter(map(len, reversed(top))).most_common(1)[0][0]
        self._titles = _count_titles(top, self._usual_length)
        self._header = _restored_header(top, self._titles)
        if self._header:
            self._titles -= 1
            top[self._titles] = self._header
        if self._titles:
            log.info("%s: the table starts at line %d", source, rows[self._titles].line)

        grid = top[self._titles :]
        # A header may name columns that most rows leave empty.
        self._end = max(self._usual_length, len(grid[0]) if is_text(grid[0]) else 0)
        self._margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in grid)
        self.width = self._end - self._margin
        size = min(_SAMPLE_ROWS, max(_MIN_SAMPLE_ROWS, _SAMPLE_CELLS // self.width))
        self.sample = list(islice(self.rows(), size))

    def rows(self) -> Iterator[Row]:
        rows = islice(self._trimmed_rows(), self._titles, None)
        if self._header:
            yield self._fitted(next(rows).line, self._header)
        yield from starmap(self._fitted, rows)

    def _fitted(self, line: int, cells: list[str]) -> Row:
        if not self._usual_length <= len(cells) <= self._end or any(cells[: self._margin]):
            raise InputError(
                f"{self.source}, line {line}: expected {self.width} values, "
                f"found {sum(map(bool, cells))}"
            )
        return Row(line, cells[self._margin :] + [""] * (self._end - len(cells)))

    def _trimmed_rows(self) -> Iterator[Row]:
        for row in split_rows(self._text, self.source, self.delimiter):
            while not row.cells[-1]:
                row.cells.pop()
            yield row


def _count_titles(top: list[list[str]], length: int) -> int:
    """How many rows stand above the header or the data. A short row of data is not a title."""
    start = next(i for i, cells in enumerate(top) if len(cells) == length)
    first_values = next((i for i, cells in enumerate(top) if not is_text(cells)), None)
    if first_values and not any(map(is_text, top[first_values:])):
        # Above rows of numbers, only the last row of text can be the header.
        header = top[first_values - 1]
        overhangs = len(header) > length and not header[0].startswith("#")
        if len(header) == length or overhangs:
            start = first_values - 1
    for i, cells in enumerate(top[:start]):
        is_caption = is_text(top[start]) and not is_value(next(filter(None, cells)))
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
