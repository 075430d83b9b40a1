"""A series of files that each hold one measured matrix of the same items."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from kc_cli.errors import InputError
from kc_cli.inputs.building.matrices import square_of
from kc_cli.inputs.bundle import Bundle
from kc_cli.inputs.formats import content_of
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.formats.compressed import unpacked
from kc_cli.inputs.guessing import guess
from kc_cli.inputs.guessing.matrix_checks import is_stack
from kc_cli.inputs.notices import collecting
from kc_cli.inputs.options import CHOOSING, ReadOptions
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.numbers import read_numbers
from kc_cli.inputs.tables.squares import SquareMatrix, mirrored
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import progress
from kc_cli.text import MAX_TEXT_BYTES

_SERIES_OPTIONS = ("similarity", "sites_are", "missing", "missing_value", "weight_column", "guess")


def series_among(file: File, bundle: Bundle, names: list[str]) -> list[str]:
    """Return the files that form a series of matrices, or an empty list if there is none.

    Their names must differ only in digits and punctuation, unless the kind is stated.
    """
    is_stated = file.kind == "measurements"
    stems = [re.sub(r"[\d\W_]+", "", name) for name in names]
    usual, count = Counter(stems).most_common(1)[0]
    if not is_stated or 2 * count > len(names):
        names = [name for name, stem in zip(names, stems, strict=True) if stem == usual]
    if len(names) < 2:
        return []
    try:
        first = _square(_first_table(file, bundle, names[0]))
    except InputError:
        return []
    return names if is_stated or is_stack(first.values[None]) else []


def read_series(file: File, bundle: Bundle, names: list[str]) -> Table:
    """Read the files into one (times, n, n) table, each with the layout of the first."""
    first_table = _first_table(file, bundle, names[0])
    first, layout = _square(first_table), first_table.options
    n = len(first.values)
    file.check_size(8 * len(names) * n * n, "its matrices")
    stack = np.empty((len(names), n, n))
    with progress("Reading", len(names), "files") as show:
        for place, name in enumerate(names):
            square = _square(_table(replace(file, options=layout), bundle, name))
            if len(square.values) != n or set(square.names) != set(first.names):
                raise InputError(f"{bundle.source(name)}: its items are not those of {names[0]}")
            order = list(map(square.names.index, first.names)) or range(n)
            stack[place] = mirrored(square.values[np.ix_(order, order)])
            show(place)
    file.remark(f"{len(names):,} matrices are read as repeated measurements")
    of_series = (*_SERIES_OPTIONS, *CHOOSING)
    file.used |= {key: value for key, value in layout.stated().items() if key not in of_series}
    options = ReadOptions(**{key: getattr(file.options, key) for key in _SERIES_OPTIONS})
    return file.table(
        ArrayTable, data=stack, names=first.names, kind="measurements", options=options
    )


def _table(outer: File, bundle: Bundle, name: str) -> Table:
    file = outer.inner(bundle.read(name, MAX_TEXT_BYTES), name, bundle.source(name))
    table = content_of(unpacked(file) or file)
    if isinstance(table, File):
        raise file.refusal("not a square matrix")
    return table


def _first_table(outer: File, bundle: Bundle, name: str) -> Table:
    """Open the first file and guess its layout. What its values mean is left to the series."""
    table = _table(outer, bundle, name)
    if outer.options.guess is not False:
        as_it_stands = table.with_options(similarity=False, sites_are=None)
        with collecting():
            table = guess(as_it_stands, "measurements").table
    if table.options.from_column is not None:
        raise table.refusal("not a square matrix")
    # The columns are not pinned by name, since a later file may have them in another order.
    by_name = {} if outer.options.columns else {"columns": None}
    return table.with_options(missing_value=None, **by_name)


def _square(table: Table) -> SquareMatrix:
    numbers = read_numbers(table)
    if numbers.parsed.text_error:
        raise numbers.parsed.text_error
    return square_of(table, numbers)
