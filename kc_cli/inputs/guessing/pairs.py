"""A list of pairs: its keys and its values, and the kind of dataset that they make up."""

import re
from collections import defaultdict

import numpy as np

from kc_cli.datasets.reading import Kind
from kc_cli.errors import counted, some_of
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import ReadingPlan, Support, text_columns
from kc_cli.inputs.guessing.keys import KeyColumns, find_keys, is_date
from kc_cli.inputs.guessing.matrices import stated_kind
from kc_cli.inputs.guessing.pair_checks import PairList, may_be_pairs
from kc_cli.inputs.guessing.roles import ROW_NUMBERS
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.cells import is_number
from kc_cli.inputs.tables.ids import folded
from kc_cli.inputs.tables.table import Table

_FEW_PAIRS = 5  # for each item, as in a network of roads
_SIDES = option("sites_are", "from or to")
_TWO_SIDES = f"distances between sites and items, say which side has the sites with {_SIDES}"


def propose(table: Table, kind: Kind | None, is_open: bool) -> list[ReadingPlan]:
    """Unless the table `is_open` to be points, a plan is proposed however weak its support."""
    columns = find_keys(table, is_open)
    if columns is None or (is_open and not may_be_pairs(KeyColumns(table, columns, is_head=True))):
        return []
    listing = PairList(KeyColumns(table, columns))
    support, reason = max(listing.as_one_set(), listing.as_two_sides())
    if not is_open:
        has_cost = any(map(vocabulary.says_cost, table.headers))
        is_headed = listing.is_directed or (listing.keys.are_headed and has_cost)
        support = Support.CLEAR if is_headed else max(support, _by_shape(listing, kind))
    elif not support:
        return []

    is_repeated = table.options.sites_are and not listing.keys.are_unique
    is_repeated = is_repeated and table.options.missing != "unreachable"
    implied = "measurements" if is_repeated else stated_kind(table)
    found = kind or implied or _kind_of(listing)
    is_similarity = listing.has_full_scores or vocabulary.says_similarity(listing.value_header)
    table = listing.table.stating(similarity=is_similarity or None)
    notices = [] if kind or table.options.missing == "estimate" else _other_uses(listing, found)
    if not listing.candidates and found == "network":
        notices.append("no column holds lengths, so each edge has length 1")
    if table.options.missing_value is not None and "missing_value" not in table.stated:
        count = counted(listing.placeholders, "value")
        notices.append(f"took {count} of -1 for a lost measurement; see {option('missing_value')}")
    if table.options.match_case is None and (variants := _variants(listing.keys)):
        spellings, is_slip = variants
        table = table.stating(match_case=not is_slip)
        taken = "one item" if is_slip else "different items"
        notices.append(f"{spellings} are taken for {taken}; see {option('match_case')}")
    offer = f"a list of pairs, use {kind_option(found)}"
    if listing.has_two_sides and not table.options.sites_are:
        offer = _TWO_SIDES
    elif found == "measurements" and _may_be_network(listing):
        offer += f"; for the edges of a network, use {kind_option('network')}"
    left_out = dict.fromkeys(table.kept, "is beside the pairs")
    if table.headers and vocabulary.is_index(table.header(0)):
        left_out[0] = ROW_NUMBERS
    question = _about_the_values(listing, kind) or _about_the_sides(listing, found, kind)
    return [ReadingPlan(found, table, reason, support, offer, left_out, notices, question)]


def _by_shape(listing: PairList, kind: Kind | None) -> Support:
    """Between a list and a matrix that has little to show for itself."""
    table, keys = listing.table, listing.keys
    if table.options.sites_are and kind != "network":
        is_list = keys.both_recur and keys.are_unique and keys.fill > 0.1
    else:
        is_list = len(table.sample) > table.width + 2 or (kind != "distances" and table.width <= 3)
    return Support.HINT if is_list or len(text_columns(table)) > 1 else Support.NONE


def _kind_of(listing: PairList) -> Kind:
    """A lab's list has gaps or repeats. One that has neither is a table of distances."""
    keys, values = listing.keys, listing.values
    if not listing.candidates:
        return "network"
    if listing.has_two_sides and keys.distinct == keys.rows and keys.fill == 1:
        return "distances"
    is_filled = values is None or (values[~keys.is_self] >= 0).all()
    return "distances" if keys.is_complete and is_filled else "measurements"


def _may_be_network(listing: PairList) -> bool:
    keys = listing.keys
    return keys.are_unique and keys.rows <= _FEW_PAIRS * keys.n and not keys.is_complete


def _other_uses(listing: PairList, kind: Kind) -> list[str]:
    start = "read as measurements, so the missing pairs are estimated"
    if listing.table.options.sites_are:
        return []
    if kind == "measurements" and listing.has_two_sides:
        advice = f"{_SIDES}, with {option('missing', 'unreachable')} for absent pairs"
        return [f"{start}; if one side lists sites and the other items, use {advice}"]
    if kind == "measurements" and _may_be_network(listing):
        return [f"{start}; if they are edges, use {kind_option('network')}"]
    return []


def _about_the_values(listing: PairList, stated: Kind | None) -> str | None:
    table, described = listing.table, list(map(listing.table.describe, listing.candidates))
    if (spelled := _spelled_cost(listing)) is not None:
        return (
            f"{table.describe(spelled)} may hold the distances, but cells such as "
            f"'{max(table.cells[spelled][:5])[:30]}' are not numbers; write plain numbers there, "
            f"or leave it out with {option('ignore')}"
        )
    if not described:
        is_unmeasured = table.width == 2 and (listing.keys.rows or listing.keys.are_headed)
        if stated == "network" or (stated == "measurements" and is_unmeasured):
            return None
        advice = f"for edges of length 1, use {kind_option('network')}"
        return f"lists pairs, but no column holds numbers for them; {advice}"
    if described[1:]:
        advice = f"say which with {option('value_column')}"
        return f"lists pairs, whose distance may be in {some_of(described)}; {advice}"
    is_known = vocabulary.says_similarity(listing.value_header) is not None
    if not (is_known or stated or listing.has_full_scores) and table.options.similarity is None:
        return (
            f"lists pairs, and {described[0]} may be larger for closer items or for farther ones; "
            f"say which with {option('similarity')}"
        )
    last = table.width - 1
    if table.headers and listing.candidates == [last - 1] and not table.header(last):
        is_split = any(map(is_number, table.cells[last])) and "value_column" not in table.stated
        return "has numbers beyond its header; is a decimal comma unquoted?" if is_split else None
    return None


def _spelled_cost(listing: PairList) -> int | None:
    """A column of text with digits, such as 12 ms or 0:15:00, that outranks the numbers."""
    table = listing.table
    for column in () if "value_column" in table.stated else table.kept:
        header, cells = table.header(column), table.cells[column]
        is_text = column in text_columns(table) and column not in listing.keys.columns
        is_better = vocabulary.says_cost(header) and vocabulary.value_rank(header) > listing.rank
        has_digits = any(re.search(r"\d", cell) and not is_date(cell) for cell in cells[:5])
        if is_text and has_digits and (is_better or not listing.candidates):
            return column
    return None


def _about_the_sides(listing: PairList, kind: Kind, stated: Kind | None) -> str | None:
    table, keys = listing.table, listing.keys
    is_open = kind == "distances" and listing.has_two_sides and not table.options.sites_are
    if not is_open or (stated and keys.overlap == 1):
        return None
    first, second = (
        f"{table.describe(column)} has {size:,} ids ({side})"
        for column, size, side in zip(keys.columns, keys.sizes, ("from", "to"), strict=True)
    )
    other = "distances" if keys.overlap == 1 else "points"
    what = "one set of items" if keys.overlap == 1 else "points"
    return (
        f"lists pairs of two different sets: {first} and {second}; for {_TWO_SIDES}; "
        f"for {what}, use {kind_option(other)}"
    )


def _variants(keys: KeyColumns) -> tuple[str, bool] | None:
    """Names that differ only in case or width, and whether that looks like a slip of the hand."""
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
