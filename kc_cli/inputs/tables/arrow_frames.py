"""Convert Arrow tables, from a file or from another library, to pandas frames."""

import json
from typing import Any

import numpy as np
import pandas as pd

from kc_cli.datasets.systems import DEGREES, system_named
from kc_cli.errors import InputError, missing_extra

# A frame, and the coordinate reference system of its geometry if it has one.
ConvertedFrame = tuple[pd.DataFrame, str | None]


def from_interface(data: Any, source: str) -> ConvertedFrame:
    """Convert a table or a column that has Arrow's interface to a pandas frame."""
    try:
        import pyarrow
    except ImportError:
        pyarrow = None
    if pyarrow is None and not hasattr(data, "__array__"):
        raise InputError(missing_extra(f"{source}: reading this table", "formats", "pyarrow"))
    try:
        return from_pyarrow(_as_table(data), source) if pyarrow else (_column_by_column(data), None)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own, for a type that it cannot give
        raise InputError(f"{source}: this table cannot be read: {str(error)[:200]}") from error


def _as_table(data: Any) -> Any:
    import pyarrow

    try:
        return pyarrow.table(data)
    except (pyarrow.ArrowInvalid, TypeError):  # it is one column
        is_stream = hasattr(data, "__arrow_c_stream__")
        column = pyarrow.chunked_array(data) if is_stream else pyarrow.array(data)
        return pyarrow.table({_header_of(data): column})


def _header_of(column: Any) -> str:
    return getattr(column, "name", "") or "0"  # as pandas heads a Series with no name


def from_pyarrow(table: Any, source: str) -> ConvertedFrame:
    metadata = {
        key: json.loads(text)
        for key, text in (table.schema.metadata or {}).items()
        if key in (b"pandas", b"geo")
    }
    for column in metadata.get(b"pandas", {}).get("columns", ()):
        if "[pyarrow]" in str(column.get("numpy_type")):  # a name that pandas cannot read back
            column["numpy_type"] = "object"
    table = table.replace_schema_metadata({key: json.dumps(note) for key, note in metadata.items()})
    frame = table.to_pandas(use_threads=False)
    return frame, _convert_geometry(frame, metadata.get(b"geo"), source)


def _column_by_column(data: Any) -> pd.DataFrame:
    """Convert through NumPy, since Polars is often installed without PyArrow."""
    if hasattr(data, "columns"):
        columns = {name: np.asarray(data[name]) for name in data.columns}
    else:
        columns = {_header_of(data): np.asarray(data)}
    return pd.DataFrame({name: list(c) if c.ndim > 1 else c for name, c in columns.items()})


def _convert_geometry(frame: Any, geo: dict[str, Any] | None, source: str) -> str | None:
    """Rewrite GeoParquet points stored as x and y to WKT, and return their coordinate system."""
    column = (geo or {}).get("columns", {}).get(name := (geo or {}).get("primary_column"))
    if column is None or name not in frame:
        return None
    if column.get("encoding") == "point":
        frame[name] = [point and f"POINT ({point['x']} {point['y']})" for point in frame[name]]
    if "crs" not in column:  # which means degrees, while null means unknown
        return DEGREES
    return column["crs"] and system_named(column["crs"], source)
