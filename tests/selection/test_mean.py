"""The least mean through the API, the command and configs, judged by trying every choice."""

import json
import math
import os
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import kc_cli
from tests.datasets.test_real_datasets import real_file
from tests.selection.test_against_brute_force import FORMS, choices, draw_case
from tests.support import stored_rows

CASES = int(os.environ.get("KC_TEST_CASES", 12))  # of each form, with a radius and without
LINE = np.array([0.0, 1, 2, 3, 4, 20, 21, 40])[:, None]


def least_mean(case):
    """Return the least mean and a function that gives any plan's. Infinity stands for no plan."""
    limit = case.options.get("radius", 1e300)
    is_excused = case.distances.min(axis=1) > limit
    if sum(np.array(case.weights)[is_excused]) > case.allowance:
        return math.inf, None
    weights = np.array(case.weights, float) * ~is_excused
    distances = np.where(case.distances > limit, np.inf, case.distances)[weights > 0]

    def mean_of(centers):
        return np.average(distances[:, centers].min(axis=1), weights=weights[weights > 0])

    return min(map(mean_of, choices(case, case.options["k"]))), mean_of


def check(case, chosen, best, mean_of):
    assert chosen.centers[: len(case.keep)] == case.keep
    assert len(set(chosen.centers)) == len(chosen.centers) == case.options["k"]
    assert chosen.mean_distance == pytest.approx(mean_of(chosen.centers), rel=1e-12)
    assert chosen.mean_lower_bound <= min(best * (1 + 1e-14), chosen.mean_distance)
    assert chosen.radius <= case.options.get("radius", 1e300)
    if chosen.optimal:
        assert chosen.mean_distance == pytest.approx(best, rel=1e-12)
        assert chosen.mean_lower_bound == pytest.approx(best, rel=2e-10)


@pytest.mark.parametrize("has_radius", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_every_mean_bound_and_proof(form, has_radius):
    rng, seen = np.random.default_rng([FORMS.index(form), has_radius]), Counter()
    for trial in range(CASES):
        case = draw_case(rng, form, "radius")
        case.options["objective"] = "mean"
        if has_radius:
            case.options["radius"] = float(rng.choice([2, 3, 4, 6, 9]))
        best, mean_of = least_mean(case)
        if best == math.inf:
            with pytest.raises(kc_cli.InputError, match=r"^no (site|choice)"):
                kc_cli.select(case.data, **case.options)
            continue
        chosen = kc_cli.select(case.data, seed=trial, **case.options)
        check(case, chosen, best, mean_of)
        assert chosen.optimal
        seen["solved"] += 1
        try:
            check(case, kc_cli.select(case.data, time_limit=0, **case.options), best, mean_of)
        except kc_cli.InputError as error:
            assert "the time ran out" in str(error)
    assert seen["solved"] >= CASES / 4


def test_a_radius_trades_the_mean_for_the_worst_case():
    free, bound = (kc_cli.select(LINE, 2, objective="mean", radius=r) for r in (None, 19))
    assert (free.centers, free.mean_distance, free.radius) == ([2, 6], 26 / 8, 19)
    assert bound.centers == free.centers and "metric euclidean" in free.problem
    weighted = {"objective": "mean", "weights": [9, 9, 9, 9, 9, 9, 5, 1]}
    assert kc_cli.select(LINE, 2, **weighted).radius == 20
    assert kc_cli.select(LINE, 2, radius=19, **weighted).centers == [2, 6]


def test_outliers_excuse_no_item_that_a_site_reaches():
    chosen = kc_cli.select(LINE, 2, objective="mean", outliers=2)
    assert (chosen.outliers, chosen.mean_distance) == ([], 26 / 8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--radius", 5], "--objective mean needs -k"),
        (["-k", 2, "--radius", 5], "no choice of 2 centers has every item within 5; allow more"),
        (["-k", 2, "--radius", 5, "--time-limit", 0], "the time ran out"),
        (["-k", 2, "--weights", "none"], "--weights add up to 0"),
    ],
)
def test_bad_input_gets_one_message(kc, options, message):
    pd.DataFrame({"x": LINE[:, 0], "none": 0}).to_csv("line.csv", index=False)
    assert kc("select", "line.csv", "--header", "--objective", "mean", *options).refused(message)


def test_the_command_solves_each_group(kc):
    pd.DataFrame({"x": LINE[:, 0], "side": list("aaaaabbb")}).to_csv("line.csv", index=False)
    command = ["select", "line.csv", "--objective", "mean", "-k", 1, "--by", "side"]
    groups = json.loads(kc(*command, "--json").out)["groups"]
    assert [group["centers"] for group in groups] == [[2], [6]]
    assert [group["mean_lower_bound"] for group in groups] == pytest.approx([6 / 5, 20 / 3])
    assert "no other choice has a smaller mean" in kc(*command).out


def test_each_of_many_inputs():
    batch = kc_cli.select_each([LINE, LINE[:5]], 1, objective="mean")
    assert [own.mean_distance for own in batch] == pytest.approx([79 / 8, 6 / 5])


def test_a_sweep_stores_and_reports_the_bound(kc, tmp_path, made):
    np.save("line.npy", LINE)
    (tmp_path / "mean.yaml").write_text(
        "dataset: {name: points, path: line.npy, metric: euclidean}\n"
        "oracle: {name: exact}\nalgorithm: {name: mean}\nradius: 20\nrepetitions: 1\n"
        "sweep: {k: [1, 2]}\n"
    )
    assert kc("run", "mean.yaml", "--out", "results", "--jobs", 1).code == 0
    rows = sorted(stored_rows("results"), key=lambda row: row["k"])
    assert [float(row["mean_lower_bound"]) for row in rows] == [111 / 8, 26 / 8]
    assert "mean at least" in kc("report", "results").out


@pytest.mark.parametrize("radius", [None, 0.45])
def test_an_exact_function_is_asked_no_pair_twice(radius):
    distances, calls = cdist(*[np.random.default_rng(0).random((14, 2))] * 2), Counter()

    def measure(i, j):
        calls[min(i, j), max(i, j)] += 1
        return distances[i, j]

    options = {"k": 3, "objective": "mean", "radius": radius}
    chosen = kc_cli.select_measured(measure, 14, noise=0, **options)
    at_hand = kc_cli.select(distances, kind="distances", **options)
    assert chosen.optimal and chosen.mean_distance == pytest.approx(at_hand.mean_distance)
    assert max(calls.values()) == 1 and chosen.queries == len(calls)


@pytest.mark.parametrize("budget", [1, 16, 40, 64])
def test_a_budget_is_kept_and_only_all_pairs_give_a_proof(budget):
    chosen = kc_cli.select(LINE, 2, objective="mean", max_queries=budget)
    assert chosen.queries <= budget and len(set(chosen.centers)) == 2
    assert chosen.optimal == (budget == 64)
    assert (chosen.mean_lower_bound or 0) <= 26 / 8 <= chosen.mean_distance


@pytest.mark.parametrize(
    ("name", "k", "total"), [("pmed2", 10, 4093), ("pmed6", 5, 7824), ("pmed15", 100, 1729)]
)
def test_published_totals_are_proved(name, k, total):
    matrix = np.load(real_file("p-center/pmed.npz"))[name]
    chosen = kc_cli.select(matrix, k, kind="distances", objective="mean")
    assert chosen.optimal and matrix[:, chosen.centers].min(axis=1).sum() == total
    assert chosen.mean_lower_bound == chosen.mean_distance
