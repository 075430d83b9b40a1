"""Writing a plan's table in the format that the file's ending names: by default CSV."""

import io
import json
import logging
import tempfile
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.systems import DEGREES, Places, crs_of, has_code, is_geographic
from kc_cli.errors import InputError, missing_extra
from kc_cli.files import format_rows, write_bytes, writing
from kc_cli.text import spreadsheet_safe

log = logging.getLogger("kc")

PLACE = "place"  # the column of each row's x and y, which a format holds in its own way
_MAX_SHEET_ROWS = 1_048_575
_NOT_WRITTEN = {".xls": ".xlsx", ".ods": ".xlsx", ".shp": ".gpkg", ".kml": ".geojson"}


class PlanTable(NamedTuple):
    name: str
    columns: dict[str, list[Any]]  # with None for an empty cell
    types: dict[str, type]
    system: str | None  # of the places

    @property
    def rows(self) -> list[dict[str, Any]]:
        cells = zip(*self.columns.values(), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in cells]

    @property
    def xy(self) -> np.ndarray | None:
        return np.array(self.columns[PLACE]) if PLACE in self.columns else None

    def flat(self, names_system: bool = False) -> "PlanTable":
        """Give places in a known system a column for each coordinate, and leave out any others."""
        columns: dict[str, list[Any]] = {}
        for header, cells in self.columns.items():
            if header != PLACE:
                columns[header] = cells
            elif self.system:
                axes = ("longitude", "latitude") if is_geographic(self.system) else "xy"
                columns |= dict(zip(axes, np.transpose(cells).tolist(), strict=True))
                if names_system and self.system != DEGREES:
                    name = self.system if has_code(self.system) else crs_of(self.system).name
                    columns["crs"] = [name] * len(cells)
        types = {header: self.types.get(header) or type(columns[header][0]) for header in columns}
        return self._replace(columns=columns, types=types)


def _as_csv(table: PlanTable) -> bytes:
    def text(header: str, cell: Any) -> Any:
        if isinstance(cell, float):
            return f"{cell:.{10 if header.endswith(('distance', 'radius')) else 15}g}"
        return spreadsheet_safe(cell) if isinstance(cell, str) else cell

    table = table.flat(names_system=True)
    rows = ({header: text(header, cell) for header, cell in row.items()} for row in table.rows)
    return format_rows(rows, list(table.columns)).encode()


def _as_workbook(table: PlanTable) -> bytes:
    import xlsxwriter

    table, content = table.flat(names_system=True), io.BytesIO()
    if (count := len(table.columns["position"])) > _MAX_SHEET_ROWS:
        raise InputError(f"a sheet holds {_MAX_SHEET_ROWS:,} rows, not {count:,}; write CSV")
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet(table.name)
        sheet.write_row(0, 0, list(table.columns), book.add_format({"bold": True}))
        # By its type, since `write` would take a name such as =1+1 for a formula.
        writers = {str: sheet.write_string, bool: sheet.write_boolean}
        for column, (header, cells) in enumerate(table.columns.items()):
            write = writers.get(table.types[header], sheet.write_number)
            for row, cell in enumerate(cells, 1):
                if cell is not None:
                    write(row, column, cell)
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    return content.getvalue()


def _as_parquet(table: PlanTable) -> bytes:
    """Places in a known system make it GeoParquet."""
    import pyarrow
    from pyarrow import parquet

    flat, content = table.flat(), io.BytesIO()
    names = {int: "int64", float: "float64", str: "string", bool: "bool"}
    arrays = {
        key: pyarrow.array(flat.columns[key], names[kind]) for key, kind in flat.types.items()
    }
    metadata = None
    if table.system:
        arrays["geometry"] = pyarrow.array(_as_wkb(table), "binary")
        crs = crs_of(table.system).to_json_dict()
        about = {"geometry": {"encoding": "WKB", "geometry_types": ["Point"], "crs": crs}}
        geo = {"version": "1.0.0", "primary_column": "geometry", "columns": about}
        metadata = {"geo": json.dumps(geo)}
    parquet.write_table(pyarrow.table(arrays, metadata=metadata), content)
    return content.getvalue()


def _as_wkb(table: PlanTable) -> np.ndarray | None:
    import shapely

    return None if (xy := table.xy) is None else shapely.to_wkb(shapely.points(xy))


def _as_geojson(table: PlanTable) -> bytes:
    """Any other system than degrees is named as GDAL names it, if it has a code."""
    xy, system, rows = table.xy, table.system, table.flat().rows
    collection: dict[str, Any] = {"type": "FeatureCollection", "name": table.name}
    if xy is not None and system and not has_code(system):
        xy = Places(xy, system).in_system(DEGREES).xy
    elif system and system != DEGREES:
        name = f"urn:ogc:def:crs:{system.replace(':', '::')}"
        collection["crs"] = {"type": "name", "properties": {"name": name}}
    places = [None] * len(rows) if xy is None else xy.tolist()
    collection["features"] = [
        {
            "type": "Feature",
            "properties": row,
            "geometry": at and {"type": "Point", "coordinates": at},
        }
        for row, at in zip(rows, places, strict=True)
    ]
    return json.dumps(collection, ensure_ascii=False).encode()


def _as_geopackage(table: PlanTable) -> bytes:
    import pyogrio

    flat, shapes = table.flat(), _as_wkb(table)
    fields: list[np.ndarray] = [
        np.array(
            [kind() if cell is None else cell for cell in cells], object if kind is str else kind
        )
        for cells, kind in zip(flat.columns.values(), flat.types.values(), strict=True)
    ]
    gaps = [np.array([cell is None for cell in cells]) for cells in flat.columns.values()]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a missing system, which `write_table` tells
        pyogrio.raw.write(
            *(path := Path(folder, "plan.gpkg"), shapes, fields, list(flat.columns), gaps),
            layer=table.name,
            geometry_type=None if shapes is None else "Point",
            crs=table.system,
        )
        return path.read_bytes()


class _FileFormat(NamedTuple):
    content_of: Callable[[PlanTable], bytes]
    package: str | None = None
    extra: str = "formats"  # which has that package
    is_a_map: bool = False


_FORMATS = {
    ".xlsx": _FileFormat(_as_workbook, "xlsxwriter"),
    ".parquet": _FileFormat(_as_parquet, "pyarrow"),
    ".geojson": _FileFormat(_as_geojson, is_a_map=True),
    ".gpkg": _FileFormat(_as_geopackage, "pyogrio", "geo", is_a_map=True),
}


def _format_of(path: Path) -> _FileFormat:
    return _FORMATS.get(path.suffix.lower(), _FileFormat(_as_csv))


def check_format(path: Path) -> None:
    """Tell before the work starts if the file cannot be what its name says."""
    _, package, extra, _ = _format_of(path)
    if package and not find_spec(package):
        raise InputError(missing_extra(f"{path}: writing it", extra, package))
    if other := _NOT_WRITTEN.get(path.suffix.lower()):
        log.warning("%s will be a CSV file. For another format, name it %s.", path, other)


def write_table(table: PlanTable, path: Path) -> None:
    file_format = _format_of(path)
    if file_format.is_a_map and PLACE not in table.columns:
        log.warning("%s has no geometry, as the input has no places.", path)
    elif file_format.is_a_map and not table.system:
        log.warning("%s names no coordinate system; give that of x and y with --crs.", path)
    columns = {
        header: list(map(_encodable, cells)) if table.types[header] is str else cells
        for header, cells in table.columns.items()
    }
    with writing(path):
        try:
            content = file_format.content_of(table._replace(columns=columns))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    write_bytes(path, content)


def _encodable(name: str | None) -> str | None:
    """A file name that is not UTF-8 reaches us as surrogates, which no encoding can write."""
    return name and name.encode(errors="backslashreplace").decode()
