"""Guess a table's numeric columns and its label column, for points and for matrices alike."""

import re
from collections.abc import Sequence

import numpy as np

from kc_cli.inputs.guessing import roles, vocabulary
from kc_cli.inputs.guessing.evidence import (
    FOR_GOWER,
    ReadingPlan,
    Support,
    text_columns,
    with_decimal_mark,
)
from kc_cli.inputs.guessing.packed_cells import find_packed_columns
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.cells import TRUTH, lenient_number
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.numbers import is_packed, read_numbers
from kc_cli.inputs.tables.table import Table

_MIN_BITS = 16  # this many true/false columns are the data itself, not flags
_MIN_SPECTRUM = 15  # the fewest steps along the axis of a spectrum


def numeric_block_plan(table: Table) -> ReadingPlan:
    """Return a plan that names the table's numeric columns and its label column."""
    return table.cached(("block", table.options), lambda: _find_block(table))


def _find_block(table: Table) -> ReadingPlan:
    plan = ReadingPlan("points", table, "each row is an item with its numbers", Support.POSSIBLE)
    if isinstance(table, ArrayTable):
        return plan
    if len(table.sample) <= table.header_height:
        return plan._replace(support=Support.NONE, question="holds a header but no rows")
    stated, unusable = table.columns("columns"), roles.unusable_columns(table)
    numbers = stated or [column for column in table.kept_columns if column not in unusable]
    cells = stated or [column for column in table.kept_columns if column >= table.has_index]
    packed = find_packed_columns(table, cells, 0 if stated else len(numbers))
    if packed and not stated[1:]:
        table = table.with_defaults(cells=next(iter(packed.values())))
    if packed and is_packed(table) and not stated:
        unusable, numbers = unusable | dict.fromkeys(numbers, roles.BESIDE_POINTS), list(packed)
    left_out = {column: why for column, why in unusable.items() if column not in numbers}

    label, is_axis = table.column("label_column"), _is_axis(table, numbers)
    if table.options.label_column is None:
        is_axis_down = is_axis and table.options.transpose
        label = numbers[0] if is_axis_down else roles.best_label(table, left_out)
    if not stated and table.options.cells != "mixed":
        left_out |= dict.fromkeys(_flag_columns(table, numbers, label), "holds true and false")
    elif not stated:
        left_out = {i: why for i, why in left_out.items() if not roles.holds_categories(table, i)}
        numbers = [column for column in table.kept_columns if column >= table.has_index]
    numbers = stated or [column for column in numbers if column != label and column not in left_out]
    if not numbers:
        return plan._replace(support=Support.NONE, question=_lacks_coordinates(table))
    if question := _open_question(table, numbers, is_axis):
        return plan._replace(question=question)

    name = None if label is None else table.name_of(label)
    table = table.with_defaults(columns=tuple(map(table.name_of, numbers)), label_column=name)
    if not is_packed(table):
        table = _without_total(with_decimal_mark(table, numbers))
    return plan._replace(table=table, left_out={} if stated else left_out)


def _flag_columns(table: Table, numbers: list[int], label: int | None) -> list[int]:
    """Return the true/false columns to leave out: a few, beside other numbers and text labels."""
    if label not in text_columns(table) or (table.has_index and label == 0):
        return []
    cells = table.sample_cells
    flags = [i for i in numbers if all(cell.lower() in TRUTH for cell in cells[i] if cell)]
    return flags if len(flags) < min(len(numbers), _MIN_BITS) else []


def _open_question(table: Table, numbers: list[int], is_axis: bool) -> str | None:
    if is_packed(table) and numbers[1:] and not table.options.columns:
        return (
            f"{' and '.join(map(table.describe, numbers))} each hold whole points; name one with "
            f"{option('columns')}, or leave out the others with {option('ignore')}"
        )
    if is_axis and table.options.transpose is None and len(numbers) > 3:
        return (
            f"'{table.header(numbers[0])}' runs down the rows, so the items may be the columns; "
            f"say whether they are with {option('transpose')}"
        )
    return None


def _is_axis(table: Table, numeric: Sequence[int]) -> bool:
    """Return whether the first numeric column is an axis of spectra, with an item in each other."""
    if not numeric or not vocabulary.says_axis(table.header(numeric[0])) or table.options.columns:
        return False
    steps = np.diff(list(map(lenient_number, table.sample_cells[numeric[0]])))
    is_sorted = len(steps) >= _MIN_SPECTRUM and (all(steps > 0) or all(steps < 0))
    return is_sorted and table.options.label_column is None


def _lacks_coordinates(table: Table) -> str:
    """Return the message for a table in which no column holds numbers."""
    last = table.sample[-1].cells
    if with_unit := next(filter(re.compile(r"[\d.,]+ ?[a-zA-Zµ]{1,5}").fullmatch, last[1:]), None):
        advice = f"take the unit out of cells such as '{with_unit}'"
    elif table.options.ignore:
        advice = f"leave out fewer with {option('ignore')}"
    elif table.width == 1 and isinstance(table, TextTable):
        advice = f"check {option('delimiter')}"
    else:
        advice = f"for {FOR_GOWER}; for edges or judgments, give --kind"
    return f"no column holds numbers; {advice}"


def _without_total(table: Table) -> Table:
    """Skip a last row that is labelled as a total and is the sum of the others."""
    label, last = table.column("label_column"), table.last_row()
    if label is None or "skip_footer" in table.stated or not last:
        return table
    if not vocabulary.says_total(last[label]):
        return table
    values = read_numbers(table).parsed.numbers
    if len(values) > 2 and np.allclose(np.nansum(values[:-1], axis=0), values[-1], rtol=0.01):
        return table.with_options(skip_footer=(table.options.skip_footer or 0) + 1)
    return table
