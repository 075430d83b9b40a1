"""Propose to read a table as points, with more support if its headers name coordinates."""

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import some_of
from kc_cli.inputs.guessing import roles
from kc_cli.inputs.guessing.blocks import numeric_block_plan
from kc_cli.inputs.guessing.evidence import ReadingPlan, Support, have_coordinate_headers
from kc_cli.inputs.guessing.suspect_columns import suspect_column_notices
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.numbers import is_packed, numeric_columns_of, read_numbers
from kc_cli.inputs.tables.table import Table


def propose(table: Table, kind: Kind | None, may_be_points: bool) -> list[ReadingPlan]:
    advice = f"points, use {kind_option('points')}"
    plan = numeric_block_plan(table)._replace(kind=kind or "points", advice=advice)
    if plan.question or isinstance(table, ArrayTable):
        return [plan]
    if table.options.missing == "drop" and not table.options.columns and not is_packed(plan.table):
        plan = _without_empty_columns(plan)
    table = plan.table
    columns, label = numeric_columns_of(table), table.column("label_column")
    are_marked = is_packed(table) or have_coordinate_headers(table, columns)
    names_repeat = label is not None and not roles.varies(table, label)
    shown = some_of([table.describe(column).removeprefix("column ") for column in columns], 3)
    return [
        plan._replace(
            support=Support.LIKELY if are_marked and not names_repeat else Support.POSSIBLE,
            advice=f"points with coordinates in columns {shown}, use {kind_option('points')}",
            notices=suspect_column_notices(table, columns),
            question=_two_names_question(plan) if may_be_points else None,
        )
    ]


def _two_names_question(plan: ReadingPlan) -> str | None:
    """Return a question if two columns of names and one of numbers may be a short list of pairs."""
    table = plan.table
    names = [i for i, why in plan.left_out.items() if why == roles.TEXT and roles.varies(table, i)]
    is_settled = "label_column" in table.stated or any(roles.says_name(table, i) for i in names)
    if table.width != 3 or len(names) != 2 or is_settled:
        return None
    return (
        f"{' and '.join(map(table.describe, names))} both hold names; for points, say which names "
        f"the items with {option('label_column')}; for pairs, use {kind_option('measurements')}"
    )


def _without_empty_columns(plan: ReadingPlan) -> ReadingPlan:
    """Leave out columns with so many missing values that dropping rows would leave few or none."""
    table, columns = plan.table, numeric_columns_of(plan.table)
    parsed = read_numbers(table).parsed
    is_missing = ~np.isfinite(parsed.numbers)
    is_kept = is_missing.mean(axis=0) <= 0.5
    while is_kept.sum() > 1 and is_missing[:, is_kept].any(axis=1).all():
        is_kept[(is_missing.sum(axis=0) * is_kept).argmax()] = False
    if is_kept.all() or not is_kept.any() or table.options.transpose:
        return plan
    kept = tuple(table.name_of(i) for i, keep in zip(columns, is_kept, strict=True) if keep)
    gaps = {i: "has too many gaps" for i, keep in zip(columns, is_kept, strict=True) if not keep}
    return plan._replace(table=table.with_options(columns=kept), left_out={**plan.left_out, **gaps})
