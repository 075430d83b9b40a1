"""Parquet and Feather files, GeoParquet among them."""

from collections.abc import Iterable
from typing import Any

from kc_cli.errors import InputError, missing_extra
from kc_cli.inputs.formats.base import File, parsing
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import elapsed_time

SUFFIXES = (".parquet", ".geoparquet", ".feather", ".arrow")
_PARQUET, _FEATHER, _STREAM = b"PAR1\x15", b"ARROW1\0", b"\xff\xff\xff\xff"


def read(file: File) -> Table | None:
    is_arrow = file.suffix in SUFFIXES or file.start.startswith((_PARQUET, _FEATHER))
    return read_parts(file, [file]) if is_arrow else None


def read_parts(whole: File, parts: Iterable[File]) -> Table:
    """Concatenate the parts into one table. A folder named key=value adds that column."""
    try:
        import pyarrow
    except ImportError:
        what = f"{whole.source}: reading Parquet or Feather"
        raise InputError(missing_extra(what, "formats", "pyarrow")) from None
    from kc_cli.inputs.tables.arrow_frames import from_pyarrow
    from kc_cli.inputs.tables.frames import frame_table

    tables, size = [], 0
    with parsing(whole.source, "Parquet or Feather file"), elapsed_time("Reading"):
        for part in parts:
            tables.append(_load(part, size))
            size += tables[-1].nbytes
            if tables[-1].column_names != tables[0].column_names:
                raise part.refusal("its columns are not those of the first part")
        joined = pyarrow.concat_tables(tables, promote_options="permissive")
        frame, system = from_pyarrow(joined, whole.source)
    if len(tables) > 1 and frame.index.has_duplicates:
        frame = frame.reset_index(drop=True)  # each part has numbered its own rows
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
        size = 0
        for chunk in chunks:
            value_bytes = 4 if chunk.physical_type == "FLOAT" else 8
            size += max(chunk.total_uncompressed_size, chunk.num_values * value_bytes)
        file.check_size(loaded_bytes + size, "unpacking it")
        table = opened.read(use_threads=False)
    for key, _, value in (folder.partition("=") for folder in file.name.split("/")[:-1]):
        if value and key not in table.column_names:
            table = table.append_column(key, repeat(value, len(table)))
    return table
