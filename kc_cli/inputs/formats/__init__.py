"""The file formats. Each is one module, which says how to tell its files and how to read them."""

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.formats import (
    archives,
    arrow,
    compressed,
    delimited,
    foreign,
    npy,
    ply,
    records,
    sparse,
    word_vectors,
    workbooks,
)
from kc_cli.inputs.formats.base import File

# The first to claim a file reads it. Those from `sparse` on decode it as text to tell.
FORMATS = (
    foreign.FORMAT,
    compressed.FORMAT,
    workbooks.FORMAT,
    archives.FORMAT,
    npy.FORMAT,
    arrow.FORMAT,
    ply.FORMAT,
    sparse.FORMAT,
    records.FORMAT,
    word_vectors.FORMAT,
    delimited.FORMAT,
)
_MAY_HOLD_IMAGES = (foreign.FORMAT, compressed.FORMAT, archives.FORMAT, npy.FORMAT)


def read_file(file: File, kind: Kind | None) -> Dataset:
    found = next(candidate for candidate in FORMATS if candidate.claims(file))
    if kind == "images" and found not in _MAY_HOLD_IMAGES:
        raise InputError(f"{file.source}: images come as a folder, a zip archive or an array")
    return found.read(file, kind)
