"""Propose to read a table as points, with more support if its headers name coordinates."""

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import some_of
from kc_cli.inputs.guessing import roles
from kc_cli.inputs.guessing.blocks import numeric_block_plan
from kc_cli.inputs.guessing.evidence import (
    FOR_POINTS,
    ReadingPlan,
    Support,
    have_coordinate_headers,
)
from kc_cli.inputs.guessing.suspect_columns import suspect_column_notices
from kc_cli.inputs.options import kind_option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.numbers import is_packed, numeric_columns_of, read_numbers
from kc_cli.inputs.tables.table import Table


def propose(table: Table, kind: Kind | None, may_be_points: bool) -> list[ReadingPlan]:
    plan = numeric_block_plan(table)._replace(kind=kind or "points", advice=FOR_POINTS)
    if plan.question or isinstance(table, ArrayTable):
        return [plan]
    if table.options.missing == "drop" and not table.options.columns and not is_packed(plan.table):
        plan = _without_empty_columns(plan)
    table = plan.table
    columns, label = numeric_columns_of(table), table.column("label_column")
    are_marked = is_packed(table) or have_coordinate_headers(table, columns)
    names_repeat = label is not None and not roles.varies(table, label)
    if label is not None and names_repeat and "label_column" not in table.stated:
        table = _without_class_as_label(plan, label)
    shown = some_of([table.describe(column).removeprefix("column ") for column in columns], 3)
    return [
        plan._replace(
            table=table,
            support=Support.LIKELY if are_marked and not names_repeat else Support.POSSIBLE,
            advice=f"points with coordinates in columns {shown}, use {kind_option('points')}",
            notices=suspect_column_notices(table, columns),
        )
    ]


def _without_class_as_label(plan: ReadingPlan, label: int) -> Table:
    """Name the items by a column that tells them apart, or else by their positions."""
    table = plan.table
    if plan.left_out.get(label) != roles.TEXT or table.header(label).lower() == "name":
        return table
    better = roles.best_label(
        table, {i: why for i, why in plan.left_out.items() if roles.varies(table, i)}
    )
    return table.with_options(label_column=None if better is None else table.name_of(better))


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
