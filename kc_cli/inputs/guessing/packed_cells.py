"""Guess which columns hold a whole point in each cell, and in what form."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

from kc_cli.datasets.systems import Places, is_geographic
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import text_columns
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.cells import MISSING
from kc_cli.inputs.tables.geometry import POINT, dimensions_of, read_geometries, system_of
from kc_cli.inputs.tables.packed import vector_length
from kc_cli.inputs.tables.table import Table

_BITS = re.compile("[01]{16,}")  # fewer may be a number
_HEX = re.compile(r"(?:[\da-fA-F]{2}){8,}")
SMILES = re.compile(r"(?:Cl|Br|\[[^]]+]|[BCNOPSFIbcnops*\d()=#$:/\\.%-])+(?:$| \|)")
_DESCRIPTORS = 16  # this many columns of numbers describe the molecules better than a guess does
_CELLS_TRIED = 10


def find_packed_columns(table: Table, columns: Iterable[int], coordinates: int) -> dict[int, str]:
    """Return the `--cells` form of each such column, judged by most of its first cells.

    A vector counts if it is longer than the number of other `coordinates`, or if its header or an
    option says so.
    """
    found, molecules = {}, {}
    for column in columns:
        top, header = _first_cells(table, column), table.header(column)
        if _mostly(map(_BITS.fullmatch, top)):
            found[column] = "bits"
        elif column not in text_columns(table):
            continue
        elif vocabulary.says_fingerprint(header) and _mostly(map(_HEX.fullmatch, top)):
            found[column] = "hex"
        elif holds_geometries(table, column):
            if _locates_items(table, column):
                found[column] = "places" if _is_in_degrees(table, column) else "geometry"
        elif holds_smiles(table, column):
            molecules[column] = "smiles"
        else:
            length, count = Counter(map(vector_length, top)).most_common(1)[0]
            is_conclusive = length > max(1, coordinates) and 2 * count > len(top)
            is_named = vocabulary.says_vector(header) or table.options.columns
            if is_conclusive or (length and is_named):
                found[column] = "vectors"
    has_features = found or coordinates >= _DESCRIPTORS
    return found if has_features and table.options.cells != "smiles" else molecules


def holds_smiles(table: Table, column: int) -> bool:
    is_named = table.options.cells == "smiles" or "smiles" in table.header(column).lower()
    return is_named and _mostly(map(SMILES.match, _first_cells(table, column)))


def holds_geometries(table: Table, column: int) -> bool:
    cells = _first_cells(table, column) if column in text_columns(table) else []
    return _mostly(dimension is not None for dimension in dimensions_of(cells))


def geometry_columns(table: Table) -> list[int]:
    if isinstance(table, ArrayTable):
        return []
    return [column for column in table.kept_columns if holds_geometries(table, column)]


def _locates_items(table: Table, column: int) -> bool:
    """Return whether a geometry gives the places. Columns of coordinates go before any shape."""
    dimensions = dimensions_of(_first_cells(table, column))
    if _mostly(dimension == POINT for dimension in dimensions) or table.options.columns:
        return True
    numeric = [i for i in table.kept_columns if i not in text_columns(table)]
    return not any(vocabulary.says_coordinate(table.header(i)) for i in numeric)


def _first_cells(table: Table, column: int) -> list[str]:
    filled = (cell for cell in table.sample_cells[column] if cell.lower() not in MISSING)
    return list(islice(filled, _CELLS_TRIED))


def _mostly(signs: Iterable[object]) -> bool:
    return sum(1 if sign else -1 for sign in signs) > 0


def _is_in_degrees(table: Table, column: int) -> bool:
    import shapely

    shapes, _, named = read_geometries(table, column)
    places = Places(shapely.get_coordinates(shapes), named)
    system = system_of(table, places)
    return is_geographic(system) if system else places.could_be_degrees
