"""Places joined to roads, judged by Floyd and Warshall's paths and by pyproj's lengths."""

import json
from itertools import combinations
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image
from pyproj import Geod

import kc_cli
from kc_cli.datasets import roads
from tests.datasets.test_real_datasets import real_file
from tests.selection.test_against_brute_force import shortest_paths
from tests.support import stored_rows

pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")

# A two-way ring of 12 nodes with one-way chords, a dead end that is one-way, and an island.
RNG = np.random.default_rng(0)
ANGLES = np.arange(12) * np.pi / 6
XY = [10, 50] + 0.05 * np.r_[np.c_[np.cos(ANGLES), np.sin(ANGLES)], [[1.2, 0], [0, 0], [0.1, 0]]]
RING = [(i, (i + 1) % 12) for i in range(12)] + [(13, 14)]
ENDS = np.array([*RING, (0, 5), (9, 3), (7, 11), (0, 12)])
THERE = RNG.integers(2, 9, len(ENDS))
BACK = np.where(np.arange(len(ENDS)) < len(RING), RNG.integers(2, 9, len(ENDS)), -1)
DIRECTED = np.r_[np.c_[ENDS, THERE], np.c_[ENDS[:, ::-1], BACK][BACK > 0]]
LINES = shapely.linestrings(XY[ENDS])
AT_SITES = [0, 3, 5, 8, 10]
NODES = pd.DataFrame({"osmid": 10**10 + np.arange(15), "y": XY[:, 1], "x": XY[:, 0]})
EDGES = pd.DataFrame(DIRECTED + np.array([10**10, 10**10, 0]), columns=["u", "v", "cost"])
TOWNS = pd.DataFrame(XY[:12] + 1e-4, columns=["lon", "lat"]).assign(people=1 + np.arange(12) % 3)
DEPOTS = TOWNS.iloc[AT_SITES][["lat", "lon"]].reset_index(drop=True)
PLACES = ["select", "towns.csv", "--sites", "depots.csv"]
BY_EDGES = ["--roads", "edges.csv", "--nodes", "nodes.csv"]


def true_travel(travel, edges=DIRECTED):
    """[item, site]."""
    paths = shortest_paths(edges, 15, one_way=travel is not None)
    return (paths if travel == "to" else paths.T)[:12, AT_SITES]


def layer(**columns):
    return geopandas.GeoDataFrame(columns, geometry=LINES, crs=4326)


def measured_travel(**options):
    scored = (kc_cli.select(TOWNS, sites=DEPOTS, keep=[site], **options) for site in range(5))
    return np.column_stack([own.coverage.distances for own in scored])


@pytest.fixture
def files(kc):
    for name, table in {"towns": TOWNS, "depots": DEPOTS, "nodes": NODES, "edges": EDGES}.items():
        table.to_csv(f"{name}.csv", index=False)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("travel", [None, "from", "to"])
def test_every_objective_agrees_with_trying_every_choice(travel, is_large, monkeypatch):
    monkeypatch.setattr(roads, "_MAX_EDGE_VISITS", 0 if is_large else 10**6)
    options = {"sites": DEPOTS, "roads": EDGES, "nodes": NODES, "road_cost": "cost"}
    options |= {"travel": travel, "weights": "people"}
    pairs = [true_travel(travel)[:, pair] for pair in map(list, combinations(range(5), 2))]
    nearest, people = np.min(pairs, axis=2), TOWNS.people.to_numpy()
    assert kc_cli.select(TOWNS, 2, **options).radius == nearest.max(axis=1).min()
    assert kc_cli.select(TOWNS, 2, redundancy=2, **options).radius == np.max(pairs, (1, 2)).min()
    most = kc_cli.select(TOWNS, 2, radius=6, objective="most", **options)
    assert most.covered == ((nearest <= 6) @ people).max()
    mean = kc_cli.select(TOWNS, 2, objective="mean", **options)
    assert mean.mean_distance == pytest.approx((nearest @ people).min() / people.sum())


def as_pgrouting():
    shapes = shapely.to_wkb(shapely.set_srid(LINES, 4326), hex=True, include_srid=True)
    columns = {"source": ENDS[:, 0], "target": ENDS[:, 1], "cost": THERE}
    ways = pd.DataFrame(columns).assign(reverse_cost=np.where(BACK < 0, -THERE, BACK))
    ways.assign(the_geom=shapes).to_csv("ways.csv", index_label="gid")
    pd.DataFrame(XY, columns=["lon", "lat"]).to_csv("vertices.csv", index_label="id")
    return "ways.csv"


def as_osmnx_frames():
    shapes = shapely.linestrings(XY[DIRECTED[:, :2]])
    is_one_way = np.isin(np.arange(len(EDGES)), np.flatnonzero(BACK < 0))
    edges = geopandas.GeoDataFrame(
        EDGES.assign(key=0, oneway=is_one_way), geometry=shapes, crs=4326
    )
    nodes = geopandas.GeoDataFrame(NODES, geometry=shapely.points(XY), crs=4326)
    return {"roads": edges.set_index(["u", "v", "key"]), "nodes": nodes.set_index("osmid")}


def as_geopackage():
    for name, frame in as_osmnx_frames().items():
        frame.to_crs(25832).to_file("city.gpkg", layer=name)
    return "city.gpkg"


@pytest.mark.parametrize(
    "export",
    [
        lambda: {"roads": as_pgrouting()},
        lambda: {"roads": as_pgrouting(), "nodes": "vertices.csv"},
        as_osmnx_frames,
        lambda: {"roads": as_geopackage()},
        lambda: dict.fromkeys(["roads", "nodes"], as_geopackage()),
    ],
)
def test_each_export_gives_the_same_travel(kc, export):
    found = measured_travel(**export(), road_cost="cost", travel="from")
    assert (found == true_travel("from")).all()


@pytest.mark.parametrize(
    ("both", "forward", "backward"), [(False, True, None), (None, "yes", "-1"), ("B", "F", "T")]
)
def test_a_column_says_which_lines_are_one_way(both, forward, backward):
    lines = layer(cost=THERE, oneway=[both if back > 0 else forward for back in BACK])
    if backward:
        lines.loc[14, ["oneway", "geometry"]] = backward, LINES[14].reverse()
    same_both_ways = np.r_[np.c_[ENDS, THERE], np.c_[ENDS[:, ::-1], THERE][BACK > 0]]
    found = measured_travel(roads=lines, road_cost="cost", travel="to")
    assert (found == true_travel("to", same_both_ways)).all()


def test_a_road_is_as_long_as_its_course_on_the_ground():
    course = [[10, 60], [10.3, 60.4], [11, 60], [11, 59]]
    shape = shapely.MultiLineString([course[:3], course[2:]])
    lines = geopandas.GeoDataFrame(geometry=[shape], crs=4326).to_crs(3857)
    ends = pd.DataFrame([course[0], course[-1]], columns=["lon", "lat"])
    length = Geod(a=6371.0088, f=0).line_length(*np.transpose(course))
    assert kc_cli.select(ends, 1, roads=lines).radius == pytest.approx(length, rel=1e-9)


@pytest.mark.parametrize(("has_a_side_road", "radius"), [(False, 30), (True, 10)])
def test_a_shared_point_is_a_bridge_unless_the_lines_are_not_split(has_a_side_road, radius):
    lines = [[(0, 5), (5, 5), (10, 5)], [(5, 0), (5, 5), (5, 10)], [(10, 5), (10, 10), (5, 10)]]
    lines += [[(10, 10), (12, 12)]] * has_a_side_road
    ends = pd.DataFrame({"x": [0, 5], "y": [5, 0]})
    frame = pd.DataFrame({"wkt": [shapely.LineString(line).wkt for line in lines]})
    assert kc_cli.select(ends, 1, roads=frame).radius == radius


def test_the_run_says_what_was_moved_and_what_is_not_used(kc, files):
    TOWNS.assign(name=list("abcdefghijkl"), lat=TOWNS.lat + 0.17 * (TOWNS.index == 3)).to_csv(
        "towns.csv", index=False
    )
    pd.concat([EDGES[EDGES.u - EDGES.v == step] for step in (1, -1, 11, -11)]).to_csv(
        "edges.csv", index=False
    )
    assert kc(*PLACES, *BY_EDGES, "-k", 2).refused(
        "far outside the roads in use: 1 of 12 items, d (18.9"
    )
    TOWNS.assign(name=list("abcdefghijkl"), lat=TOWNS.lat + 0.07 * (TOWNS.index == 3)).to_csv(
        "towns.csv", index=False
    )
    finished = kc(*PLACES, *BY_EDGES, "-k", 2, "--picture", "map.png")
    assert "between 14 nodes. 2 of them (14.3%) lie outside" in finished.err
    assert "by 13 m at the median and 7.79 km at most" in finished.err
    assert "from the roads in use: 1 item, d (7.79 km)" in finished.err
    assert "by km along two-way roads" in finished.out
    assert np.ptp(np.asarray(Image.open("map.png"))) > 0


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, ["--roads", "edges.csv"], "edges.csv: the roads have no places"),
        ({"nodes": NODES[["osmid"]]}, BY_EDGES, "nodes.csv: the nodes have no places"),
        ({"nodes": NODES[:-1]}, BY_EDGES, "line 14: node '10000000014' has no place in nodes.csv"),
        ({"nodes": NODES.assign(osmid=1)}, BY_EDGES, "has '1' more than once"),
        ({"nodes": NODES * [1, 1e5, 1e5]}, BY_EDGES, "roads in an unknown coordinate system"),
        ({"towns": TOWNS.set_axis(["lat", "lon", "people"], axis=1)}, BY_EDGES, "to be swapped"),
        (
            {"towns": TOWNS.set_axis(list("abc"), axis=1)},
            BY_EDGES,
            "items and sites that are places",
        ),
        ({"edges": EDGES.iloc[[0, 1, 2, 4, 6, 8, 10]]}, BY_EDGES, "roads may be missing"),
        ({"edges": EDGES[:0]}, BY_EDGES, "holds no roads"),
        ({"edges": EDGES * [1, 1, -1]}, [*BY_EDGES, "--road-cost", "cost"], "cannot be negative"),
        ({}, [*BY_EDGES, "--road-cost", "costs"], "did you mean 'cost'?"),
        ({}, [*BY_EDGES, "--metric", "euclidean"], "travel is along --roads"),
        ({}, ["--travel", "to"], "--travel is for --roads"),
        ({}, [*BY_EDGES, "--centers", "nodes.csv"], "is the input"),
    ],
)
def test_bad_input_gets_one_message(kc, files, changes, options, message):
    for name, table in changes.items():
        table.to_csv(f"{name}.csv", index=False)
    assert kc(*PLACES, *options, "-k", 2).refused(message)


def test_groups_and_configs_travel_along_the_roads_too(kc, files):
    TOWNS.assign(side=list("nnnnnnssssss")).to_csv("towns.csv", index=False)
    options = [*BY_EDGES, "--road-cost", "cost", "-k", 1, "--by", "side", "--json"]
    radii = [group["radius"] for group in json.loads(kc(*PLACES, *options).out)["groups"]]
    assert radii == [half.max(axis=0).min() for half in np.split(true_travel(None), 2)]
    Path("plan.yaml").write_text(
        "dataset: {name: points, path: towns.csv}\nsites: depots.csv\nroads: edges.csv\n"
        "nodes: nodes.csv\nroad_cost: cost\nk: 1\nsweep: {travel: [from, to]}\n"
    )
    assert kc("run", "plan.yaml", "--out", "results", "--jobs", 1).code == 0
    radii = {row["travel"]: float(row["bottleneck"]) for row in stored_rows("results")}
    assert radii == {way: true_travel(way).max(axis=0).min() for way in ("from", "to")}


@pytest.mark.parametrize(
    ("options", "field", "value"),
    [
        ({"k": 6, "capacity": 150_000}, "radius", 10.81227),
        ({"k": 6, "objective": "mean", "radius": 12}, "mean_distance", 3.63521),
    ],
)
def test_porto_alegre(options, field, value):
    folder = real_file("siting/porto_alegre")
    names = {"sites": "sites.csv", "roads": "edges.csv.gz", "nodes": "nodes.csv.gz"}
    options = options | {key: folder / name for key, name in names.items()}
    options |= {"road_cost": "minutes", "travel": "from", "weights": "population"}
    chosen = kc_cli.select(folder / "demand.csv", **options)
    assert chosen.optimal and getattr(chosen, field) == pytest.approx(value, abs=1e-5)


def test_each_array_of_a_batch_is_joined_to_the_roads():
    options = {"roads": EDGES, "nodes": NODES, "road_cost": "cost"}
    paths, sides = shortest_paths(DIRECTED, 15, one_way=False), np.arange(12).reshape(2, 6)
    for nodes, found in zip(sides, kc_cli.select_each(XY[sides], 1, **options), strict=True):
        assert found.radius == paths[np.ix_(nodes, nodes)].max(axis=0).min()
