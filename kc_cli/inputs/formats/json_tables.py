"""JSON Lines, and JSON that holds a table, an array or GeoJSON's features."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from kc_cli.datasets.systems import DEGREES, system_named
from kc_cli.errors import InputError, some_of, suggest
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.geometry import geometry_text
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import progress

if TYPE_CHECKING:
    import pandas as pd

_SUFFIXES = (".jsonl", ".ndjson", ".geojson", ".json")
_OPENING = re.compile(
    r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[\[{]|\[[^\[\]\n]*,[^\[\]\n]*\][ \t]*\n\s*\[)'
)
_SPACE = re.compile(r"\s*")
_AXIS = re.compile(r"(?i)(?:[xyz]|lat|lon|lng|latitude|longitude)\d*")
_MAX_KEYS = 100_000


def read(file: File) -> Table | None:
    is_named = file.suffix in _SUFFIXES and not file.text.isspace() and file.text != ""
    if not is_named and not _OPENING.match(file.text):
        return None
    import pandas as pd

    from kc_cli.inputs.tables.frames import FrameTable

    lines, values = map(list, zip(*_values(file), strict=True))
    table: Any = values
    system = None
    try:
        if len(values) == 1 and not _is_record(values[0], file):
            lines, table = [], _table_in(values[0], file)
        if isinstance(table, list) and all(_are_records(row) for row in table):
            lines, table = [], [record for row in table for record in row]  # as routing APIs do
        if isinstance(table, list) and table and all(map(_is_feature, table)):
            table, system = list(map(_from_feature, table)), _system_of(values[0], file)
        name = file.used.get("array", "")
        if isinstance(table, pd.DataFrame):
            frame = table
        elif isinstance(table, dict):
            frame = _from_mapping(table, file)
        elif _are_records(table):
            frame = _from_records(table)
        elif (array := _numbers(table)) is not None:
            return file.table(ArrayTable, data=array, name=name)
        else:
            frame = pd.DataFrame(table)
    except InputError:
        raise
    except (ValueError, TypeError, RecursionError):
        raise file.refusal(
            "this JSON is no table; it should hold objects with the same keys, "
            "or lists of the same length"
        ) from None
    return file.table(FrameTable, data=frame, lines=lines, name=name, system=system)


def _numbers(lists: Any) -> np.ndarray | None:
    """Convert nested lists to an array with NaN for null. Return None if they are not numbers."""
    array = np.asarray(lists)
    if array.dtype == object and {float, int, type(None)} >= set(map(type, array.flat)):
        return array.astype(float)
    return array if array.dtype.kind in "biuf" else None


def _are_records(rows: Any) -> bool:
    return isinstance(rows, list) and bool(rows) and all(isinstance(row, dict) for row in rows)


def _is_feature(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") == "Feature"


def _from_feature(feature: dict[str, Any]) -> dict[str, Any]:
    """Convert a GeoJSON feature to a record."""
    own_id = {"id": feature["id"]} if "id" in feature else {}
    return own_id | (feature.get("properties") or {}) | {"geometry": feature.get("geometry")}


def _system_of(collection: Any, file: File) -> str | None:
    """Return the coordinate system. GeoJSON is in degrees, but older files may name another."""
    if not isinstance(collection, dict) or not (crs := collection.get("crs")):
        return None if file.options.crs else DEGREES
    about = crs.get("properties") if isinstance(crs, dict) else None
    name = (about.get("name") or about.get("code")) if isinstance(about, dict) else None
    return system_named(name or crs, file.source)


def _values(file: File) -> Iterator[tuple[int, Any]]:
    """Yield each JSON value in the text, with the line that it starts on."""
    text, decoder = file.text, json.JSONDecoder(object_hook=_with_arrays)
    line, previous, end = 1, 0, 0
    with progress("Reading", len(text) >> 20, "MB") as show:
        while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            line += text.count("\n", previous, start)
            try:
                value, end = decoder.raw_decode(text, start)
            except json.JSONDecodeError as error:
                cause = error.msg.removesuffix(" at")
                raise file.error(error.lineno, f"not valid JSON: {cause}") from None
            except (RecursionError, ValueError):
                raise file.error(line, "too deep or too long") from None
            show(start >> 20)
            previous = start
            yield line, np.array(value, float) if _is_vector(value) else value


def _is_vector(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and {float, int} >= set(map(type, value))


def _with_arrays(record: dict[str, Any]) -> dict[str, Any]:
    """Convert a record's lists of numbers to arrays, which take a quarter of the memory."""
    for key, value in record.items():
        if _is_vector(value):
            with suppress(OverflowError):
                record[key] = np.array(value, float)
    return record


def _is_record(value: Any, file: File) -> bool:
    """Return whether the only value in a file is one row of JSON Lines."""
    return isinstance(value, dict) and file.suffix in (".jsonl", ".ndjson")


def _table_in(value: Any, file: File) -> Any:
    """Return the value itself, or the table that it wraps, as in {"model": "m", "data": [...]}."""
    if not isinstance(value, dict):
        return value
    if value.get("type") == "FeatureCollection":
        if not value.get("features"):
            raise file.refusal("this GeoJSON has no features")
        return value["features"]
    if (key := file.options.array) is not None:
        if key not in value:
            raise file.refusal(f"holds no array '{key}'; {suggest(key, list(value)[:20])}")
        file.used["array"] = key
        return value[key] if isinstance(value[key], dict | list | np.ndarray) else [value[key]]
    if {"columns", "data"} <= set(value) <= {"columns", "data", "index"}:  # pandas' "split"
        return _from_split(value)
    tables = [
        key
        for key, inner in value.items()
        if isinstance(inner, list) and inner and isinstance(inner[0], dict | list)
    ]
    if len(tables) > 1:
        raise file.ambiguity("arrays", tables)
    if tables:
        file.used["array"] = tables[0]
        file.remark(f"the array '{tables[0]}' is read")
    return value[tables[0]] if tables else value


def _from_split(value: dict[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    def headers(axis: Any) -> Any:
        is_whole = isinstance(axis, np.ndarray) and not (axis % 1).any()
        return axis.astype(int) if is_whole else axis

    return pd.DataFrame(value["data"], headers(value.get("index")), headers(value["columns"]))


def _from_records(records: list[dict[str, Any]], names: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    rows = [dict(_flattened(record)) for record in records]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if len(keys) > min(_MAX_KEYS, 10 * max(map(len, rows))):
        raise ValueError
    return pd.DataFrame(rows, index=names, columns=keys, dtype=object).infer_objects()


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and not geometry_text(value):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _from_mapping(mapping: dict[str, Any], file: File) -> "pd.DataFrame":
    """Convert an object to a frame. Its keys name items, unless they are evidently columns."""
    import pandas as pd

    keys, inner = list(mapping), list(mapping.values())
    types = set(map(type, inner))
    if types == {dict} and list(inner[0]) == list(map(str, range(len(inner[0])))) != keys:
        return pd.DataFrame(mapping).reset_index(drop=True)
    if types not in ({dict}, {np.ndarray}) or all(map(_AXIS.fullmatch, keys)):
        return pd.DataFrame(mapping)
    if len(keys) < len(inner[0]) and file.options.transpose is None:
        raise file.refusal(
            f"the keys ({some_of(keys, 3)}) may name items or coordinates; "
            f"say whether they name coordinates with {option('transpose')}"
        )
    return _from_records(inner, keys) if types == {dict} else pd.DataFrame(np.stack(inner), keys)
