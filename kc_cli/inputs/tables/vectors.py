"""A whole vector in one cell, as a list or an array prints."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.notices import progress_bar
from kc_cli.inputs.tables.grid import Grid

_WRAPPERS = re.compile(r"(?:np\.\w+|array|tensor)\(|,\s*(?:dtype|device|shape)=.*", re.DOTALL)
_TO_SPACES = dict.fromkeys(b"[](){},;|'\"", " ")
_CUT = "..."
_BARE = re.compile(r"(?:-?\d*\.\d+(?:e[+-]?\d+)?(?:[,;|]? +|[,;|]|$)){3}", re.IGNORECASE)


def vector_length(cell: str) -> int:
    """How many numbers the cell lists; 0 if it is no vector."""
    if not (cell.startswith(("[", "(", "{", "array(", "tensor(")) or _BARE.match(cell)):
        return 0
    try:
        return len([float(part) for part in _parts(cell) if part not in (_CUT, "None", "null")])
    except ValueError:
        return 0


def parse_vectors(
    grid: Grid, cells: Sequence[Any], lines: Sequence[int], column: str
) -> np.ndarray:
    """Cells are strings, or the arrays and lists of a frame. `column` describes their column."""
    vectors: list[np.ndarray] = []
    with progress_bar(len(cells), "row") as progress:
        for cell, line in zip(cells, lines, strict=True):
            try:
                vectors.append(_vector(cell))
                if len(vectors[-1]) != len(vectors[0]):
                    raise ValueError(f"expected {len(vectors[0])} values, found {len(vectors[-1])}")
            except (ValueError, TypeError) as error:
                raise InputError(f"{grid.source}, {grid.unit} {line}, {column}: {error}") from None
            progress.update()
    return np.stack(vectors)


def _vector(cell: Any) -> np.ndarray:
    if isinstance(cell, str):
        if _CUT in cell:
            raise ValueError("the vector was cut short with '...' when it was saved; save a list")
        cell = list(map(float, _parts(cell)))
    is_typed = isinstance(cell, np.ndarray) and cell.dtype.kind in "biuf"
    vector = np.ravel(cell if is_typed else np.array(cell, float))
    if not vector.size:
        raise ValueError("the vector is missing")
    if not np.isfinite(vector).all():
        raise ValueError("the vector holds a value that is not a finite number")
    return vector


def _parts(cell: str) -> list[str]:
    return (_WRAPPERS.sub("", cell) if "(" in cell else cell).translate(_TO_SPACES).split()
