"""Configs state the same problem as `kc select`, and a report draws its trade-off."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import kc_cli
from kc_cli.experiments.config import load_config
from kc_cli.experiments.plan import make_plan
from kc_cli.reports.sources import find_results
from kc_cli.reports.sweeps import draw_panels, sweep_panels
from tests.support import ROOT, stored_rows

RANDOM = np.random.default_rng(0)
HOMES, DEPOTS, PEOPLE = RANDOM.random((40, 2)), RANDOM.random((9, 2)), RANDOM.integers(1, 9, 40)


@pytest.fixture
def siting(kc):
    """Write a config in a folder of its own, beside its files."""
    Path("plan").mkdir()
    for name, values in {"homes": HOMES, "depots": DEPOTS, "people": PEOPLE}.items():
        np.save(f"plan/{name}.npy", values)

    def write(**changes):
        values = {"dataset": {"name": "points", "path": "homes.npy", "metric": "euclidean"}}
        values |= {"sites": "depots.npy", "weights": "people.npy", "k": 3}
        Path("plan/p.yaml").write_text(yaml.safe_dump(values | changes))
        return "plan/p.yaml"

    return write


def selected(k, **options):
    return kc_cli.select(HOMES, k, sites=DEPOTS, weights=PEOPLE, metric="euclidean", **options)


def curve(folder):
    ((_, rows),) = find_results([Path(folder)])
    (axes,) = draw_panels(sweep_panels(rows)).axes
    return axes.get_xlabel(), axes.get_ylabel(), *map(list, axes.lines[0].get_data())


def test_a_sweep_of_outliers_draws_the_radius_and_resumes(kc, siting, made):
    out = kc("sweep", siting(), "--param", "outliers", "--values", "0,10%,30", "--jobs", 1).out
    assert "radius at least" in out and "1 of 1" in out and "match greedy" not in out
    radii = [selected(3, outliers=outliers).radius for outliers in (0, "10%", 30)]
    assert radii[0] > radii[1] > radii[2]
    amounts = [0, PEOPLE.sum() / 10, 30]
    assert curve("results/p") == ("outliers", "covering radius", amounts, pytest.approx(radii))
    row = stored_rows("results/p")[1]
    assert (row["sites"], row["weighted_by"]) == ("depots.npy", "people.npy")
    assert (row["certified"], row["radius_lower_bound"]) == ("True", row["bottleneck"])
    assert kc("report", "results/p", "--picture", "p.png").code == 0

    shutil.move("plan", "moved")
    again = kc("sweep", "moved/p.yaml", "--param", "outliers", "--values", "0,10%,30")
    assert "3 of 3 runs are stored" in again.err
    np.save("moved/people.npy", PEOPLE[::-1])
    plan = kc("sweep", "moved/p.yaml", "--param", "outliers", "--values", 0, "--dry-run")
    assert plan.out.split("|")[-2].strip() == "1"  # to run


def test_the_most_against_k_and_the_fewest_against_the_radius(kc, siting, made):
    config = siting(objective="most", radius=0.3)
    assert kc("sweep", config, "--param", "k", "--values", "1..3", "--jobs", 1).code == 0
    covered = [selected(k, objective="most", radius=0.3).covered for k in (1, 2, 3)]
    assert curve("results/p") == ("k", "covered", [1, 2, 3], covered)
    config = siting(k=None, outliers="20%", sweep={"radius": [0.35, 0.6]})
    assert kc("run", config, "--jobs", 1, "--out", "fewest").code == 0
    counts = [len(selected(None, radius=radius, outliers="20%").centers) for radius in (0.35, 0.6)]
    assert curve("fewest") == ("radius", "centers", [0.35, 0.6], counts)
    cell = json.loads(Path("fewest/manifest.json").read_text())["config"][0]
    Path("again.yaml").write_text(json.dumps(cell))
    (run,) = make_plan(load_config(Path("again.yaml"))).runs
    assert run.id == stored_rows("fewest")[0]["run_id"]


def test_outliers_can_be_swept_with_no_config(kc, no_data, made):
    assert (
        kc("sweep", "--param", "outliers", "--set", "n=100", "--set", "k=2", "--jobs", 1).code == 0
    )
    _, _, amounts, radii = curve("results/outliers")
    assert amounts == [0, 1, 2, 5, 10] and radii == sorted(radii, reverse=True)


def test_weights_is_the_algorithms_parameter_where_it_has_one(siting):
    (cell,) = load_config(Path(siting()), ["weights=other.csv"]).cells
    assert cell.options.weights == "other.csv"
    (cell,) = load_config(ROOT / "configs/ns_tands.yaml", ["weights=matched"]).cells
    assert (cell.options.weights, cell.algorithm.params.weights) == (None, "matched")


@pytest.mark.parametrize(
    ("changes", "phrases"),
    [
        ({"algorithm": "ds_ucb"}, ["ds_ucb"]),
        ({"algorithm": "lazy"}, ["algorithm 'lazy'", "takes no 'sites'"]),
        ({"k": 10}, ["'k' is 10", "9 sites"]),
        ({"k": None}, ["'k' is missing"]),
        ({"outliers": "200%"}, ["'outliers' is 200%"]),
        ({"objective": "most"}, ["most", "'radius'"]),
        ({"radius": 0.01}, ["no site is within 0.01"]),
        ({"keep": [9]}, ["'keep' is 9", "sites are 0 to 8"]),
        ({"sites": {"path": "x"}}, ["'sites' should be"]),
        ({"sites": "none.csv"}, ["none.csv"]),
    ],
)
def test_a_bad_problem_is_refused_before_any_run(kc, siting, changes, phrases):
    finished = kc("run", siting(**changes))
    assert finished.refused(*phrases), finished
    assert not Path("results").exists()


def test_the_papers_bounds_are_not_given_for_another_problem(kc, siting):
    assert kc("bounds", siting()).refused("the paper's bounds")
