"""Parquet and Feather files, GeoParquet among them."""

import json
from collections.abc import Iterable
from typing import Any

from kc_cli.errors import InputError
from kc_cli.inputs.formats.base import File, Format, missing_extra, parsing
from kc_cli.inputs.limits import check_array_size
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import elapsed_time

_SUFFIXES = (".parquet", ".geoparquet", ".feather", ".arrow")
_PARQUET, _FEATHER, _STREAM = b"PAR1\x15", b"ARROW1\0", b"\xff\xff\xff\xff"


def read_parts(whole: File, parts: Iterable[File]) -> Table:
    """One table from the rows of all the parts. A folder named key=value adds that column."""
    try:
        import pyarrow
    except ImportError:
        raise missing_extra(whole.source, "reading Parquet or Feather", "pyarrow") from None
    from kc_cli.inputs.tables.frames import frame_table

    tables, size = [], 0
    with parsing(whole.source, "Parquet or Feather file"), elapsed_time("Reading"):
        for part in parts:
            tables.append(_load(part, size))
            size += tables[-1].nbytes
            if tables[-1].column_names != tables[0].column_names:
                raise InputError(f"{part.source}: its columns are not those of the first part")
        table = pyarrow.concat_tables(tables, promote_options="permissive")
        notes = {
            key: json.loads(text)
            for key, text in (table.schema.metadata or {}).items()
            if key in (b"pandas", b"geo")
        }
        for column in notes.get(b"pandas", {}).get("columns", ()):
            if "[pyarrow]" in str(column.get("numpy_type")):  # a name that pandas cannot read back
                column["numpy_type"] = "object"
        table = table.replace_schema_metadata(
            {key: json.dumps(note) for key, note in notes.items()}
        )
        frame = table.to_pandas(use_threads=False)
    if len(tables) > 1 and frame.index.has_duplicates:
        frame = frame.reset_index(drop=True)  # each part has numbered its own rows
    system = _place_geometry(frame, notes.get(b"geo"))
    return frame_table(frame, whole.kind, source=whole.source, options=whole.options, system=system)


def _load(file: File, loaded_bytes: int) -> Any:
    from pyarrow import ipc, parquet, repeat

    with file.open() as stream:
        if file.start.startswith(_FEATHER):
            return ipc.open_file(stream).read_all()
        if file.start.startswith(_STREAM):
            return ipc.open_stream(stream).read_all()
        opened = parquet.ParquetFile(stream)
        groups = map(opened.metadata.row_group, range(opened.num_row_groups))
        chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
        size = sum(
            max(
                chunk.total_uncompressed_size,
                chunk.num_values * (4 if chunk.physical_type == "FLOAT" else 8),
            )
            for chunk in chunks
        )
        check_array_size(loaded_bytes + size, file.source, "unpacking it")
        table = opened.read(use_threads=False)
    for key, _, value in (folder.partition("=") for folder in file.name.split("/")[:-1]):
        if value and key not in table.column_names:
            table = table.append_column(key, repeat(value, len(table)))
    return table


def _place_geometry(frame: Any, geo: dict[str, Any] | None) -> str | None:
    """Spell out points that are stored as x and y, and return their coordinate system."""
    column = (geo or {}).get("columns", {}).get(name := (geo or {}).get("primary_column"))
    if column is None or name not in frame:
        return None
    if column.get("encoding") == "point":
        frame[name] = [point and f"POINT ({point['x']} {point['y']})" for point in frame[name]]
    system = column.get("crs", {"type": "GeographicCRS"})  # absent means degrees; null, unknown
    if not isinstance(system, dict):
        return None
    code = ":".join(str(part) for part in system.get("id", {}).values()) or system.get("name")
    return "degrees" if system.get("type") == "GeographicCRS" else code or "projected"


FORMAT = Format(
    _SUFFIXES,
    lambda file: file.suffix in _SUFFIXES or file.start.startswith((_PARQUET, _FEATHER)),
    lambda file: read_parts(file, [file]),
)
