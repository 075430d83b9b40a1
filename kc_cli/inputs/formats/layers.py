"""GeoPackages and shapefiles, through pyogrio, which is the extra [geo]."""

import re
import tempfile
import warnings
from pathlib import Path, PurePosixPath
from typing import Any

from kc_cli.datasets.systems import system_named
from kc_cli.errors import InputError, missing_extra, some_of, suggest
from kc_cli.inputs.bundle import Bundle
from kc_cli.inputs.formats.base import File, parsing
from kc_cli.inputs.limits import MAX_ARRAY_BYTES
from kc_cli.inputs.tables.table import Table
from kc_cli.progress import elapsed_time

_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\0\0\x27\x0a"}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def file_and_layer(path: Path) -> tuple[Path, str | None]:
    """Split a path that is written FILE.gpkg:LAYER."""
    found = re.fullmatch(r"(?i)(.+?\.gpkg):(.+)", str(path))
    return (Path(found[1]), found[2]) if found and not path.exists() else (path, None)


def files_behind(path: Path) -> list[Path]:
    """Return all the files that are read for this path."""
    if path.suffix.lower() == ".shp":
        return [path, *map(path.with_suffix, _SHAPEFILE_PARTS)]
    return [file_and_layer(path)[0]]


def read(file: File) -> Table | None:
    is_geopackage = file.start.startswith(_SIGNATURES[".gpkg"]) and file.start[68:70] == b"GP"
    if file.suffix not in _SIGNATURES and not is_geopackage:
        return None
    if file.suffix == ".shp" and not isinstance(file.content, Path):
        raise file.refusal("a shapefile needs the files beside it; unpack it first")
    return _read_layer(file, ".gpkg" if is_geopackage else file.suffix)


def read_shapefile_in(file: File, bundle: Bundle, name: str) -> Table:
    """Read a shapefile that is in a folder or a zip archive."""
    with tempfile.TemporaryDirectory() as folder:
        for part in map(PurePosixPath, bundle.names):
            suffix = part.suffix.lower()
            if suffix in _SHAPEFILE_PARTS and str(part.with_suffix("")) == name[:-4]:
                Path(folder, f"layer{suffix}").write_bytes(bundle.read(str(part), MAX_ARRAY_BYTES))
        path = Path(folder, "layer.shp")
        return _read_layer(file.inner(path, name, bundle.source(name)), ".shp")


def _read_layer(file: File, suffix: str) -> Table:
    what = "GeoPackage" if suffix == ".gpkg" else "shapefile"
    # GDAL goes by the content, and some of its formats lead to other files or hosts.
    if not file.start.startswith(_SIGNATURES[suffix]):
        raise file.refusal(f"this is not a {what}, though its name says so")
    try:
        import pyogrio
    except ImportError:
        reading = f"{file.source}: reading a {what}"
        raise InputError(missing_extra(reading, "geo", "pyogrio")) from None
    import pandas as pd

    from kc_cli.inputs.tables.frames import FrameTable

    origin = file.content.absolute() if isinstance(file.content, Path) else file.content
    with parsing(file.source, what), warnings.catch_warnings(), elapsed_time("Reading"):
        warnings.simplefilter("ignore")  # of heights that are dropped, and the like
        layer = _chosen(file, dict(pyogrio.list_layers(origin))) if suffix == ".gpkg" else None
        about, _, shapes, fields = pyogrio.raw.read(origin, layer=layer, force_2d=True)
    columns = dict(zip(about["fields"], fields, strict=True))
    columns |= {} if shapes is None else {"geometry": shapes}
    system = about["crs"] and system_named(about["crs"], file.source)
    return file.table(FrameTable, data=pd.DataFrame(columns), name=layer or "", system=system)


def _chosen(file: File, layers: dict[str, Any]) -> str:
    """Return the stated layer, or the only one of lines for a network, or else of places."""
    if (name := file.options.array) is not None:
        if name not in layers:
            raise file.refusal(f"holds no layer '{name}'; {suggest(name, layers)}")
        file.used["array"] = name
        return name
    wants_lines = file.kind == "network"
    fitting = [name for name, of in layers.items() if of and ("Line" in of) == wants_lines]
    if len(names := fitting or list(layers)) != 1:
        raise file.refusal(
            f"holds {len(names)} layers ({some_of(names)}); choose one, as {file.source}:LAYER"
        )
    if len(layers) > 1:
        file.used["array"] = names[0]
        file.remark(f"the layer '{names[0]}' is read")
    return names[0]
