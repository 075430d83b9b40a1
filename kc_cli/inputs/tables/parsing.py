"""Parse chosen columns of a text table.

Large tables go through a compiled scanner, a block of lines at a time. It takes only well-formed
rows, and leaves any other line to the general parser, which also words every error.
"""

import math
from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.limits import MAX_TABLE_LINES
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.cells import is_number, is_text, parse_cell, parse_plain
from kc_cli.inputs.tables.scanner import ScannedBlock, Scanner
from kc_cli.inputs.tables.table import ParsedColumns, Table, WantedColumns
from kc_cli.progress import progress
from kc_cli.text import Row, split_rows

SCANNED_FROM = 4 << 20  # characters; a shorter text is parsed before the scanner would have loaded
BLOCK = 1 << 18


class RowLayout(NamedTuple):
    span: range  # the cells of a row that belong to the table
    shortest: int  # a row may not end before this many cells

    def cut(self, cells: list[str]) -> list[str]:
        return (cells + [""] * (self.span.stop - len(cells)))[self.span.start : self.span.stop]


class TextParser:
    """Parses rows straight into one buffer of numbers, since strings would take gigabytes."""

    def __init__(
        self, table: Table, layout: RowLayout, wanted: WantedColumns, is_strict: bool
    ) -> None:
        self._table, self._layout, self._wanted, self._is_strict = table, layout, wanted, is_strict
        self._decimal = table.options.decimal
        # Joined files repeat their header. One that is all numbers cannot be told from data.
        self._headers = [row for row in table.header_rows if any(is_text([c]) for c in row if c)]
        self._numbers, self._lines, self._repeated = array("d"), array("q"), list[int]()
        self._texts: list[list[str]] = [[] for _ in wanted.texts]
        self._missing_error: InputError | None = None
        self._text_error: InputError | None = None

    def parse(self, text: str, delimiter: str, rows: Iterator[Row]) -> ParsedColumns:
        """Parse the table. `rows` are the rows of `text` below the header."""
        marks = delimiter + (self._decimal or ".")
        can_scan = marks.isascii() and marks[0] != marks[1]
        if len(text) < SCANNED_FROM or not can_scan:
            self._add_rows(rows)
        elif first := next(rows, None):
            self._add_blocks(text, first.line, marks)
        numbers = self._number_rows()
        return ParsedColumns(
            numbers, self._texts, self._lines, self._missing_error, self._text_error, self._repeated
        )

    def _add_rows(self, rows: Iterable[Row]) -> None:
        wanted, span = self._wanted, self._layout.span
        for line, cells in rows:
            if len(cells) != span.stop or span.start:
                cells = self._checked_cells(line, cells)
            if cells in self._headers:
                self._repeated.append(line)
                continue
            if wanted.numbers:
                numbers = parse_plain([cells[column] for column in wanted.numbers], self._decimal)
                if numbers is None or not math.isfinite(sum(numbers)):
                    numbers = [self._parse_cell(line, i, cells[i]) for i in wanted.numbers]
                self._numbers.fromlist(numbers)
            for texts, column in zip(self._texts, wanted.texts, strict=True):
                texts.append(cells[column])
            self._lines.append(line)
            self._check_limit()

    def _checked_cells(self, line: int, cells: list[str]) -> list[str]:
        """Return the row's cells within the table. Fail if it has too few, or some lie outside."""
        span = self._layout.span
        outside = cells[: span.start] + cells[span.stop :]
        if self._wanted.is_ragged:
            fits = not any(map(is_number, outside))  # as from a decimal comma with no quotes
        else:
            fits = len(cells) >= self._layout.shortest and not any(outside)
        if not fits:
            cause = f"expected {len(span)} values, found {sum(map(bool, cells))}"
            is_near_top = len(self._lines) < 10 or line < self._lines[9]
            if is_near_top and is_text(cells[:2]):
                cause += f"; if the table starts later, see {option('skip_rows')}"
            raise self._table.error(line, cause)
        return self._layout.cut(cells)

    def _add_blocks(self, text: str, line: int, marks: str) -> None:
        """Add the rows from `line` on, through the scanner wherever it can parse them."""
        scanner, source, start = Scanner(self._wanted, marks, *self._layout), self._table.source, 0
        for _ in range(line - 1):
            start = text.index("\n", start) + 1
        with progress("Reading", len(text) >> 20, "MB") as show:
            while start < len(text):
                end = text.find("\n", start + BLOCK) + 1 or len(text)
                block = text[start:end]
                scanned = scanner.scan(block)
                if self._may_hold_false_row(scanned):
                    scanned = scanner.scan("")._replace(line_count=scanned.line_count)
                try:
                    others = list(_passed_over(block, scanned, source, marks[0], line))
                except InputError:  # a quoted cell spans lines, so a block might end within one
                    self._add_rows(split_rows(text[start:], source, marks[0], line))
                    return
                self._add_block(scanned, line, others)
                line += scanned.line_count
                show((start := end) >> 20)

    def _add_block(self, scanned: ScannedBlock, line: int, others: list[Row]) -> None:
        """Add the scanned rows and the others of a block that starts at `line`, in their order."""
        first = len(self._lines)
        self._numbers.frombytes(scanned.numbers.ravel().view(np.uint8).data)
        self._lines.frombytes((scanned.lines + line).tobytes())
        for texts, more in zip(self._texts, scanned.texts, strict=True):
            texts += more
        self._check_limit()
        self._add_rows(others)
        if others and len(scanned.lines):
            lines = np.frombuffer(self._lines, np.int64)[first:]
            numbers = self._number_rows()[first:]
            order = lines.argsort(kind="stable")
            lines[:], numbers[:] = lines[order], numbers[order]
            for texts in self._texts:
                texts[first:] = map(texts.__getitem__, (first + order).tolist())

    def _number_rows(self) -> np.ndarray:
        return np.frombuffer(self._numbers).reshape(len(self._lines), len(self._wanted.numbers))

    def _may_hold_false_row(self, scanned: ScannedBlock) -> bool:
        """Return whether the scanner may have taken an empty row or a repeated header for data."""
        wanted = self._wanted
        if not wanted.numbers:
            names = scanned.texts[0]
            return not all(names) or any(cells[wanted.texts[0]] in names for cells in self._headers)
        rows = (parse_plain([h[i] for i in wanted.numbers], self._decimal) for h in self._headers)
        return any(row and (scanned.numbers == row).all(axis=1).any() for row in rows)

    def _parse_cell(self, line: int, column: int, cell: str) -> float:
        number = parse_cell(cell, self._decimal)
        if number is None:
            number = parse_cell(cell, self._decimal, self._table.symbol(column))
        if number is None:
            self._text_error = self._text_error or self._table.cell_error(line, column, cell)
        if not self._missing_error and (number is None or not math.isfinite(number)):
            self._missing_error = self._table.cell_error(line, column, cell)
            if self._is_strict:
                raise self._missing_error
        return math.nan if number is None else number

    def _check_limit(self) -> None:
        if len(self._lines) > MAX_TABLE_LINES:
            raise self._table.refusal(f"over the limit of {MAX_TABLE_LINES:,} lines")


def _passed_over(
    block: str, scanned: ScannedBlock, source: str, delimiter: str, line: int
) -> Iterator[Row]:
    """Split the lines that the scanner left, each on its own. `line` is the block's first."""
    if len(scanned.lines) < scanned.line_count:
        lines = block.split("\n")
        for index in np.delete(np.arange(scanned.line_count), scanned.lines).tolist():
            yield from split_rows(lines[index], source, delimiter, line + index)
