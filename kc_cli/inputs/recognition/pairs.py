"""Telling a list of pairs (from, to, value) from points."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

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


class _Layout(NamedTuple):
    header_rows: int
    titles: list[str]
    ends: tuple[int, int]
    is_directed: bool  # the ends are titled as from and to are
    is_titled: bool  # so, or as item1 and item2 are
    candidates: list[int]
    is_bare: bool  # it has little besides the ends and a value

    @property
    def rank(self) -> int:
        has_title = self.titles and self.candidates
        return vocabulary.value_rank(self.titles[self.candidates[0]]) if has_title else 0


def weigh_pairs(table: Grid, is_stated: bool) -> Pairs | None:
    """The table as pairs, unless nothing speaks for that. `is_stated` rules out points."""
    is_excluded = table.options.label_column is not None and not is_stated
    if not 2 <= table.width <= _MAX_COLUMNS or is_excluded or _is_matrix(table):
        return None
    layout = _find_layout(table, is_stated)
    if layout is None or not (is_stated or _is_worth_parsing(layout)):
        return None
    titles, candidates = layout.titles, layout.candidates
    numbers = candidates if len(candidates) == 1 else []
    wanted = Wanted(layout.header_rows, numbers, layout.ends, titles, math.inf, ragged=True)
    parsed = table.parse(wanted)
    codes, ids = encode(parsed.texts)
    values = parsed.numbers[:, 0].astype(float) if numbers else None
    pairs = Pairs(Evidence.NONE, codes, ids, values, parsed.lines, titles, candidates)
    return pairs._replace(evidence=_weigh(pairs, layout, layout.ends[0] in table.text_columns))


def _find_layout(table: Grid, is_stated: bool) -> _Layout | None:
    header_rows = _count_header_rows(table)
    if header_rows == 1 < len(table.sample) and _are_units(table.sample[1].cells):
        header_rows = 2
    titles = table.sample[0].cells if header_rows else []
    columns = [i for i in table.kept if not (titles and i == 0 and vocabulary.is_index(titles[0]))]
    cells = [tuple(row.cells[i] for row in table.sample[header_rows:]) for i in range(table.width)]

    def by_titles(find: Callable[[list[str]], tuple[int, int] | None]) -> tuple[int, int] | None:
        places = find([titles[column] for column in columns]) if titles else None
        ends = places and (columns[places[0]], columns[places[1]])
        if not ends or is_stated or all(_holds_names(cells[i]) for i in ends):
            return ends
        # Beside names that are text, 1.1 is a name too, if it is on both sides.
        first, second = (set(cells[i]) for i in ends)
        has_text = any(cell and is_text([cell]) and not _DATE.match(cell) for cell in first)
        return ends if has_text and first & second else None

    directed = by_titles(vocabulary.from_and_to)
    titled = directed or by_titles(vocabulary.counterparts)
    ends = titled or _ends_by_content(table, columns, cells, is_stated)
    if ends is None:
        return None
    others = [i for i in columns if i not in ends and not (cells[i] and i in table.text_columns)]
    candidates = _value_columns(table, titles, [i for i in others if any(cells[i])] or others[:1])
    is_narrow = ends[0] in table.text_columns and len(columns) <= _MAX_UNTITLED_COLUMNS
    is_bare = len(others) == 1 or is_narrow
    return _Layout(header_rows, titles, ends, bool(directed), bool(titled), candidates, is_bare)


def _is_worth_parsing(layout: _Layout) -> bool:
    if layout.titles and vocabulary.says_coordinate(layout.titles[layout.ends[0]]):
        return False
    return bool(layout.candidates) and (layout.is_bare or (layout.is_titled and layout.rank > 0))


def _weigh(pairs: Pairs, layout: _Layout, are_names: bool) -> Evidence:
    by_titles = (layout.is_directed and layout.rank > 0) or (layout.is_titled and layout.rank == 2)
    if by_titles or (layout.is_directed and are_names and len(layout.titles) == 3):
        # Intervals, such as depths from and to, never start twice at the same number.
        recurs = any(len(np.unique(side)) < len(side) for side in pairs.ends.T)
        return Evidence.CLEAR if are_names or recurs else Evidence.DOUBTFUL
    evidence = _weigh_content(pairs, are_names)
    has_other_titles = (
        not layout.is_directed and not layout.rank and is_text(layout.titles or ["0"])
    )
    if has_other_titles and not are_names and Evidence.NONE < evidence < Evidence.CLEAR:
        return Evidence(evidence - 1)
    if evidence == Evidence.NONE and layout.is_directed and _overlap(pairs.ends) > 0.5:
        return Evidence.DOUBTFUL
    return evidence


def _is_matrix(table: Grid) -> bool:
    """Its first two columns may be whole numbers too, but it is square and has a diagonal."""
    if mirrors_first_column(table):
        return True
    rows = [row.cells for row in table.sample]
    if vocabulary.from_and_to(rows[0]):
        return False
    numeric = [column for column in table.kept if column not in table.text_columns]
    has_header = is_text(rows[0]) or len(rows) == len(numeric) + 1 > 4
    rows = rows[has_header:]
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


def _are_units(cells: list[str]) -> bool:
    return all(map(vocabulary.is_unit, cells)) and sum(cell in ("", "-") for cell in cells) > 1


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
    if n < 3 or is_self.all():
        return Evidence.NONE
    is_complete = lists_each_pair_once(ends[~is_self], n)
    is_unjudged = are_names and is_complete and pairs.values is None  # until its column is chosen
    if is_self.any() and not is_unjudged and not _selves_stand_out(pairs, is_self):
        return Evidence.DOUBTFUL if are_names and is_complete else Evidence.NONE
    if is_complete:
        return Evidence.CLEAR if are_names or n > 3 else Evidence.NONE
    overlap = _overlap(ends)
    if are_names and len(ends) >= n and overlap >= 0.3:
        return Evidence.NONE if pairs.values is None and pairs.titles else Evidence.LIKELY
    if are_names:
        is_plain = not pairs.titles and pairs.values is not None
        return Evidence.DOUBTFUL if is_plain and overlap else Evidence.NONE
    if n < 4 or len(ends) < 1.5 * n or overlap < 0.6:
        return Evidence.NONE
    # Among points, about one row in n would have equal coordinates by chance.
    return Evidence.LIKELY if len(ends) / n >= 6 else Evidence.DOUBTFUL


def has_full_scores(pairs: Pairs) -> bool:
    """Whether items paired with themselves all score 1 or 100, and no other pair scores more."""
    if pairs.values is None:
        return False
    selves = pairs.values[pairs.ends[:, 0] == pairs.ends[:, 1]]
    if len(selves) < 2 or np.ptp(selves) or selves[0] not in (1, 100):
        return False
    return not (pairs.values > selves[0]).any() and bool((pairs.values < selves[0]).any())


def _selves_stand_out(pairs: Pairs, is_self: np.ndarray) -> bool:
    if pairs.values is None:
        return False
    selves, others = np.nan_to_num(pairs.values[is_self]), np.nan_to_num(pairs.values[~is_self])
    typical = np.median(others)
    is_small = np.median(np.abs(selves)) < 0.1 * typical and selves.max() < typical
    return bool(is_small) or (has_full_scores(pairs) and selves[0] > typical)
