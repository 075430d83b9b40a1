"""Delimited text as a table."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import dropwhile, islice, pairwise, takewhile

from kc_cli.inputs.tables.cells import is_text, is_value
from kc_cli.inputs.tables.parsing import RowLayout, TextParser
from kc_cli.inputs.tables.table import MIN_SAMPLE_ROWS, ParsedColumns, Table, WantedColumns
from kc_cli.text import Row, lines_of, split_rows

_MIN_STEPS = 3  # the fewest rows that make a triangle


@dataclass(eq=False, kw_only=True)
class TextTable(Table):
    """Delimited text. Empty columns at its left are skipped, and are not numbered."""

    text: str
    own_delimiter: str | None = None  # set if the text was converted from another format

    @property
    def delimiter(self) -> str:
        return self.own_delimiter or self.options.delimiter or ","

    @property
    def body(self) -> str:
        body, _ = self.cached("body", self._split_footer)
        return body

    @property
    def layout(self) -> RowLayout:
        return self.cached("layout", self._find_layout)

    @property
    def width(self) -> int:
        return len(self.layout.span)

    @property
    def is_empty(self) -> bool:
        delimiter = self.own_delimiter or self.options.delimiter
        return not any(split_rows(self.text, self.source, delimiter))

    def rows(self) -> Iterator[Row]:
        """Yield the non-empty rows from the header down, neither padded nor cut."""
        rows = split_rows(self.body, self.source, self.delimiter)
        rows = dropwhile(lambda row: row.line <= (self.options.skip_rows or 0), rows)
        if self.options.row_names:
            for line, cells in islice(rows, 1):
                yield Row(line, ["", *cells])
        yield from rows

    def first_rows(self, count: int) -> list[Row]:
        layout = self.layout
        rows = [Row(line, layout.cut(cells)) for line, cells in islice(self.rows(), count)]
        repeated = rows[0].cells if is_text(rows[0].cells) else None  # joined files repeat it
        return [rows[0], *(row for row in rows[1:] if row.cells != repeated)]

    def last_row(self) -> list[str]:
        end = self.body[-100 * self.width - 1000 :].rstrip(f"{self.delimiter} \t\n")
        line = end.rpartition("\n")[2].replace('"', "")
        return [cell.strip() for cell in self.layout.cut(line.split(self.delimiter))]

    def has_at_most(self, rows: int) -> bool:
        lines = islice(lines_of(self.body), self.options.skip_rows, None)
        return next(islice(filter(self._is_filled, lines), rows, None), None) is None

    def skipped_lines(self) -> tuple[list[int], list[int]]:
        above = enumerate(islice(lines_of(self.text), self.options.skip_rows or 0), 1)
        _, footer = self.cached("body", self._split_footer)
        return [number for number, line in above if self._is_filled(line)], footer

    def _parse(self, wanted: WantedColumns, is_strict: bool) -> ParsedColumns:
        parser = TextParser(self, self.layout, wanted, is_strict)
        rows = islice(self.rows(), self.header_height, None)
        return parser.parse(self.body, self.delimiter, rows)

    def _is_filled(self, line: str) -> bool:
        return bool(line.strip(f"{self.delimiter} \t"))

    def _split_footer(self) -> tuple[str, list[int]]:
        """Return the text above the footer, and the numbers of the footer's non-empty lines."""
        if not self.options.skip_footer:
            return self.text, []
        end, number, footer = len(self.text), self.text.count("\n") + 1, list[int]()
        while len(footer) < self.options.skip_footer and end >= 0:
            start = self.text.rfind("\n", 0, end)
            if self._is_filled(self.text[start + 1 : end]):
                footer.append(number)
            end, number = start, number - 1
        return self.text[: end + 1], footer[::-1]

    def _find_layout(self) -> RowLayout:
        """Find the columns from the header and the usual row, or from a triangle's longest row."""
        rows = list(islice(self.rows(), MIN_SAMPLE_ROWS))
        if not rows:
            raise self.refusal("no row is left between the skipped ones")
        top = [trimmed(row.cells) for row in rows]
        margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in top)
        if triangle_start(top) is not None:
            return RowLayout(range(margin, max(len(trimmed(row.cells)) for row in self.rows())), 1)
        shortest, padded = most_common(map(len, top)), most_common(len(row.cells) for row in rows)
        # A column may be empty in most rows, or absent from them if the header names it.
        lengths = [len(cells) for cells in top if len(cells) <= padded]
        end = max(shortest, *lengths, len(top[0]) if is_text(top[0]) else 0)
        return RowLayout(range(margin, end), shortest)


def is_delimited(table: Table) -> bool:
    """Return whether the user's file is delimited text, and was not converted to it."""
    return isinstance(table, TextTable) and table.own_delimiter is None


def triangle_start(top: list[list[str]]) -> int | None:
    """Return the row from which each is one cell longer, or each one shorter, if there is one."""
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


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while not cells[end - 1]:
        end -= 1
    return cells[:end]


def most_common(lengths: Iterable[int]) -> int:
    """Return the most common length. A tie goes to the one that occurs last."""
    return Counter(reversed(list(lengths))).most_common(1)[0][0]
