"""A round of a lab or a crowd: the measurements so far, and the pairs to measure next."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets import Dataset
from kc_cli.datasets.dataset import Positions
from kc_cli.errors import InputError
from kc_cli.estimation.beliefs import check_item_count
from kc_cli.files import format_rows, is_standard_output, write_text
from kc_cli.inputs import read_input
from kc_cli.selection.from_records import select_from_records
from kc_cli.selection.names import Side
from kc_cli.selection.problem import Request
from kc_cli.selection.result import Selection
from kc_cli.selection.subsets import every_item
from kc_cli.text import spreadsheet_safe

log = logging.getLogger("kc")
_COLUMNS = ("from", "to", "value")


class Round(NamedTuple):
    selection: Selection
    """The best centers so far."""
    pairs: list[tuple[int, int]]
    """The positions of the items to measure next. A pair that is listed twice is wanted twice."""
    names: list[tuple[str, str]]
    """The same pairs, by name."""


def next_round(measured: Dataset, request: Request, batch: int | None) -> Round:
    if len(measured) < 2:
        raise InputError("--ask needs --items: their number, or a file with one name a line")
    selection, pairs = select_from_records(measured, request, batch or 3 * len(measured))
    listed, names = [(i, j) for i, j in pairs.tolist()], measured.names
    return Round(selection, listed, [(names[i], names[j]) for i, j in listed])


def write_pairs(path: Path, names: Sequence[tuple[str, str]], source: str) -> None:
    """For someone to fill in, and to add to the measurements in `source`."""
    rows = [dict(zip(_COLUMNS, map(spreadsheet_safe, pair), strict=False)) for pair in names]
    write_text(path, format_rows(rows, _COLUMNS))
    log.info(
        "Measure the %s pairs in %s, add its rows to %s, and run this again.",
        *(f"{len(rows):,}", path, source),
    )


def from_rows(rows: Iterable[Any], names: Sequence[str]) -> Dataset:
    """Each row is two items, by position or name, and a value: None or NaN if it failed."""
    check_item_count(len(names))
    items, values = Side(names), []

    def index_of(item: Any) -> int:
        if isinstance(item, str):
            return items.require(item, "'measurements'")
        is_whole = isinstance(item, float) and item.is_integer()  # as in an array
        return items.index_of(int(item) if is_whole else item, "measurements")

    for row in rows:
        try:
            first, second, value = row
            value = math.nan if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"'measurements' should have rows of two items and a value, not {row!r:.60}"
            ) from None
        if (i := index_of(first)) != (j := index_of(second)) and math.isfinite(value):
            values.append((i, j, value))
    return Dataset("measurements", np.array(values, float).reshape(-1, 3), names)


def with_items(measured: Dataset, stated: Any, source: str, encoding: str | None) -> Dataset:
    return measured if stated is None else on_items(measured, every_item(stated, encoding), source)


def on_items(measured: Dataset, items: Sequence[str], source: str) -> Dataset:
    """The same measurements, by positions in `items`, which may hold unmeasured ones too."""
    check_item_count(len(items))
    listed = Side(items)
    if listed.repeated:
        name, count = next(iter(listed.repeated.items()))
        raise InputError(f"--items has {name!r} {count} times; a file needs a name for each")
    positions = list(map(listed.find, measured.names))
    if None in positions:
        name = measured.names[positions.index(None)]
        hint = "".join(f"; is it {near!r}?" for near in get_close_matches(name, items, n=1))
        if isinstance(items, Positions):
            hint = (
                f", which counts from 0 to {len(items) - 1}; for other names, give a file of them"
            )
        raise InputError(f"{source}: {name!r} is not one of --items{hint}")
    values = measured.values.copy()
    values[:, :2] = np.array(positions, float)[values[:, :2].astype(np.int64)]
    return replace(measured, values=values[values[:, 0] != values[:, 1]], names=items)


def check_taken_over(path: Path, measured: Dataset, source: str) -> None:
    """Refuse to replace a list whose filled-in values are not among the measurements yet."""
    if is_standard_output(path) or not path.is_file() or len(measured) < 2:
        return
    try:
        filled = on_items(read_input(path, "measurements"), measured.names, str(path))
    except InputError as error:
        raise InputError(f"--ask would replace a file that is not its own list: {error}") from None
    if missing := (_pair_counts(filled) - _pair_counts(measured)).total():
        raise InputError(
            f"{path}: {missing:,} of its values are not in {source} yet; add them there, "
            "or give --ask another file"
        )


def _pair_counts(dataset: Dataset) -> "Counter[tuple[float, float]]":
    return Counter((min(i, j), max(i, j)) for i, j, _ in dataset.values.tolist())
