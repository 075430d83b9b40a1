"""A round of a lab or a crowd: the measurements so far, and the pairs to measure next."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.reading import Reading
from kc_cli.errors import InputError, some_of
from kc_cli.estimation.posterior import check_item_count
from kc_cli.files import format_rows, is_standard_output, write_text
from kc_cli.inputs import ReadOptions, read_input
from kc_cli.inputs.notices import collecting
from kc_cli.selection.from_records import select_from_records
from kc_cli.selection.measured import Measured, Noise, from_records
from kc_cli.selection.names import Side
from kc_cli.selection.problem import Problem, Request
from kc_cli.selection.result import Selection
from kc_cli.text import spreadsheet_safe

log = logging.getLogger("kc")
_COLUMNS = ("from", "to", "value")


class Round(NamedTuple):
    selection: Selection
    """The best centers so far."""
    pairs: list[tuple[int, int]]
    """The positions to measure next: an item and a site, unless `sites_are` puts the site first.
    A pair that is listed twice is wanted twice."""
    names: list[tuple[str, str]]
    """The same pairs, by name."""


def next_round(measured: Measured, request: Request, stated: Noise, batch: int | None) -> Round:
    items, sites = measured.sides.items, measured.sides.sites
    if not measured.pairing.pair_count:
        raise InputError(
            "--ask needs --items, and --sites if those differ: "
            "their number, or a file with one name a line"
        )
    selection, pairs = select_from_records(measured, request, stated, batch or 3 * len(items))
    order = slice(None, None, -1 if measured.sites_come_first else 1)
    first, second = (items.names, sites.names)[order]
    listed = [(i, j) for i, j in pairs[:, order].tolist()]
    return Round(selection, listed, [(first[i], second[j]) for i, j in listed])


def write_pairs(
    path: Path, names: Sequence[tuple[str, str]], source: str, reading: Reading | None
) -> None:
    """For someone to fill in, and to add to the measurements in `source`."""
    rows = [dict(zip(_COLUMNS, map(spreadsheet_safe, pair), strict=False)) for pair in names]
    write_text(path, format_rows(rows, _COLUMNS))
    if not rows:
        log.info("Every pair is measured, so %s lists none.", path)
        return
    log.info(
        "Measure the %s pairs in %s, add its rows to %s%s, and run this again.",
        *(f"{len(rows):,}", path, source, _where_to_add(reading)),
    )


def _where_to_add(reading: Reading | None) -> str:
    """Rows that are pasted below a log with further columns would land in the wrong ones."""
    own = reading.roles if reading and reading.left_out else ()
    return f" (into its columns {some_of(list(map(repr, own)))})" * bool(own)


def with_rows(measured: Measured, rows: Iterable[Any]) -> Measured:
    """Each row is a pair as `Round` gives it, and a value: None or NaN if it failed."""
    pairing, items, sites = measured.pairing, measured.sides.items, measured.sides.sites
    check_item_count(pairing.node_count)
    values = []

    def index_of(item: Any, side: Side) -> int:
        if isinstance(item, str):
            return side.require(item, "'measurements'")
        is_whole = isinstance(item, float) and item.is_integer()  # as in an array
        return side.index_of(int(item) if is_whole else item, "measurements")

    for row in rows:
        try:
            first, second, value = row
            value = math.nan if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"'measurements' should have rows of two items and a value, not {row!r:.60}"
            ) from None
        item, site = (second, first) if measured.sites_come_first else (first, second)
        item, site = index_of(item, items), index_of(site, sites)
        values.append((pairing.items[item], pairing.sites[site], value))
    return measured.with_rows(np.array(values, float).reshape(-1, 3))


def check_taken_over(path: Path, measured: Measured, options: ReadOptions, source: str) -> None:
    """Refuse to replace a list whose filled-in values are not among the measurements yet."""
    if is_standard_output(path) or not path.is_file() or not measured.pairing.pair_count:
        return
    items, sites = measured.sides.items, measured.sides.sites
    lists = Problem.model_construct(
        items=items.names, sites=None if sites is items else sites.names
    )
    sides_only = ReadOptions(sites_are=options.sites_are, match_case=options.match_case)
    try:
        with collecting():  # how our own list is read is of no interest
            records = read_input(path, "measurements", sides_only)
            filled = from_records(records, lists, sides_only, str(path))
    except InputError as error:
        raise InputError(f"--ask would replace a file that is not its own list: {error}") from None
    if missing := _count_missing(filled, measured):
        raise InputError(
            f"{path}: {missing:,} of its values are not in {source} yet; add them there"
            f"{_where_to_add(measured.sides.dataset.reading)}, or give --ask another file"
        )


def _count_missing(filled: Measured, measured: Measured) -> int:
    """By their values too, since a pair that is asked for often has earlier ones."""
    reading, stored, missing = measured.sides.dataset.reading, defaultdict(list), 0
    are_converted = reading and reading.keywords.get("similarity")
    for pair, value in _pairs_and_values(measured):
        stored[pair].append(value)
    for pair, value in _pairs_and_values(filled):
        nearest = min(stored[pair], key=lambda own: abs(own - value), default=None)
        if nearest is not None and (are_converted or _is_same_if_rounded(nearest, value)):
            stored[pair].remove(nearest)
        else:
            missing += 1
    return missing


def _pairs_and_values(measured: Measured) -> Iterator[tuple[tuple[str, str], float]]:
    ends, names = np.sort(measured.rows[:, :2]).astype(np.int64).tolist(), measured.names
    return zip(((names[i], names[j]) for i, j in ends), measured.rows[:, 2].tolist(), strict=True)


def _is_same_if_rounded(first: float, second: float) -> bool:
    """A spreadsheet saves as many decimals as it shows."""
    decimals = min(-int(Decimal(repr(x)).normalize().as_tuple().exponent) for x in (first, second))
    return math.isclose(first, second, abs_tol=0.501 * 10.0 ** -max(decimals, 0))
