"""The readings that a table may have, and how strongly it speaks for each."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from kc_cli.datasets.reading import Kind
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.cells import AMBIGUOUS, decimal_marks, is_mostly_text
from kc_cli.inputs.tables.table import Table


class Support(IntEnum):
    NONE = 0  # it is taken only if the options leave no other
    HINT = 1  # worth a notice
    POSSIBLE = 2  # as much as a column of numbers speaks for points
    LIKELY = 3  # from statistics of the values
    STRONG = 4  # the same, for a reading that explains more columns than its rivals
    CLEAR = 5  # from the headers, or from a pattern that chance does not give


class ReadingPlan(NamedTuple):
    """One way to read a table. The options of `table` say it in full, so no guess is left."""

    kind: Kind
    table: Table
    reason: str = "as stated"
    support: Support = Support.NONE
    advice: str = ""  # what it gives and the option that chooses it, for a question
    left_out: Mapping[int, str] = {}  # why, for each column that the guess does not use
    notices: Sequence[str] = ()  # to be given if it is chosen
    question: str | None = None  # what it leaves open; raised if it is chosen


def text_columns(table: Table) -> set[int]:
    def find() -> set[int]:
        return {column for column, cells in enumerate(table.sample_cells) if is_mostly_text(cells)}

    return table.cached(("text", table.header_height), find)


def with_decimal_mark(table: Table, columns: Sequence[int]) -> Table:
    """With the mark that the columns prove, if they prove one."""
    ambiguous, is_settled = None, table.options.decimal or isinstance(table, ArrayTable)
    for line, cells in () if is_settled else table.sample[table.header_height :]:
        for cell in (cells[column] for column in columns):
            if len(marks := decimal_marks(cell)) == 1:
                return table.with_defaults(decimal=marks)
            # Points group thousands only in places where semicolons separate cells.
            if AMBIGUOUS.fullmatch(cell) and ("," in cell or table.options.delimiter == ";"):
                ambiguous = ambiguous or (line, cell)
    if ambiguous:
        cause = f"'{ambiguous[1]}' may be a fraction or a number of thousands"
        raise table.error(ambiguous[0], f"{cause}; give the decimal mark with {option('decimal')}")
    return table
