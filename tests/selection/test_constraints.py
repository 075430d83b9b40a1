"""Capacities and redundancy as users state them: files, groups, configs, logs, and the clock."""

import json
import pickle
from _thread import interrupt_main
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.algorithms.constrained import highs, proof
from tests.datasets.test_real_datasets import real_file
from tests.support import stored_rows

pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")

# Five towns crowd around the first depot, which has room for three.
TOWNS = pd.DataFrame({"name": list("abcdef"), "x": np.r_[0:5, 20] + 0.5, "people": 10})
DEPOTS = pd.DataFrame({"name": ["west", "mid", "east"], "x": [2.5, 9.5, 19.5]})
BEDS = {"west": 30, "mid": 20, "east": 40}
TOWNS_WITH = ["towns.csv", "--metric", "euclidean", "--weights", "people", "--sites"]
FROM_POINTS, BARE = [*TOWNS_WITH, "depots.csv"], [*TOWNS_WITH, "bare.csv"]
WEIGHTED = ["--weights", "towns.csv:people"]


@pytest.fixture
def files(kc):
    TOWNS.to_csv("towns.csv", index=False)
    DEPOTS.assign(beds=BEDS.values()).to_csv("depots.csv", index=False)
    matrix = pd.DataFrame(cdist(DEPOTS[["x"]], TOWNS[["x"]]), DEPOTS.name, TOWNS.name)
    matrix.assign(beds=BEDS).to_csv("matrix.csv")
    pairs = matrix.rename_axis(index="depot", columns="town").stack().rename("km").reset_index()
    pairs.assign(beds=pairs.depot.map(BEDS)).to_csv("pairs.csv", index=False)
    DEPOTS.to_csv("bare.csv", index=False)
    pd.Series(BEDS, name="beds").rename_axis("name")[::-1].to_csv("beds.csv")
    Path("beds.txt").write_text("30\n20\n40\n")


@pytest.mark.parametrize(
    "options",
    [
        [*FROM_POINTS, "--capacity", "beds"],
        *([*BARE, "--capacity", stated] for stated in ("beds.csv", "beds.txt", "depots.csv:beds")),
        ["matrix.csv", "--sites-are", "rows", *WEIGHTED, "--capacity", "beds"],
        ["pairs.csv", "--sites-are", "from", *WEIGHTED, "--capacity", "beds"],
    ],
)
def test_every_way_to_state_capacities_gives_the_same_plan(kc, files, options):
    result = json.loads(kc("select", *options, "-k", 3, "--json").out)
    assert (result["radius"], result["optimal"]) == (6, True)
    assert [load["weight"] for load in result["loads"]] == [30, 20, 10]


def test_the_outputs_follow_the_assignment_and_not_the_nearest_center(kc, files):
    options = ["-k", 3, "--capacity", "beds", "--assignments", "out.csv", "--picture", "map.png"]
    text = kc("select", *FROM_POINTS, *options).out
    rows = pd.read_csv("out.csv")
    assert list(rows.center) == ["west"] * 3 + ["mid"] * 2 + ["east"]
    assert list(rows.distance) == [2, 1, 0, 6, 5, 1]
    assert "each center with its site's capacity" in text and "d (weight 10), at 6" in text


def test_python_takes_a_mapping_and_the_assignment_survives_pickling():
    options = {"sites": DEPOTS, "metric": "euclidean", "weights": "people"}
    for capacity in (BEDS, pd.Series(BEDS)[::-1], [30, 20, 40]):
        chosen = pickle.loads(pickle.dumps(kc_cli.select(TOWNS, 3, capacity=capacity, **options)))
        assert list(chosen.coverage.nearest) == [0, 0, 0, 1, 1, 2]


def test_redundancy_names_the_second_center(kc, files):
    finished = kc("select", *BARE, "-k", 3, "--redundancy", 2, "--assignments", "out.csv")
    rows = pd.read_csv("out.csv")
    assert list(rows.columns[-2:]) == ["second_center", "second_distance"]
    assert list(rows.second_distance) == [9, 8, 7, 6, 5, 11] and set(rows.second_center) == {"mid"}
    assert "11, for 2 centers in reach" in finished.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-k 2 --capacity 25", "2 centers can take at most 50, but 60 must be served"),
        ("-k 3 --capacity 9", "'a' (and 5 more) is heavier than any site can take: it weighs 10"),
        ("-k 3 --capacity -1", "should be a number of 0 or more"),
        ("-k 3 --capacity negative.txt", "the capacity of 'mid' is -20"),
        ("-k 3 --capacity lacking.csv", "has no capacity for mid"),
        ("-k 3 --capacity bedz", "bedz"),
        ("-k 1 --redundancy 2", "--redundancy 2 needs at least 2 centers, but k is 1"),
        ("--radius 9 --redundancy 4", "there are only 3 sites"),
        ("--radius 9 --redundancy 2", "fewer than 2 sites are within 9 of"),
        ("-k 3 --capacity tight.txt", "it is proved that no plan with 3 centers"),
        ("--radius 5 --capacity beds.txt", "no plan with 3 centers serves a weight of 60 within 5"),
        ("--radius 5 --capacity beds.txt --time-limit 0", "the time ran out before a plan"),
        ("-k 3 --capacity 30 --redundancy 2", "cannot be combined"),
        ("-k 3 --redundancy 2 --objective mean", "takes no --redundancy"),
        ("-k 3 --capacity 30 --max-queries 9", "takes no --max-queries"),
        ("-k 3 --algorithm constrained --max-queries 9", "takes no --max-queries"),
        ("-k 3 --capacity 30 --algorithm cover", "'cover' does not take --capacity"),
    ],
)
def test_bad_input_gets_one_message(kc, files, options, message):
    Path("negative.txt").write_text("30\n-20\n40\n")
    Path("tight.txt").write_text("29\n19\n29\n")
    Path("lacking.csv").write_text("name,beds\nwest,30\neast,40\n")
    assert kc("select", *BARE, *options.split()).refused(message)


def test_a_blank_in_the_column_of_capacities_is_named(kc, files):
    DEPOTS.assign(beds=[30, None, 40]).to_csv("depots.csv", index=False)
    finished = kc("select", *FROM_POINTS, "-k", 3, "--capacity", "beds")
    assert finished.refused("depots.csv, line 3, column 'beds': the value is missing")


def test_each_group_has_its_own_capacities_and_its_own_k(kc):
    table = {"x": [0, 1, 2, 10, 11, 15], "side": list("aaabbb"), "room": [1, 1, 3, 1, 2, 1]}
    pd.DataFrame(table).to_csv("line.csv", index=False)
    command = ["select", "line.csv", "--by", "side", "--capacity", "room", "--metric", "euclidean"]
    groups = json.loads(kc(*command, "-k", "a=1,b=2", "--json").out)["groups"]
    assert [(group["centers"], group["radius"]) for group in groups] == [([2], 2), ([4, 5], 1)]
    assert kc(*command, "-k", "a=1").refused("no number for the groups 'b'")
    assert kc(*command, "-k", "a=1,a=2").refused("should name each group once")
    assert kc("select", "line.csv", "-k", "a=1").refused("--by")
    picks = kc_cli.select_each(np.arange(6.0)[:, None], {"a": 0, "b": 2}, by=table["side"])
    assert [(own.group, own.centers) for own in picks] == [("b", [3, 5])]


def test_a_sweep_of_the_capacity_stores_it_with_each_radius(kc, files, made):
    Path("plan.yaml").write_text(
        "dataset: {name: points, path: towns.csv, metric: euclidean}\nsites: bare.csv\n"
        "weights: people\nk: 3\nsweep: {capacity: [20, 50, beds.csv]}\n"
    )
    assert kc("run", "plan.yaml", "--out", "results", "--jobs", 1).code == 0
    radii = {row["capacity"]: float(row["bottleneck"]) for row in stored_rows("results")}
    assert radii == {"20.0": 15, "50.0": 2, "beds.csv": 6}


def test_a_log_is_solved_on_its_estimates_and_says_so(kc, files):
    pairs = pd.read_csv("pairs.csv").drop(columns="beds")
    noise = np.random.default_rng(0).normal(0, 0.01, 3 * len(pairs))
    pd.concat([pairs] * 3).eval("km = km + 1 + @noise", local_dict={"noise": noise}).to_csv(
        "log.csv", index=False
    )
    command = ["select", "log.csv", "--sites-are", "from", "-k", 3, *WEIGHTED]
    result = json.loads(kc(*command, "--capacity", "beds.csv", "--json").out)
    assert result["estimated"] and not result["optimal"] and result["radius_lower_bound"] is None
    assert result["radius_estimate"] == pytest.approx(7, abs=0.1)
    loads = dict(zip(result["names"], (load["weight"] for load in result["loads"]), strict=True))
    assert loads == {"west": 30, "mid": 20, "east": 10}
    assert "by the estimated distances" in kc(*command, "--redundancy", 2).out


@pytest.mark.parametrize("excess", [0, 1])
def test_one_part_in_a_billion_of_a_capacity_decides(excess):
    """HiGHS's tolerance would let the two on the left share a center in both cases."""
    weights = [10**9, 10**9 + excess, 3]
    chosen = kc_cli.select([[0], [1], [5]], 2, weights=weights, capacity=2 * 10**9)
    assert (chosen.radius, chosen.optimal) == (16 if excess else 1, True)


def hard_packing():
    """Tight and uneven enough that HiGHS would take minutes."""
    rng = np.random.default_rng(1)
    weights = rng.integers(50, 100, 90)
    return rng.random((90, 2)), {"k": 22, "weights": weights, "capacity": weights.sum() // 21}


@pytest.mark.parametrize("by_ctrl_c", [False, True])
def test_the_clock_and_ctrl_c_stop_highs(monkeypatch, by_ctrl_c):
    (points, options), runs, start = hard_packing(), [], highs.HighsRun.start

    def start_and_stop(run):
        runs.append(run)
        start(run)
        if by_ctrl_c and len(runs) == 1:
            interrupt_main()

    monkeypatch.setattr(highs.HighsRun, "start", start_and_stop)
    monkeypatch.setattr(proof, "_FEW_PAIRS", 10**9)
    monkeypatch.setattr(proof, "_NARROW_GAP", 1.0)
    chosen = kc_cli.select(points, time_limit=3600 if by_ctrl_c else 1.5, **options)
    for run in runs:
        run.end.result(timeout=60)
    assert runs or not by_ctrl_c
    assert max(load.weight for load in chosen.loads) <= options["capacity"]
    assert chosen.radius_lower_bound <= chosen.radius and not chosen.outliers


@pytest.mark.parametrize(("name", "k", "radius"), [("pmedcap1", 5, 29), ("pmedcap2", 5, 33)])
def test_published_radii_are_proved(name, k, radius):
    table = pd.read_csv(real_file("capacitated/points.csv")).query("instance == @name")
    distances = np.floor(cdist(table[["x", "y"]], table[["x", "y"]]))
    chosen = kc_cli.select(
        distances, k, kind="distances", weights=table.demand.to_numpy(), capacity=120
    )
    assert (chosen.radius, chosen.optimal) == (radius, True)
