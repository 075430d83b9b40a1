"""A round of a lab or a crowd: the measurements so far, and the pairs to measure next."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.reading import Reading
from kc_cli.errors import InputError, some_of
from kc_cli.files import format_rows, is_standard_output, write_text
from kc_cli.inputs import ReadOptions, read_input
from kc_cli.inputs.notices import collecting
from kc_cli.problem.data import Measurements, ProblemData
from kc_cli.problem.measurements import from_log
from kc_cli.problem.request import ProblemOptions
from kc_cli.problem.resolve import Problem
from kc_cli.solving.from_records import select_from_records
from kc_cli.solving.selection import Selection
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


def next_round(problem: Problem) -> Round:
    items, sites, measured = problem.data.items, problem.data.sites, problem.data.measurements
    assert measured
    selection, pairs = select_from_records(problem, problem.request.batch or 3 * len(items))
    order = slice(None, None, -1 if measured.sites_come_first else 1)
    first, second = (items.names, sites.names)[order]
    listed = [(i, j) for i, j in pairs[:, order].tolist()]
    return Round(selection, listed, [(first[i], second[j]) for i, j in listed])


def write_pairs(
    path: Path, names: Sequence[tuple[str, str]], source: str, reading: Reading | None
) -> None:
    """Write the list that someone fills in, and then adds to the measurements in `source`."""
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
    if not (reading and reading.left_out and reading.roles):
        return ""
    return f" (into its columns {some_of(list(map(repr, reading.roles)))})"


def check_taken_over(path: Path, data: ProblemData, source: str) -> None:
    """Refuse to replace a list whose filled-in values are not among the measurements yet."""
    if is_standard_output(path) or not path.is_file():
        return
    assert data.measurements
    reading, items, sites = data.dataset.reading, data.items, data.sites
    lists = ProblemOptions.model_construct(
        items=items.names, sites=None if sites is items else sites.names
    )
    side: Any = "from" if data.measurements.sites_come_first else "to"
    options = ReadOptions(sites_are=side if data.dataset.one_way else None, match_case=True)
    try:
        with collecting():  # how our own list is read is of no interest
            filled = from_log(read_input(path, "measurements", options), lists, options, str(path))
    except InputError as error:
        raise InputError(f"--ask would replace a file that is not its own list: {error}") from None
    assert filled.measurements
    are_converted = bool(reading and reading.keywords.get("similarity"))
    if missing := _count_missing(filled.measurements, data.measurements, are_converted):
        raise InputError(
            f"{path}: {missing:,} of its values are not in {source} yet; add them there"
            f"{_where_to_add(reading)}, or give --ask another file"
        )


def _count_missing(filled: Measurements, measured: Measurements, are_converted: bool) -> int:
    """Rows are compared by their values too, since a pair often has earlier measurements."""
    stored, missing = defaultdict(list), 0
    for pair, value in _pairs_and_values(measured):
        stored[pair].append(value)
    for pair, value in _pairs_and_values(filled):
        nearest = min(stored[pair], key=lambda own: abs(own - value), default=None)
        if nearest is not None and (are_converted or _is_same_if_rounded(nearest, value)):
            stored[pair].remove(nearest)
        else:
            missing += 1
    return missing


def _pairs_and_values(measured: Measurements) -> Iterator[tuple[tuple[str, str], float]]:
    ends, names = np.sort(measured.rows[:, :2]).astype(np.int64).tolist(), measured.names
    return zip(((names[i], names[j]) for i, j in ends), measured.rows[:, 2].tolist(), strict=True)


def _is_same_if_rounded(first: float, second: float) -> bool:
    """A spreadsheet saves as many decimals as it shows."""
    decimals = min(-int(Decimal(repr(x)).normalize().as_tuple().exponent) for x in (first, second))
    return math.isclose(first, second, abs_tol=0.501 * 10.0 ** -max(decimals, 0))
