"""Telling a list of pairs (from, to, value) from points."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kc_cli.datasets.dataset import Kind
from kc_cli.inputs.measurements import lists_each_pair_once
from kc_cli.inputs.recognition import titles as vocabulary
from kc_cli.inputs.recognition.evidence import Evidence
from kc_cli.inputs.recognition.header import mirrors_first_column
from kc_cli.inputs.tables.cells import is_text, rough_number
from kc_cli.inputs.tables.grid import Grid, Wanted
from kc_cli.inputs.tables.ids import could_be_ids, encode

_MAX_COLUMNS = 40
_MAX_UNTITLED_COLUMNS = 8
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?![.\d])|\d{1,2}:\d\d")


class Pairs(NamedTuple):
    evidence: Evidence
    ends: np.ndarray  # (rows, 2) positions in `ids`
    ids: list[str]
    values: np.ndarray | None  # with NaN for a blank; None unless `candidates` is one column
    lines: Sequence[int]
    titles: list[str]  # of all columns, or empty
    candidates: list[int]  # the columns that may hold the values


def weigh_pairs(table: Grid, kind: Kind | None) -> Pairs | None:
    """The table as pairs, unless nothing speaks for that. `kind` is what the user stated."""
    is_stated = kind is not None or table.options.value_column is not None
    is_excluded = table.options.label_column is not None and not is_stated
    if not 2 <= table.width <= _MAX_COLUMNS or is_excluded or _is_matrix(table):
        return None
    header_rows = _count_header_rows(table)
    titles = table.sample[0].cells if header_rows else []
    columns = [i for i in table.kept if not (titles and i == 0 and vocabulary.is_index(titles[0]))]
    own_titles = [titles[column] for column in columns] if titles else []
    cells = [tuple(row.cells[i] for row in table.sample[header_rows:]) for i in range(table.width)]

    def among_columns(places: tuple[int, int] | None) -> tuple[int, int] | None:
        ends = places and (columns[places[0]], columns[places[1]])
        return ends if ends and all(_holds_names(cells[end]) for end in ends) else None

    directed = among_columns(vocabulary.from_and_to(own_titles))
    titled = directed or among_columns(vocabulary.counterparts(own_titles))
    ends = titled or _ends_by_content(table, columns, cells, is_stated)
    if ends is None or (not is_stated and titles and vocabulary.says_coordinate(titles[ends[0]])):
        return None
    others = [i for i in columns if i not in ends and not (cells[i] and i in table.text_columns)]
    candidates = _value_columns(table, titles, [i for i in others if any(cells[i])] or others[:1])
    rank = vocabulary.value_rank(titles[candidates[0]]) if titles and candidates else 0
    are_names = ends[0] in table.text_columns
    is_bare = len(others) == 1 or (are_names and len(columns) <= _MAX_UNTITLED_COLUMNS)
    if not (is_stated or (others and (is_bare or (titled and rank)))):
        return None

    numbers = candidates if len(candidates) == 1 else []
    parsed = table.parse(Wanted(header_rows, numbers, ends, titles, math.inf, ragged=True))
    codes, ids = encode(parsed.texts)
    values = parsed.numbers[:, 0].astype(float) if numbers else None
    pairs = Pairs(Evidence.NONE, codes, ids, values, parsed.lines, titles, candidates)
    is_titled = (directed and (rank or are_names and len(columns) == 3)) or (titled and rank == 2)
    evidence = Evidence.CLEAR if is_titled else _weigh_content(pairs, are_names)
    is_foreign = not titled and not all(map(str.isdecimal, own_titles)) and not are_names
    if evidence == Evidence.LIKELY and is_foreign and not rank:
        evidence = Evidence.DOUBTFUL
    if directed and evidence == Evidence.NONE and is_bare and _overlap(codes) > 0.5:
        evidence = Evidence.DOUBTFUL
    return pairs._replace(evidence=evidence)


def _is_matrix(table: Grid) -> bool:
    """Its first two columns may be whole numbers too, but it is square and has a diagonal."""
    if mirrors_first_column(table):
        return True
    rows = [row.cells for row in table.sample]
    rows = rows[1:] if is_text(rows[0]) else rows
    numeric = [column for column in table.kept if column not in table.text_columns]
    diagonal = [cells[column] for cells, column in zip(rows, numeric, strict=False)]
    is_square = len(rows) == len(numeric) > 1
    return is_square and all(not cell or rough_number(cell) == 0 for cell in diagonal)


def _count_header_rows(table: Grid) -> int:
    if table.stated_header_rows is not None:
        return table.stated_header_rows
    first = table.sample[0].cells
    if len(table.sample) == 1:
        return is_text(first) and sum(map(bool, first)) > 2
    if is_text(first):
        return any(cell and column not in table.text_columns for column, cell in enumerate(first))
    numbered = first[1:] if first[0] == "" else first
    if numbered != list(map(str, range(len(numbered)))):
        return 0
    # pandas' 0, 1, 2 could also say that items 0 and 1 are 2 apart, unless another row does.
    is_restated = any(cells[:2] == ["0", "1"] for _, cells in table.sample[1:])
    return first[0] == "" or 0 in table.text_columns or is_restated


def _holds_names(cells: Sequence[str]) -> bool:
    return could_be_ids(cells) and not any(map(_DATE.match, cells[:1]))


def _ends_by_content(
    table: Grid, columns: list[int], cells: list[tuple[str, ...]], is_stated: bool
) -> tuple[int, int] | None:
    """The first two neighbouring columns of names, or else of whole numbers."""
    fitting = [
        (a, b)
        for a, b in pairwise(columns)
        if _holds_names(cells[a]) and _holds_names(cells[b]) and (any(cells[b]) or not cells[b])
    ]
    of_names = [ends for ends in fitting if table.text_columns.issuperset(ends)]
    of_numbers = [ends for ends in fitting if table.text_columns.isdisjoint(ends)]
    if is_stated:
        return next(iter([ends for ends in of_names if ends[1] != columns[-1]] + fitting), None)
    for a, b in of_names[:1] or of_numbers[:1]:
        if len({*cells[a], *cells[b]}) < len(cells[a]) + len(set(cells[b])):  # some item recurs
            return a, b
    return None


def _value_columns(table: Grid, titles: list[str], numeric: list[int]) -> list[int]:
    if table.options.value_column is not None:
        return [table.find(table.options.value_column, "value_column")]
    if not titles or not numeric:
        return numeric
    ranks = {column: vocabulary.value_rank(titles[column]) for column in numeric}
    if exact := [column for column in numeric if titles[column].lower() == "value"]:
        return exact
    return [column for column in numeric if ranks[column] == max(ranks.values())]


def _overlap(ends: np.ndarray) -> float:
    """The share of all items that occur on both sides."""
    first, second = (np.unique(side) for side in ends.T)
    return len(np.intersect1d(first, second)) / max(1, len(np.union1d(first, second)))


def _weigh_content(pairs: Pairs, are_names: bool) -> Evidence:
    ends, n = pairs.ends, len(pairs.ids)
    is_self = ends[:, 0] == ends[:, 1]
    if n < 3 or is_self.all() or (is_self.any() and not _selves_stand_out(pairs.values, is_self)):
        return Evidence.NONE
    if lists_each_pair_once(ends[~is_self], n):
        return Evidence.CLEAR if are_names or n > 3 else Evidence.NONE
    if are_names:
        if len(ends) < n or _overlap(ends) < 0.3:
            return Evidence.NONE
        return Evidence.LIKELY if pairs.values is not None else Evidence.DOUBTFUL
    if n < 4 or len(ends) < 1.5 * n or _overlap(ends) < 0.6:
        return Evidence.NONE
    # Among points, about one row in n would have equal coordinates by chance.
    return Evidence.LIKELY if len(ends) / n >= 6 else Evidence.DOUBTFUL


def _selves_stand_out(values: np.ndarray | None, is_self: np.ndarray) -> bool:
    """Whether an item paired with itself has the least value, or a similarity's full score."""
    if values is None:
        return False
    selves, others = np.nan_to_num(values[is_self]), np.nan_to_num(values[~is_self])
    is_small = np.median(np.abs(selves)) < 0.1 * np.median(others) and selves.max() < np.median(
        others
    )
    return bool(is_small or selves.min() == selves.max() == 1 > np.median(others))
