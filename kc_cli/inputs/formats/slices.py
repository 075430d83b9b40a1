"""A series of files that each hold one measured matrix of the same items."""

import re
import warnings
from collections import Counter
from contextlib import suppress

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.arrays import from_array
from kc_cli.inputs.bundle import Bundle
from kc_cli.inputs.formats import npy
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.formats.compressed import unpacked
from kc_cli.inputs.limits import check_array_size
from kc_cli.inputs.notices import collecting, progress_bar, remark
from kc_cli.inputs.recognition.margins import Square
from kc_cli.inputs.recognition.matrices import is_square, is_stack, mirrored
from kc_cli.inputs.tables.layout import Table
from kc_cli.inputs.tables.numeric import Numbers
from kc_cli.text import MAX_TEXT_BYTES, detect_delimiter


def series_among(file: File, bundle: Bundle, names: list[str], is_stated: bool) -> list[str]:
    """Those of a folder's files that are matrices, and named alike unless the kind is stated."""
    stems = [re.sub(r"[\d\W_]+", "", name) for name in names]
    usual, count = Counter(stems).most_common(1)[0]
    if not is_stated or 2 * count > len(names):
        names = [name for name, stem in zip(names, stems, strict=True) if stem == usual]
    if len(names) < 2:
        return []
    try:
        first = _square(file, bundle, names[0]).values
    except InputError:
        return []
    return names if is_stated or is_stack(first[None]) else []


def read_slices(file: File, bundle: Bundle, names: list[str], kind: Kind | None) -> Dataset:
    first = _square(file, bundle, names[0])
    n = len(first.values)
    check_array_size(8 * len(names) * n * n, file.source, "its matrices")
    stack = np.empty((len(names), n, n))
    with progress_bar(len(names), "file") as progress:
        for place, name in enumerate(names):
            square = _square(file, bundle, name)
            if len(square.values) != n or set(square.names or ()) != set(first.names or ()):
                raise InputError(f"{bundle.source(name)}: its items are not those of {names[0]}")
            if square.names and first.names and square.names != first.names:
                order = list(map(square.names.index, first.names))
                square = square._replace(values=square.values[np.ix_(order, order)])
            stack[place] = mirrored(square.values)
            progress.update()
    remark(file.source, f"{len(names):,} matrices are read as repeated measurements")
    similarity = file.options.similarity
    return from_array(stack, kind or "measurements", file.source, first.names, similarity)


def _square(outer: File, bundle: Bundle, name: str) -> Square:
    file = unpacked(outer.inner(bundle.read(name, MAX_TEXT_BYTES), name, bundle.source(name)))
    with collecting():  # the same notices, hundreds of times
        values = npy.load_npy(file) if npy.FORMAT.claims(file) else _plain_numbers(file)
        if values is not None and is_square(values) and values.dtype.kind in "iuf":
            return Square(values, None, False)
        numbers = Numbers(Table(file.text, file.source, file.options), may_be_matrix=True)
        if square := numbers.square(file.source, is_stated=True):
            return square
    raise InputError(f"{file.source}: not a square matrix")


def _plain_numbers(file: File) -> np.ndarray | None:
    """Bare numbers, which are read many times sooner than a table is recognized."""
    delimiter = file.options.delimiter or detect_delimiter(file.text)
    with suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of an empty file
        lines = file.text.strip().split("\n")
        values = np.loadtxt(lines, delimiter=None if delimiter in " \t" else delimiter, ndmin=2)
        return values if file.options.decimal != "," and not file.options.header else None
    return None
