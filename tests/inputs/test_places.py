"""Geometry and coordinate systems, as GeoPandas and PostGIS write them, and a plan's files."""

import json
import shutil
import sys
from pathlib import Path

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import kc_cli
from kc_cli.inputs import read_input

pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")

NAMES = ["=1+1", "Tromsø", "007", "Bodø"]
TOWNS = geopandas.GeoDataFrame(
    {"name": NAMES, "people": [5, 6, 7, 8]},
    geometry=shapely.points([[17.4, 68.4], [18.9, 69.6], [16.5, 68.8], [14.4, 67.3]]),
    crs="EPSG:4326",
)
SPHERE = Geod(a=6371.0088, f=0)
FARTHEST_KM = max(SPHERE.inv([17.4] * 4, [68.4] * 4, TOWNS.geometry.x, TOWNS.geometry.y)[2])


def as_postgis(frame, path, to_text):
    shapes = shapely.set_srid(shapely.force_3d(frame.geometry.array), frame.crs.to_epsg())
    pd.DataFrame(frame.drop(columns="geometry")).assign(geom=to_text(shapes)).to_csv(path)


def zipped(frame, path):
    Path("layer").mkdir()
    frame.to_file("layer/towns.shp")
    shutil.make_archive(path[:-4], "zip", "layer")


WRITERS = {
    "t.geojson": lambda frame, path: frame.to_file(path),
    "t.gpkg": lambda frame, path: frame.to_file(path),
    "t.shp": lambda frame, path: frame.to_file(path),
    "t.zip": zipped,
    "t.parquet": lambda frame, path: frame.to_parquet(path),
    "ewkb.csv": lambda frame, path: as_postgis(
        frame, path, lambda shapes: shapely.to_wkb(shapes, hex=True, include_srid=True)
    ),
    "ewkt.csv": lambda frame, path: as_postgis(
        frame, path, lambda shapes: [f"SRID={frame.crs.to_epsg()};{own.wkt}" for own in shapes]
    ),
}


@pytest.mark.parametrize("code", [4258, 4647])  # in degrees, and in metres among their codes
@pytest.mark.parametrize("name", WRITERS)
def test_the_system_decides_the_metric_in_every_format(kc, name, code):
    frame = TOWNS.to_crs(code)
    WRITERS[name](frame, name)
    dataset = read_input(name)
    assert (dataset.system, dataset.names) == (f"EPSG:{code}", NAMES)
    assert dataset.metric == ("haversine" if code == 4258 else "euclidean")
    assert dataset.values == pytest.approx(frame.get_coordinates().to_numpy())
    assert kc_cli.select(name, 1, metric="haversine").radius == pytest.approx(FARTHEST_KM)


@pytest.mark.parametrize("name", ["EPSG:7844", "urn:ogc:def:crs:EPSG:6.6:4326", "EPSG:4807"])
def test_any_geographic_system_is_measured_on_the_globe(kc, name):
    """The last counts in grads from Paris."""
    collection = json.loads(TOWNS.to_crs(name).to_json())
    collection["crs"] = {"type": "name", "properties": {"name": name}}
    Path("t.geojson").write_text(json.dumps(collection))
    assert kc_cli.select("t.geojson", 1).radius == pytest.approx(FARTHEST_KM, rel=1e-3)


def test_mercator_gets_a_warning_and_a_national_grid_does_not(kc):
    for code in (3857, 25833):
        TOWNS.to_crs(code).to_file(f"{code}.geojson")
    assert (
        "stretches distances here by a factor of up to 2.8"
        in kc("select", "3857.geojson", "-k", 1).err
    )
    assert "stretches" not in kc("select", "25833.geojson", "-k", 1).err


@pytest.mark.parametrize("code", [4326, 25833])
def test_sites_are_brought_to_the_items_system(code):
    items, sites = TOWNS.to_crs(code), TOWNS[:1].to_crs(3857)
    radius = kc_cli.select(items, 1, sites=sites).radius
    assert radius == pytest.approx(FARTHEST_KM * (1 if code == 4326 else 1000), rel=0.01)


def test_a_stated_system_is_for_the_file_that_names_none(kc):
    TOWNS.to_crs(25833).get_coordinates().assign(area=[3, None, 1, 2]).to_csv("t.csv", index=False)
    TOWNS[:1].to_file("s.geojson")
    command = ["select", "t.csv", "--sites", "s.geojson", "-k", 1, "--metric", "haversine", "--crs"]
    assert json.loads(kc(*command, "EPSG:25833", "--json").out)["radius"] == pytest.approx(
        FARTHEST_KM
    )
    assert kc(*command, "EPSG:99999").refused("--crs", "'EPSG:99999' is unknown")


def test_a_shape_stands_for_a_point_inside_it(kc):
    shapes = shapely.from_wkt(
        [
            "POLYGON ((0 0, 9 0, 9 1, 1 1, 1 9, 0 9, 0 0))",  # whose centroid is outside it
            "MULTIPOINT ((20 20), (30 30))",
            "POINT (5 40)",
        ]
    )
    pd.DataFrame({"people": [1, 2, 3], "geometry": shapes}).to_csv("t.csv", index=False)
    dataset = read_input("t.csv")
    assert shapely.intersects(shapes, shapely.points(dataset.values)).all()
    assert "a point inside each of 2 shapes" in " ".join(dataset.reading.notes)


def test_columns_of_coordinates_go_before_a_shape(kc):
    Path("t.csv").write_text("lat,lon,wkt\n" + '1.5,2.5,"POLYGON ((0 0, 1 1, 1 0, 0 0))"\n' * 3)
    assert read_input("t.csv").columns == ["lat", "lon"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("LINESTRING (0 0, 1 1)", "line 4, column 'wkt': a line is no place"),
        ("POINT (1", "line 4, column 'wkt': 'POINT (1' is not a valid geometry"),
        ("SRID=99999;POINT (1 1)", "the coordinate system '99999' is unknown"),
    ],
)
def test_a_bad_geometry_gets_one_message(kc, cell, message):
    Path("t.csv").write_text(f'n,wkt\n5,POINT (0 1)\n6,POINT (2 3)\n7,"{cell}"\n')
    assert kc("select", "t.csv", "-k", 1).refused(message)


def test_a_layer_is_named_after_its_file_which_is_then_never_overwritten(kc, monkeypatch):
    TOWNS.to_file("t.gpkg", layer="towns")
    TOWNS[:1].to_file("t.gpkg", layer="depots")
    assert kc("select", "t.gpkg", "-k", 1).refused("towns, depots", "t.gpkg:LAYER")
    command = ["select", "t.gpkg:towns", "--sites", "t.gpkg:depots", "-k", 1]
    assert json.loads(kc(*command, "--json").out)["radius"] == pytest.approx(FARTHEST_KM)
    assert kc(*command, "--centers", "t.gpkg").refused("is the input")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert kc(*command).refused("[geo]", "pip install pyogrio")


@pytest.mark.parametrize("code", [4326, 25833])
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "parquet"])
def test_a_written_layer_has_the_rows_types_and_system(kc, ending, code):
    frame = TOWNS.to_crs(code)
    frame.to_parquet("t.parquet")
    outputs = ["--assignments", f"a.{ending}", "--centers", f"c.{ending}"]
    options = ["--keep", "name:=1+1", "--keep", "Bodø", "--weights", "people", *outputs]
    assert kc("select", "t.parquet", *options).code == 0
    read = geopandas.read_parquet if ending == "parquet" else geopandas.read_file
    items, centers = read(f"a.{ending}"), read(f"c.{ending}")
    assert items.crs == centers.crs == frame.crs
    assert items.geom_equals_exact(frame, 1e-6).all()
    assert list(centers.geometry) == list(items.geometry[[0, 3]])
    assert list(items.name) == NAMES and list(items.center) == ["=1+1"] * 3 + ["Bodø"]
    kinds = {"position": "i", "center_position": "i", "distance": "f", "outlier": "b"}
    assert {column: items[column].dtype.kind for column in kinds} == kinds
    assert centers[["items", "weight"]].to_numpy().tolist() == [[3, 18], [1, 8]]


def test_a_workbook_keeps_names_as_text_and_a_csv_file_guards_them(kc):
    TOWNS.to_crs(25833).to_parquet("t.parquet")
    assert (
        kc("select", "t.parquet", "-k", 1, "--assignments", "a.xlsx", "--centers", "c.csv").code
        == 0
    )
    header, *rows = openpyxl.load_workbook("a.xlsx").active.iter_rows()
    assert [cell.value for cell in header[-4:]] == ["distance", "x", "y", "crs"]
    assert [(row[1].value, row[1].data_type) for row in rows] == [(name, "s") for name in NAMES]
    assert [cell.data_type for cell in rows[1]] == list("nsnsnnns")
    assert pd.read_csv("c.csv")[["name", "crs"]].to_numpy().tolist() == [["'=1+1", "EPSG:25833"]]


@pytest.mark.parametrize("ending", ["geojson", "gpkg"])
def test_a_layer_without_places_says_so_and_keeps_its_gaps(kc, ending):
    np.save("m.npy", [[0, 1, np.inf], [1, 0, np.inf], [np.inf, np.inf, 0]])
    options = ["-k", 1, "--kind", "distances", "--outliers", 1, "--assignments", f"a.{ending}"]
    assert "has no geometry" in kc("select", "m.npy", *options).err
    assert list(geopandas.read_file(f"a.{ending}").center_position.isna()) == [False, False, True]


def test_radians_get_a_warning_under_haversine(caplog):
    degrees = np.array([[19.2, 73.0], [28.6, 77.2], [13.1, 80.3]])
    kc_cli.select(degrees, 2, metric="haversine")
    assert "radians" not in caplog.text
    kc_cli.select(np.radians(degrees), 2, metric="haversine")
    assert "radians" in caplog.text
