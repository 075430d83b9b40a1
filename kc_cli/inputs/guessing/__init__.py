"""Guess how to read a table, given the user's options. No other step guesses.

Each form of table (points, a matrix, a list of pairs, judgments) proposes plans, each with the
support that the table gives it. The best supported plan wins. A tie, or a plan that leaves
something open, becomes a question: an error that names the options which would settle it. So does
a winner that draws an objection.
"""

import math
from collections.abc import Callable

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import InputError
from kc_cli.inputs.building.points import ignoring_groups
from kc_cli.inputs.guessing import judgments, matrices, pairs, points
from kc_cli.inputs.guessing.boundaries import with_boundaries
from kc_cli.inputs.guessing.evidence import FOR_POINTS, ReadingPlan, Support
from kc_cli.inputs.guessing.header import with_header
from kc_cli.inputs.guessing.objections import raise_objections
from kc_cli.inputs.options import PAIR_COLUMNS, idle_option, option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.cells import is_number
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.table import Table

__all__ = [
    "ReadingPlan",
    "guess",
    "is_empty_log",
    "may_not_be_points",
    "warn_if_not_points",
    "with_layout",
]

_RELATIONS: tuple[Kind, ...] = ("distances", "measurements", "network")
_FORMS: tuple[tuple[str, tuple[Kind, ...], Callable[..., list[ReadingPlan]]], ...] = (
    ("points", ("points", "images"), points.propose),
    ("triplets", ("triplets",), judgments.propose),
    ("a matrix", _RELATIONS, matrices.propose),
    ("a list of pairs", _RELATIONS, pairs.propose),
)


def guess(table: Table, kind: Kind | None) -> ReadingPlan:
    """Return the best plan for the table. The stated `kind` and options are never changed."""

    def layout_support(table: Table) -> Support:
        try:
            plans = _proposals(table, kind)
        except InputError:  # as when a stated column is not in such a header
            return Support.NONE
        return max((plan.support for plan in plans if plan.kind != "points"), default=Support.NONE)

    with np.errstate(all="ignore"):  # evidence is weighed before the values are known to be finite
        table = ignoring_groups(with_layout(table, layout_support))
        plan = _choose(_proposals(table, kind), table)
        if plan.question:
            raise plan.question_type(*table.refusal(plan.question).args)
        raise_objections(plan, kind)
    for text in (*plan.notices, *matrices.similarity_notices(plan)):
        table.notice(text)
    return plan


def with_layout(
    table: Table, layout_support: Callable[[Table], Support] = lambda table: Support.NONE
) -> Table:
    """Guess where the table begins and ends, and whether it has a header."""
    if isinstance(table, TextTable):
        table = with_boundaries(table)
    return table if isinstance(table, ArrayTable) else with_header(table, layout_support)


def is_empty_log(table: Table) -> bool:
    """Return whether the table is a log of measurements that has only its header so far."""
    if not isinstance(table, TextTable) or not table.has_at_most(1):
        return False
    table = with_boundaries(table)
    cells = table.first_rows(1)[0].cells
    if table.options.delimiter == " " or len(cells) < 3 or any(map(is_number, cells)):
        return False
    if cells[3:]:
        table.notice(f"has {len(cells)} columns, so add each value under its own header")
    return True


def may_not_be_points(shape: tuple[int, ...], array: Callable[[], np.ndarray]) -> bool:
    """Quickly test whether an array could be a matrix, a condensed matrix or a list of pairs."""
    if shape[1:] == (3,) and not _is_square(shape):
        return array().item(0) % 1 == 0 and all(x % 1 == 0 for x in array()[:10, :2].flat)
    return _is_square(shape) or math.prod(shape[1:]) == 1


def _is_square(shape: tuple[int, ...]) -> bool:
    return len(shape) in (2, 3) and shape[-1] == shape[-2] > 1


def warn_if_not_points(table: ArrayTable) -> None:
    """Warn if an array in memory, which is points by default, looks like another kind."""
    shape = table.data.shape
    if table.is_empty or not may_not_be_points(shape, lambda: table.array):
        return
    is_list = shape[1:] == (3,) and not _is_square(shape)
    with np.errstate(all="ignore"):
        rivals = [plan for plan in _proposals(table, None) if plan.kind != "points"]
    best = max(rivals, key=lambda plan: plan.support, default=None)
    if best and best.support >= (Support.LIKELY if is_list else Support.POSSIBLE):
        table.notice(f"an array is read as points, but {best.reason}; for {best.advice}")


def _proposals(table: Table, kind: Kind | None) -> list[ReadingPlan]:
    """Collect the plans of each form of table that has a use for every stated option."""
    fitting = [form for form in _FORMS if kind is None or kind in form[1]]
    usable = {
        name: propose
        for name, kinds, propose in fitting
        if not idle_option(table.options, name, kind or (None if kinds == _RELATIONS else kinds[0]))
    }
    may_be_points = "points" in usable and kind is None
    # If no form is usable, one is proposed anyway: building it refuses the option by its name.
    proposers = usable.values() or [fitting[-1][2]]
    return [plan for propose in proposers for plan in propose(table, kind, may_be_points)]


def _choose(plans: list[ReadingPlan], table: Table) -> ReadingPlan:
    if not plans:
        needed = ", ".join(map(option, PAIR_COLUMNS))
        raise table.refusal(f"has no evident list of pairs; state it with {needed}")
    best, *others = sorted(plans, key=lambda plan: -plan.support)
    rivals = [plan for plan in others if plan.support == best.support >= Support.POSSIBLE]
    if rivals := [plan for plan in rivals if plan.advice and plan.kind != best.kind]:
        choices = "; ".join(f"for {plan.advice}" for plan in (best, *rivals))
        raise table.refusal(f"{rivals[0].reason}; {choices}")
    if best.question and any(plan.kind == "points" and plan.support for plan in others):
        return best._replace(question=f"{best.question}; for {FOR_POINTS}")
    return best
