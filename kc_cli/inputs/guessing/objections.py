"""Ask whether the winning plan makes sense. An objection to it becomes a question, or a warning.

An objection never picks another reading. It is silent once an option has settled its point, and
it names such an option for each answer.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import some_of
from kc_cli.inputs.guessing import roles, vocabulary
from kc_cli.inputs.guessing.evidence import FOR_GOWER, FOR_POINTS, FOR_TWO_SIDES, ReadingPlan
from kc_cli.inputs.guessing.judgments import LAYOUT
from kc_cli.inputs.guessing.keys import columns_of_one_set, counts_up, finest_ends, is_date
from kc_cli.inputs.guessing.matrices import numbers_if_square, square_or_none
from kc_cli.inputs.guessing.matrix_checks import CONCLUSIVE_SIZE, MatrixSample
from kc_cli.inputs.guessing.packed_cells import holds_smiles
from kc_cli.inputs.guessing.pair_checks import PairList
from kc_cli.inputs.guessing.suspect_columns import beside_series
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.numbers import numeric_columns_of
from kc_cli.inputs.tables.squares import SquareMatrix
from kc_cli.inputs.tables.table import MIN_SAMPLE_ROWS, Table
from kc_cli.text import shell_words

_FEW_COLUMNS = 3
_FEW_PAIRS = 3  # for each item; the junctions of roads have no more
_LONG_SERIES = 50  # columns, as in a spectrum or an image
_NOTABLE = 0.1  # of the typical distance; a host's latency to itself is less
_FOR_ALL = f"all columns as coordinates, use {kind_option('points')}"


class Objection(NamedTuple):
    text: str  # the cause, and then "; for ..., use ..." for each answer
    is_question: bool = True  # if not, many sound tables draw it too, so it only warns


class _Guess(NamedTuple):
    plan: ReadingPlan
    is_open: bool  # whether the kind was guessed as well
    pairs: PairList | None
    square: SquareMatrix | None
    columns: Sequence[int]  # the coordinates or a matrix's columns, if they were guessed


def raise_objections(plan: ReadingPlan, kind: Kind | None) -> None:
    """Raise the first question about the plan, and warn of the objections before it."""
    table, pairs = plan.table, PairList.of(plan.table)
    is_given = pairs or "columns" in table.stated or isinstance(table, ArrayTable)
    is_block = not (is_given or plan.kind == "triplets" or table.options.transpose)
    is_matrix = not (kind or pairs) and plan.kind in ("distances", "measurements")
    square = square_or_none(table) if is_matrix else None
    guess = _Guess(plan, kind is None, pairs, square, numeric_columns_of(table) if is_block else ())
    for find in _OBJECTIONS:
        for objection in find(guess):
            if objection.is_question:
                raise table.refusal(objection.text)
            table.notice(objection.text)


def _unused_numbers(guess: _Guess) -> Iterator[Objection]:
    """The reading leaves out most of the columns of numbers."""
    table, pairs = guess.plan.table, guess.pairs
    if pairs and guess.is_open and not any(field.endswith("_column") for field in table.stated):
        is_evident = pairs.keys.are_names or (pairs.is_directed and pairs.rank == 2)
        if len(pairs.coordinates) > 1 and not is_evident and not table.options.sites_are:
            yield Objection(
                f"{pairs.described} may be the ends of pairs, but that leaves out "
                f"{_described(table, pairs.coordinates)}; for {FOR_POINTS}; for {guess.plan.advice}"
            )
    unused = [column for column, why in guess.plan.left_out.items() if why == roles.BESIDE_POINTS]
    if table.options.cells == "smiles" and "cells" not in table.stated and unused[_FEW_COLUMNS:]:
        yield Objection(
            f"to compare the SMILES leaves out {_described(table, unused)}; for fingerprints, use "
            f"{option('cells', 'smiles')}; for those numbers, use {option('cells', 'numbers')}"
        )


def _unused_parameter(guess: _Guess) -> Iterator[Objection]:
    """The first line has a number that is not the table's size, as benchmark instances have p.

    Their unnamed columns hold demands and capacities as well as places.
    """
    table, columns = guess.plan.table, guess.columns
    is_bare = guess.is_open and guess.plan.kind == "points" and not table.headers
    if not (is_bare and columns[2:] and isinstance(table, TextTable) and table.options.skip_rows):
        return
    found = re.match(r"\s*\d+[ \t,;]+(\d+)[ \t,;]*\n", table.text)
    if found and found[1] not in (str(len(columns)), str(len(columns) - 1)):
        yield Objection(
            f"its first line has {found[1][:30]}, which is not its number of coordinates, so some "
            f"columns may be demands or capacities; name the coordinates with "
            f"{option('columns')}; for {_FOR_ALL}"
        )


def _inverted_scale(guess: _Guess) -> Iterator[Objection]:
    """The reading puts far apart the items whose rows are most alike."""
    is_open = guess.plan.table.options.similarity is None
    if is_open and guess.square and MatrixSample(guess.square.values).is_larger_for_like_items:
        yield Objection(
            "items with like rows have the largest values, so larger may mean closer; for "
            "similarities, use --similarity (dataset.similarity); for distances, use "
            f"{kind_option(guess.plan.kind)}"
        )


def _dropped_values(guess: _Guess) -> Iterator[Objection]:
    """The reading puts each id at 0 from itself, though the table does not."""
    table, pairs = guess.plan.table, guess.pairs
    if guess.plan.kind not in ("distances", "measurements") or not guess.is_open:
        return
    if table.options.sites_are or table.options.similarity:
        return
    names: Sequence[str]
    if pairs and pairs.values is not None:
        values, is_self, names = pairs.values, pairs.keys.is_self, pairs.keys.ids
    elif (square := guess.square) and square.values.diagonal().any():
        values, is_self, names = square.values, np.eye(len(square.values), dtype=bool), square.names
    else:
        return
    own, others = (side[np.isfinite(side)] for side in (values[is_self], values[~is_self]))
    if len(own) > 1 and len(others) and np.median(own) > _NOTABLE * np.median(others):
        yield Objection(
            f"the distances from an id to the same id, up to {own.max():g}, would count as 0; for "
            f"{FOR_TWO_SIDES}; for one set of items, use {kind_option(guess.plan.kind)}",
            is_question=all(map(str.isdecimal, names)),  # a name says that it is the same place
        )


def _ids(guess: _Guess) -> Iterator[Objection]:
    """The rows are read as points, though a column counts them, or several hold the same ids."""
    table = guess.plan.table
    may_relate = guess.plan.kind == "points" and guess.is_open and "cells" not in table.stated
    if not may_relate or not guess.columns:
        return
    first = table.sample_cells[guess.columns[0]]
    is_unexplained = not table.headers and table.options.label_column is None and guess.columns[1:]
    if is_unexplained and len(first) >= 10 and counts_up(first):
        yield Objection(
            f"{_described(table, guess.columns[:1])} counts the rows; for names, use "
            f"{_naming(table, 'label_column', guess.columns[:1])}; for a coordinate, use "
            f"{option('label_column', 'none')}"
        )
    if not (found := columns_of_one_set(table)):
        return
    if len(found) == 3:
        yield Objection(
            f"{_described(table, found)} may be judgments, but not in a layout that is read: "
            f"{LAYOUT}; name them in that order with {option('columns')} and "
            f"{kind_option('triplets')}; for {FOR_POINTS}"
        )
    else:
        ends = _naming_ends(table, found)
        is_telling = found[0] in guess.columns or any(
            map(vocabulary.says_relation, map(table.header, guess.columns))
        )
        cause = f"{_described(table, found)} name the same items; for {FOR_POINTS}"
        yield Objection(f"{cause}; for a list of pairs, use {ends}", is_telling)


def _unused_ends(guess: _Guess) -> Iterator[Objection]:
    """Two columns are headed as the ends of pairs, and the reading has none, or coarser ones."""
    table, pairs = guess.plan.table, guess.pairs
    has_few_numbers = guess.plan.kind == "points" and 0 < len(guess.columns) <= _FEW_COLUMNS
    is_open = "from_column" not in table.stated if pairs else has_few_numbers and guess.is_open
    if not is_open or not (keys := finest_ends(table)) or keys.n <= _FEW_PAIRS:
        return
    if pairs and keys.n <= 2 * pairs.keys.n:
        return
    other = FOR_POINTS
    if pairs:
        other = f"those that were guessed, use {_naming_ends(table, pairs.keys.columns)}"
    yield Objection(
        f"{_described(table, keys.columns)} name the ends of pairs, but would be left out; for a "
        f"list of those pairs, use {_naming_ends(table, keys.columns)}; for {other}"
    )


def _hidden_matrix(guess: _Guess) -> Iterator[Objection]:
    """The rows are read as points, though all but one of them form a matrix of distances."""
    table = guess.plan.table
    numbers = guess.is_open and guess.plan.kind == "points" and numbers_if_square(table)
    if not numbers or not CONCLUSIVE_SIZE <= len(numbers.values) - 1 == numbers.values[0].size:
        return
    for rows, which in (numbers.values[1:], "first"), (numbers.values[:-1], "last"):
        sample = MatrixSample(rows.reshape(len(rows), -1))
        if sample.is_symmetric and sample.has_minimal_diagonal:
            yield Objection(
                f"all its rows but the {which} form a matrix of distances; for that, delete the "
                f"{which} row; for {FOR_POINTS}"
            )


def _roles(guess: _Guess) -> Iterator[Objection]:
    """A header names a role that the reading contradicts."""
    table, columns = guess.plan.table, guess.columns
    places = [columns[i] for i in vocabulary.place_headers(list(map(table.header, columns)))]
    amounts = [column for column in columns if vocabulary.says_weight(table.header(column))]
    if guess.plan.kind != "points":
        if table.options.sites_are and 0 < len(odd := places + amounts) < len(columns) - 1:
            yield Objection(
                f"{_described(table, odd)} would be read as distances; for the other columns "
                f"alone, use {_naming(table, 'ignore', odd)}, or give weights to --weights"
            )
    elif guess.is_open and not table.options.cells:
        if places and amounts:
            advice = _naming(table, "columns", places)
            if not {"lat", "latitude"}.isdisjoint(vocabulary.words(table.header(places[0]))):
                advice += " --metric haversine (dataset.metric: haversine)"
            yield Objection(
                f"{_described(table, amounts)} would be measured like the places beside it; for "
                f"the places alone, use {advice}, and give weights to "
                f"--weights; for {_FOR_ALL}"
            )
        if odd := _beside_long_series(table, columns):
            yield Objection(
                f"{_described(table, odd)} would count as part of a series of numbered columns; "
                f"for the series alone, use {_naming(table, 'ignore', odd)}; for {_FOR_ALL}"
            )
        axes = [i for i in vocabulary.place_headers(table.headers) if table.header(i)[1:]]
        if unread := [i for i in _unused_text(guess.plan) if i in axes]:
            yield Objection(
                f"cells such as '{table.sample_cells[unread[0]][0][:30]}' in "
                f"{_described(table, unread)} are not numbers, so the places would be left out; "
                f"write plain numbers there; for the other columns, use {kind_option('points')}"
            )
        if any(holds_smiles(table, column) for column in guess.plan.left_out):
            advice = f"for fingerprints, use {option('cells', 'smiles')}"
            yield Objection(f"the numbers are compared, not the SMILES; {advice}", False)


def _no_contrast(guess: _Guess) -> Iterator[Objection]:
    """All distances are 0, or the columns in use cannot tell apart rows that the others can."""
    plan, table, pairs = guess.plan, guess.plan.table, guess.pairs
    if pairs and pairs.values is not None and "value_column" not in table.stated:
        lengths = pairs.values[~pairs.keys.is_self]
        if len(lengths) and not lengths.any():
            yield Objection(
                f"every value in {_described(table, pairs.candidates)} is 0; for another column or "
                f"edges of length 1, use {_naming(table, 'ignore', pairs.candidates)}; for "
                f"distances of 0, use {_naming(table, 'value_column', pairs.candidates)}"
            )
    if plan.kind != "points" or table.options.cells or not 0 < len(guess.columns) <= _FEW_COLUMNS:
        return
    if not (text := _unused_text(plan)):
        return
    points, rows = (_distinct_rows(table, [*guess.columns, *more]) for more in ((), text))
    are_names = all("name" in vocabulary.words(table.header(column)) for column in text)
    is_a_flag = guess.is_open and points <= 2 and rows >= MIN_SAMPLE_ROWS and not are_names
    if is_a_flag or (2 * points <= rows and table.column("label_column") not in text):
        has_categories = any(roles.holds_categories(table, column) for column in text)
        remedy = f"for {FOR_GOWER}" if has_categories else "turn that text into numbers"
        yield Objection(
            f"rows that differ in {_described(table, text)} are the same in "
            f"{_described(table, guess.columns)}; {remedy}; for the numbers alone, use "
            f"{_naming(table, 'columns', guess.columns)}",
            is_question=is_a_flag,
        )


def _too_few_pairs(guess: _Guess) -> Iterator[Objection]:
    """Nearly all distances would be estimated from a few pairs for each item."""
    table, pairs = guess.plan.table, guess.pairs
    is_settled = table.options.sites_are or table.options.missing == "estimate"
    if guess.plan.kind != "measurements" or not guess.is_open or is_settled:
        return
    if pairs and pairs.keys.distinct > 0.8 * pairs.keys.rows:  # repeats mark a log
        n, ends = pairs.keys.n, pairs.keys.ends
    elif square := guess.square:
        n, ends = len(square.values), np.argwhere(np.isfinite(square.values))
    else:
        return
    ends = np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1)
    known, every = len(np.unique(ends[:, 0] * n + ends[:, 1])), n * (n - 1) // 2
    if known <= _FEW_PAIRS * n and known < every:
        yield Objection(
            f"has {known:,} of the {every:,} pairs of its {n:,} items; for the edges of a network, "
            f"use {kind_option('network')}; for estimates of the other pairs, use "
            f"{kind_option('measurements')}",
            is_question=2 * known < every and n > _FEW_PAIRS,
        )


_OBJECTIONS = (
    _unused_numbers,
    _unused_parameter,
    _inverted_scale,
    _dropped_values,
    _ids,
    _unused_ends,
    _hidden_matrix,
    _roles,
    _no_contrast,
    _too_few_pairs,
)


def _naming_ends(table: Table, ends: Sequence[int]) -> str:
    return f"{_naming(table, 'from_column', ends[:1])} {_naming(table, 'to_column', ends[1:])}"


def _unused_text(plan: ReadingPlan) -> list[int]:
    """Return the columns of text that are left out, other than dates."""
    text = [column for column, why in plan.left_out.items() if why == roles.TEXT]
    return [i for i in text if not any(map(is_date, plan.table.sample_cells[i][:1]))]


def _beside_long_series(table: Table, columns: Sequence[int]) -> list[int]:
    """Return the few columns beside many whose headers differ only by a number."""
    odd = beside_series(table, columns) if len(columns) > _LONG_SERIES else []
    stems = {re.sub(r"[\d.]", "", table.header(i)) for i in columns if i not in odd}
    return odd if len(stems) == 1 else []


def _distinct_rows(table: Table, columns: Sequence[int]) -> int:
    return len(set(map(tuple, table.first_ids(columns).codes.tolist())))


def _described(table: Table, columns: Sequence[int]) -> str:
    return some_of(list(map(table.describe, columns)), 4)


def _naming(table: Table, field: str, columns: Sequence[int]) -> str:
    return " ".join(option(field, shell_words([table.name_of(column)])) for column in columns)
