"""Columns whose cells name items, as in lists of pairs and of judgments."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from kc_cli.inputs.tables.cells import is_number, whole_number
from kc_cli.text import without_guard


def could_be_ids(cells: Iterable[str]) -> bool:
    """Names and whole numbers can; fractions and negative numbers cannot."""
    return all(whole_number(cell) or not is_number(cell) for cell in cells)


def encode(columns: Sequence[Sequence[str]]) -> tuple[np.ndarray, list[str]]:
    """The cells as (rows, columns) positions in a list of distinct ids, and that list."""
    columns = [list(map(str, cells)) for cells in columns]
    position: dict[str, int] = {}
    code_of = {
        cell: position.setdefault(spelling(cell), len(position))
        for cell in dict.fromkeys(chain(*columns))
    }
    codes = [np.fromiter(map(code_of.__getitem__, cells), np.int64) for cells in columns]
    return np.stack(codes, axis=1), list(position)


def spelling(cell: str) -> str:
    """The one way of writing a name that spreadsheets and keyboards give in several."""
    name = without_guard(cell).replace("\u00a0", " ")
    if re.fullmatch(r"\d+[eE]\d+", name):
        return name  # a well of a plate, say; a program would have written 1e+03
    return whole_number(name) or unicodedata.normalize("NFC", name)
