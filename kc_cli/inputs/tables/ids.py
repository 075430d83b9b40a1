"""Columns whose cells name items, as in lists of pairs and of judgments."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from kc_cli.inputs.tables.cells import is_number, whole_number
from kc_cli.text import without_guard

# Codes that look like numbers: 007, or the plate well 1E03. A program would have written 1e+03.
_CODE = re.compile(r"0\d.*|\d+[eE]\d+")
# A line that starts with a spreadsheet's guard, or may be a number and is not plain digits.
_GUARD_OR_NUMBER = re.compile(r"\n(?![0-9]+$)(?:'|[\d .,'eE+\-\u2019\u202f\u2212]+$)", re.MULTILINE)
_FIRST_CELLS = 100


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
        new = _distinct(names)
        return Ids(new.codes[self.codes, 0], new.names)


def _distinct(cells: Iterable[str]) -> Ids:
    """Number the cells in the order in which they first appear, with one look-up for each."""
    first_row: dict[str, int] = {}
    rows = np.fromiter(map(first_row.setdefault, cells, count()), np.int64)
    codes = np.cumsum(rows == np.arange(len(rows))) - 1
    return Ids(codes[rows, None], list(first_row))


def could_be_ids(cells: Iterable[str]) -> bool:
    """Return whether all cells are names, codes or whole numbers that are not negative."""
    return all(
        cell.isdecimal() or not is_number(cell) or whole_number(cell) or _CODE.fullmatch(cell)
        for cell in cells
    )


def encode(column: Sequence[str]) -> Ids:
    """Number the distinct names in a column, after normalizing their spelling."""
    ids = _distinct(map(str, column))
    if "".join(ids.names).isdecimal() or _are_canonical(ids.names):
        return ids
    are_whole = could_be_ids(ids.names)  # 7.0 becomes 7, unless the column also has ids like 7.1
    return ids.merged(_canonical(cell, are_whole) for cell in ids.names)


def encode_columns(columns: Sequence[Sequence[str]]) -> Ids:
    """Encode the columns and join them. Usually no name needs normalizing, and one pass does."""
    if _are_canonical([str(cell) for column in columns for cell in column[:_FIRST_CELLS]]):
        ids = _distinct(map(str, chain(*columns)))
        if _are_canonical(ids.names):
            return Ids(ids.codes.reshape(len(columns), -1).T.copy(), ids.names)
    return join_columns(list(map(encode, columns)))


def join_columns(columns: Sequence[Ids]) -> Ids:
    starts = np.cumsum([0, *(len(column.names) for column in columns)])
    shifted = [column.codes + start for column, start in zip(columns, starts, strict=False)]
    return Ids(np.hstack(shifted), []).merged(name for column in columns for name in column.names)


def _are_canonical(names: list[str]) -> bool:
    """Return whether `_canonical` is sure to change no name. A network may have millions."""
    text = "\n" + "\n".join(names)
    is_normal = "\u00a0" not in text and unicodedata.is_normalized("NFC", text)
    return is_normal and not _GUARD_OR_NUMBER.search(text)


def _canonical(cell: str, may_be_number: bool) -> str:
    """Normalize what spreadsheets and keyboards vary in a name, but keep its letter case."""
    name = unicodedata.normalize("NFC", without_guard(cell).replace("\u00a0", " "))
    return (may_be_number and not _CODE.fullmatch(name) and whole_number(name)) or name


def folded(name: str) -> str:
    """Return a key that compares names regardless of case, character width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
