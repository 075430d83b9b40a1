"""Columns whose cells name items, as in lists of pairs and of judgments."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.inputs.tables.cells import is_number, whole_number
from kc_cli.text import without_guard

# Codes that look like numbers: 007, or the plate well 1E03. A program would have written 1e+03.
_CODE = re.compile(r"0\d.*|\d+[eE]\d+")


class Ids(NamedTuple):
    """Columns of item names, with each cell replaced by its name's position in `names`."""

    codes: np.ndarray  # (rows, columns) positions in `names`
    names: list[str]

    @property
    def has_blank(self) -> np.ndarray:
        """For each row, whether one of its cells is empty."""
        return np.array([not name for name in self.names], bool)[self.codes].sum(axis=1) > 0

    def merged(self, names: Iterable[str]) -> "Ids":
        """Replace each name by the matching one of `names`, merging those that become equal."""
        position: dict[str, int] = {}
        new = [position.setdefault(name, len(position)) for name in names]
        return Ids(np.array(new, np.int64)[self.codes], list(position))


def could_be_ids(cells: Iterable[str]) -> bool:
    """Return whether all cells are names, codes or whole numbers that are not negative."""
    return all(
        cell.isdecimal() or not is_number(cell) or whole_number(cell) or _CODE.fullmatch(cell)
        for cell in cells
    )


def encode(column: Sequence[str]) -> Ids:
    """Number the distinct names in a column, after normalizing their spelling."""
    cells = list(map(str, column))
    code_of = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
    codes = np.fromiter(map(code_of.__getitem__, cells), np.int64, len(cells))
    ids = Ids(codes[:, None], list(code_of))
    if "".join(code_of).isdecimal():
        return ids
    are_whole = could_be_ids(code_of)  # 7.0 becomes 7, unless the column also has ids like 7.1
    return ids.merged(_canonical(cell, are_whole) for cell in code_of)


def join_columns(columns: Sequence[Ids]) -> Ids:
    starts = np.cumsum([0, *(len(column.names) for column in columns)])
    shifted = [column.codes + start for column, start in zip(columns, starts, strict=False)]
    return Ids(np.hstack(shifted), []).merged(name for column in columns for name in column.names)


def _canonical(cell: str, may_be_number: bool) -> str:
    """Normalize what spreadsheets and keyboards vary in a name, but keep its letter case."""
    name = unicodedata.normalize("NFC", without_guard(cell).replace("\u00a0", " "))
    return (may_be_number and not _CODE.fullmatch(name) and whole_number(name)) or name


def folded(name: str) -> str:
    """Return a key that compares names regardless of case, character width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
