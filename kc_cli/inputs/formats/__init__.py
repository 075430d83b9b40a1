"""The file formats. Each module recognizes the files of one format and reads them as a table."""

from kc_cli.inputs.formats import (
    arrow,
    compressed,
    fingerprints,
    json_tables,
    npy,
    operations_research,
    ply,
    sparse,
    unsupported,
    word_vectors,
    workbooks,
)
from kc_cli.inputs.formats.base import File, Format
from kc_cli.inputs.tables.delimited import TextTable

ZIP = Format(
    (),
    lambda file: file.start.startswith((b"PK\3\4", b"PK\5\6")) or file.suffix == ".zip",
    lambda file: file,  # it is opened as a folder is
)
DELIMITED = Format(
    (".csv", ".tsv", ".txt", ".dat"),
    lambda file: True,
    lambda file: file.table(TextTable, text=file.text),
)
# The first format to claim a file reads it. Those from `sparse` on decode it as text to decide.
FORMATS = (
    unsupported.FORMAT,
    compressed.FORMAT,
    workbooks.FORMAT,
    ZIP,
    npy.FORMAT,
    arrow.FORMAT,
    ply.FORMAT,
    sparse.FORMAT,
    json_tables.FORMAT,
    fingerprints.FORMAT,
    operations_research.TSPLIB,
    operations_research.OR_LIBRARY,
    word_vectors.FORMAT,
    DELIMITED,
)


def format_of(file: File) -> Format:
    return next(candidate for candidate in FORMATS if candidate.claims(file))
