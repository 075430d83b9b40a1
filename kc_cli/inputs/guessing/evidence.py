"""A proposed reading of a table, and the strength of the evidence for it."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from kc_cli.datasets.reading import Kind
from kc_cli.errors import InputError
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.cells import AMBIGUOUS, decimal_marks
from kc_cli.inputs.tables.table import Table

# Each completes "for ..." in a message.
FOR_POINTS = f"points, use {kind_option('points')}"
FOR_GOWER = "text to count as categories, use --metric gower (dataset.metric: gower)"
FOR_TWO_SIDES = f"distances between sites and items, use {option('sites_are', 'from or to')}"


class Support(IntEnum):
    """How strongly a table's contents suggest a reading. The highest wins."""

    NONE = 0  # the plan is taken only if the options allow no other
    HINT = 1  # enough to break a tie
    POSSIBLE = 2  # as strong as mere columns of numbers are for points
    LIKELY = 3  # from statistics of the values
    STRONG = 4  # from statistics, for a reading that explains more columns than its rivals
    CLEAR = 5  # from the headers, or from a pattern that chance does not give


class SidesOfLogUnknown(InputError):
    """The question which side of a log holds the sites. A list of the sites answers it too."""


class ReadingPlan(NamedTuple):
    """One way to read a table. The options of `table` state it in full, so no guess is left."""

    kind: Kind
    table: Table
    reason: str = "as stated"
    support: Support = Support.NONE
    advice: str = ""  # completes "for ..." in a message: what it gives, and its option
    left_out: Mapping[int, str] = {}  # each unused column, with the reason
    notices: Sequence[str] = ()  # given if the plan is chosen
    question: str | None = None  # what the user must settle; raised if the plan is chosen
    question_type: type[InputError] = InputError


def text_columns(table: Table) -> set[int]:
    """Return the columns whose sampled cells are mostly text."""
    found = filter(table.holds_text, range(table.width))
    return table.cached(("text", table.header_height), lambda: set(found))


def has_index_header(table: Table, column: int = 0) -> bool:
    return bool(table.headers) and vocabulary.is_index(table.header(column))


def have_coordinate_headers(table: Table, columns: Sequence[int]) -> bool:
    return sum(vocabulary.says_coordinate(table.header(column)) for column in columns) > 1


def with_decimal_mark(table: Table, columns: Sequence[int]) -> Table:
    """Set the decimal mark if a cell of these columns proves it. Fail if cells are ambiguous."""
    ambiguous, is_settled = None, table.options.decimal or isinstance(table, ArrayTable)
    for line, cells in () if is_settled else table.sample[table.header_height :]:
        for cell in (cells[column] for column in columns):
            if len(marks := decimal_marks(cell)) == 1:
                return table.with_defaults(decimal=marks)
            # Dots group thousands only in locales that separate cells by semicolons.
            if AMBIGUOUS.fullmatch(cell) and ("," in cell or table.options.delimiter == ";"):
                ambiguous = ambiguous or (line, cell)
    if ambiguous:
        cause = f"'{ambiguous[1]}' may be a fraction or a number of thousands"
        raise table.error(ambiguous[0], f"{cause}; give the decimal mark with {option('decimal')}")
    return table
