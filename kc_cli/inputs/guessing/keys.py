"""Find the two key columns of a list of pairs, and compute statistics of their ids."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from kc_cli.datasets.triplets import repeats_an_item
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import has_index_header, text_columns
from kc_cli.inputs.tables.arrays import ArrayTable, SparseTable
from kc_cli.inputs.tables.cells import is_text
from kc_cli.inputs.tables.ids import could_be_ids
from kc_cli.inputs.tables.table import HEAD_ROWS, Table, WantedColumns

_MAX_COLUMNS = 40
_MAX_ARRAY_COLUMNS = 4
_MAX_KEYS = 8
_SAMPLED_DETOURS = 2000
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?![.\d])|\d{1,2}:\d\d|\d{4}[-/ ]?[QM-]\d\d?$")
_YEAR = re.compile(r"(?:1[89]|20)\d\d")


class KeyColumns:
    """Statistics of the ids in two columns, over all rows or, if `is_head`, the first ones."""

    def __init__(self, table: Table, columns: Sequence[int], is_head: bool = False) -> None:
        self.table, self.columns, self._is_head = table, tuple(columns), is_head
        wanted = WantedColumns((), self.columns, is_ragged=True)
        self.ends, self.ids = table.first_ids(columns) if is_head else table.ids(wanted)[0]
        self.has_all_rows = not is_head or len(self.ends) + table.header_height < HEAD_ROWS
        self.rows, self.n = len(self.ends), len(self.ids)
        self.is_self = self.ends[:, 0] == self.ends[:, 1]
        first, second = (np.bincount(side, minlength=self.n) > 0 for side in self.ends.T)
        self.sizes = int(first.sum()), int(second.sum())
        self.overlap = int((first & second).sum()) / max(1, self.n)  # the ids on both sides
        pairs = np.sort(self.ends[:, 0] * self.n + self.ends[:, 1])
        self.distinct = int(np.count_nonzero(np.diff(pairs, prepend=-1)))
        self.are_unique = self.distinct >= 0.98 * self.rows
        # The share of all combinations of a first and a second id that are listed.
        self.fill = self.distinct / max(1, self.sizes[0] * self.sizes[1])
        self.both_recur = min(self.sizes) >= 2 and 1.5 * max(self.sizes) <= self.rows

    @cached_property
    def is_complete(self) -> bool:
        """Whether each pair of different items is there once in all, or once in each direction."""
        ends, n = self.ends[~self.is_self], self.n
        if len(ends) == n * (n - 1) // 2:
            ends = np.sort(ends, axis=1)
        elif len(ends) != n * (n - 1):
            return False
        return n > 1 and np.bincount(ends[:, 0] * n + ends[:, 1]).max() == 1

    @cached_property
    def are_names(self) -> bool:
        """Whether the ids are text, or numbers that recur as no measured quantity would.

        Such numbers fill their range, or recur though far apart, or are paired in both directions.
        """
        if text_columns(self.table).issuperset(self.columns):
            return True
        if self.rows < 20 or self.is_self.mean() > 0.01 or not all(map(str.isdecimal, self.ids)):
            return False
        if any(counts_up(self.table.sample_cells[column]) for column in self.columns):
            return False
        numbers = [int(name[:30]) for name in self.ids]
        span = max(numbers) - min(numbers) + 1
        missed_by_chance = span * np.exp(-2 * self.rows / span)
        is_conclusive = 3 * (span - self.n + 1) < missed_by_chance or span > 50 * self.rows
        first, second = self.ends.T
        pairs, reverses = first * self.n + second, second * self.n + first
        is_two_way = self.fill < 0.1 and np.isin(pairs, reverses).mean() > 0.5
        return bool((is_conclusive or is_two_way) and self.are_unique and self.overlap >= 0.3)

    @property
    def are_headed(self) -> bool:
        """Whether the two headers form a pair, such as from and to, or item1 and item2."""
        headers = list(map(self.table.header, self.columns))
        return bool(vocabulary.from_and_to(headers) or vocabulary.counterparts(headers))

    @cached_property
    def numeric_columns(self) -> list[int]:
        """The other columns that hold numbers. An empty one counts only if no other is filled."""
        table, unfit = self.table, {*self.columns, *text_columns(self.table)}
        others = [column for column in _usable(table) if column not in unfit]
        found = [column for column in others if not vocabulary.says_id(table.header(column))]
        return [column for column in found if any(table.sample_cells[column])] or found[:1]

    @cached_property
    def per_pair_columns(self) -> list[int]:
        """The numeric columns that neither count the rows nor describe one item, as demand does."""
        columns, table = self.numeric_columns, self.table
        if len(columns) < 2:
            return columns
        if self._is_head:
            values = [table.first_ids([column]) for column in columns]
            cells = np.hstack([ids.codes for ids in values]).astype(float)
        else:
            cells = table.parse(WantedColumns(columns, (), is_ragged=True)).numbers
        return [
            column
            for column, own in zip(columns, cells.T, strict=True)
            if not counts_up(table.sample_cells[column]) and not self._describes_one_side(own)
        ]

    def _describes_one_side(self, values: np.ndarray) -> bool:
        for side, size in zip(self.ends.T, self.sizes, strict=True):
            of_id = np.zeros(self.n)
            of_id[side] = values
            may_tell = self.both_recur or (not self.has_all_rows and size > 1)
            if may_tell and np.ptp(values) != 0 and np.array_equal(of_id[side], values, True):
                return True
        return False

    def violates_triangle_inequality(self, values: np.ndarray) -> bool:
        """Return whether a value often exceeds a detour by three other pairs, as counts do."""
        order = np.argsort(pairs := self.ends[:, 0] * self.n + self.ends[:, 1])
        direct, opposite = np.random.default_rng(0).integers(self.rows, size=(2, _SAMPLED_DETOURS))
        detour, is_listed = values[opposite], np.ones(_SAMPLED_DETOURS, bool)
        for first, second in (direct, opposite), (opposite, direct):
            wanted = self.ends[first, 0] * self.n + self.ends[second, 1]
            rows = order[np.searchsorted(pairs, wanted, sorter=order) % self.rows]
            detour, is_listed = detour + values[rows], is_listed & (pairs[rows] == wanted)
        return np.count_nonzero(is_listed & (values[direct] > detour)) > 0.02 * is_listed.sum()


def is_date(cell: str) -> bool:
    """Return whether the cell has a date. A time alone does not count, as it may be a duration."""
    return bool(_DATE.match(cell)) and ":" not in cell[:3]


def is_time(table: Table, column: int) -> bool:
    cells = table.sample_cells[column]
    is_dated = all(map(_YEAR.fullmatch, cells)) or any(map(_DATE.match, cells[:1]))
    return (is_dated and bool(cells)) or vocabulary.says_time(table.header(column))


def find_keys(table: Table, may_be_points: bool) -> tuple[int, int] | None:
    """Return the from and to columns. If `may_be_points`, times and coordinates are ruled out."""
    stated = first, second = table.column("from_column"), table.column("to_column")
    if first is not None and second is not None:
        return first, second
    if isinstance(table, SparseTable) or (isinstance(table, ArrayTable) and table.data.ndim != 2):
        return None
    widest = _MAX_ARRAY_COLUMNS if isinstance(table, ArrayTable) else _MAX_COLUMNS
    if not 2 <= table.width <= widest:
        return None
    columns = [column for column in _usable(table) if column != table.column("value_column")]
    found = _by_headers(table, columns, may_be_points) or _by_content(table, columns, may_be_points)
    if found and (first == found[1] or second == found[0]):
        found = found[::-1]
    is_as_stated = found and all(end in (None, own) for end, own in zip(stated, found, strict=True))
    return found if is_as_stated else None


def columns_of_one_set(table: Table) -> Sequence[int]:
    """Return three or two columns of the same ids, combined as chance would not combine them."""
    usable = [i for i in _usable(table) if table.width <= _MAX_COLUMNS and _holds_ids(table, i)]
    usable = [i for i in usable if not is_time(table, i) and len(set(table.sample_cells[i])) > 1]
    text = [column for column in usable if column in text_columns(table)][:_MAX_KEYS]
    triples = zip(usable, usable[1:], usable[2:], strict=False)
    for columns in (*triples, *combinations(text, 2), *pairwise(usable)):
        codes, ids = table.first_ids(columns)
        counts = np.array([np.bincount(side, minlength=len(ids)) for side in codes.T])
        is_shared = np.count_nonzero(counts, axis=0) > 1
        if len(ids) <= len(columns) + 2 or is_shared[codes].mean(axis=0).min() < 0.5:
            continue
        if _are_triplets(table, columns, counts) if columns[2:] else _are_pairs(table, columns):
            return columns
    return ()


def finest_ends(table: Table) -> KeyColumns | None:
    """Of the pairs of text columns headed from and to, return that with the most names."""
    text, found = sorted(text_columns(table).intersection(table.kept_columns))[:_MAX_COLUMNS], []
    while places := vocabulary.from_and_to(list(map(table.header, text))):
        ends = [text[place] for place in places]
        text = [column for column in text if column not in ends]
        found += [] if is_time(table, ends[0]) else [KeyColumns(table, ends, is_head=True)]
    return max((keys for keys in found if keys.overlap > 0.5), key=lambda k: k.n, default=None)


def _are_triplets(table: Table, columns: Sequence[int], counts: np.ndarray) -> bool:
    """No row has an id twice. Nor does one of ranks or quantiles, but those are few or in order."""
    codes, ids = table.first_ids(columns)
    by_chance = sum(a @ b for a, b in combinations(counts, 2)) / len(codes)
    if by_chance < 10 or len(ids) <= table.width or repeats_an_item(codes).any():
        return False
    return len(np.unique(np.char.zfill(ids, 20)[codes].argsort(axis=1), axis=0)) > 2


def _are_pairs(table: Table, columns: Sequence[int]) -> bool:
    """The ids recur though their pairs do not, and they are names or the nodes of a graph."""
    keys = KeyColumns(table, columns, is_head=True)
    pairs = set(map(tuple, keys.ends.tolist()))
    is_two_way = 2 * sum(pair[::-1] in pairs for pair in pairs) > max(len(pairs), 20)
    is_headed = keys.are_headed and any(map(vocabulary.says_relation, table.headers))
    is_graph = keys.is_self.mean() < 0.01 and (is_two_way or is_headed)
    are_distinct = min(keys.sizes) < 0.9 * keys.distinct > 0.7 * keys.rows
    return are_distinct and keys.is_self.mean() < 0.5 and (keys.are_names or is_graph)


def _usable(table: Table) -> list[int]:
    has_index = has_index_header(table) and table.width > 3
    return [column for column in table.kept_columns if column or not has_index]


def counts_up(cells: Sequence[str]) -> bool:
    are_whole = len(cells) > 3 and all(map(str.isdecimal, cells)) and len(cells[0]) < 20
    return are_whole and all(int(cell) == int(cells[0]) + i for i, cell in enumerate(cells))


def _by_headers(table: Table, columns: list[int], may_be_points: bool) -> tuple[int, int] | None:
    """Return two columns whose headers form a pair, such as from and to, or item1 and item2."""
    headers = [table.header(column) for column in columns]
    for find in (vocabulary.from_and_to, vocabulary.counterparts):
        if places := find(headers):
            first, second = columns[places[0]], columns[places[1]]
            # Beside names that are text, 1.1 is a name too, if it is on both sides.
            ids = set(table.sample_cells[first]), set(table.sample_cells[second])
            has_text = any(cell and is_text([cell]) and not _DATE.match(cell) for cell in ids[0])
            are_keys = _holds_ids(table, first) and _holds_ids(table, second)
            if not may_be_points or are_keys or (has_text and ids[0] & ids[1]):
                return first, second
    return None


def _by_content(table: Table, columns: list[int], may_be_points: bool) -> tuple[int, int] | None:
    """Return the two columns that look most like keys, while leaving one for the values."""
    text = text_columns(table)
    costs = [i for i in columns if i not in text and vocabulary.says_cost(table.header(i))]
    # Beside a name and a cost, even a fraction may be a key, as the codes of census tracts are.
    is_of_distances = any(vocabulary.value_rank(table.header(i)) == 2 for i in costs)
    takes_any = text and (is_of_distances or not may_be_points)
    usable = [
        column
        for column in columns
        if column not in costs and (_holds_ids(table, column) or (takes_any and column not in text))
    ]
    if may_be_points:
        usable = [i for i in usable if not is_time(table, i)]
        usable = [i for i in usable if not vocabulary.says_coordinate(table.header(i))]
    numeric = {column for column in columns if column not in text}

    def key_score(pair: tuple[int, int]) -> tuple[bool, ...]:
        keys = KeyColumns(table, pair, is_head=True)
        recur = keys.both_recur or (not keys.has_all_rows and 10 * min(keys.sizes) < keys.rows)
        is_one_set = keys.overlap >= 0.3 and float(keys.is_self.mean()) <= 0.5
        counts_rows = any(counts_up(table.sample_cells[column]) for column in pair)
        return (
            text.issuperset(pair) and is_one_set,
            keys.are_unique and recur,
            text.issuperset(pair),
            is_one_set and not counts_rows,
        )

    pairs = [
        pair
        for pair in combinations(sorted(sorted(usable, key=numeric.__contains__)[:_MAX_KEYS]), 2)
        if (numeric - set(pair) or len(columns) == 2 or table.options.value_column)
        and any(_holds_ids(table, i) for i in pair)
    ]
    return max(pairs, key=key_score) if pairs[1:] else next(iter(pairs), None)


def _holds_ids(table: Table, column: int) -> bool:
    cells = table.sample_cells[column]
    if isinstance(table, ArrayTable):
        return could_be_ids(cells) and table.is_whole_in(column)
    is_dated = any(map(_DATE.match, cells[:1]))
    return could_be_ids(cells) and not is_dated and (any(cells) or not cells)
