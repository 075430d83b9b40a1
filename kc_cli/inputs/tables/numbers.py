"""Read a table as a block of numbers with row and column names, as points and matrices are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.datasets.gower import Levels, codes_of
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.cells import MISSING
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.packed import unpack
from kc_cli.inputs.tables.table import ParsedColumns, Table, WantedColumns

_NO_CATEGORY = MISSING - {"none"} | {"nan"}


class NumericBlock(NamedTuple):
    values: np.ndarray  # with NaN for missing values
    labels: Sequence[str]  # the rows' names; may be empty
    headers: Sequence[str]  # the columns' names; may be empty
    parsed: ParsedColumns
    levels: Levels = ()  # if some columns hold categories


def numeric_columns_of(table: Table) -> Sequence[int]:
    """Return the columns that `--column` names, or else all that have no other use."""
    label = table.column("label_column")
    if table.options.columns:
        return table.columns("columns")
    others = {label, 0 if table.has_index else None} - {None}
    return [i for i in table.kept_columns if i not in others] if others else table.kept_columns


def is_packed(table: Table) -> bool:
    """Return whether one cell holds a whole point, such as a vector or a geometry."""
    return table.options.cells not in (None, "numbers", "mixed")


def read_numbers(table: Table, is_strict: bool = False) -> NumericBlock:
    columns, label = numeric_columns_of(table), table.column("label_column")
    texts = [] if label is None else [label]
    if not columns:
        raise table.refusal("no column is left for the numbers")
    headers, levels = (
        [table.headers[i] for i in columns] if table.headers else [],
        list[list[str]](),
    )
    if table.options.cells == "mixed" and any(map(table.holds_text, columns)):
        parsed, levels = _parse_mixed(table, columns, texts)
    elif not is_packed(table):
        parsed = table.parse(WantedColumns(columns, texts), is_strict)
    elif len(columns) == 1:
        cells = table.parse(WantedColumns((), [*texts, *(i for i in columns if i != label)]))
        form = "geometry" if table.options.cells == "places" else table.options.cells
        key = columns[0], form, table.header_height, label
        parsed = table.cached(key, lambda: unpack(table, columns[0], cells))
        headers = []
    else:
        raise table.refusal(
            f"{option('cells')} is for one column; name it with {option('columns')}"
        )
    if not len(parsed.lines):
        raise table.refusal("holds a header but no rows")
    values = parsed.numbers if levels else without_placeholder(table, parsed.numbers)
    labels = list[str]()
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
    return NumericBlock(values, labels, headers, parsed, levels)


def _parse_mixed(
    table: Table, columns: Sequence[int], texts: list[int]
) -> tuple[ParsedColumns, list[list[str]]]:
    """Parse columns of numbers, and code the categories in those of text. Return their levels."""
    if table.options.transpose:
        raise table.refusal("the items are the columns, so no column holds their categories")
    categorical = list(filter(table.holds_text, columns))
    numeric = [column for column in columns if column not in categorical]
    parsed = table.parse(WantedColumns(numeric, texts + categorical))
    values = dict(zip(numeric, without_placeholder(table, parsed.numbers).T, strict=True))
    levels = {}
    for column, own in zip(categorical, parsed.texts[len(texts) :], strict=True):
        cells = list(map(str, own))
        levels[column] = sorted(cell for cell in set(cells) if cell.lower() not in _NO_CATEGORY)
        values[column] = codes_of(cells, levels[column], np.nan)
        if len(gaps := np.flatnonzero(np.isnan(values[column]))) and not parsed.missing_error:
            cause = f"{table.describe(column)}: the category is missing"
            parsed = parsed._replace(
                missing_error=table.missing_error(parsed.lines[gaps[0]], cause)
            )
    numbers = np.column_stack([values[column] for column in columns])
    return parsed._replace(numbers=numbers), [levels.get(column, []) for column in columns]


def without_placeholder(table: Table, values: np.ndarray) -> np.ndarray:
    placeholder = table.options.missing_value
    return values if placeholder is None else np.where(values == placeholder, np.nan, values)
