"""Parse cells that each hold a whole point: a list of numbers, a string of bits or a geometry."""

import math
import re
from typing import Any

import numpy as np

from kc_cli.datasets.molecules import morgan_fingerprinter
from kc_cli.inputs.tables.cells import MISSING
from kc_cli.inputs.tables.geometry import points_of
from kc_cli.inputs.tables.table import ParsedColumns, Table
from kc_cli.progress import progress

_WRAPPERS = re.compile(r"(?:np\.\w+|array|tensor)\(|,\s*(?:dtype|device|shape)=.*", re.DOTALL)
_TO_SPACES = dict.fromkeys(b"[](){},;|'\"", " ")
_ELLIPSIS = "..."
_UNBRACKETED = re.compile(r"(?:-?\d*\.\d+(?:e[+-]?\d+)?(?:[,;|]? +|[,;|]|$)){3}", re.IGNORECASE)


def vector_length(cell: str) -> int:
    """Return how many numbers the cell lists, or 0 if it is not a vector."""
    if not (cell.startswith(("[", "(", "{", "array(", "tensor(")) or _UNBRACKETED.match(cell)):
        return 0
    try:
        parts = [part for part in _parts(cell) if part not in (_ELLIPSIS, "None", "null")]
        return len(list(map(float, parts)))
    except ValueError:
        return 0


def unpack(table: Table, column: int, parsed: ParsedColumns) -> ParsedColumns:
    """Parse the points of `column`, which is last in `parsed.texts`. A missing one is all NaN."""
    if (form := table.options.cells or "") in ("places", "geometry"):
        return points_of(table, column, parsed)
    is_smiles, unpackers = form == "smiles", {"vectors": _vector, "bits": _bits, "hex": _hex}
    unpack_cell = morgan_fingerprinter() if is_smiles else unpackers[form]
    points, missing_error = [], None
    first: np.ndarray | None = None
    with progress("Reading", len(parsed.lines), "rows") as show:
        for cell, line in zip(parsed.texts[-1], parsed.lines, strict=True):
            try:
                is_blank = isinstance(cell, str) and cell.lower() in MISSING
                point = np.empty(0) if is_blank else unpack_cell(cell)
                if first is not None and point.size not in (0, first.size):
                    raise ValueError(f"expected {first.size} values, found {point.size}")
            except (ValueError, TypeError) as error:
                raise table.error(line, f"{table.describe(column)}: {error}", ", ") from None
            if first is None and point.size:
                first = point
                table.check_size(len(parsed.lines) * point.nbytes, "its points")
            if not missing_error and not (point.size and np.isfinite(point).all()):
                flaw = "holds a value that is not a finite number" if point.size else "is missing"
                flaw = f"'{cell[:60]}' is not valid SMILES" if is_smiles else f"the vector {flaw}"
                cause = f"{table.describe(column)}: {flaw}"
                missing_error = table.missing_error(line, cause)
            points.append(point)
            show(len(points))
    if first is None:
        raise missing_error or table.refusal("holds a header but no rows")
    blank = np.full(first.size, math.nan, np.float32)
    values = np.stack([point if point.size else blank for point in points])
    return parsed._replace(numbers=values, missing_error=missing_error or parsed.missing_error)


def _vector(cell: Any) -> np.ndarray:
    """Parse a vector from a string, or from the array or list in a frame's cell."""
    if isinstance(cell, str):
        if _ELLIPSIS in cell:
            raise ValueError("the vector was cut short with '...' when it was saved; save a list")
        cell = list(map(float, _parts(cell)))
    is_typed = isinstance(cell, np.ndarray) and cell.dtype.kind in "biuf"
    return np.ravel(cell if is_typed else np.array(cell, float))


def _parts(cell: str) -> list[str]:
    return (_WRAPPERS.sub("", cell) if "(" in cell else cell).translate(_TO_SPACES).split()


def _bits(cell: str) -> np.ndarray:
    bits = np.frombuffer(str(cell).encode(), np.uint8) - np.uint8(ord("0"))
    if bits.max() > 1:
        raise ValueError(f"'{cell[:40]}' is not a string of 0 and 1")
    return bits


def _hex(cell: str) -> np.ndarray:
    """Unpack hexadecimal digits to bits, the lowest of each byte first, as in FPS files."""
    return np.unpackbits(np.frombuffer(bytes.fromhex(cell), np.uint8), bitorder="little")
