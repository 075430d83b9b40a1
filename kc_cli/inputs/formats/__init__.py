"""The file formats. Each has a function that reads its own files, and returns None for others."""

from collections.abc import Callable

from kc_cli.inputs.formats import (
    arrow,
    compressed,
    fingerprints,
    json_tables,
    layers,
    markdown,
    npy,
    operations_research,
    ply,
    sparse,
    unsupported,
    word_vectors,
    workbooks,
)
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.table import Table


def _if_zip(file: File) -> File | None:
    return file if file.start.startswith((b"PK\3\4", b"PK\5\6")) or file.suffix == ".zip" else None


# Each reader, with the suffixes that pick its files out of a folder. They are tried in this order,
# and those after `ply` decode the file as text to decide.
FORMATS: dict[Callable[[File], Table | File | None], tuple[str, ...]] = {
    layers.read: (".gpkg",),
    unsupported.refuse: (),
    compressed.unpacked: compressed.TABLE_SUFFIXES,
    workbooks.read: workbooks.SUFFIXES,
    _if_zip: (),
    npy.read: (".npy",),
    arrow.read: arrow.SUFFIXES,
    ply.read: (".ply",),
    fingerprints.read_smiles: (".smi", ".smi.gz"),
    sparse.read_matrix_market: (".mtx",),
    json_tables.read: (".jsonl", ".ndjson", ".geojson"),
    fingerprints.read_fps: (".fps", ".fps.gz"),
    operations_research.read_tsplib: (".tsp", ".atsp", ".vrp"),
    operations_research.read_or_library: (),
    markdown.read: (),
    word_vectors.read: (".vec",),
}


def content_of(file: File) -> Table | File:
    """Return the file's table, or the file that is packed in it. A zip is returned as it is."""
    for read in FORMATS:
        if content := read(file):
            return content
    return file.table(TextTable, text=file.text)
