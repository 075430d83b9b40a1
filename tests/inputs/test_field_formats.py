"""The forms in which places, benchmarks and molecules are published."""

import io
import json
import struct
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from pyproj import CRS

from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, limits, load, read_input
from kc_cli.inputs.formats import operations_research
from tests.inputs.forms import geojson, saved, text, tsplib

PLACES = [[25.68, 61.86], [-24.39, 59.39], [120.91, -9.05]]
WKB = [struct.pack("<BI2d", 1, 1, *place) for place in PLACES]
pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")


def geoparquet(cells, **column):
    geo = json.dumps({"primary_column": "geom", "columns": {"geom": column}})
    table = pa.table({"people": [5, 6, 7], "geom": cells}).replace_schema_metadata({"geo": geo})
    return saved(lambda file: parquet.write_table(table, file))


@pytest.mark.parametrize(
    "name, content",
    [
        ("p.geojson", geojson([[*place, 30] for place in PLACES], "abc")),
        ("p.jsonl", "\n".join(map(json.dumps, json.loads(geojson(PLACES, "abc"))["features"]))),
        ("p.csv", text([["people", "WKT"], *([5, f"POINT Z ({x} {y} 3)"] for x, y in PLACES)])),
        ("postgis.csv", text([["people", "geom"], *([5, cell.hex()] for cell in WKB)])),
        ("wkb.parquet", geoparquet(WKB, encoding="WKB")),
        ("xy.parquet", geoparquet([{"x": x, "y": y} for x, y in PLACES], encoding="point")),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_places_are_measured_by_great_circle(read, name, content):
    dataset = read(content, name=name, weight_column="people")
    assert (dataset.values.tolist(), dataset.metric) == (PLACES, "haversine")
    assert dataset.columns == ["longitude", "latitude"] and len(dataset.weights) == 3


def test_a_stated_projection_wins_over_the_range(read):
    content = geoparquet(WKB, encoding="WKB", crs=CRS("EPSG:27700").to_json_dict())
    assert read(content, name="p.parquet").metric == "euclidean"


def test_shapely_objects_are_read_through_their_interface():
    shapes = [
        SimpleNamespace(__geo_interface__={"type": "Point", "coordinates": p}) for p in PLACES
    ]
    assert load(pd.DataFrame({"n": [1, 2, 3], "g": shapes}), None, None).values.tolist() == PLACES


def test_an_absent_geometry_is_not_replaced_by_its_properties(read):
    content = geojson([PLACES[0], None, PLACES[2]], "abc")
    with pytest.raises(InputError, match="row 1.*missing.*--missing drop"):
        read(content, name="p.geojson")
    assert read(content, name="p.geojson", missing="drop").names == ["a", "c"]


@pytest.mark.parametrize(
    "layout, numbers",
    [
        ("FULL_MATRIX", "9999 1 2 1 9999 3\n2 3 9999"),
        ("UPPER_ROW", "1 2\n3"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("UPPER_DIAG_ROW", "0 1 2 0 3 0"),
        ("LOWER_COL", "1 2 3"),
    ],
)
def test_tsplib_matrices(read, layout, numbers):
    sections = f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\n"
    dataset = read(tsplib(3, "EXPLICIT", sections), name="t.tsp")
    assert dataset.values.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    with pytest.raises(InputError, match="where 4 nodes need"):
        read(tsplib(4, "EXPLICIT", sections), name="t.tsp")


def test_tsplib_degrees_and_demand(read):
    sections = "NODE_COORD_SECTION\n1 10.30 -20.45\n2 1.0e1 5\nDEMAND_SECTION\n1 7\n2 8\n"
    dataset = read(tsplib(2, "GEO", sections), name="t.vrp", weight_column="demand")
    assert np.allclose(dataset.values, [[10.5, -20.75], [10, 5]]) and dataset.metric == "haversine"
    assert (dataset.names, dataset.weights.tolist()) == (["1", "2"], [7, 8])


def test_an_or_library_file_is_parsed_once(read, monkeypatch):
    monkeypatch.setattr(
        operations_research, "_edges", spy := Mock(wraps=operations_research._edges)
    )
    assert read("3 2 1\n1 2 5\n2 3 4\n", name="pmed.txt").kind == "network" and spy.call_count == 1


def test_the_last_of_an_or_library_edge_counts(read):
    dataset = read("3 3 1 \n 1 2 5 \n 2 3 4 \n 2 1 9 \n", name="pmed.txt")
    assert (dataset.kind, dataset.values.tolist()) == ("network", [[1, 2, 4], [1, 0, 9]])


def test_fingerprints(read):
    dataset = read("#FPS1\n#num_bits=10\n0102\tCHEMBL 1\textra\n8000\t007\n", name="m.fps")
    assert dataset.names == ["CHEMBL 1", "007"] and dataset.shape == (10,)
    assert np.argwhere(dataset.values).tolist() == [[0, 0], [0, 9], [1, 7]]
    with pytest.raises(InputError, match="line 3: expected a fingerprint"):
        read("#FPS1\n0102\ta\n01\tb\n", name="m.fps")
    strings = read("smiles,weight,fp\nCC,30.1,0000000000000011\nCO,32.0,1000000000000001\n")
    assert np.argwhere(strings.values).tolist() == [[0, 14], [0, 15], [1, 0], [1, 15]]


def test_parquet_parts_in_partitions(tmp_path):
    frame = pd.DataFrame({"x": np.arange(6.0), "y": 1.5, "city": list("aabbcc")})
    frame.to_parquet(tmp_path / "t", partition_cols=["city"])
    (tmp_path / "t" / "_SUCCESS").touch()
    dataset = read_input(tmp_path / "t", None, ReadOptions(label_column="city"))
    assert (dataset.values[:, 0].tolist(), dataset.names) == (list(range(6)), list("aabbcc"))


def test_fortran_exponents_in_matrix_market(read):
    start = "%%MatrixMarket matrix array real general\n% D+02\n2 1\n"
    assert read(start + "1.5D+02\n2d-1\n", name="m.mtx").values.tolist() == [[150], [0.2]]
    with pytest.raises(InputError, match="has ',' among its numbers"):
        read(start + "1,5\n2\n", name="m.mtx")


def test_sizes_are_refused_before_loading(read, monkeypatch):
    with pytest.raises(InputError, match="would pass the limit"):
        read("%%MatrixMarket matrix coordinate real general\n9999999999 9 1\n1 1 1\n", name="m.mtx")
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 6000)
    with pytest.raises(InputError, match="would pass the limit"):
        read(saved(pd.DataFrame({"x": np.zeros(1000)}).to_parquet), name="t.parquet")


@pytest.mark.parametrize("word", ['"quoted', "\u00a0", "\u00a0at", "a\u00a0b"])
@pytest.mark.parametrize("place", [0, 5])
def test_odd_words_in_glove(read, word, place):
    words, vectors = list("abcdef"), np.random.default_rng(0).random((6, 10))
    words[place] = word
    dataset = read(text(([w, *row] for w, row in zip(words, vectors, strict=True)), " "))
    assert dataset.names == words and np.array_equal(dataset.values, vectors)


def test_a_far_cell_of_a_workbook_is_left_out(read, caplog):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ["x", "y"], *PLACES:
        book.active.append(row)
    book.active["XFD1048576"] = "stray"
    book.save(file)
    assert read(file.getvalue(), name="b.xlsx").values.tolist() == PLACES
    assert "cell XFD1048576 is far from the others" in caplog.text
