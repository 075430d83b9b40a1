"""Read a table as a block of numbers with row and column names, as points and matrices are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.inputs.options import option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.packed import unpack
from kc_cli.inputs.tables.table import ParsedColumns, Table, WantedColumns


class NumericBlock(NamedTuple):
    values: np.ndarray  # with NaN for missing values
    labels: Sequence[str]  # the rows' names; may be empty
    headers: Sequence[str]  # the columns' names; may be empty
    parsed: ParsedColumns


def numeric_columns_of(table: Table) -> Sequence[int]:
    """Return the columns that `--column` names, or else all that have no other use."""
    label = table.column("label_column")
    if table.options.columns:
        return table.columns("columns")
    others = {label, 0 if table.has_index else None} - {None}
    return [i for i in table.kept_columns if i not in others] if others else table.kept_columns


def is_packed(table: Table) -> bool:
    """Return whether one cell holds a whole point, such as a vector or a geometry."""
    return table.options.cells not in (None, "numbers")


def read_numbers(table: Table, is_strict: bool = False) -> NumericBlock:
    columns, label = numeric_columns_of(table), table.column("label_column")
    texts = [] if label is None else [label]
    if not columns:
        raise table.refusal("no column is left for the numbers")
    if not is_packed(table):
        parsed = table.parse(WantedColumns(columns, texts), is_strict)
        headers = [table.headers[column] for column in columns] if table.headers else []
    elif len(columns) == 1:
        cells = table.parse(WantedColumns((), [*texts, *(i for i in columns if i != label)]))
        key = columns[0], table.options.cells, table.header_height, label
        parsed = table.cached(key, lambda: unpack(table, columns[0], cells))
        headers = []
    else:
        raise table.refusal(
            f"{option('cells')} is for one column; name it with {option('columns')}"
        )
    if not len(parsed.lines):
        raise table.refusal("holds a header but no rows")
    values, labels = without_placeholder(table, parsed.numbers), list[str]()
    if len(table.names) == len(values) and not label:
        labels = list(table.names)
    elif texts:
        labels = parsed.texts[0]
        if not isinstance(table, TextTable) or not all(labels):
            labels = [str(name) or str(i) for i, name in enumerate(labels)]
    if isinstance(table, ArrayTable) and table.data.ndim > 2 and len(columns) == table.width:
        values = values.reshape(-1, *table.data.shape[1:])
    if table.options.transpose:
        return NumericBlock(values.T, headers, labels, parsed)
    return NumericBlock(values, labels, headers, parsed)


def without_placeholder(table: Table, values: np.ndarray) -> np.ndarray:
    placeholder = table.options.missing_value
    return values if placeholder is None else np.where(values == placeholder, np.nan, values)
