"""Telling triplet judgments from points with whole coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.datasets.triplets import repeats_an_item
from kc_cli.errors import InputError
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.recognition.evidence import Evidence
from kc_cli.inputs.recognition.titles import (
    is_index,
    judgment_columns,
    says_answer,
    says_coordinate,
)
from kc_cli.inputs.tables.cells import is_text
from kc_cli.inputs.tables.grid import Grid, Wanted, describe_column
from kc_cli.inputs.tables.ids import could_be_ids, encode

_LAYOUT = (
    "triplets have the columns head, close, far, and may have a worker before or after them; "
    "or else the headers center, left, right, answer"
)
_MAX_TITLES = 100
_MAX_MIXED_COLUMNS = 15


class Judgments(NamedTuple):
    evidence: Evidence
    codes: np.ndarray  # positions in `ids`: head, close, far; or head, left, right, answer
    ids: list[str]
    lines: Sequence[int]
    titles: Sequence[str] = ()  # of those columns, if they were found by them


def weigh_judgments(table: Grid, is_stated: bool) -> Judgments | None:
    """The table as judgments, unless that was not stated and nothing speaks for it."""
    return _by_titles(table, is_stated) or _by_content(table, is_stated)


def refuse_unknown_layout(table: Grid) -> None:
    """Triplets among other columns, whose headers do not say who won, are still no points."""
    first, kept = table.sample[0].cells, table.kept
    if not 3 < len(kept) <= _MAX_MIXED_COLUMNS or table.options.label_column:
        return
    titles = first if is_text(first) else None
    has_answer = titles and any(says_answer(titles[column]) for column in kept)
    for columns in zip(kept, kept[1:], kept[2:], strict=False):
        cells = [table.below[column] for column in columns]
        if not all(map(could_be_ids, cells)):
            continue
        codes, ids = encode(cells)
        evidence = _weigh(codes, ids)
        # Ranks also differ within a row, but there are no more of them than columns.
        is_telling = evidence == Evidence.LIKELY and len(kept) < len(ids) < len(codes) / 4
        if (is_telling and not repeats_an_item(codes).any()) or (has_answer and evidence):
            raise InputError(
                f"{table.source}: {', '.join(describe_column(titles, i) for i in columns)} look "
                f"like triplets, but {_LAYOUT}; if the rows are points, use {kind_option('points')}"
            )


def _by_titles(table: Grid, is_stated: bool) -> Judgments | None:
    first = table.sample[0].cells
    if table.stated_header_rows == 0 or table.width > _MAX_TITLES:
        return None
    columns = [table.kept[i] for i in judgment_columns([first[i] for i in table.kept]) or ()]
    if not columns or not (is_stated or all(could_be_ids(table.below[i]) for i in columns[:3])):
        return None
    codes, ids, lines = _parse(table, columns, table.stated_header_rows or 1)
    if is_stated or not len(codes) or _plausibility(codes[:, :3]) > 0 or is_text(ids):
        return Judgments(Evidence.CLEAR, codes, ids, lines, [first[i] for i in columns])
    return None


def _by_content(table: Grid, is_stated: bool) -> Judgments | None:
    has_index = table.has_own_index or _has_index(table.sample[0].cells)
    columns = [column for column in table.kept if column >= has_index]
    if len(columns) not in (3, 4):
        if is_stated:
            raise InputError(f"{table.source}: found {len(columns)} columns, but {_LAYOUT}")
        return None
    if not is_stated and (table.options.label_column or not _holds_ids(table, columns)):
        return None
    codes, ids, lines = _parse(table, columns, table.stated_header_rows or 0)
    if table.stated_header_rows is None and (has_index or _starts_with_header(codes, ids)):
        is_data = (codes != codes[0]).any(axis=1)
        codes, lines = codes[is_data], np.asarray(lines)[is_data].tolist()
    if not len(codes) or len(columns) == 3:
        return Judgments(_weigh(codes, ids) if len(codes) else Evidence.NONE, codes, ids, lines)

    last = {ids[code].lower() for code in np.unique(codes[:, 3])}
    if (codes[:, 3:] == codes[:, 1:3]).any(axis=1).all() or last == {"left", "right"}:
        return Judgments(_weigh(codes[:, :3], ids), codes, ids, lines)
    is_spare_last = _plausibility(codes[:, :3]) > _plausibility(codes[:, 1:])
    judgments = codes[:, :3] if is_spare_last else codes[:, 1:]
    evidence = _weigh(judgments, ids)
    if is_stated or evidence:
        _refuse_answers(table, codes, last if is_spare_last else set(), columns[-1])
    return Judgments(evidence, judgments, ids, lines)


def _refuse_answers(table: Grid, codes: np.ndarray, spare: set[str], column: int) -> None:
    """A fourth column is left out as the worker, unless it looks like an answer."""
    if (codes[:, 3:] == codes[:, :3]).any(axis=1).all():
        raise InputError(f"{table.source}: the last column picks one of three, but {_LAYOUT}")
    changes_often = np.mean(codes[1:, 3] != codes[:-1, 3]) > 0.2 if len(codes) > 1 else False
    title = table.sample[0].cells[column]
    is_other = is_text([title]) and not says_answer(title)
    if spare in ({"0", "1"}, {"1", "2"}, {"1", "2", "3"}) and changes_often and not is_other:
        raise InputError(
            f"{table.source}: column {column + 1} may be the answer, but {_LAYOUT}; "
            f"if it is the worker, leave it out with {option('ignore')}"
        )


def _parse(
    table: Grid, columns: list[int], header_rows: int
) -> tuple[np.ndarray, list[str], Sequence[int]]:
    parsed = table.parse(Wanted(header_rows, texts=columns))
    return *encode(parsed.texts), parsed.lines


def _has_index(first: list[str]) -> bool:
    """Whether the first row is a header whose first cell stands above row numbers."""
    is_header = is_text(first) or first[1:] == list(map(str, range(len(first) - 1)))
    return len(first) > 3 and is_index(first[0]) and is_header


def _holds_ids(table: Grid, columns: list[int]) -> bool:
    """A quick look that spares most tables a second pass: no fractions, and no matrix's shape."""
    is_long = len(table.sample) > table.width + 1
    first = [table.sample[0].cells[column] for column in columns]
    are_coordinates = sum(map(says_coordinate, first)) > 1 and table.below[columns[-1]][0].isdigit()
    return (
        is_long and not are_coordinates and could_be_ids(c for i in columns for c in table.below[i])
    )


def _starts_with_header(codes: np.ndarray, ids: list[str]) -> bool:
    """Items recur, so a first row that does not is a header, if it is text or pandas' 0, 1, 2."""
    first = [ids[code] for code in codes[0]]
    is_numbered = first == list(map(str, range(len(first))))
    others = codes[(codes != codes[0]).any(axis=1)]
    recurring = np.isin(codes[0], others).sum()
    return (is_text(first) or is_numbered) and recurring < (3 if is_numbered else 2)


def _plausibility(judgments: np.ndarray) -> float:
    """Near 1 when the columns draw on the same items and no row has one twice."""
    head, close, far = (np.unique(column) for column in judgments.T)
    options = np.union1d(close, far)
    shared = len(np.intersect1d(head, options)) / len(np.union1d(head, options))
    comparable = len(np.intersect1d(close, far)) > 0
    return comparable * shared * (1 - repeats_an_item(judgments).mean())


def _weigh(judgments: np.ndarray, ids: list[str]) -> Evidence:
    items, plausibility = np.unique(judgments), _plausibility(judgments)
    repeats = np.count_nonzero(repeats_an_item(judgments))
    # Among points, about 3 rows in len(items) would repeat a coordinate by chance.
    by_chance = 3 * len(judgments) / len(items)
    if is_text(ids[code] for code in items):
        is_likely = plausibility >= 0.3 and repeats <= max(1, by_chance / 2)
        return Evidence.LIKELY if is_likely else Evidence.NONE
    if plausibility < 0.75 or len(judgments) < len(items) or repeats > by_chance / 5:
        return Evidence.NONE
    if by_chance < 6 and len(judgments) < len(items) * (len(items) - 1) / 2:
        return Evidence.DOUBTFUL
    return Evidence.LIKELY
