"""One file packed by gzip, bzip2 or xz."""

import re
from importlib import import_module
from pathlib import PurePath
from typing import BinaryIO

from kc_cli.errors import InputError
from kc_cli.inputs.formats.base import File, parsing
from kc_cli.progress import progress
from kc_cli.text import MAX_TEXT_BYTES

_MODULES = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d(?:1AY|\x17rE)", "lzma": rb"\xfd7zXZ"}
_SUFFIXES = (".gz", ".bz2", ".xz")
TABLE_SUFFIXES = tuple(table + suffix for table in (".csv", ".tsv") for suffix in _SUFFIXES)
_PIECE = 1 << 22


def read_to_end(stream: BinaryIO, source: str) -> bytes:
    """Read a stream of unknown length, and fail once it passes the size limit."""
    pieces, size = [], 0
    with progress("Reading", None, "MB") as show:
        while piece := stream.read(_PIECE):
            pieces.append(piece)
            size += len(piece)
            show(size >> 20)
            if size > MAX_TEXT_BYTES:
                raise InputError(
                    f"{source}: comes to over the limit of {MAX_TEXT_BYTES >> 30} GiB; "
                    "save it as a plain .npy file"
                )
    return b"".join(pieces)


def unpacked(file: File) -> File | None:
    module = next((name for name, start in _MODULES.items() if re.match(start, file.start)), None)
    if module is None:
        return None
    with file.open() as packed, parsing(file.source, f"{module} file"):
        content = read_to_end(import_module(module).open(packed), file.source)
    name = PurePath(file.name).stem if file.suffix in _SUFFIXES else file.name
    return file.inner(content, name, file.source)
