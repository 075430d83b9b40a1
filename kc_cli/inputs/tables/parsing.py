"""The wanted columns of a text table.

Large tables go through a compiled scanner, a block of lines at a time. It takes only what is
plain, and leaves any other block to the general parser, which also words every fault.
"""

import math
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.limits import MAX_TABLE_LINES
from kc_cli.inputs.notices import progress_bar
from kc_cli.inputs.tables.cells import is_text, parse_cell, parse_plain
from kc_cli.inputs.tables.grid import Parsed, Wanted
from kc_cli.text import Row, split_rows

if TYPE_CHECKING:
    from kc_cli.inputs.tables.layout import Table

SCANNED_FROM = 4 << 20  # characters; less is parsed sooner than the scanner is loaded
BLOCK = 1 << 18
_ROWS_PER_UPDATE = 64


def parse_text(table: "Table", wanted: Wanted) -> Parsed:
    parser = _Parser(table, wanted)
    rows = islice(table.unfitted_rows(), wanted.header_rows, None)
    with progress_bar(len(table.text), "B") as progress:
        if len(table.text) >= SCANNED_FROM and parser.can_scan:
            first = next(rows, None)
            steps = parser.add_blocks(first.line) if first else iter(())
        else:
            steps = parser.add_rows(rows)
        for characters in steps:
            progress.update(characters)
    numbers = np.frombuffer(parser.numbers).reshape(len(parser.lines), len(wanted.numbers))
    return Parsed(numbers, parser.texts, parser.lines, parser.gap)


class _Parser:
    """Numbers go into one buffer, since all cells as strings would take gigabytes.

    The methods that add to it yield how many characters they have passed.
    """

    def __init__(self, table: "Table", wanted: Wanted) -> None:
        self._table, self._wanted = table, wanted
        self._decimal = table.decimal_mark(wanted)
        # Joined files repeat their header. One that is all numbers cannot be told from data.
        headers = (row.cells for row in table.sample[: wanted.header_rows])
        self._headers = [cells for cells in headers if any(is_text([c]) for c in cells if c)]
        self.can_scan = table.delimiter.isascii() and table.delimiter != (self._decimal or ".")
        self.numbers, self.lines = array("d"), array("q")
        self.texts: list[list[str]] = [[] for _ in wanted.texts]
        self.gap: InputError | None = None

    def add_rows(self, rows: Iterable[Row]) -> Iterator[int]:
        table, wanted = self._table, self._wanted
        for unfitted in rows:
            try:
                line, cells = row = table.fitted(unfitted, wanted.ragged)
            except InputError as fault:
                raise self._earlier_than(fault) from None
            if cells in self._headers:
                continue
            if wanted.numbers:
                numbers = parse_plain([cells[column] for column in wanted.numbers], self._decimal)
                if numbers is None or not math.isfinite(sum(numbers)):
                    numbers = [self._parse_cell(row, column) for column in wanted.numbers]
                self.numbers.fromlist(numbers)
            for texts, column in zip(self.texts, wanted.texts, strict=True):
                texts.append(cells[column])
            self.lines.append(line)
            self._check_limits()
            if len(self.lines) % _ROWS_PER_UPDATE == 0:
                yield _ROWS_PER_UPDATE * (sum(map(len, cells)) + len(cells))

    def add_blocks(self, line: int) -> Iterator[int]:
        """Add the rows from `line` on."""
        from kc_cli.inputs.tables.scanner import Scanner

        table, text = self._table, self._table.text
        scanner = Scanner(table, self._wanted, self._decimal or ".")
        start = 0
        for _ in range(line - 1):
            start = text.index("\n", start) + 1
        while start < len(text):
            end = text.find("\n", start + BLOCK) + 1 or len(text)
            block = text[start:end]
            scanned = scanner.scan(block)
            if scanned and not self._repeats_header(scanned.numbers):
                self.numbers.frombytes(scanned.numbers.ravel().view(np.uint8).data)
                self.lines.frombytes((scanned.lines + line).tobytes())
                for texts, more in zip(self.texts, scanned.texts, strict=True):
                    texts += more
                self._check_limits()
                line += scanned.line_count
                yield len(block)
            elif '"' in block and any(part.count('"') % 2 for part in block.split("\n")):
                # A quoted cell spans lines, so a block might end within one.
                rest = split_rows(text[start:], table.source, table.delimiter, line)
                yield from self.add_rows(rest)
                return
            else:
                yield from self.add_rows(split_rows(block, table.source, table.delimiter, line))
                line += block.count("\n")
            start = end

    def _repeats_header(self, numbers: np.ndarray) -> bool:
        """Whether a row might be a header, though the scanner found only numbers in it."""
        for cells in self._headers:
            titles = parse_plain([cells[column] for column in self._wanted.numbers], self._decimal)
            if not self._wanted.numbers or (titles and (numbers == titles).all(axis=1).any()):
                return True
        return False

    def _parse_cell(self, row: Row, column: int) -> float:
        cell = row.cells[column]
        number = parse_cell(cell, self._decimal)
        if number is None or (self.gap is None and not math.isfinite(number)):
            fault = self._table.fault(self._wanted, row.line, column, cell, self._decimal)
            if number is None:
                raise self._earlier_than(fault)
            self.gap = fault
        return number

    def _earlier_than(self, fault: InputError) -> InputError:
        """The first gap, unless gaps are in order: in a list of pairs, or from a matrix's top."""
        first_row = self.numbers[: len(self._wanted.numbers)]
        may_have_gaps = self._wanted.ragged or (len(first_row) > 2 and math.isnan(sum(first_row)))
        return self.gap if self.gap and not may_have_gaps else fault

    def _check_limits(self) -> None:
        if len(self.lines) > MAX_TABLE_LINES:
            raise InputError(f"{self._table.source}: over the limit of {MAX_TABLE_LINES:,} lines")
        if self.gap and len(self.lines) > self._wanted.rows_with_gaps:
            raise self.gap
