"""Propose to read a table as a list of pairs: its keys, its values and the kind of dataset."""

import re
from collections import defaultdict

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import counted, some_of
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import (
    FOR_TWO_SIDES,
    ReadingPlan,
    SidesOfLogUnknown,
    Support,
    has_index_header,
    text_columns,
)
from kc_cli.inputs.guessing.keys import KeyColumns, find_keys, is_date
from kc_cli.inputs.guessing.matrices import implied_kind
from kc_cli.inputs.guessing.pair_checks import PairList, may_be_pairs
from kc_cli.inputs.guessing.roles import ROW_NUMBERS
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.cells import is_number
from kc_cli.inputs.tables.ids import folded
from kc_cli.inputs.tables.table import Table


def propose(table: Table, kind: Kind | None, may_be_points: bool) -> list[ReadingPlan]:
    """Return the plan for a list of pairs. One with no support is dropped if `may_be_points`."""
    columns = find_keys(table, may_be_points)
    if columns is None:
        return []
    if may_be_points and not may_be_pairs(KeyColumns(table, columns, is_head=True)):
        return []
    pairs = PairList(KeyColumns(table, columns))
    support, reason = max(pairs.as_one_set(), pairs.as_two_sides())
    if not may_be_points:
        has_cost = any(map(vocabulary.says_cost, table.headers))
        is_headed = pairs.is_directed or (pairs.keys.are_headed and has_cost)
        support = Support.CLEAR if is_headed else max(support, _by_shape(pairs, kind))
    elif not support:
        return []

    is_repeated = table.options.sites_are and not pairs.keys.are_unique
    is_repeated = is_repeated and table.options.missing != "unreachable"
    implied = "measurements" if is_repeated else implied_kind(table)
    found = kind or implied or _kind_of(pairs)
    is_similarity = pairs.has_full_scores or vocabulary.says_similarity(pairs.value_header)
    table = pairs.table.with_defaults(similarity=is_similarity or None)
    notices = []
    if not pairs.candidates and found == "network":
        notices.append("no column holds lengths, so each edge has length 1")
    if pairs.placeholders and "missing_value" not in table.stated:
        count = counted(pairs.placeholders, "value")
        notices.append(f"took {count} of -1 for a gap; see {option('missing_value')}")
    if table.options.match_case is None and (variants := _spelling_variants(pairs.keys)):
        spellings, is_typo = variants
        table = table.with_defaults(match_case=not is_typo)
        taken = "one item" if is_typo else "different items"
        notices.append(f"{spellings} are taken for {taken}; see {option('match_case')}")
    advice = f"a list of pairs, use {kind_option(found)}"
    if pairs.has_two_sides and not table.options.sites_are:
        advice = FOR_TWO_SIDES
    elif found == "measurements":
        advice += f"; for the edges of a network, use {kind_option('network')}"
    left_out = dict.fromkeys(table.kept_columns, "is beside the pairs")
    if has_index_header(table):
        left_out[0] = ROW_NUMBERS
    plan = ReadingPlan(found, table, reason, support, advice, left_out, notices)
    if question := _value_question(pairs, kind):
        return [plan._replace(question=question)]
    if found == "measurements":
        plan = plan._replace(question_type=SidesOfLogUnknown)
    return [plan._replace(question=_sides_question(pairs, found, kind))]


def _by_shape(pairs: PairList, kind: Kind | None) -> Support:
    """Return a hint if the shape suggests a list, to break a tie with an unsupported matrix."""
    table, keys = pairs.table, pairs.keys
    if table.options.sites_are and kind != "network":
        is_list = keys.both_recur and keys.are_unique and keys.fill > 0.1
    else:
        is_list = len(table.sample) > table.width + 2 or (kind != "distances" and table.width <= 3)
    return Support.HINT if is_list or len(text_columns(table)) > 1 else Support.NONE


def _kind_of(pairs: PairList) -> Kind:
    """Return distances for a complete list, a network if it has no values, else measurements."""
    keys, values = pairs.keys, pairs.values
    if not pairs.candidates:
        return "network"
    if pairs.has_two_sides and keys.distinct == keys.rows and keys.fill == 1:
        return "distances"
    is_filled = values is None or (values[~keys.is_self] >= 0).all()
    return "distances" if keys.is_complete and is_filled else "measurements"


def _value_question(pairs: PairList, stated: Kind | None) -> str | None:
    table, described = pairs.table, list(map(pairs.table.describe, pairs.candidates))
    if (text_column := _text_cost_column(pairs)) is not None:
        return (
            f"{table.describe(text_column)} may hold the distances, but cells such as "
            f"'{max(table.sample_cells[text_column][:5])[:30]}' are not numbers; "
            f"write plain numbers there, or leave it out with {option('ignore')}"
        )
    if not described:
        is_unmeasured = table.width == 2 and (pairs.keys.rows or pairs.keys.are_headed)
        if stated == "network" or (stated == "measurements" and is_unmeasured):
            return None
        advice = f"for edges of length 1, use {kind_option('network')}"
        return f"lists pairs, but no column holds numbers for them; {advice}"
    if described[1:]:
        return (
            f"lists pairs of {pairs.described}, whose distance may be in {some_of(described)}; "
            f"say which with {option('value_column')}"
        )
    is_known = vocabulary.says_similarity(pairs.value_header) is not None
    if not (is_known or stated or pairs.has_full_scores) and table.options.similarity is None:
        return (
            f"lists pairs, and {described[0]} may be larger for closer items or for farther ones; "
            f"say which with {option('similarity')}"
        )
    last = table.width - 1
    is_before_blank = table.headers and pairs.candidates == [last - 1] and not table.header(last)
    is_split = is_before_blank and any(map(is_number, table.sample_cells[last]))
    if is_split and "value_column" not in table.stated:
        return "has numbers beyond its header; is a decimal comma unquoted?"
    return None


def _text_cost_column(pairs: PairList) -> int | None:
    """Return a text column, of cells like "12 ms" or "0:15:00", that may hold the distances."""
    table = pairs.table
    for column in () if "value_column" in table.stated else table.kept_columns:
        header, cells = table.header(column), table.sample_cells[column]
        is_text = column in text_columns(table) and column not in pairs.keys.columns
        is_better = vocabulary.says_cost(header) and vocabulary.value_rank(header) > pairs.rank
        has_digits = any(re.search(r"\d", cell) and not is_date(cell) for cell in cells[:5])
        if is_text and has_digits and (is_better or not pairs.candidates):
            return column
    return None


def _sides_question(pairs: PairList, kind: Kind, stated: Kind | None) -> str | None:
    table, keys = pairs.table, pairs.keys
    is_settled = stated and (kind != "distances" or keys.overlap == 1)
    is_answered = table.options.sites_are or table.options.missing == "estimate"
    if is_settled or is_answered or kind == "network" or not pairs.has_two_sides:
        return None
    first, second = (
        f"{table.describe(column)} has {size:,} ids ({side})"
        for column, size, side in zip(keys.columns, keys.sizes, ("from", "to"), strict=True)
    )
    question = f"lists pairs of two different sets: {first} and {second}; for {FOR_TWO_SIDES}"
    if kind == "distances" and keys.overlap < 1:
        return question
    return f"{question}; for one set of items, use {kind_option(kind)}"


def _spelling_variants(keys: KeyColumns) -> tuple[str, bool] | None:
    """Describe names that differ only in case, width or spacing, and say if they seem typos."""
    joined = "\0".join(keys.ids)  # a network may have millions of names, which this folds at once
    if (all_folded := folded(joined)) == joined and " " not in joined:
        return None
    if len(set(map(str.strip, all_folded.split("\0")))) == keys.n:
        return None
    spellings = defaultdict(list)
    for code, name in enumerate(keys.ids):
        if not name.isdecimal():
            spellings[folded(name)].append(code)
    if not (groups := [codes for codes in spellings.values() if codes[1:]]):
        return None
    group_of = np.arange(keys.n)
    for codes in groups:
        group_of[codes] = codes[0]
    are_paired = (np.diff(group_of[keys.ends]).ravel() == 0) & ~keys.is_self
    names = [[keys.ids[code] for code in codes] for codes in groups]
    # Generated codes mix the cases within a word, and people do not.
    are_words = all(
        len(name) > 1 and not re.search("[a-z].*[A-Z]", name.partition(" ")[0])
        for group in names
        for name in group
    )
    shown = some_of([" and ".join(map(repr, group)) for group in names], 3)
    return shown, are_words and not are_paired.any()
