"""Finding the grid of a text table among titles, margins and empty rows."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile

from kc_cli.errors import InputError
from kc_cli.inputs.notices import notice, remark
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.recognition import extent
from kc_cli.inputs.recognition.titles import is_unit
from kc_cli.inputs.tables.cells import is_number, is_text, is_value
from kc_cli.inputs.tables.grid import MIN_SAMPLE_ROWS, Grid, Parsed, Wanted
from kc_cli.inputs.tables.parsing import parse_text
from kc_cli.text import Row, detect_delimiter, split_rows

_MAX_COMMENT_ROWS = 1000
_LONG_LINE = 50  # cells


class Table(Grid):
    """Delimited text. The grid spans the cells from `margin` to `end` of each row."""

    def __init__(self, text: str, source: str, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.delimiter = options.delimiter or detect_delimiter(text)

        self.text = extent.without_footnotes(text, source, self.delimiter)
        self._titles = self._count_preamble()
        rows = list(islice(self._rows_from(self._titles), MIN_SAMPLE_ROWS))
        if not rows:
            raise InputError(f"{source}: the file is empty")
        if len(rows) == 1:
            self._check_only_row(rows[0].cells)
        top = [_trimmed(row.cells) for row in rows]
        self._header: list[str] | None = None
        stairs = None if extent.header_of_pairs(top) is not None else extent.find_first_step(top)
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
        comments = list(takewhile(lambda row: extent.is_comment(row.cells), rows))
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
        titles = extent.header_of_pairs(top)
        if titles is not None:
            self.end = len(top[titles])
            return titles
        titles = extent.count_titles(top, self.shortest, padded_length)
        self._header = extent.restored_header(top, titles)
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
        if first_step > 1 and all(map(is_unit, top[first_step - 1])):
            return first_step - 2  # a header, and a row of units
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


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while not cells[end - 1]:
        end -= 1
    return cells[:end]


def _usual(lengths: Iterable[int]) -> int:
    return Counter(reversed(list(lengths))).most_common(1)[0][0]
