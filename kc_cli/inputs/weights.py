"""Reading the items' weights from a file, array or mapping. A column is read with its table."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.dataset import Positions
from kc_cli.errors import InputError, some_of, suggest
from kc_cli.inputs.loading import read_input
from kc_cli.inputs.name_lists import TEXT_SUFFIXES, column_of_names
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.tables.interchange import without_tensors
from kc_cli.text import read_text, split_rows

_FILE_SUFFIXES = (".txt", ".csv", ".tsv", ".npy", ".xlsx", ".parquet")


class WeightsFile(NamedTuple):
    path: Path
    column: str | None = None


def weights_file(stated: Any, folder: Path = Path()) -> WeightsFile | None:
    """Parse FILE or FILE:COLUMN. Return None for anything else, such as a column's name."""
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


def weights_of(
    stated: Any, everything: NameIndex, served: np.ndarray | None, options: ReadOptions
) -> np.ndarray:
    """Return the weights of the items at the indexes `served`, or of all items if that is None."""
    source, names, is_series = "'weights'", None, hasattr(stated, "iloc")
    is_indexed_by_name = is_series and all(isinstance(label, str) for label in stated.index)
    if file := weights_file(stated):
        source, (names, stated) = str(file.path), _read(file, everything, options)
    elif isinstance(stated, Mapping):
        names, stated = list(map(str, stated)), list(stated.values())
    elif is_indexed_by_name and not isinstance(everything.names, Positions):
        names = list(stated.index)
    elif is_series and _is_reordering(list(map(str, stated.index)), everything):
        raise InputError(
            "the index of 'weights' has the items' names in another order; pass .to_dict() to "
            "match them by name, or .to_numpy() to match them by position"
        )
    stated = without_tensors(stated, source)
    try:
        values = np.asarray(stated, float)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise InputError("'weights' should be a column's name, a file, or a number for each item")
    indexes = np.arange(len(everything)) if served is None else served
    if names is not None:
        weights = _by_name(names, values.ravel(), everything, indexes, source)
    else:
        weights = _in_order(values.ravel(), everything, served, source)
    if (is_wrong := ~((weights >= 0) & (weights < np.inf))).any():
        wrong = int(is_wrong.argmax())
        raise InputError(
            f"{source}: the weight of {everything.names[indexes[wrong]]!r} is {weights[wrong]:g}, "
            "but a weight must be a number that is not negative"
        )
    return weights


def _is_reordering(labels: list[str], among: NameIndex) -> bool:
    names = list(among.names)
    return not isinstance(among.names, Positions) and labels != names and set(labels) == set(names)


def _read(file: WeightsFile, among: NameIndex, stated: ReadOptions) -> tuple[Any, np.ndarray]:
    """Read a file of weights. Return its item names (None if it has none) and the weights."""
    path, options = file.path, ReadOptions()
    if path.suffix.lower() in TEXT_SUFFIXES:
        rows = [row.cells for row in split_rows(read_text(path, stated.encoding), str(path))]
        is_table = any(sum(map(bool, row)) > 1 for row in rows)
        column = column_of_names(rows, among) if is_table else None
        label = "none" if not is_table else None if column is None else str(column + 1)
        options = ReadOptions(encoding=stated.encoding, decimal=stated.decimal, label_column=label)
    try:
        table = read_input(path, "points", options)
    except InputError as error:
        cause, _, advice = str(error).partition("; ")
        if re.search("--(?!encoding|decimal)", advice):  # the other options do not reach this file
            raise InputError(
                f"{cause}; each item needs a weight, below one header at most"
            ) from None
        raise
    headers, names = list(table.columns), table.names
    if file.column is not None and file.column not in headers:
        raise InputError(
            f"{path}: has no column of numbers headed '{file.column}'; "
            f"{suggest(file.column, headers)}"
        )
    if file.column is None and table.values.shape[1] != 1:
        remedy = "give it one weight a line, or a name and a weight"
        if headers:
            remedy = f"write {path}:COLUMN, with one of {some_of(headers)}"
        raise InputError(
            f"{path}: has {table.values.shape[1]} columns of numbers, and weights are one; {remedy}"
        )
    values = table.values[:, 0 if file.column is None else headers.index(file.column)]
    return None if isinstance(names, Positions) else names, values


def _by_name(
    names: list[str], values: np.ndarray, among: NameIndex, indexes: np.ndarray, source: str
) -> np.ndarray:
    found: dict[int, float] = {}
    for name, value in zip(names, values.tolist(), strict=True):
        if among.dropped and among.find(name) is None:
            continue  # it may be the name of a row that was dropped
        earlier = found.setdefault(among.require(name, source), value)
        if earlier != value and not np.isnan(value):
            raise InputError(f"{source}: {name!r} has two weights, {earlier:g} and {value:g}")
    if lacking := [among.names[index] for index in indexes.tolist() if index not in found]:
        raise InputError(f"{source}: has no weight for {some_of(lacking)}")
    return np.array([found[index] for index in indexes.tolist()])


def _in_order(
    values: np.ndarray, among: NameIndex, served: np.ndarray | None, source: str
) -> np.ndarray:
    if served is not None and len(values) == len(served):
        return values.copy()
    if len(values) != among.length_of_input:
        raise InputError(
            f"{source}: has {len(values):,} weights, but there are {among.length_of_input:,} items"
            + (", with the rows that were dropped" if among.dropped else "")
        )
    values = among.by_index(values)
    return values.copy() if served is None else values[served]
