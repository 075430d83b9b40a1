"""Reading the items' weights or the sites' capacities from a column, file, array or mapping.

A column of weights is read with its table instead, since a row that lacks one may be dropped.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.dataset import Dataset, Positions
from kc_cli.errors import InputError, some_of
from kc_cli.inputs.loading import read_any
from kc_cli.inputs.name_lists import TEXT_SUFFIXES, column_of_names
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.notices import collecting
from kc_cli.inputs.options import SPELLING, ReadOptions
from kc_cli.inputs.tables.interchange import without_tensors
from kc_cli.inputs.tables.table import UnknownColumn
from kc_cli.text import read_text, split_rows

_FILE_SUFFIXES = (".txt", ".csv", ".tsv", ".npy", ".xlsx", ".parquet")
_LAYOUT = (
    *SPELLING,
    "array",
    "sheet",
    "skip_rows",
    "skip_footer",
    "header",
    "header_rows",
    "row_names",
)


class Quantity(NamedTuple):
    """What the numbers are, for messages."""

    key: str
    one: str
    several: str


WEIGHTS = Quantity("weights", "weight", "weights")
CAPACITIES = Quantity("capacity", "capacity", "capacities")


class OwnColumn(NamedTuple):
    """A column of the table from which the sites were read."""

    table: Any
    dataset: Dataset
    column: str


class WeightsFile(NamedTuple):
    path: Path
    column: str | None = None


def weights_file(stated: Any, folder: Path = Path()) -> WeightsFile | None:
    """Parse FILE or FILE:COLUMN. Return None for anything else, such as a column's name."""
    if isinstance(stated, WeightsFile):
        return stated
    if isinstance(stated, os.PathLike):
        return WeightsFile(folder / stated)
    if not isinstance(stated, str):
        return None
    name, _, column = stated.rpartition(":")
    for file in (WeightsFile(Path(stated)), WeightsFile(Path(name), column)):
        path = folder / os.path.expanduser(file.path)  # noqa: PTH111 - a header may start with ~
        if os.path.isfile(path) or path.suffix.lower() in _FILE_SUFFIXES:  # noqa: PTH113
            return file._replace(path=path)
    return None


def weight_column(stated: Any) -> str | None:
    return stated if isinstance(stated, str) and weights_file(stated) is None else None


def amounts_of(
    quantity: Quantity,
    stated: Any,
    everything: NameIndex,
    used: np.ndarray | None,
    options: ReadOptions,
) -> np.ndarray:
    """Return the number of each item or site at the indexes `used`, or of all if that is None."""
    source, names, is_series = f"'{quantity.key}'", None, hasattr(stated, "iloc")
    is_indexed_by_name = is_series and all(isinstance(label, str) for label in stated.index)
    if isinstance(stated, OwnColumn):
        source, (names, stated) = f"column '{stated.column}'", _read_own(quantity, stated)
        if names is None and used is not None:  # in the table's order, and not in that of `used`
            stated = everything.by_index(stated)[used]
    elif file := weights_file(stated):
        source, (names, stated) = str(file.path), _read_file(quantity, file, everything, options)
    elif isinstance(stated, Mapping):
        names, stated = list(map(str, stated)), list(stated.values())
    elif is_indexed_by_name and not isinstance(everything.names, Positions):
        names = list(stated.index)
    elif is_series and _is_reordering(list(map(str, stated.index)), everything):
        raise InputError(
            f"the index of {source} has the {everything.noun}s' names in another order; pass "
            ".to_dict() to match them by name, or .to_numpy() to match them by position"
        )
    stated = without_tensors(stated, source)
    try:
        values = np.asarray(stated, float)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise InputError(
            f"{source} should be a column's name, a file, or a number for each {everything.noun}"
        )
    indexes = np.arange(len(everything)) if used is None else used
    if names is not None:
        amounts = _by_name(quantity, names, values.ravel(), everything, indexes, source)
    else:
        amounts = _in_order(quantity, values.ravel(), everything, used, source)
    if (is_wrong := ~((amounts >= 0) & (amounts < np.inf))).any():
        wrong = int(is_wrong.argmax())
        shown = "missing" if np.isnan(amounts[wrong]) else f"{amounts[wrong]:g}"
        raise InputError(
            f"{source}: the {quantity.one} of {everything.names[indexes[wrong]]!r} is {shown}, "
            f"but a {quantity.one} must be a number that is not negative"
        )
    return amounts


def _is_reordering(labels: list[str], among: NameIndex) -> bool:
    names = list(among.names)
    return not isinstance(among.names, Positions) and labels != names and set(labels) == set(names)


def _read_own(quantity: Quantity, stated: OwnColumn) -> tuple[Any, np.ndarray]:
    """Read the table once more, laid out as before. Only its rows of sites have a meaning here."""
    table, dataset, column = stated
    pinned = dataset.reading.keywords if dataset.reading else {}
    side = {"from": "from_column", "to": "to_column"}.get(pinned.get("sites_are", ""), "")
    label = pinned.get(side) or pinned.get("label_column")
    is_by_item = pinned.get("sites_are") in ("to", "columns") and side not in pinned
    if ("from_column" in pinned and side not in pinned) or (is_by_item and dataset.site_names):
        raise InputError(
            f"column '{column}' is not of the sites, as a row of this table is no site; "
            f"give --{quantity.key} a file of names and {quantity.several}"
        )
    layout = {key: pinned[key] for key in _LAYOUT if key in pinned}
    label = "none" if dataset.kind == "points" else label or "none"
    options = ReadOptions(
        **layout, columns=(column,), label_column=label, guess=False, missing="drop"
    )
    with collecting():  # they were given at the first reading
        found = _read_table(quantity, table, options)
    if label != "none":
        return found.names, found.values
    rows = NameIndex(found.names, positions=found.positions, dropped=found.dropped)
    return None, rows.by_position(found.values.ravel().astype(float), np.nan)


def _read_file(
    quantity: Quantity, file: WeightsFile, among: NameIndex, stated: ReadOptions
) -> tuple[Any, np.ndarray]:
    """Return the names in a file, or None if it has none, and the numbers."""
    path, options = file.path, ReadOptions(columns=file.column)
    if path.suffix.lower() in TEXT_SUFFIXES:
        rows = [row.cells for row in split_rows(read_text(path, stated.encoding), str(path))]
        is_table = any(sum(map(bool, row)) > 1 for row in rows)
        column = column_of_names(rows, among) if is_table else None
        label = "none" if not is_table else None if column is None else str(column + 1)
        spelling = {"encoding": stated.encoding, "decimal": stated.decimal}
        options = options.model_copy(update=spelling | {"label_column": label})
    table = _read_table(quantity, path, options)
    if table.values.shape[1] != 1:
        remedy = f"give it one {quantity.one} a line, or a name and a {quantity.one}"
        if table.columns:
            remedy = f"write {path}:COLUMN, with one of {some_of(table.columns)}"
        raise InputError(
            f"{path}: has {table.values.shape[1]} columns of numbers, and {quantity.several} are "
            f"one; {remedy}"
        )
    return None if isinstance(table.names, Positions) else table.names, table.values


def _read_table(quantity: Quantity, table: Any, options: ReadOptions) -> Dataset:
    """The options of the main input do not reach this one, so no message may advise them."""
    try:
        return read_any(table, "points", options, f"'{quantity.key}'")
    except UnknownColumn as error:
        raise InputError(
            re.sub(r"for --column[^;]*", f"for --{quantity.key}", str(error))
        ) from None
    except InputError as error:
        cause, _, advice = str(error).partition("; ")
        if re.search("--(?!encoding|decimal)", advice):
            raise InputError(
                f"{cause}; each row needs a {quantity.one}, below one header at most"
            ) from None
        raise


def _by_name(
    quantity: Quantity,
    names: list[str],
    values: np.ndarray,
    among: NameIndex,
    indexes: np.ndarray,
    source: str,
) -> np.ndarray:
    found: dict[int, float] = {}
    for name, value in zip(names, values.tolist(), strict=True):
        if among.dropped and among.find(name) is None:
            continue  # it may be the name of a row that was dropped
        earlier = found.setdefault(among.require(name, source), value)
        if earlier != value and not np.isnan(value):
            raise InputError(
                f"{source}: {name!r} has two {quantity.several}, {earlier:g} and {value:g}"
            )
    if lacking := [among.names[index] for index in indexes.tolist() if index not in found]:
        raise InputError(f"{source}: has no {quantity.one} for {some_of(lacking)}")
    return np.array([found[index] for index in indexes.tolist()])


def _in_order(
    quantity: Quantity, values: np.ndarray, among: NameIndex, used: np.ndarray | None, source: str
) -> np.ndarray:
    if used is not None and len(values) == len(used):
        return values.copy()
    if len(values) != among.length_of_input:
        raise InputError(
            f"{source}: has {len(values):,} {quantity.several}, but there are "
            f"{among.length_of_input:,} {among.noun}s"
            + (", with the rows that were dropped" if among.dropped else "")
        )
    values = among.by_index(values)
    return values.copy() if used is None else values[used]
