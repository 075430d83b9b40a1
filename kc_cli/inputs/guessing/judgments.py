"""Recognize triplet judgments: three columns of the same items, with none twice in a row."""

from collections.abc import Sequence

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.datasets.triplets import repeats_an_item
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import (
    ReadingPlan,
    Support,
    has_index_header,
    have_coordinate_headers,
)
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.arrays import ArrayTable, SparseTable
from kc_cli.inputs.tables.cells import is_text
from kc_cli.inputs.tables.ids import Ids, could_be_ids
from kc_cli.inputs.tables.table import HEAD_ROWS, Table, WantedColumns

LAYOUT = (
    "triplets have the columns head, close, far, and may have a worker before or after them; "
    "or else center, left, right and an answer that is the item, left or right, or 1 or 2"
)
_ADVICE = f"judgments, use {kind_option('triplets')}"
_MAX_HEADED_COLUMNS = 100


def propose(table: Table, kind: Kind | None, may_be_points: bool) -> list[ReadingPlan]:
    if table.options.columns:
        return [ReadingPlan("triplets", table)] if kind else []
    widest = 4 if isinstance(table, ArrayTable) else _MAX_HEADED_COLUMNS
    if not kind and (isinstance(table, SparseTable) or table.width > widest):
        return []
    has_index = table.has_index or (table.width > 3 and has_index_header(table))
    columns = [column for column in table.kept_columns if column >= has_index]
    plan = _by_headers(table, columns, bool(kind)) or _by_content(table, columns, bool(kind))
    return [plan] if plan else []


def _plan(table: Table, columns: Sequence[int], support: Support, reason: str) -> ReadingPlan:
    left_out = {i: "is beside the judgments" for i in table.kept_columns if i not in columns}
    table = table.with_defaults(columns=tuple(map(table.name_of, columns)))
    return ReadingPlan("triplets", table, reason, support, _ADVICE, left_out)


def _by_headers(table: Table, usable: list[int], is_stated: bool) -> ReadingPlan | None:
    places = vocabulary.judgment_columns(list(map(table.header, usable))) or ()
    columns = [usable[place] for place in places]
    if not columns or not (is_stated or _may_hold_ids(table, columns[:3])):
        return None
    (codes, ids), _ = table.ids(WantedColumns(texts=columns))
    if is_stated or not len(codes) or _plausibility(codes[:, :3]) > 0 or is_text(ids):
        return _plan(table, columns, Support.CLEAR, "the headers are those of judgments")
    return None


def _by_content(table: Table, columns: list[int], is_stated: bool) -> ReadingPlan | None:
    if len(columns) not in (3, 4):
        refusal = f"found {len(columns)} columns, but {LAYOUT}"
        return ReadingPlan("triplets", table, question=refusal) if is_stated else None
    if not is_stated and not _may_be_judgments(table, columns):
        return None
    ids, _ = table.ids(WantedColumns(texts=columns))
    codes, question = ids.codes, None
    places = [0, 1, 2]
    if len(columns) == 4 and len(codes):
        last = {ids.names[code].lower() for code in np.unique(codes[:, 3])}
        if (codes[:, 3:] == codes[:, 1:3]).any(axis=1).all() or last == {"left", "right"}:
            places = [0, 1, 2, 3]
        elif _plausibility(codes[:, :3]) <= _plausibility(codes[:, 1:]):
            places = [1, 2, 3]
        else:
            question = _last_column_question(table, codes, last, columns[3])
    support = _support(Ids(codes[:, places[:3]], ids.names))
    reason = "three columns name the same items, and no row has one twice"
    return _plan(table, [columns[i] for i in places], support, reason)._replace(question=question)


def _may_hold_ids(table: Table, columns: Sequence[int]) -> bool:
    return all(could_be_ids(table.sample_cells[column]) for column in columns)


def _may_be_judgments(table: Table, columns: list[int]) -> bool:
    """Quickly rule out most tables without a full pass: those with fractions or a square shape."""
    if table.has_at_most(table.width + 1) or not _may_hold_ids(table, columns):
        return False
    if have_coordinate_headers(table, columns) and table.sample_cells[columns[-1]][0].isdigit():
        return False
    if any(map(vocabulary.says_relation, table.headers[:3])):  # edges with short, whole lengths
        return False
    if table.has_at_most(HEAD_ROWS):
        return True
    codes, ids = table.first_ids(columns)
    repeats = min(repeats_an_item(codes[:, :3]).mean(), repeats_an_item(codes[:, -3:]).mean())
    return len(ids) < 2 * len(codes) and repeats <= 1.5 / len(ids)


def _last_column_question(
    table: Table, codes: np.ndarray, last: set[str], column: int
) -> str | None:
    """Return a question if the fourth column looks like an answer rather than like a worker."""
    if (codes[:, 3:] == codes[:, :3]).any(axis=1).all():
        return f"the last column picks one of three, but {LAYOUT}"
    changes_often = len(codes) > 1 and np.mean(codes[1:, 3] != codes[:-1, 3]) > 0.2
    header = table.header(column)
    is_other = header and is_text([header]) and not vocabulary.says_answer(header)
    if last in ({"0", "1"}, {"1", "2"}, {"1", "2", "3"}) and changes_often and not is_other:
        return (
            f"column {column + 1} may be the answer, but {LAYOUT}; "
            f"if it is the worker, leave it out with {option('ignore')}"
        )
    return None


def _plausibility(judgments: np.ndarray) -> float:
    """Return a score that is near 1 if the columns share their items and no row has one twice."""
    head, close, far = (np.unique(column) for column in judgments.T)
    options = np.union1d(close, far)
    shared = len(np.intersect1d(head, options)) / len(np.union1d(head, options))
    comparable = len(np.intersect1d(close, far)) > 0
    return comparable * shared * (1 - repeats_an_item(judgments).mean())


def _support(ids: Ids) -> Support:
    """Return the support for judgments. It can be STRONG, to beat two of the columns as pairs."""
    judgments = ids.codes
    if not len(judgments):
        return Support.NONE
    items, plausibility = np.unique(judgments), _plausibility(judgments)
    repeats = np.count_nonzero(repeats_an_item(judgments))
    # Among points, about 3 rows in len(items) would repeat a coordinate by chance.
    by_chance = 3 * len(judgments) / len(items)
    if is_text(ids.names[code] for code in items):
        is_likely = plausibility >= 0.3 and repeats <= max(1, by_chance / 2)
        return Support.STRONG if is_likely else Support.NONE
    if plausibility < 0.75 or len(judgments) < len(items) or repeats > by_chance / 5:
        return Support.NONE
    if by_chance < 6 and len(judgments) < len(items) * (len(items) - 1) / 2:
        return Support.POSSIBLE
    return Support.STRONG
