"""What recognition sees of any table, be it text, a sheet or a frame."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kc_cli.errors import InputError, suggest
from kc_cli.inputs.options import ReadOptions, option
from kc_cli.inputs.tables.cells import detect_decimal, fault_of, is_mostly_text, is_text, parse_cell
from kc_cli.text import Row

MIN_SAMPLE_ROWS = 20
_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000


class Wanted(NamedTuple):
    """Which part of a table to parse."""

    header_rows: int
    numbers: Sequence[int] = ()
    texts: Sequence[int] = ()
    titles: Sequence[str] = ()  # of all columns, for messages
    rows_with_gaps: float = 0  # a table of more rows must have a finite number in every place
    ragged: bool = False  # rows may end early, or go on with remarks


class Parsed(NamedTuple):
    numbers: np.ndarray  # (rows, wanted numbers), with NaN where one is missing
    texts: list[list[Any]]  # for each wanted text its cells: strings, or a frame's arrays
    lines: Sequence[int]
    gap: InputError | None  # names the first place that holds no finite number


class Grid(ABC):
    """Rows of equal width, from the header (if there is one) down. `sample` is the first few."""

    source: str
    options: ReadOptions
    width: int
    sample: list[Row]
    delimiter = ","
    unit = "line"
    above: Sequence[list[str]] = ()  # further rows of titles, as wide as the table
    has_own_index = False  # the first column is known to be a frame's index

    @abstractmethod
    def parse(self, wanted: Wanted) -> Parsed: ...

    @property
    def sample_size(self) -> int:
        return min(_SAMPLE_ROWS, max(MIN_SAMPLE_ROWS, _SAMPLE_CELLS // self.width))

    @property
    def stated_header_rows(self) -> int | None:
        if self.options.header_rows is not None:
            return self.options.header_rows
        return None if self.options.header is None else int(self.options.header)

    @cached_property
    def below(self) -> list[tuple[str, ...]]:
        """Each column's cells in the sample, without the first row unless it is the only one."""
        return list(zip(*(row.cells for row in self.sample[1:] or self.sample), strict=True))

    @cached_property
    def text_columns(self) -> set[int]:
        return {column for column, cells in enumerate(self.below) if is_mostly_text(cells)}

    @cached_property
    def kept(self) -> list[int]:
        """The columns that the user has not asked to ignore."""
        ignored = {self.find(name, "ignore") for name in self.options.ignore or ()}
        return [column for column in range(self.width) if column not in ignored]

    def find(self, name: str, field: str) -> int:
        """The column that the option `field` names, by its number from 1 or by its header."""
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        first = self.sample[0].cells
        for spelling in (str, str.casefold):
            for cells in (first, *self.above, *(row.cells for row in self.sample[1:2])):
                if spelling(name) in (titles := list(map(spelling, cells))):
                    return titles.index(spelling(name))
        titles = [cell for cell in first if cell and is_text([cell])]
        hint = f"give a number from 1 to {self.width}"
        if len(titles) > 1:
            hint = suggest(name, titles[:20] + titles[20:][-5:])
        raise InputError(f"{self.source}: no column '{name}' for {option(field)}; {hint}")

    def decimal_mark(self, wanted: Wanted) -> str | None:
        rows = (
            Row(line, [cells[column] for column in wanted.numbers])
            for line, cells in self.sample[wanted.header_rows :]
        )
        return self.options.decimal or detect_decimal(rows, self.delimiter, self.source)

    def fault(
        self, wanted: Wanted, line: int, column: int, cell: str, decimal: str | None
    ) -> InputError:
        """The error for a cell that is no finite number."""
        cause = fault_of(cell, decimal)
        if is_text([cell]) and parse_cell(cell, decimal) is None:
            if line == self.sample[0].line:
                cause += f"; for a header, see {option('header')}"
            elif not wanted.ragged:
                cause += f"; to leave the column out, use {option('ignore')}"
        place = f"{self.unit} {line}, {describe_column(wanted.titles, column)}"
        return InputError(f"{self.source}, {place}: {cause}")


def describe_column(titles: Sequence[str] | None, column: int) -> str:
    return (
        f"column '{titles[column][:60]}'" if titles and titles[column] else f"column {column + 1}"
    )
