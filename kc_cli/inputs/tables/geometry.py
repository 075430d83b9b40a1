"""Columns of geometry, in WKT, WKB or GeoJSON. Shapely is imported once a cell looks like one."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.systems import Places, system_named
from kc_cli.errors import counted
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.cells import MISSING, is_hex_wkb
from kc_cli.inputs.tables.table import ParsedColumns, Table, WantedColumns

_TYPE = r"(?:(?:multi)?(?:point|linestring|polygon)|geometrycollection)"
_WKT = rf"(?:srid=\d+;)?{_TYPE}\s*[zm]{{0,2}}\s*(?:\(|empty)"
_TEXT_FORMS = re.compile(rf'{_WKT}|\{{.*"{_TYPE}"', re.IGNORECASE)
_FURTHER_AXES = re.compile(r"(\[[^][,]+,[^][,]+),[^][]*\]")
POINT, LINE = 0, 1  # dimensions of a geometry


class Geometries(NamedTuple):
    shapes: np.ndarray  # of Shapely's objects, with None for a missing one
    lines: Sequence[int]
    system: str | None


def geometry_text(cell: Any) -> str | None:
    """Return a frame's WKB, GeoJSON or Shapely object as the text that a CSV file would hold."""
    if isinstance(cell, bytes):
        return cell.hex() if cell[:1] in b"\0\1" else None
    if hasattr(cell, "wkb_hex"):
        return str(cell.wkb_hex)
    cell = getattr(cell, "__geo_interface__", cell)
    if not (isinstance(cell, dict) and re.fullmatch(_TYPE, str(cell.get("type")), re.IGNORECASE)):
        return None
    if "coordinates" not in cell:
        return json.dumps(cell, default=np.ndarray.tolist)
    # Files hold numbers in quotes, and times beside heights, which GEOS would refuse.
    positions = json.dumps(cell["coordinates"], default=np.ndarray.tolist).replace('"', "")
    positions = _FURTHER_AXES.sub(r"\1]", positions)
    return f'{{"type": "{cell["type"]}", "coordinates": {positions}}}'


def dimensions_of(cells: Sequence[str]) -> list[int | None]:
    """Tell for each cell whether it holds points, lines or areas, or None if it is no geometry."""
    if not any(_TEXT_FORMS.match(cell) or is_hex_wkb(cell) for cell in cells):
        return [None] * len(cells)
    import shapely

    return [None if own < 0 else own for own in shapely.get_dimensions(_parsed(cells)).tolist()]


def system_of(table: Table, places: Places) -> str | None:
    """Return the system that the file names for these places, or else that of `--crs`."""
    stated = table.options.crs and system_named(table.options.crs, option("crs"))
    return places.assuming(stated).system


def read_geometries(table: Table, column: int) -> Geometries:
    return table.cached(("geometry", column, table.header_height), lambda: _read(table, column))


def _read(table: Table, column: int) -> Geometries:
    import shapely

    parsed = table.parse(WantedColumns((), [column]))
    cells = list(map(str, parsed.texts[0]))
    shapes = _parsed(cells)
    for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        if cells[row].lower() not in MISSING:
            cause = f"{table.describe(column)}: '{cells[row][:40]}' is not a valid geometry"
            raise table.error(parsed.lines[row], cause, ", ")
    codes = np.unique(shapely.get_srid(shapes))
    if len(codes := codes[codes > 0]) > 1:
        raise table.refusal(
            f"{table.describe(column)} mixes the coordinate systems {codes[0]} and {codes[1]}; "
            "save it in one"
        )
    shapes[shapely.is_empty(shapes)] = None
    system = table.system or (system_named(int(codes[0]), table.source) if len(codes) else None)
    return Geometries(shapes, parsed.lines, system)


def _parsed(cells: Sequence[str]) -> np.ndarray:
    """Parse each cell by its first character. One that is no geometry gives None."""
    import shapely

    texts = np.array([cell.removeprefix("\\x") for cell in cells], object)
    firsts = np.array([text[:1] for text in texts], "U1")
    shapes, is_wkb, is_json = np.full(len(cells), None), firsts == "0", firsts == "{"
    shapes[is_wkb] = shapely.from_wkb(texts[is_wkb], on_invalid="fix")
    shapes[is_json] = shapely.from_geojson(texts[is_json], on_invalid="ignore")
    is_wkt = ~is_wkb & ~is_json
    parts = [text.rpartition(";") for text in texts[is_wkt]]  # PostGIS puts SRID=4326; before it
    codes = [int(code[1]) if (code := re.search(r"=(\d{1,9})$", own[0])) else 0 for own in parts]
    plain = shapely.from_wkt(np.array([own[2] for own in parts], object), on_invalid="fix")
    shapes[is_wkt] = shapely.set_srid(plain, np.array(codes, np.intc))
    return shapes


def points_of(table: Table, column: int, parsed: ParsedColumns) -> ParsedColumns:
    """Return the x and y of each geometry, or of a point inside it. A missing one is NaN."""
    import shapely

    shapes, lines, _ = read_geometries(table, column)
    if (is_line := shapely.get_dimensions(shapes) == LINE).any():
        cause = f"{table.describe(column)}: a line is no place; roads are given with --roads"
        raise table.error(lines[int(is_line.argmax())], cause, ", ")
    points = shapes.copy()
    is_shape = shapely.get_type_id(shapes) > shapely.GeometryType.POINT
    points[is_shape] = shapely.point_on_surface(shapes[is_shape])
    points[shapely.is_empty(points)] = None
    if count := int((shapely.get_num_coordinates(shapes) > 1).sum()):
        table.notice(f"took a point inside each of {counted(count, 'shape')} for its place")
    xy = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    missing_error = parsed.missing_error
    if not (is_known := np.isfinite(xy).all(axis=1)).all():
        cause = f"{table.describe(column)}: the geometry is missing"
        missing_error = table.missing_error(lines[int(is_known.argmin())], cause)
    return parsed._replace(numbers=xy, missing_error=missing_error)
