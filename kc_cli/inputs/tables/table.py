"""The interface of every table: its first rows, its columns by name, and parsing some of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import InputError, suggest
from kc_cli.inputs.notices import Subject
from kc_cli.inputs.options import ReadOptions, option
from kc_cli.inputs.tables.cells import (
    is_hex_wkb,
    is_mostly_text,
    is_number,
    is_text,
    is_unit,
    parse_cell,
    shared_symbol,
    why_not_finite,
)
from kc_cli.inputs.tables.ids import Ids, encode, encode_columns, join_columns
from kc_cli.text import Row

MIN_SAMPLE_ROWS = 20
HEAD_ROWS = 2000
_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
T = TypeVar("T")


class MissingValueError(InputError):
    """A cell holds no finite number. `--missing drop` would leave out its row."""


class UnknownColumn(InputError):
    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field  # the option that names it


class WantedColumns(NamedTuple):
    """The columns to parse as numbers, and those to keep as text."""

    numbers: Sequence[int] = ()
    texts: Sequence[int] = ()
    is_ragged: bool = False  # rows may end early, or go on with remarks


class ParsedColumns(NamedTuple):
    numbers: np.ndarray  # (rows, wanted numbers), with NaN where a cell holds none
    texts: list[list[Any]]  # the cells of each text column: strings, or a frame's arrays
    lines: Sequence[int]
    missing_error: InputError | None = None  # names the first cell that holds no finite number
    text_error: InputError | None = None  # names the first that is neither a number nor missing
    repeated_headers: Sequence[int] = ()  # the lines that repeat the header


@dataclass(eq=False, kw_only=True)
class Table(Subject, ABC):
    """Rows of equal width, laid out as `options` say. An option that is None has its default.

    The fields from `kind` to `omitted` hold what the file's format says about the table.
    """

    source: str
    options: ReadOptions
    kind: Kind | None = None
    metric: str | None = None
    system: str | None = None  # the coordinate reference system, such as EPSG:3857
    name: str = ""  # the name of the sheet or the array
    names: Sequence[str] = ()  # the items' names, if the format gives them
    omitted: Sequence[str] = ()  # fields of the file that were not loaded into the table
    stated: Collection[str] = ()  # the options that the user set, as opposed to guessed ones
    cache: dict[Hashable, Any] = field(default_factory=dict)  # shared among a table's copies

    has_own_header: ClassVar[bool] = False

    @property
    @abstractmethod
    def width(self) -> int: ...

    @property
    @abstractmethod
    def is_empty(self) -> bool: ...

    @abstractmethod
    def first_rows(self, count: int) -> list[Row]:
        """Return up to `count` rows from the top, the header included."""

    @abstractmethod
    def last_row(self) -> list[str]: ...

    @abstractmethod
    def has_at_most(self, rows: int) -> bool:
        """Return whether the table has at most this many rows, the header included."""

    @abstractmethod
    def skipped_lines(self) -> tuple[list[int], list[int]]:
        """Return the numbers of the non-empty lines above the table, and of those below it."""

    @abstractmethod
    def _parse(self, wanted: WantedColumns, is_strict: bool) -> ParsedColumns: ...

    @property
    def has_index(self) -> bool:
        """Whether the first column is known to name the rows, as a frame's index does."""
        return False

    def with_defaults(self, **options: Any) -> "Table":
        """Return the table with these options set, except for any that are set already."""
        new = {key: value for key, value in options.items() if getattr(self.options, key) is None}
        return self.with_options(**new) if new else self

    def with_options(self, **options: Any) -> "Table":
        return replace(self, options=self.options.model_copy(update=options))

    def cached(self, what: Hashable, make: Callable[[], T]) -> T:
        """Return `make()`, computed once for each layout, so building reuses guessing's work."""
        options = self.options
        key = what, options.delimiter, options.skip_rows, options.skip_footer, options.row_names
        if key not in self.cache:
            self.cache[key] = make()
        return self.cache[key]

    def parse(self, wanted: WantedColumns, is_strict: bool = False) -> ParsedColumns:
        """Parse the wanted columns. If `is_strict`, a cell with no finite number is an error."""
        numbers = wanted.numbers if isinstance(wanted.numbers, range) else tuple(wanted.numbers)
        decimal = self.options.decimal if numbers else ()
        key = numbers, tuple(wanted.texts), wanted.is_ragged, self.header_height, decimal
        parsed = self.cached(key, lambda: self._parse(wanted, is_strict))
        if is_strict and parsed.missing_error:
            raise parsed.missing_error
        return parsed

    def ids(self, wanted: WantedColumns) -> tuple[Ids, ParsedColumns]:
        """Parse the wanted columns, and number the item names in the text ones."""
        parsed = self.parse(wanted)
        key = tuple(wanted.texts), wanted.is_ragged, self.header_height
        return self.cached(key, lambda: encode_columns(parsed.texts)), parsed

    def first_ids(self, columns: Sequence[int]) -> Ids:
        """Number the item names in the first rows only, which rules out most readings."""
        rows = self.cached("head", lambda: self.first_rows(HEAD_ROWS))[self.header_height :]

        def one(column: int) -> Ids:
            key = "head", column, self.header_height
            return self.cached(key, lambda: encode([row.cells[column] for row in rows]))

        return join_columns(list(map(one, columns)))

    @property
    def header_height(self) -> int:
        """The number of header rows."""
        rows, header = self.options.header_rows, self.options.header
        return int(max(self.has_own_header, bool(header) if rows is None else rows))

    @property
    def sample(self) -> list[Row]:
        """The first 20 to 200 rows, the header included, from which most guesses are made."""
        count = min(_SAMPLE_ROWS, max(MIN_SAMPLE_ROWS, _SAMPLE_CELLS // self.width))
        return self.cached("sample", lambda: self.first_rows(count))

    @cached_property
    def sample_cells(self) -> list[tuple[str, ...]]:
        """Each column's cells in the sample, below the header."""
        rows = [row.cells for row in self.sample[self.header_height :]]
        return list(zip(*rows, strict=True)) or [()] * self.width

    @property
    def header_rows(self) -> list[list[str]]:
        height = self.header_height
        return [row.cells for row in self.sample[:height]] if height else []

    @cached_property
    def headers(self) -> list[str]:
        """The header row with the most distinct cells that are not units. Empty if none."""

        def distinct(cells: list[str]) -> int:
            return len({cell for cell in cells if not is_unit(cell)})

        return max(reversed(self.header_rows), key=distinct, default=[])

    def header(self, column: int) -> str:
        return self.headers[column] if self.headers else ""

    def holds_text(self, column: int) -> bool:
        cells = self.sample_cells[column]
        return is_mostly_text(cells) or any(map(is_hex_wkb, cells[:3]))

    def describe(self, column: int) -> str:
        header = self.header(column)
        return f"column '{header[:60]}'" if header else f"column {column + 1}"

    def column(self, field: str) -> int | None:
        """Return the column that the option `field` names, if it names one."""
        name = getattr(self.options, field)
        if name is None or (name.lower() == "none" and name not in self.headers):
            return None
        return self.find(name, field)

    def columns(self, field: str) -> list[int]:
        return list(dict.fromkeys(self.find(n, field) for n in getattr(self.options, field) or ()))

    def name_of(self, column: int) -> str:
        """Return the name by which an option can refer to the column: its header or number."""
        header = self.header(column)
        is_usable = header and not header.isdecimal() and self._by_header.get(header) == column
        return header if is_usable and header.isprintable() else str(column + 1)

    @cached_property
    def kept_columns(self) -> Sequence[int]:
        """The columns that are neither ignored nor the weights."""
        others = {*self.columns("ignore"), self.column("weight_column")} - {None}
        return [i for i in range(self.width) if i not in others] if others else range(self.width)

    @cached_property
    def _by_header(self) -> dict[str, int]:
        rows = [self.headers, *self.header_rows]
        found = [(cell, column) for row in rows for column, cell in enumerate(row)]
        return dict(reversed(found + [(cell.casefold(), column) for cell, column in found]))

    def find(self, name: str, field: str) -> int:
        """Return the column with this header or number. `field` is the option that names it."""
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= self.width:
            return int(name) - 1
        if (column := self._by_header.get(name, self._by_header.get(name.casefold()))) is not None:
            return column
        headers = [cell for cell in self.headers if cell and is_text([cell])]
        hint = f"give a number from 1 to {self.width}"
        if len(headers) > 1:
            hint = suggest(name, headers[:20] + headers[20:][-5:])
        raise UnknownColumn(f"{self.source}: no column '{name}' for {option(field)}; {hint}", field)

    def symbol(self, column: int) -> str:
        key = column, self.header_height
        return self.cached(key, lambda: shared_symbol(self.sample_cells[column]))

    def cell_error(self, line: int, column: int, cell: str) -> InputError:
        """Return the error for a cell that is not a finite number, with advice."""
        decimal = self.options.decimal
        cause, is_parsed = why_not_finite(cell, decimal), parse_cell(cell, decimal) is not None
        if is_number(cell) and not is_parsed:  # it has the other decimal mark
            return self.error(line, f"{self.describe(column)}: {cause}", ", ")
        if is_text([cell]) and not is_parsed:
            is_first = line == self.sample[min(self.header_height, len(self.sample) - 1)].line
            if is_first:
                field = "header_rows" if self.header_height else "header"
                cause += f"; for a header, see {option(field)}"
            if column != self.column("value_column"):
                cause += f"; to leave the column out, use {option('ignore')}"
        return self.missing_error(line, f"{self.describe(column)}: {cause}")

    def missing_error(self, line: int, cause: str) -> MissingValueError:
        return MissingValueError(*self.error(line, cause, ", ").args)
