"""Points: which columns are the coordinates, and which one names the items."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import some_of
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import Plan, Support, text_columns, with_decimal_mark
from kc_cli.inputs.guessing.header import mirrors_first_column
from kc_cli.inputs.guessing.packing import holds_shapes, packed_columns
from kc_cli.inputs.guessing.strays import strays
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.cells import TRUTH, is_number, rough_number, whole_number
from kc_cli.inputs.tables.ids import could_be_ids
from kc_cli.inputs.tables.numbers import coordinates_of, is_packed, read_numbers
from kc_cli.inputs.tables.table import Table

_MIN_SPECTRUM = 15  # steps


def propose(table: Table, kind: Kind | None, is_open: bool) -> list[Plan]:
    plan, may_choose = block_of(table)._replace(kind=kind or "points"), not table.options.columns
    table, advice = plan.table, f"use {kind_option('points')}"
    if plan.question or isinstance(table, ArrayTable):
        return [plan._replace(offer=f"points, {advice}")]
    if table.options.missing == "drop" and may_choose and not is_packed(table):
        plan = _without_empty_columns(plan)
    table, columns = plan.table, coordinates_of(plan.table)
    shown = some_of([table.describe(i).removeprefix("column ") for i in columns[:4]], 3)
    is_named = sum(vocabulary.says_coordinate(table.header(i)) for i in columns) > 1
    label = table.column("label_column")
    repeats = label is not None and not varies(table, label, 0.5)
    question = None
    names = [i for i, why in plan.left_out.items() if why == "holds text" and varies(table, i, 0.5)]
    is_label_known = "label_column" in table.stated or any(_says_name(table, i) for i in names)
    if is_open and table.width == 3 and len(names) == 2 and not is_label_known:
        question = (
            f"{' and '.join(map(table.describe, names))} both hold names; for points, say which "
            f"names the items with {option('label_column')}; "
            f"for pairs, use {kind_option('measurements')}"
        )
    return [
        plan._replace(
            question=question,
            support=Support.LIKELY
            if (is_named or is_packed(table)) and not repeats
            else plan.support,
            offer=f"points with coordinates in columns {shown}, {advice}",
            notices=[*plan.notices, *strays(table, columns)],
        )
    ]


def block_of(table: Table) -> Plan:
    """The table as names and numbers, which a matrix is too."""
    return table.remember(("block", table.options), lambda: _find_block(table))


def _find_block(table: Table) -> Plan:
    plan = Plan("points", table, "each row is an item with its numbers", Support.POSSIBLE)
    if isinstance(table, ArrayTable):
        return plan
    if len(table.sample) <= table.height:
        return plan._replace(support=Support.NONE, question="holds a header but no rows")
    options, stated = table.options, table.columns("columns")
    left_out = _unusable_columns(table)
    if options.label_column is not None and table.column("label_column") is None:
        # With no names wanted, ids are numbers like any other.
        is_number_column = (
            i for i in left_out if i not in text_columns(table) and any(table.cells[i])
        )
        for column in [i for i in is_number_column if i >= table.has_own_names]:
            del left_out[column]
    numbers = stated or [column for column in table.kept if column not in left_out]
    packed = packed_columns(table, stated or table.kept, len(numbers) * (not stated))
    if len(packed) > 1 and not stated:
        columns = " and ".join(map(table.describe, packed))
        advice = (
            f"name one with {option('columns')}, or leave out the others with {option('ignore')}"
        )
        return plan._replace(question=f"{columns} each hold vectors; {advice}")
    if packed and not is_packed(table) and (len(stated) == 1 or not stated):
        table = table.stating(cells=next(iter(packed.values())))
    if is_packed(table) and packed and not stated:
        left_out |= dict.fromkeys(numbers, "is beside the points")
        numbers = list(packed)

    is_axis = _is_axis(table, numbers)
    if is_axis and options.transpose is None and len(numbers) > 3:
        question = (
            f"'{table.header(numbers[0])}' runs down the rows, so the items may be the columns"
        )
        return plan._replace(
            question=f"{question}; say whether they are with {option('transpose')}"
        )
    label = table.column("label_column")
    if options.label_column is None:
        unused = {column: why for column, why in left_out.items() if column not in numbers}
        label = numbers[0] if is_axis and options.transpose else _best_label(table, unused)
    if not stated:
        numbers = [column for column in numbers if column != label]
        if label in text_columns(table) and not (table.has_own_names and label == 0):
            # A frame that is named by its index counts its flags; a table with names does not.
            flags = [i for i in numbers if all(c.lower() in TRUTH for c in table.cells[i] if c)]
            if len(flags) < len(numbers):
                left_out |= dict.fromkeys(flags, "holds true and false")
                numbers = [column for column in numbers if column not in flags]
    if refusal := _lacks_coordinates(table, numbers, left_out):
        return plan._replace(support=Support.NONE, question=refusal)

    table = table.stating(
        columns=tuple(map(table.name_of, numbers)),
        label_column=None if label is None else table.name_of(label),
    )
    if not is_packed(table):
        table = _without_total(with_decimal_mark(table, numbers))
    unused = {} if stated else {i: why for i, why in left_out.items() if i not in numbers}
    return plan._replace(table=table, left_out=unused)


def _unusable_columns(table: Table) -> dict[int, str]:
    """The columns that are no coordinates, with the reason."""
    found = {}
    first_free = 0  # the first column that is not a frame's row numbers
    is_mirrored = table.height and mirrors_first_column(table)  # the other headers name items
    for column in table.kept:
        cells = table.cells[column]
        headers = [] if is_mirrored else [row[column] for row in table.header_rows]
        if not any(cells) and not _is_triangle(table):
            found[column] = "is empty"
        elif column in text_columns(table):
            found[column] = "holds text"
        elif (is_mirrored and column == 0) or _is_index(table, column):
            found[column], first_free = "numbers the rows", column + 1
        elif any(_is_id(header, cells, column - first_free) for header in headers):
            found[column] = "holds ids"
    return found


def _is_triangle(table: Table) -> bool:
    """Its last columns fill only further down, or not at all."""
    filled = [sum(map(bool, row.cells)) for row in table.sample[-3:]]
    return len(filled) == 3 and filled[0] + 2 == filled[1] + 1 == filled[2]


def _is_index(table: Table, column: int) -> bool:
    header, cells = table.header(column), table.cells[column]
    if not table.headers or column > 1:
        return False
    if header == "X" and column == 0 and "Y" not in table.headers and len(cells) > 2:
        return cells == tuple(map(str, range(1, len(cells) + 1)))  # as R reads its own back
    return vocabulary.is_index(header) and ((column, header) == (0, "") or could_be_ids(cells))


def _is_id(header: str, cells: tuple[str, ...], place: int) -> bool:
    if vocabulary.always_names(header):
        return True
    is_sure = vocabulary.says_id(header)
    if not is_sure and not vocabulary.may_say_id(header):
        return False
    numbers = [whole_number(cell) for cell in cells if is_number(cell)]
    if is_sure or not all(numbers):
        return all(numbers)
    counts_up = all(int(b or 0) - int(a or 0) == 1 for a, b in pairwise(numbers))
    is_distinct = len(set(numbers)) >= max(3, 0.9 * len(cells))
    return is_distinct and (counts_up or place == 0 or (place == 1 and len(cells) >= 10))


def _is_axis(table: Table, numeric: Sequence[int]) -> bool:
    """Whether the first of the columns is what spectra run along, and each other one an item."""
    if not numeric or not vocabulary.says_axis(table.header(numeric[0])) or table.options.columns:
        return False
    steps = np.diff(list(map(rough_number, table.cells[numeric[0]])))
    is_sorted = len(steps) >= _MIN_SPECTRUM and (all(steps > 0) or all(steps < 0))
    return is_sorted and table.options.label_column is None


def varies(table: Table, column: int, share: float) -> bool:
    """Whether more than this share of its cells are different."""
    return len(set(table.cells[column])) > share * len(table.cells[column])


def _says_name(table: Table, column: int) -> bool:
    headers = (row[column] for row in table.header_rows)
    return any(vocabulary.always_names(header) or vocabulary.says_id(header) for header in headers)


def _best_label(table: Table, unused: dict[int, str]) -> int | None:
    """Text names the items better than numbers do, unless it is a category that many share."""

    def distinct(columns: Iterable[int], share: float) -> list[int]:
        return [column for column in columns if varies(table, column, share)]

    text, ids, indexes = (
        [column for column, why in unused.items() if why == reason]
        for reason in ("holds text", "holds ids", "numbers the rows")
    )
    text = [column for column in text if not holds_shapes(table, column)]
    named = [i for i in text if _says_name(table, i)]
    named += [i for i in text if i < 2 and table.headers and vocabulary.is_index(table.header(i))]
    varied = distinct(text, 0.999) or distinct(text, 0.5)
    varied_ids = distinct(ids, 0.5)
    best = varied_ids + varied if varied[1:] else varied + varied_ids
    return next(iter(named + best + (text if len(text) == 1 else []) + ids + indexes), None)


def _lacks_coordinates(table: Table, numbers: list[int], left_out: dict[int, str]) -> str | None:
    """The refusal, if the numbers are none, or are evidently not where the items are."""
    shapes = [i for i in left_out if holds_shapes(table, i) and i not in numbers]
    is_placed = any(vocabulary.says_coordinate(table.header(i)) for i in numbers)
    if shapes and not is_placed and not is_packed(table) and not table.options.columns:
        return (
            f"{table.describe(shapes[0])} holds shapes that are not all points; save their "
            f"centroids, or name other coordinates with {option('columns')}"
        )
    if numbers:
        return None
    last = table.sample[-1].cells
    if with_unit := next(filter(re.compile(r"[\d.,]+ ?[a-zA-Zµ]{1,5}").fullmatch, last[1:]), None):
        advice = f"take the unit out of cells such as '{with_unit}'"
    elif ids := [i for i, why in left_out.items() if why in ("holds ids", "numbers the rows")]:
        advice = f"if {table.describe(ids[0])} is a coordinate, say so with {option('columns')}"
    elif table.options.ignore:
        advice = f"leave out fewer with {option('ignore')}"
    elif table.width in (3, 4):
        advice = f"if the rows are judgments, use {kind_option('triplets')}"
    elif table.width == 2:
        advice = f"if the rows are edges, use {kind_option('network')}"
    else:
        advice = f"check {option('delimiter')}" if table.width == 1 else "kc needs coordinates"
    return f"no column holds numbers; {advice}"


def _without_total(table: Table) -> Table:
    label, last = table.column("label_column"), table.last_row()
    if label is None or "skip_footer" in table.stated or not last:
        return table
    if not vocabulary.says_total(last[label]):
        return table
    values = read_numbers(table).parsed.numbers
    if len(values) > 2 and np.allclose(np.nansum(values[:-1], axis=0), values[-1], rtol=0.01):
        return table.with_options(skip_footer=(table.options.skip_footer or 0) + 1)
    return table


def _without_empty_columns(plan: Plan) -> Plan:
    """Dropping every row that has a gap in such a column would leave few or none."""
    table, columns = plan.table, coordinates_of(plan.table)
    parsed = read_numbers(table).parsed
    is_gap = ~np.isfinite(parsed.numbers)
    is_kept = is_gap.mean(axis=0) <= 0.5
    while is_kept.sum() > 1 and is_gap[:, is_kept].any(axis=1).all():
        is_kept[(is_gap.sum(axis=0) * is_kept).argmax()] = False
    if is_kept.all() or not is_kept.any() or table.options.transpose:
        return plan
    kept = tuple(table.name_of(i) for i, keep in zip(columns, is_kept, strict=True) if keep)
    gaps = {i: "has too many gaps" for i, keep in zip(columns, is_kept, strict=True) if not keep}
    return plan._replace(table=table.with_options(columns=kept), left_out={**plan.left_out, **gaps})
