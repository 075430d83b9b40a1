"""The vertices of a PLY point cloud or mesh. Other fields count only if an option names them."""

import io
import re
import warnings
from itertools import islice
from typing import BinaryIO, NamedTuple

import numpy as np

from kc_cli.inputs.formats.base import File, parsing
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import elapsed_time

_TYPES = {
    "char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4",
    "float": "f4", "double": "f8",
}  # fmt: skip
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_MAX_HEADER_LINES = 10_000


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[list[str]]  # the words after "property": a type and a name, or a list's four


def read(file: File) -> Table | None:
    if not re.match(rb"(?:\xef\xbb\xbf)?ply\s+(?:format|comment)", file.start):
        return None
    with file.open() as stream, parsing(file.source, "PLY file"), elapsed_time("Reading"):
        encoding, elements = _header(stream)
        names = [element.name for element in elements]
        if "vertex" not in names:
            raise ValueError("it has no vertices")
        *before, vertex = elements[: names.index("vertex") + 1]
        fields = [words[-1] for words in vertex.properties]
        axes = [axis for axis in "xyz" if axis in fields]
        if len(axes) < 2:
            raise ValueError("its vertices have no x and y")
        axes += [name for name in fields if file.names_column(name) and name not in axes]
        layout = _layout(vertex, encoding)
        file.check_size(vertex.rows * layout.itemsize, "its vertices")
        if encoding == "ascii":
            records = _text_records(stream, sum(element.rows for element in before), vertex, layout)
        else:
            stream.seek(sum(e.rows * _layout(e, encoding).itemsize for e in before), io.SEEK_CUR)
            raw = stream.read(vertex.rows * layout.itemsize)
            records = np.frombuffer(raw, layout, len(raw) // layout.itemsize)
    if len(records) < vertex.rows:
        raise file.refusal(f"cut short, at {len(records):,} of {vertex.rows:,} vertices")
    points = np.stack([records[axis] for axis in axes], axis=1)
    others = [field for field in fields if field not in axes]
    return file.table(ArrayTable, data=points, kind="points", axes=axes, omitted=others)


def _header(stream: BinaryIO) -> tuple[str, list[_Element]]:
    encoding, elements = "", list[_Element]()
    for line in islice(stream, _MAX_HEADER_LINES):
        match line.decode("latin-1").split():
            case ["format", encoding, *_] if encoding not in _BYTE_ORDERS:
                raise ValueError(f"unknown encoding '{encoding}'")
            case ["element", name, count] if count.isdecimal():
                elements.append(_Element(name, int(count), []))
            case ["property", *words] if elements and len(words) > 1:
                elements[-1].properties.append(words)
            case ["end_header"] if encoding:
                return encoding, elements
    raise ValueError("its header is incomplete")


def _layout(element: _Element, encoding: str) -> np.dtype:
    if any(words[0] == "list" for words in element.properties):
        raise ValueError(f"its '{element.name}' rows vary in length; save only the vertices")
    types = [(words[-1], _TYPES.get(words[0], words[0])) for words in element.properties]
    return np.dtype(types).newbyteorder(_BYTE_ORDERS[encoding])  # type: ignore[arg-type]


def _text_records(stream: BinaryIO, skipped: int, vertex: _Element, layout: np.dtype) -> np.ndarray:
    lines = islice(filter(bytes.strip, stream), skipped, skipped + vertex.rows)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy warns of an empty file, which the caller reports
        return np.loadtxt(lines, [(name, float) for name in layout.names or ()], ndmin=1)
