"""Sites, weights and outliers as a user states them, and what comes back."""

import csv
import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import kc_cli
from kc_cli.datasets import Dataset
from kc_cli.experiments.cell import Options
from kc_cli.problem.data import ProblemData
from kc_cli.problem.request import ProblemOptions, Request, flag_of
from kc_cli.reports import maps

# Two villages and a farm, far to the north. Only West and East are good places for a depot.
HOMES = "name,x,y\nAsh,0,0\nBay,2,0\nCove,1,0\nDale,20,0\nElm,22,0\nFarm,21,30\n"
DEPOTS = "name,x,y\nMiddle,11,0\nWest,1,1\nEast,21,1\n"
PEOPLE = {"Ash": 10, "Bay": 10, "Cove": 10, "Dale": 50, "Elm": 50, "Farm": 1.5}
MATRIX = ",a,b,c,d\na,0,1,5,9\nb,1,0,4,8\nc,5,4,0,3\nd,9,8,3,0\n"


@pytest.fixture
def select(kc):
    for name, text in {"homes.csv": HOMES, "depots.csv": DEPOTS, "m.csv": MATRIX}.items():
        Path(name).write_text(text)
    return lambda *arguments: kc("select", "homes.csv", "--metric", "manhattan", *arguments)


def result_of(finished):
    assert finished.code == 0, finished.err
    return json.loads(finished.out)


def rows_of(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_each_option_of_the_problem_is_a_flag_a_keyword_and_a_key(kc):
    out = kc("select", "--help").out
    assert all(f"\n  {flag_of(key)} " in out for key in Request.model_fields)
    keywords = set(inspect.signature(kc_cli.select).parameters)
    assert set(Request.model_fields) - keywords == {"workers", "on_failure", "batch"}  # to measure
    assert set(Options.model_fields) >= set(ProblemOptions.model_fields)


def test_help_has_headings_and_waits_for_no_library(kc):
    out = kc("select", "--help").out
    assert out.index("The problem:") < out.index("--outliers Z") < out.index("Reading the input")
    code = "import sys, kc_cli.cli as c; c.main(['select', '-h']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_the_result_says_which_problem_it_solved(select):
    out = select("-k", 2, "--sites", "depots.csv", "--outliers", 1).out
    problem = "the least radius for 2 of 3 sites to serve 6 items, leaving out at most 1"
    for phrase in (problem, "manhattan", "radius:  2, of", "5 of 6", "1 item: Farm", "yes, proved"):
        assert phrase in out
    result = result_of(select("-k", 2, "--sites", "depots.csv", "--outliers", "17%", "--json"))
    assert sorted(zip(result["centers"], result["names"], strict=True)) == [
        (1, "West"),
        (2, "East"),
    ]
    assert (result["objective"], result["outliers"], result["covered"]) == ("cover", [5], 5)
    assert result["mean_distance"] == pytest.approx(9 / 5)


def test_kept_sites_and_the_fewest(select):
    kept = result_of(select("-k", 2, "--sites", "depots.csv", "--keep", "Middle", "--json"))
    assert (kept["names"], kept["radius"]) == (["Middle", "East"], 29)
    fewest = select("--radius", 11, "--sites", "depots.csv", "--outliers", 1).out
    assert "the fewest of 3 sites" in fewest and "Middle" in fewest and "West" not in fewest


def test_the_most_weight_and_the_assignments(select):
    Path("w.csv").write_text("".join(f"{k},{v}\n" for k, v in reversed(PEOPLE.items())))
    options = ["--sites", "depots.csv", "--weights", "w.csv", "--objective", "most"]
    out = select("-k", 1, "--radius", 2, *options, "--assignments", "a.csv").out
    assert "100 of 131.5 (76.04%)" in out and "no other choice covers more" in out
    ash, *_, elm, _ = rows_of("a.csv")
    assert list(elm) == [
        "position",
        "name",
        "center_position",
        "center",
        "distance",
        "weight",
        "outlier",
    ]
    assert list(elm.values()) == ["4", "Elm", "2", "East", "2", "50", "False"]
    assert (ash["distance"], ash["outlier"]) == ("22", "True")


@pytest.mark.parametrize(
    "text",
    [
        "10\n10\n10\n50\n50\n1.5\n",
        "people\n10\n10\n10\n50\n50\n1.5\n",
        "town;people\r\nfarm;1,5\r\nElm;50\r\nDale;50\r\nAsh;10\r\nBay;10\r\nCove;10\r\n",
        "people,town\n1.5,Farm\n50,Elm\n50,Dale\n10,Ash\n10,Bay\n10,Cove\n",
    ],
)
def test_weights_from_a_file(select, text):
    Path("w.csv").write_text(text, encoding="utf-8-sig")
    assert (
        select("-k", 2, "--weights", "w.csv", "--outliers", 2, "--assignments", "a.csv").code == 0
    )
    assert {row["name"]: float(row["weight"]) for row in rows_of("a.csv")} == PEOPLE


def test_weights_from_one_column_of_another_table_and_from_python(select):
    Path("w.csv").write_text(
        "t,area,people\n" + "".join(f"{k},7.5,{v}\n" for k, v in PEOPLE.items())
    )
    assert select("-k", 2, "--weights", "w.csv", "--outliers", 2).refused("w.csv:COLUMN", "people")
    backwards = pd.Series(PEOPLE)[::-1]
    for weights in ("w.csv:people", PEOPLE, backwards, list(PEOPLE.values())):
        chosen = kc_cli.select("homes.csv", 2, weights=weights, outliers=2)
        assert (chosen.outliers, chosen.covered, chosen.total_weight) == ([5], 130, 131.5)
    assert pickle.loads(pickle.dumps(chosen)).outliers == [5]


def test_numbered_items_get_their_own_weights(kc):
    Path("t.csv").write_text("id,x,y\n3,0,0\n1,1,0\n2,9,9\n")
    Path("w.csv").write_text("1,3\n2,1\n3,3\n")
    result = result_of(
        kc("select", "t.csv", "-k", 1, "--weights", "w.csv", "--outliers", 1, "--json")
    )
    assert (result["outliers"], result["covered"]) == ([2], 6)


@pytest.mark.parametrize(
    "text",
    ["c\na\n", "name\r\nC\r\n\r\n A \r\n", '"c",\n"a",\n', "c,a\n", "cost,site\n5,c\n7,a\n"],
)
def test_sites_and_items_by_name(kc, select, text):
    Path("s.txt").write_text(text)
    Path("i.txt").write_text("b\nd\n")
    result = result_of(kc("select", "m.csv", "-k", 1, "--sites", "s.txt", "--json"))
    assert (result["centers"], result["names"], result["radius"]) == ([0], ["c"], 5)
    both = result_of(
        kc("select", "m.csv", "-k", 1, "--sites", "s.txt", "--items", "i.txt", "--json")
    )
    assert (both["radius"], both["total_weight"]) == (4, 2)


def test_items_alone_may_be_served_from_anywhere(kc, select):
    Path("i.txt").write_text("a\nd\n")
    result = result_of(kc("select", "m.csv", "-k", 1, "--items", "i.txt", "--json"))
    assert (result["names"], result["radius"], result["optimal"]) == (["c"], 5, True)


def test_some_points_as_the_sites(select):
    Path("s.txt").write_text("Farm\nBay\n")
    assert result_of(select("-k", 1, "--sites", "s.txt", "--json"))["names"] == ["Bay"]
    mask = np.array([False, True, False, False, False, True])
    for sites in (["Bay", "Farm"], [1, 5], mask):
        assert kc_cli.select("homes.csv", 1, metric="manhattan", sites=sites).centers == [0]


def test_columns_are_matched_by_header(select):
    Path("swapped.csv").write_text("Y,name,X\n0,Middle,11\n1,West,1\n1,East,21\n")
    result = result_of(select("-k", 2, "--sites", "swapped.csv", "--outliers", 1, "--json"))
    assert result["radius"] == 2


def test_options_about_the_items_file_do_not_cut_the_sites(kc, select):
    Path("homes.csv").write_text(f"Homes of 2020\n{HOMES}")
    Path("depots.csv").write_text(DEPOTS.replace("name", "depot"))
    finished = select("-k", 3, *SITES, "--skip-rows", 1, "--label-column", "name", "--json")
    assert result_of(finished)["names"] == ["Middle", "West", "East"]
    assert "depots.csv: read as points: 3 items" in finished.err


def test_rows_dropped_from_either_file_keep_their_positions(select):
    Path("homes.csv").write_text(
        "name,x,y,people\nGap,,1,5\nA,0,0,5\nB,2,0,5\nFar,90,0,1\nEnd,1,,9\n"
    )
    Path("depots.csv").write_text("name,x,y\nOdd,,0\nEast,80,0\nWest,1,0\n")
    options = ["-k", 1, *SITES, "--missing", "drop", "--outliers", 1, "--json"]
    result = result_of(select(*options, "--weights", "people", "--assignments", "a.csv"))
    assert (result["centers"], result["outliers"], result["covered"]) == ([2], [3], 10)
    assert result["reading"]["columns"] == ["x", "y"]
    assert [(r["position"], r["center_position"]) for r in rows_of("a.csv")][0] == ("1", "2")
    Path("w.txt").write_text("5\n5\n5\n1\n9\n")
    assert result_of(select(*options, "--weights", "w.txt", "--ignore", "people"))["covered"] == 10


def test_places_need_only_a_latitude_and_a_longitude(kc):
    Path("tracts.csv").write_text("name,area,long,lat\nA,3.5,10,0\nB,4.5,12,0\n")
    Path("stores.csv").write_text("name,Latitude,Longitude\nOdd,11,0\nRight,0,11\n")
    arguments = ["select", "tracts.csv", "-k", 1, "--sites", "stores.csv"]
    assert kc(*arguments).refused("stores.csv", "area", "--metric haversine")
    result = result_of(kc(*arguments, "--metric", "haversine", "--json"))
    assert (result["names"], round(result["radius"])) == (["Right"], 111)
    assert result_of(kc(*arguments, "--ignore", "area", "--json"))["radius"] == 1


def test_images_as_sites(kc):
    for folder, mode, shades in (("items", "RGB", (10, 20, 30, 250)), ("sites", "L", (200, 22))):
        Path(folder).mkdir()
        for shade in shades:
            Image.new("L", (8, 8), shade).convert(mode).save(f"{folder}/{shade}.png")
    arguments = ["select", "items", "-k", 1, "--sites", "sites", "--outliers", 1]
    result = result_of(kc(*arguments, "--json", "--picture", "p.png"))
    assert (result["names"], result["radius"]) == (["22.png"], pytest.approx((12 / 255) ** 2))
    shown = {color for _, color in Image.open("p.png").convert("RGB").getcolors(1 << 24)}
    assert {(22, 22, 22), (250, 250, 250), (0xD1, 0x24, 0x2F)} <= shown


def test_an_averaged_matrix_says_so_and_gives_the_radius_each_way():
    directed = np.array([[0.0, 1, 2], [5, 0, 9], [8, 9, 0]])
    data = Dataset("distances", (directed + directed.T) / 2, list("abc"), directed=directed)
    chosen = kc_cli.select(data, 1, objective="cover")
    assert (chosen.radius_from_centers, chosen.radius, chosen.radius_to_centers) == (2, 5, 8)
    assert "mean of both directions" in chosen.problem
    chosen = kc_cli.select(data, 1, outliers=1, sites=["a"])
    assert (chosen.radius_from_centers, chosen.radius, chosen.radius_to_centers) == (1, 3, 5)


def test_an_item_that_no_site_reaches_is_named(caplog):
    values = np.array([[1, 2], [np.inf, np.inf], [3, 1]])
    data = Dataset("distances", values, ["a", "isle", "c"], one_way=True, site_names=["s", "t"])
    with pytest.raises(kc_cli.InputError, match="no site reaches 1 item: isle.*--outliers 1 or"):
        kc_cli.select(data, 1)
    chosen = kc_cli.select(data, 1, outliers=1)
    assert (chosen.names, chosen.outliers, chosen.unreachable) == (["t"], [1], ["isle"])
    assert "isle" in caplog.text


def test_a_network_in_pieces_works_if_k_allows():
    edges = np.array([[0.0, 1, 2], [1, 2, 2], [3, 4, 1]])
    roads = Dataset("network", edges, list("abcde"))
    assert kc_cli.select(roads, 3).names == ["a", "d", "c"]
    assert kc_cli.select(roads, 2, objective="cover").radius == 2
    assert kc_cli.select(roads, 1, outliers=2).names == ["b"]
    with pytest.raises(kc_cli.InputError, match="pieces.* d, e"):
        kc_cli.select(roads, 1)
    with pytest.raises(kc_cli.InputError, match="no choice of 1 center reaches"):
        kc_cli.select(roads, 1, objective="cover")


def test_positions_are_those_of_the_file_when_rows_were_dropped():
    values, positions = np.array([[0.0], [1], [2], [50]]), np.array([1, 2, 4, 5])
    data = Dataset("points", values, list("bcef"), (1,), positions=positions, dropped=2)
    assert kc_cli.select(data, 2).centers == [1, 5]
    assert kc_cli.select(data, 2, first_center=4).centers == [4, 5]
    chosen = kc_cli.select(data, 1, outliers=1, weights=[np.nan, 2, 2, 9, 2, 1])
    assert (chosen.centers, chosen.outliers, chosen.covered) == ([2], [5], 6)
    assert chosen.coverage.nearest.tolist() == [-1, 0, 0, -1, 0, 0]
    assert kc_cli.select(data, 2, keep=[4], objective="cover").centers == [4, 5]
    with pytest.raises(kc_cli.InputError, match="dropped"):
        kc_cli.select(data, 2, keep=[3])
    with pytest.raises(kc_cli.InputError, match="4 weights.* 6 items"):
        kc_cli.select(data, 1, outliers=1, weights=[1, 1, 1, 1])


SITES = ["--sites", "depots.csv"]


@pytest.mark.parametrize(
    ("arguments", "file", "phrases"),
    [
        (["-k", 1, "--sites", "f.csv"], "name,x,z\nA,1,2\nB,3,4\n", ["f.csv", "x, z", "x, y"]),
        (["-k", 1, "--sites", "f.csv"], "x,y,z\n1,2,3\n4,5,7\n", ["f.csv", "--column 'y'"]),
        (["-k", 1, "--sites", "f.csv"], "1.5,2,3\n4,5,7\n", ["f.csv", "3 coordinates", "have 2"]),
        (["-k", 1, "--sites", "f.csv"], "Cave\nAsh\n", ["f.csv", "'Cave'", "did you mean 'Cove'"]),
        (["-k", 1, "--sites", "none.csv"], "", ["none.csv", "no such file"]),
        (["-k", 1, "--items", "f.csv"], "Ash\nOak\n", ["f.csv", "no item is named 'Oak'"]),
        (["-k", 1, "--items", "f.csv"], "id\nOak\n", ["f.csv", "no item is named 'Oak'"]),
        (["-k", 1, "--items", "f.csv"], "\n", ["f.csv", "no names"]),
        (["-k", 4, *SITES], "", ["-k is 4", "3 sites"]),
        (["-k", 4, "--radius", 1, "--objective", "most", *SITES], "", ["-k is 4", "3 sites"]),
        (["-k", 2, "--keep", "Ash", *SITES], "", ["no site is named 'Ash'"]),
        (["--radius", 5, *SITES], "", ["no site is within 5 of 1 item: Farm", "--outliers 1"]),
        (["-k", 2, "--objective", "spread", *SITES], "", ["--objective spread", "--sites"]),
        (["-k", 2, "--algorithm", "averaged", *SITES], "", ["does not take --sites"]),
        (["-k", 2, "--objective", "most"], "", ["most", "--radius"]),
        (["-k", 2, "--radius", 1, "--objective", "most", "--outliers", 1], "", ["no --outliers"]),
        (["-k", 2, "--outliers", 7], "", ["--outliers is 7", "6 items"]),
        (["-k", 2, "--outliers", "100%"], "", ["--outliers is 100%"]),
        (["-k", 2, "--outliers", -1], "", ["--outliers", "-1"]),
        (["-k", 2, "--outliers", "few"], "", ["--outliers", "5%"]),
        (["-k", 2, "--outliers", 0.05], "", ["0.05", "5%"]),
        (
            ["-k", 2, "--weights", "f.csv"],
            "5\n1\n3\n1\n1\n1\n",
            ["--objective spread", "--weights"],
        ),
        (["-k", 2, "--outliers", 1, "--weights", "f.csv"], "5\n-2\n1\n1\n1\n1\n", ["Bay", "-2"]),
        (["-k", 2, "--outliers", 1, "--weights", "f.csv"], "5\n2\n", ["2 weights", "6 items"]),
        (
            ["-k", 2, "--outliers", 1, "--weights", "f.csv"],
            "Ash,5\nBay,2\n",
            ["no weight for Cove"],
        ),
        (["-k", 2, "--outliers", 1, "--weights", "f.csv"], "Ash,5\nOak,2\n", ["f.csv", "'Oak'"]),
        (
            ["-k", 2, "--outliers", 1, "--weights", "f.csv"],
            "t,w\nAsh,5\nBay,\n",
            ["each row needs"],
        ),
        (["-k", 2, "--outliers", 1, "--weights", "none.csv"], "", ["none.csv"]),
        (["-k", 2, "--outliers", 1, "--weights", "people"], "", ["people"]),
        (["-k", 2, "--assignments", "depots.csv", *SITES], "", ["depots.csv", "input"]),
    ],
)
def test_bad_input_gets_one_message(select, arguments, file, phrases):
    Path("f.csv").write_text(file)
    finished = select(*arguments)
    assert finished.refused(*phrases), finished


def test_measuring_cannot_cover_the_most():
    with pytest.raises(kc_cli.InputError, match="most needs all the distances"):
        kc_cli.select_measured(lambda i, j: 1, 3, 1, noise=0, objective="most", radius=1)


def test_data_at_hand_has_no_noise():
    with pytest.raises(
        kc_cli.InputError, match="is for measurements, and the input was read as points"
    ):
        kc_cli.select([[0.5, 1], [1, 3], [2, 2]], 1, noise=1)


def drawn(items, **options):
    """The points of a map by their label, and its horizontal extent."""
    dataset = Dataset("points", np.array(items, float), list(map(str, range(len(items)))), (2,))
    sites = options.get("sites")
    chosen = kc_cli.select(dataset, metric="haversine", **options)
    sides = ProblemData(dataset, site_rows=None if sites is None else np.array(sites))
    (axes,) = maps.map_of(chosen, sides, chosen._instance).axes
    points = {layer.get_label(): layer.get_offsets().tolist() for layer in axes.collections}
    return points, np.ptp(axes.get_xlim())


def test_a_map_is_not_split_at_the_date_line():
    fiji_and_samoa = [[-17, 177], [-18, 179], [-17, -179], [-14, -172]]
    assert drawn(fiji_and_samoa, k=1, objective="cover")[1] < 25
    assert maps.western_edge(np.arange(-175, 180, 10)) == -180


def test_a_map_shows_sites_and_outliers():
    points, _ = drawn([[0, 1], [0, 2], [0, 3], [9, 30]], k=1, sites=[0, 1], outliers=1)
    assert (points["center"], points["other site"]) == ([[2, 0]], [[1, 0]])
    assert points["left out: 1 item"] == [[30, 9]]


def test_a_histogram_with_outliers(kc, select):
    assert kc("select", "m.csv", "-k", 1, "--outliers", 1, "--picture", "p.png").code == 0
    colors = {color for _, color in Image.open("p.png").convert("RGB").getcolors(1 << 24)}
    assert (0xD1, 0x24, 0x2F) in colors


def test_weights_whose_index_is_in_another_order_are_not_matched_in_silence():
    frame = pd.DataFrame({"x": [0.0, 1, 9]}, index=[7, 5, 6])
    weights = pd.Series([1, 1, 5], index=[5, 6, 7])
    with pytest.raises(kc_cli.InputError, match="to_dict"):
        kc_cli.select(frame, 1, radius=0.5, objective="most", weights=weights)
    best = kc_cli.select(frame, 1, radius=0.5, objective="most", weights=weights.to_dict())
    assert (best.names, best.covered) == (["7"], 5)
