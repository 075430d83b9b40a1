"""Parquet and Feather files."""

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.inputs.formats.base import File, Format, missing_extra, parsing
from kc_cli.inputs.limits import check_array_size
from kc_cli.inputs.notices import elapsed_time
from kc_cli.inputs.tables import read_grid

_SUFFIXES = (".parquet", ".feather", ".arrow")
_PARQUET, _FEATHER, _STREAM = b"PAR1\x15", b"ARROW1\0", b"\xff\xff\xff\xff"


def _claims(file: File) -> bool:
    return file.suffix in _SUFFIXES or file.start.startswith((_PARQUET, _FEATHER))


def _read(file: File, kind: Kind | None) -> Dataset:
    try:
        from pyarrow import ipc, parquet
    except ImportError:
        raise missing_extra(file.source, "reading Parquet or Feather", "pyarrow") from None
    from kc_cli.inputs.tables.frames import Frame

    with file.open() as stream, parsing(file.source, "Parquet or Feather file"), elapsed_time():
        if file.start.startswith(_FEATHER):
            table = ipc.open_file(stream).read_all()
        elif file.start.startswith(_STREAM):
            table = ipc.open_stream(stream).read_all()
        else:
            opened = parquet.ParquetFile(stream)
            groups = map(opened.metadata.row_group, range(opened.num_row_groups))
            cells = sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
            check_array_size(4 * cells, file.source, "unpacking it")
            table = opened.read(use_threads=False)
        frame = table.to_pandas(use_threads=False)
    return read_grid(Frame(frame, file.source, file.options), kind)


FORMAT = Format(_SUFFIXES, _claims, _read)
