"""Siting problems in the forms that people bring, each solved by one command."""

import json
import os
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kc_cli
from kc_cli.inputs.names import NameIndex
from tests.selection.test_against_brute_force import shortest_paths
from tests.support import ROOT, stored_rows

RANDOM = np.random.default_rng(5)
COSTS = RANDOM.integers(500, 12_000, (6, 20))  # [store, district]
PEOPLE = RANDOM.integers(100, 900, 20)
TIMES = RANDOM.integers(10, 100, (9, 9)) / 10 * (1 - np.eye(9))  # [from, to]
EDGES = np.array([[i, (i + step) % 9, RANDOM.integers(1, 30)] for i in range(9) for step in (1, 4)])
NODES = list("abcdefghi")


def least_radius(distances, k):
    """`distances` is [site, item]."""
    return min(distances[list(c)].min(axis=0).max() for c in combinations(range(len(distances)), k))


def table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])


def matrix(values, rows, columns, corner=""):
    return table([corner, *columns], ([name, *row] for name, row in zip(rows, values, strict=True)))


PAIRS = [(s, d, COSTS[s, d]) for s in range(6) for d in range(20)]
BEST, ROADS = least_radius(COSTS, 3), shortest_paths(EDGES, 9, one_way=False)
LONG = table(
    ["distance", "store", "district", "people"],
    ((cost, f"Store {s}", f"0{4100 + d}.0{d % 3}", PEOPLE[d]) for s, d, cost in PAIRS),
)
WIDE = matrix(COSTS.T, [f"d{d}" for d in range(20)], [f"Store {s}" for s in range(6)], "district")
SAME_IDS = table(["origin_id", "destination_id", "total_cost"], PAIRS)
CUT_OFF = table(
    ["from_id", "to_id", "travel_time"], ((f"s{s}", f"d{d}", c) for s, d, c in PAIRS if c <= BEST)
)
REPLY = json.dumps(
    {"code": "Ok", "durations": [[c if c <= BEST else None for c in row] for row in COSTS.tolist()]}
)
ONE_WAY = matrix(TIMES, NODES, NODES)
EDGE_LIST = table(["u", "v", "length"], ((NODES[u], NODES[v], length) for u, v, length in EDGES))
ADJACENT = np.zeros((9, 9))
ADJACENT[EDGES[:, 0], EDGES[:, 1]] = ADJACENT[EDGES[:, 1], EDGES[:, 0]] = EDGES[:, 2]
STREETS = shortest_paths(EDGES, 9, one_way=True)

FORMS = {
    "long.csv": (LONG, "--sites-are from", BEST),
    "wide.csv": (WIDE, "--sites-are columns", BEST),
    "same_ids.csv": (SAME_IDS, "--sites-are from", BEST),
    "cut_off.csv": (CUT_OFF, "--sites-are from --missing unreachable", BEST),
    "reply.json": (REPLY, "--array durations --sites-are rows --missing unreachable", BEST),
    "from.csv": (ONE_WAY, "--sites-are from", least_radius(TIMES, 3)),
    "to.csv": (ONE_WAY, "--sites-are to", least_radius(TIMES.T, 3)),
    "edges.csv": (EDGE_LIST, "--kind network", least_radius(ROADS, 3)),
    "adjacency.csv": (matrix(ADJACENT, NODES, NODES), "--kind network", least_radius(ROADS, 3)),
    "outward.csv": (EDGE_LIST, "--kind network --sites-are from", least_radius(STREETS, 3)),
    "inward.csv": (EDGE_LIST, "--kind network --sites-are to", least_radius(STREETS.T, 3)),
}


def solved(kc, *arguments):
    finished = kc("select", *arguments, "--json")
    assert finished.code == 0, finished.err
    result = json.loads(finished.out)
    assert result["optimal"]
    return result


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_least_radius(kc, name):
    text, options, radius = FORMS[name]
    Path(name).write_text(text)
    assert solved(kc, name, "-k", 3, "--objective", "cover", *options.split())["radius"] == radius


def test_the_two_directions_of_these_files_differ():
    assert FORMS["from.csv"][2] != FORMS["to.csv"][2]
    assert FORMS["outward.csv"][2] != FORMS["inward.csv"][2]


def test_an_averaged_file_says_what_its_proof_is_for(kc):
    Path("t.csv").write_text(ONE_WAY)
    arguments = ["t.csv", "-k", 2, "--objective", "cover"]
    result = solved(kc, *arguments)
    assert result["radius"] == least_radius((TIMES + TIMES.T) / 2, 2)
    assert result["radius_from_centers"] == TIMES[result["centers"]].min(axis=0).max()
    assert result["radius_to_centers"] == TIMES[:, result["centers"]].min(axis=1).max()
    out = kc("select", *arguments).out
    assert "proved for the mean of both directions" in out and "radius each way" in out


def test_the_most_people_by_command_frame_and_config(kc, made):
    Path("long.csv").write_text(LONG)
    pairs = combinations(range(6), 2)
    most = max(PEOPLE[COSTS[list(pair)].min(axis=0) <= 4000].sum() for pair in pairs)
    options = "-k 2 --sites-are from --weights people --radius 4000 --objective most"
    assert solved(kc, "long.csv", *options.split())["covered"] == most
    problem = {"k": 2, "weights": "people", "radius": 4000, "objective": "most"}
    frame = pd.read_csv("long.csv", dtype={"district": str})
    assert kc_cli.select(frame, sites_are="from", **problem).covered == most
    dataset = {"name": "distances", "path": "long.csv", "sites_are": "from"}
    Path("c.yaml").write_text(json.dumps({"dataset": dataset} | problem))
    finished = kc("run", "c.yaml", "--jobs", 1)
    assert f" {most:,} " in finished.out and "20 items and 6 sites" in finished.err


@pytest.mark.parametrize(
    ("text", "options", "phrases"),
    [
        (LONG, "--sites-are from --objective spread", ["--objective spread", "--sites-are"]),
        (LONG.replace(f",{PEOPLE[0]}\n", ",-1\n"), "--sites-are from --weights people", ["negat"]),
        (EDGE_LIST + "a,c,-2\n", "--kind network", ["t.csv", "negative"]),
        (EDGE_LIST, "--kind network --metric euclidean", ["needs coordinates"]),
        ("x,y,z\n1.5,2,3\n2.5,1,7\n0.5,4,1\n", "--noise 1", ["--noise", "read as points"]),
    ],
    ids=["spread", "weight", "edge", "metric", "noise"],
)
def test_bad_files_get_one_message(kc, text, options, phrases):
    Path("t.csv").write_text(text)
    finished = kc("select", "t.csv", "-k", 2, *options.split())
    assert finished.refused(*phrases), finished


def real_file(name):
    path = Path(os.environ.get("KC_DATA_DIR", "nowhere"), name)
    return path if path.exists() else pytest.skip(f"KC_DATA_DIR does not have {name}")


def test_the_stores_of_san_francisco(kc):
    path = real_file("siting/SF_network_distance_candidateStore_16_censusTract_205_new.csv")
    result = solved(kc, path, "-k", 4, "--sites-are", "from")
    assert result["radius"] == pytest.approx(7403.06, abs=0.005)
    assert result["names"] == ["Store_7", "Store_11", "Store_13", "Store_15"]
    most = ["--weights", "demand", "--radius", 5000, "--objective", "most"]
    assert solved(kc, path, "-k", 4, "--sites-are", "from", *most)["covered"] == 875_247


@pytest.mark.parametrize(
    ("name", "options", "radius"),
    [
        ("p-center/pmed1.txt", "-k 5 --kind network --objective cover", 127),
        ("siting/cal.cedge", "-k 10 --kind network --objective cover", 2.265115),
        ("NetLatency-Data.zip", "-k 10 --array PlanetLab --kind distances --outliers 24", 51.42),
    ],
)
def test_published_optima(kc, name, options, radius):
    assert solved(kc, real_file(name), *options.split())["radius"] == pytest.approx(radius, 2e-4)


def test_seattles_mean_latencies(kc, made):
    real_file("NetLatency-Data.zip")
    changes = ["--set", "dataset.name=seattle", "--set", "k=5", "--set", "sweep.outliers=[0, 4]"]
    assert kc("run", ROOT / "configs/outliers.yaml", *changes, "--jobs", 1).code == 0
    radii = [round(float(row["bottleneck"]), 4) for row in stored_rows("results/outliers")]
    assert radii == [0.3253, 0.2525]


def test_a_name_is_found_in_any_case_width_and_spacing():
    sites = NameIndex(["New York", "Osaka 1", "007"])
    assert list(map(sites.find, ["new  york", "ＯＳＡＫＡ　１", "7", "York"])) == [0, 1, 2, None]


CLOSED = [["inf", 50, 60], [1, 40, 70], [2, 45, 30]]  # [item, site]
CLOSED_PAIRS = [(i, j, value) for i, row in enumerate(CLOSED) for j, value in enumerate(row)]
CLOSED_FORMS = {
    "a matrix": (table(CLOSED[0], CLOSED[1:]), "--sites-are columns"),
    "with names": (matrix(CLOSED, "abc", "abc"), "--sites-are columns"),
    "a list": (table(["from", "to", "minutes"], CLOSED_PAIRS), "--sites-are to"),
    "a blank": ("9,50,2\n99,40,1\n99,45,\n", "--sites-are columns --missing unreachable"),
    "an absent pair": (
        table(["from", "to", "minutes"], CLOSED_PAIRS[1:]),
        "--sites-are to --missing unreachable",
    ),
    "exact measurements": (
        table(["from", "to", "minutes"], [(0, 0, 99), *CLOSED_PAIRS[1:]]),
        "--sites-are to --kind measurements --noise 0",
    ),
}


@pytest.mark.parametrize("form", CLOSED_FORMS)
def test_a_site_that_cannot_reach_its_own_row_is_not_taken_to_be_at_0(kc, form):
    text, options = CLOSED_FORMS[form]
    Path("costs.csv").write_text(text)
    chosen = json.loads(kc("select", "costs.csv", "-k", 1, *options.split(), "--json").out)
    assert (chosen["centers"], chosen["radius"], chosen["optimal"]) == ([1], 50, True)


def test_one_way_pairs_that_are_blank_and_unreachable_are_not_mirrored(kc):
    downhill = [[0, 1, 2, 9], ["", 0, 1, 2], ["", "", 0, 1], ["", "", "", 0]]  # [from, to]
    Path("costs.csv").write_text(matrix(downhill, "abcd", "abcd"))
    options = "-k 1 --sites-are from --missing unreachable --json"
    chosen = json.loads(kc("select", "costs.csv", *options.split()).out)
    assert (chosen["names"], chosen["radius"]) == (["a"], 9)


@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize("cell", [(0, 0), (1, 0), (2, 1)])
def test_a_small_array_with_an_infinity_is_no_list_of_ids(size, cell):
    costs = np.arange(1.0, 1 + size * size).reshape(size, size)
    costs[cell] = np.inf
    chosen = kc_cli.select(costs, 1, sites_are="columns")
    assert chosen.radius == least_radius(costs.T, 1)
