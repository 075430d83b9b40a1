"""JSON Lines, and JSON that holds a table or an array."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError, suggest
from kc_cli.inputs.arrays import read_array
from kc_cli.inputs.formats.base import File, Format
from kc_cli.inputs.measurements import no_measurements
from kc_cli.inputs.notices import progress_bar, remark, some_of
from kc_cli.inputs.options import option
from kc_cli.inputs.recognition.titles import says_coordinate
from kc_cli.inputs.tables import read_grid

if TYPE_CHECKING:
    import pandas as pd

_SUFFIXES = (".jsonl", ".ndjson", ".json")
_OPENING = re.compile(
    r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[\[{]|\[[^\[\]\n]*,[^\[\]\n]*\][ \t]*\n\s*\[)'
)
_SPACE = re.compile(r"\s*")
_MAX_KEYS = 100_000


def _claims(file: File) -> bool:
    is_named = file.suffix in _SUFFIXES and not file.text.isspace() and file.text != ""
    return is_named or bool(_OPENING.match(file.text))


def _read(file: File, kind: Kind | None) -> Dataset:
    import pandas as pd

    from kc_cli.inputs.tables.frames import Frame

    lines, values = map(list, zip(*_values(file), strict=True))
    table: Any = values
    try:
        if len(values) == 1 and not _is_record(values[0], file):
            lines, table = [], _table_in(values[0], file)
        if not len(table) and kind == "measurements":
            return no_measurements()
        if isinstance(table, pd.DataFrame):
            frame = table
        elif isinstance(table, dict):
            frame = _from_mapping(table, file)
        elif isinstance(table, list) and table and all(isinstance(row, dict) for row in table):
            frame = _from_records(table)
        elif (array := np.asarray(table)).dtype.kind in "biuf":
            return read_array(array, file.source, kind, file.options)
        else:
            frame = pd.DataFrame(table)
    except InputError:
        raise
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            f"{file.source}: this JSON is no table; it should hold objects with the same keys, "
            "or lists of the same length"
        ) from None
    return read_grid(Frame(frame, file.source, file.options, lines), kind)


def _values(file: File) -> Iterator[tuple[int, Any]]:
    """Each JSON value in the text, with the line that it starts on."""
    text, decoder = file.text, json.JSONDecoder(object_hook=_with_arrays)
    line, previous, end = 1, 0, 0
    with progress_bar(len(text), "B") as progress:
        while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            line += text.count("\n", previous, start)
            try:
                value, end = decoder.raw_decode(text, start)
            except json.JSONDecodeError as error:
                where = f"{file.source}, line {error.lineno}"
                raise InputError(
                    f"{where}: not valid JSON: {error.msg.removesuffix(' at')}"
                ) from None
            except (RecursionError, ValueError):
                raise InputError(f"{file.source}, line {line}: too deep or too long") from None
            progress.update(start - previous)
            previous = start
            yield line, np.array(value, float) if _is_vector(value) else value


def _is_vector(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and {float, int} >= set(map(type, value))


def _with_arrays(record: dict[str, Any]) -> dict[str, Any]:
    """A list of floats takes four times the memory of an array."""
    for key, value in record.items():
        if _is_vector(value):
            with suppress(OverflowError):
                record[key] = np.array(value, float)
    return record


def _is_record(value: Any, file: File) -> bool:
    """Whether the only value in a file is one row of JSON Lines."""
    return isinstance(value, dict) and file.suffix in (".jsonl", ".ndjson")


def _table_in(value: Any, file: File) -> Any:
    """The value itself, or the table that it wraps, as in {"model": "m", "data": [...]}."""
    if not isinstance(value, dict):
        return value
    if value.get("type") == "FeatureCollection":
        raise InputError(
            f"{file.source}: this is GeoJSON, which is not read; "
            "save a CSV of latitude and longitude"
        )
    if (key := file.options.array) is not None:
        if key not in value:
            raise InputError(
                f"{file.source}: holds no array '{key}'; {suggest(key, list(value)[:20])}"
            )
        return value[key] if isinstance(value[key], dict | list | np.ndarray) else [value[key]]
    if {"columns", "data"} <= set(value) <= {"columns", "data", "index"}:  # pandas' "split"
        return _from_split(value)
    tables = [
        key
        for key, inner in value.items()
        if isinstance(inner, list) and inner and isinstance(inner[0], dict | list)
    ]
    if len(tables) > 1:
        raise InputError(
            f"{file.source}: holds several arrays ({some_of(tables)}); "
            f"choose one with {option('array')}"
        )
    if tables:
        remark(file.source, f"the array '{tables[0]}' is read")
    return value[tables[0]] if tables else value


def _from_split(value: dict[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    def titles(axis: Any) -> Any:
        is_whole = isinstance(axis, np.ndarray) and not (axis % 1).any()
        return axis.astype(int) if is_whole else axis

    return pd.DataFrame(value["data"], titles(value.get("index")), titles(value["columns"]))


def _from_records(records: list[dict[str, Any]], names: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    rows = [dict(_flattened(record)) for record in records]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if len(keys) > min(_MAX_KEYS, 10 * max(map(len, rows))):
        raise ValueError
    return pd.DataFrame(rows, index=names, columns=keys, dtype=object).infer_objects()


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _from_mapping(mapping: dict[str, Any], file: File) -> "pd.DataFrame":
    """Keys name items, unless they are the columns of a frame that pandas saved."""
    import pandas as pd

    keys, inner = list(mapping), list(mapping.values())
    types = set(map(type, inner))
    if types == {dict} and list(inner[0]) == list(map(str, range(len(inner[0])))) != keys:
        return pd.DataFrame(mapping).reset_index(drop=True)
    if types not in ({dict}, {np.ndarray}) or all(map(says_coordinate, keys)):
        return pd.DataFrame(mapping)
    if len(keys) < len(inner[0]) and file.options.transpose is None:
        raise InputError(
            f"{file.source}: the keys ({some_of(keys, 3)}) may name items or coordinates; "
            f"say whether they name coordinates with {option('transpose')}"
        )
    return _from_records(inner, keys) if types == {dict} else pd.DataFrame(np.stack(inner), keys)


FORMAT = Format(_SUFFIXES[:2], _claims, _read)
