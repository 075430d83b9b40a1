"""Weigh the evidence that two key columns make a list of pairs. Structure counts before headers."""

from functools import cached_property

import numpy as np

from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import Support, text_columns, with_decimal_mark
from kc_cli.inputs.guessing.keys import KeyColumns, is_time
from kc_cli.inputs.tables.cells import is_text
from kc_cli.inputs.tables.numbers import without_placeholder
from kc_cli.inputs.tables.table import Table, WantedColumns

_CHEAP_ROWS = 100_000  # a full pass over this many rows is not worth avoiding
_SHARED = 0.3  # in a list within one set, at least this share of the ids is on both sides
_FILLED = 0.25  # a list with a cut-off still has this share of all site-item pairs
_SMALL = 0.3  # a share of the typical value; an item's distance to itself need not be quite zero


def may_be_pairs(head: KeyColumns) -> bool:
    """Screen a table by its first rows, which in a sorted list may all have the same first key."""
    table, numeric = head.table, head.numeric_columns
    if head.are_headed:
        return True
    if head.are_names and head.overlap >= _SHARED and head.is_self.mean() < 0.4:
        return True
    ranks = [vocabulary.value_rank(table.header(column)) for column in numeric]
    has_cost = any(vocabulary.says_cost(table.header(column)) for column in numeric)
    may_be_edges = has_cost and head.are_unique and not head.is_self.any()
    if may_be_edges and (head.overlap > 0 or table.has_at_most(_CHEAP_ROWS)):
        return True
    if len(_coordinates(head)) > 2:
        return head.are_unique and 2 in ranks
    shares_ids = head.overlap > 0 and (head.has_all_rows or head.is_self.mean() < 1 / (4 * head.n))
    is_sorted = min(np.count_nonzero(np.diff(side)) for side in head.ends.T) < head.rows / 10
    is_filling = head.both_recur and (head.are_names or head.fill >= _FILLED)
    may_be_grid = head.are_unique and (is_sorted or is_filling)
    return bool(2 in ranks or shares_ids or may_be_grid)


def _coordinates(keys: KeyColumns) -> list[int]:
    """Return the numeric columns that are not part of a measurement, and so suggest points."""
    return [
        column
        for column in keys.per_pair_columns
        if not vocabulary.says_statistic(keys.table.header(column))
        and not is_time(keys.table, column)
        and len(set(keys.table.sample_cells[column])) > 1
    ]


class PairList:
    """A candidate list of pairs. Its `table` names the keys, and the value column if clear."""

    def __init__(self, keys: KeyColumns) -> None:
        first, second = map(keys.table.name_of, keys.columns)
        self.keys, self.candidates, self.values = keys, _value_columns(keys), None
        self.placeholders = 0  # how many values are -1, if that marks a gap
        table = keys.table.with_defaults(from_column=first, to_column=second)
        if len(self.candidates) == 1:
            table = with_decimal_mark(table, self.candidates)
            table = table.with_defaults(value_column=table.name_of(self.candidates[0]))
            if (reverse := reverse_of(table, self.candidates[0])) is not None:
                table = table.with_defaults(
                    reverse_column=table.name_of(reverse), missing_value=-1.0
                )
            parsed = table.parse(WantedColumns(self.candidates, is_ragged=True))
            values = parsed.numbers[:, 0].astype(float)
            is_low = (values <= 0) & ~keys.is_self
            if is_low.any() and (values[is_low] == -1).all():  # a lost ping
                table = table.with_defaults(missing_value=-1.0)
                self.placeholders = int(is_low.sum())
            self.values = without_placeholder(table, values)
        self.table, self.value_header = table, "".join(map(table.header, self.candidates[:1]))
        self.rank = vocabulary.value_rank(self.value_header)
        self.is_directed = bool(vocabulary.from_and_to(list(map(table.header, keys.columns))))
        self.coordinates = [i for i in _coordinates(keys) if i not in self.candidates[:1]]
        self.described = " and ".join(map(table.describe, keys.columns))

    @classmethod
    def of(cls, table: Table) -> "PairList | None":
        """Return the list whose ends the table's options name, if they name both."""
        first, second = table.column("from_column"), table.column("to_column")
        return None if first is None or second is None else cls(KeyColumns(table, (first, second)))

    def as_one_set(self) -> tuple[Support, str]:
        """Return the support for pairs within one set of items, and the reason."""
        keys, table = self.keys, self.table
        is_bare = keys.are_names and table.width == 3
        by_direction = self.is_directed and (self.rank or is_bare)
        if self.candidates and (by_direction or (keys.are_headed and self.rank == 2)):
            # Intervals, such as depths from and to, never start twice at the same number.
            is_sure = keys.are_names or min(keys.sizes) < keys.rows
            reason = f"{self.described} are headed as the ends of pairs"
            return Support.CLEAR if is_sure else Support.POSSIBLE, reason
        support = self._by_shared_ids()
        has_other_headers = not (self.is_directed or self.rank) and is_text(table.headers or ["0"])
        if has_other_headers and not keys.are_names and Support.NONE < support < Support.CLEAR:
            support = Support(support - 1)
        if self.is_directed and keys.overlap > 0.5 and not self.coordinates:
            support = max(support, Support.POSSIBLE)
        return support, f"{self.described} name the same items, in pairs"

    def _by_shared_ids(self) -> Support:
        keys = self.keys
        if keys.n < 3 or keys.is_self.all() or (self.coordinates and not keys.are_names):
            return Support.NONE
        is_graph = keys.are_names and keys.overlap >= _SHARED and keys.rows >= 0.9 * keys.n
        if not self.candidates:
            is_bare = keys.are_unique and self.table.width == 2
            return Support.POSSIBLE if is_graph and is_bare else Support.NONE
        is_unjudged = keys.are_names and keys.is_complete and self.values is None
        if keys.is_self.any() and not is_unjudged and not self._self_pairs_stand_out:
            # A network may have a few loops. Two classes with the same levels agree more often.
            has_loops = is_graph and keys.are_unique and keys.is_self.mean() < 0.02
            is_square = keys.are_names and keys.is_complete
            return Support.POSSIBLE if is_square or has_loops else Support.NONE
        if keys.is_complete:
            return Support.CLEAR if keys.are_names or keys.n > 3 else Support.NONE
        has_cost = self.rank == 2 or (keys.are_unique and vocabulary.says_cost(self.value_header))
        if is_graph and (self.values is not None or not self.table.headers or has_cost):
            return Support.LIKELY
        if keys.are_names:
            return Support.POSSIBLE if keys.overlap and not self.coordinates else Support.NONE
        if keys.n < 4 or keys.rows < 1.5 * keys.n or keys.overlap < 0.6:
            return Support.NONE
        # Among points, about one row in n would have equal coordinates by chance.
        return Support.LIKELY if keys.rows / keys.n >= 6 else Support.POSSIBLE

    def as_two_sides(self) -> tuple[Support, str]:
        """Return the support for pairs of a site and an item, and the reason."""
        reason = f"{self.described} are keys that repeat, beside a value for each of their pairs"
        is_signed = self.values is not None and (self.values < 0).any()
        is_of_pairs = set(self.candidates) & set(self.keys.per_pair_columns)
        is_possible = self.has_two_sides and is_of_pairs and not is_signed
        return self._by_grid() if is_possible else Support.NONE, reason

    def _by_grid(self) -> Support:
        """Weigh a grid of two keys. Scores or counts by two categories are points instead."""
        keys, table, header = self.keys, self.table, self.value_header
        is_grid = keys.are_unique and keys.fill >= _FILLED
        if vocabulary.says_cost(header) and is_grid and len(self.coordinates) < 2:
            return Support.LIKELY if self.rank == 2 else Support.POSSIBLE
        is_score = vocabulary.says_similarity(header) is not False or vocabulary.says_count(header)
        if self.coordinates or is_score:
            return Support.NONE
        text = text_columns(table)
        named = [i in text or vocabulary.says_id(table.header(i)) for i in keys.columns]
        if self.rank == 2 and any(named):
            return Support.POSSIBLE  # repeated pings, say
        # Whole numbers may as well be the rows and columns of a raster.
        is_unexplained = (keys.are_headed or not table.headers) and keys.fill == 1 > keys.overlap
        if not (is_grid and keys.rows >= 12 and (all(named) or is_unexplained)):
            return Support.NONE
        is_metric = self.values is None or not keys.violates_triangle_inequality(self.values)
        return Support.POSSIBLE if is_metric else Support.NONE

    @cached_property
    def has_two_sides(self) -> bool:
        """Whether the ids on the two sides are different things, even if they are spelled alike."""
        keys = self.keys
        is_rectangle = keys.fill == 1 and keys.sizes[0] != keys.sizes[1]
        has_self_values = keys.is_self.sum() > 1 and self.values is not None
        has_ordinary_self_pairs = has_self_values and not self._self_pairs_stand_out
        return keys.both_recur and (keys.overlap == 0 or is_rectangle or has_ordinary_self_pairs)

    @property
    def has_full_scores(self) -> bool:
        """Whether items paired with themselves all score 1 or 100, and no pair scores more."""
        if (values := self.values) is None:
            return False
        self_values = values[self.keys.is_self]
        if len(self_values) < 2 or np.ptp(self_values) or self_values[0] not in (1, 100):
            return False
        return not (values > self_values[0]).any() and bool((values < self_values[0]).any())

    @cached_property
    def _self_pairs_stand_out(self) -> bool:
        """Whether items paired with themselves have small values, or else the top similarity."""
        if self.values is None or self.keys.is_self.all():
            return False
        values = np.nan_to_num(self.values)
        self_values, typical = values[self.keys.is_self], np.median(values[~self.keys.is_self])
        is_small = np.median(np.abs(self_values)) < _SMALL * typical and self_values.max() < typical
        is_top = self.has_full_scores and self_values[0] > typical
        return bool(is_small or not self_values.any() or is_top)


def reverse_of(table: Table, column: int) -> int | None:
    """Return the column of the same values for the way back, as pgRouting's `reverse_cost` is."""
    wanted = sorted(["reverse", *vocabulary.words(table.header(column))])
    return next(
        (i for i in table.kept_columns if sorted(vocabulary.words(table.header(i))) == wanted), None
    )


def _value_columns(keys: KeyColumns) -> list[int]:
    """Return the columns that may hold the pairs' values."""
    table, numeric = keys.table, keys.numeric_columns
    if (stated := table.column("value_column")) is not None:
        return [stated]
    if exact := [column for column in numeric if table.header(column).lower() == "value"]:
        return exact
    reverses = {table.column("reverse_column"), *(reverse_of(table, i) for i in numeric)}
    numeric = [column for column in numeric if column not in reverses]
    ranks = {column: vocabulary.value_rank(table.header(column)) for column in numeric}
    best = [column for column in numeric if ranks[column] == max(ranks.values())]
    return [column for column in best if column in keys.per_pair_columns] or best
