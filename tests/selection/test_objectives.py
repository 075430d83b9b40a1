"""--objective cover, --keep and --radius, as a user meets them."""

import json
import pickle
import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.reports.maps import _circle_on_earth
from tests.support import stored_rows

TOWNS = "name,x,y\nAsh,0,0\nBay,1,0\nCove,2,0\nDale,10,0\nElm,11,0\nFern,12,0\nAsh,6,9\n"
POINTS = np.random.default_rng(0).random((50, 2))


def greedy_from(start, distances, k, radius=-1):
    centers = list(start)
    while len(centers) < k and distances[centers].min(axis=0).max() > radius:
        centers.append(int(distances[centers].min(axis=0).argmax()))
    return centers


@pytest.fixture
def select(kc):
    Path("towns.csv").write_text(TOWNS)
    return lambda *arguments: kc("select", "towns.csv", "--metric", "euclidean", *arguments)


def test_cover_says_what_is_proved_and_spread_points_to_it(select):
    covered, spread = select("-k", 3, "--objective", "cover"), select("-k", 3)
    assert all(text in covered.out for text in ("Bay", "Elm", "covering radius:  1", "yes, proved"))
    assert spread.err.count("--objective cover") == 1
    assert "--objective cover" not in covered.err
    result = json.loads(select("-k", 3, "--objective", "cover", "--json").out)
    assert (result["radius"], result["radius_lower_bound"], result["optimal"]) == (1, 1, True)
    result = json.loads(select("-k", 3, "--json").out)
    assert (result["radius"], result["radius_lower_bound"], result["optimal"]) == (2, None, False)


def test_a_stopped_search_is_not_called_optimal(select):
    out = select("-k", 3, "--objective", "cover", "--time-limit", 0).out
    assert "not proved" in out
    assert "covering radius:  2" in out


def test_kept_items_go_by_name_or_position(select):
    result = select("-k", 3, "--objective", "cover", "--keep", "Fern", "--keep", 6, "--json")
    assert json.loads(result.out)["centers"][:2] == [5, 6]


def test_kept_items_may_be_listed_in_a_file(select):
    Path("have.txt").write_text("Fern\nBay\n")
    result = json.loads(select("-k", 4, "--keep", "have.txt", "--keep", "Dale", "--json").out)
    assert sorted(result["names"][:3]) == ["Bay", "Dale", "Fern"]
    assert {*kc_cli.select("towns.csv", 2, keep=Path("have.txt")).names} == {"Bay", "Fern"}
    assert select("-k", 3, "--keep", "have.txt", "--assignments", "have.txt").refused("input")


def test_an_item_that_is_named_as_a_file_is_kept_itself(kc):
    Path("t.csv").write_text("name,x\na.txt,0\nb,5\nc,9\n")
    Path("a.txt").write_text("b\n")
    assert json.loads(kc("select", "t.csv", "-k", 1, "--keep", "a.txt", "--json").out)[
        "centers"
    ] == [0]


def test_a_number_that_is_a_name_too_is_a_question(kc):
    Path("t.csv").write_text("id,x\n1,0\n2,5\n3,9\n")
    assert kc("select", "t.csv", "-k", 1, "--keep", 2).refused("ambiguous", "name:2", "position:2")
    for word, center in (("name:2", 1), ("position:2", 2), ("3", 2), ("0", 0)):
        result = json.loads(kc("select", "t.csv", "-k", 1, "--keep", word, "--json").out)
        assert result["centers"] == [center]
    assert kc_cli.select("t.csv", 2, keep=["2", 2]).centers == [1, 2]


@pytest.mark.parametrize("radius", [None, 0.3])
@pytest.mark.parametrize("route", ["data", "budget", "function", "workers"])
def test_spread_starts_from_kept_items_and_stops_at_a_radius(route, radius):
    distances, options = cdist(POINTS, POINTS), {"keep": [7, 3, 20], "radius": radius}
    if route in ("data", "budget"):
        budget = 10**6 if route == "budget" else None
        chosen = kc_cli.select(POINTS, 20, metric="euclidean", max_queries=budget, **options)
    else:
        options |= {"noise": 0, "workers": 3 if route == "workers" else 1}
        chosen = kc_cli.select_measured(lambda i, j: distances[i, j], 50, 20, **options)
    assert chosen.centers == greedy_from([7, 3, 20], distances, 20, radius or -1)
    assert chosen.intervals[0] == pytest.approx((distances[7, 3],) * 2)
    assert distances[chosen.centers].min(axis=0).max() <= chosen.radius_bound + 1e-12


@pytest.mark.parametrize("objective", ["spread", "cover"])
def test_a_radius_out_of_reach_gets_a_notice(select, objective):
    finished = select("-k", 2, "--radius", 0.5, "--objective", objective, "--json")
    assert "0.5 was not reached" in finished.err
    assert len(json.loads(finished.out)["centers"]) == 2


def test_kennard_stone_and_a_repeated_first_center(select):
    result = json.loads(select("-k", 2, "--first-center", "farthest-pair", "--json").out)
    assert result["centers"] == [0, 5]
    assert "--keep" in select("-k", 2, "--first-center", 1, "--first-center", "Elm").err


@pytest.mark.parametrize(
    ("arguments", "phrases"),
    [
        (["-k", 1, "--keep", "Bay", "--keep", "Elm"], ["--keep has 2", "k is 1"]),
        (["-k", 2, "--keep", "Cave"], ["'Cave'", "did you mean 'Cove'"]),
        (["-k", 2, "--keep", "Ash"], ["ambiguous", "0, 6"]),
        (["-k", 2, "--keep", 7], ["0 to 6"]),
        (["-k", 2, "--keep", 1, "--first-center", 2], ["--first-center"]),
        (["--radius", -1], ["--radius", "-1"]),
        (["--radius", "nan"], ["--radius"]),
        (["-k", 2, "--objective", "cover", "--time-limit", -1], ["--time-limit", "-1"]),
        (["-k", 2, "--time-limit", 1], ["--objective cover"]),
        (["-k", 2, "--objective", "cover", "--algorithm", "lazy"], ["not for the objective"]),
        (["-k", 2, "--keep", 1, "--algorithm", "naive"], ["does not take --keep"]),
        ([], ["-k", "--radius"]),
    ],
)
def test_bad_requests_get_one_message(select, arguments, phrases):
    assert select(*arguments).refused(*phrases)


@pytest.mark.parametrize("objective", ["spread", "cover"])
def test_a_selection_can_be_pickled(objective):
    chosen = kc_cli.select(POINTS, 3, objective=objective)
    copy = pickle.loads(pickle.dumps(chosen))
    assert (copy, copy.radius) == (chosen, chosen.radius)
    assert (copy.coverage.nearest == chosen.coverage.nearest).all()


@pytest.mark.parametrize(("metric", "m"), [("manhattan", 2), ("haversine", 2), ("euclidean", 3)])
def test_pictures(kc, metric, m):
    np.save("p.npy", 80 * np.random.default_rng(0).random((40, m)))
    options = ["--objective", "cover", "--metric", metric, "--picture", "p.png"]
    assert kc("select", "p.npy", "-k", 3, *options).code == 0
    assert len(Image.open("p.png").convert("RGB").getcolors(1 << 24)) > 50


def test_a_reach_on_the_earth_is_a_true_circle():
    outline = _circle_on_earth(np.array([170.0, 60.0]), 2500)
    places = np.vstack([[60, 170], outline[~np.isnan(outline[:, 0])][:, ::-1]])
    distances = kc_cli.select(places, 1, metric="haversine").coverage.distances
    assert distances[1:] == pytest.approx(2500)
    assert np.nanmax(np.abs(np.diff(outline[:, 0]))) < 180


def test_ctrl_c_gives_the_best_centers_so_far(start_kc, tmp_path):
    upper = np.triu(np.random.default_rng(0).random((600, 600)), 1)
    np.save(tmp_path / "hard.npy", upper + upper.T)
    process = start_kc("select", "hard.npy", "-k", 30, "--objective", "cover", "--json")
    seen = ""
    while "lower bound" not in seen:
        seen += (character := process.stderr.read(1))
        assert character, seen
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    result = json.loads(out)
    assert (process.returncode, result["optimal"], len(set(result["centers"]))) == (0, False, 30)
    assert result["radius"] == (upper + upper.T)[result["centers"]].min(axis=0).max()
    assert "best centers so far" in err


def test_the_runner_reports_the_radius_over_greedys(kc, config, made):
    sweep = {"algorithm": ["cover", "lazy"]}
    out = kc("run", config(oracle="exact", algorithm="lazy", repetitions=1, sweep=sweep)).out
    covered, greedy = stored_rows("results/small")
    assert covered["greedy_bottleneck"] == greedy["bottleneck"]
    ratio = float(covered["bottleneck"]) / float(greedy["bottleneck"])
    assert ratio < 1
    assert "radius over greedy's" in out
    assert f"{ratio:.3f}" in kc("report", "results/small").out
