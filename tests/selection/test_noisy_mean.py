"""The least mean from noisy measurements, judged by brute force on the true distances."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.algorithms.budget import ns_mean
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.log_scale import LogScale
from kc_cli.estimation.pairing import Pairing
from kc_cli.estimation.posterior import DistanceModel
from tests.support import stored_rows

RNG = np.random.default_rng(0)
# A crowd and a few remote items, so that the least mean is far from the least radius.
ITEMS = np.vstack([RNG.random((46, 2)), [[4, 0], [4, 0.2], [0, 4], [0.2, 4]]])
SITES = np.vstack([RNG.random((10, 2)), [[4, 0.1], [0.1, 4]]])
TRUE = cdist(ITEMS, SITES)
CROWD = np.r_[np.full(46, 20.0), np.ones(4)]  # weights under which the remote hardly count
MARGIN = 1.1  # wide, since the run depends on the processor


def noisy(table=TRUE):
    rng = np.random.default_rng(1)
    return lambda item, site: table[item, site] + rng.normal(0, 0.03)


def excess(centers, weights=None, keep=(), radius=np.inf):
    """The true mean of these centers over the least."""
    plans = [plan for plan in combinations(range(12), len(centers)) if set(keep) <= set(plan)]
    distances = [TRUE[:, list(plan)].min(axis=1) for plan in plans]
    least = min(np.average(own, weights=weights) for own in distances if own.max() <= radius)
    return np.average(TRUE[:, centers].min(axis=1), weights=weights) / least


@pytest.mark.parametrize(
    "options",
    [{}, {"weights": CROWD}, {"keep": [0]}, {"weights": CROWD, "radius": 1.5}],
    ids=["plain", "weights", "keep", "radius"],
)
def test_a_function_gives_nearly_the_least_mean_as_an_estimate(options):
    chosen = kc_cli.select_measured(
        noisy(), 50, 4, sites=12, objective="mean", max_queries=1500, **options
    )
    assert 1 - 1e-9 <= excess(chosen.centers, **options) < MARGIN
    assert set(options.get("keep", ())) <= set(chosen.centers)
    assert (chosen.estimated, chosen.optimal, chosen.mean_lower_bound) == (True, False, None)
    assert (chosen.algorithm, chosen.queries) == ("ns_mean", 1500)
    true = np.average(TRUE[:, chosen.centers].min(axis=1), weights=options.get("weights"))
    assert chosen.mean_distance == pytest.approx(true, rel=0.15)


def test_the_options_above_change_the_answer():
    plain = min(combinations(range(12), 4), key=lambda plan: TRUE[:, list(plan)].min(axis=1).mean())
    assert excess(list(range(4))) > 1.3
    assert excess(list(plain), CROWD) > MARGIN > excess(list(plain), CROWD, radius=1.5)


@pytest.mark.parametrize("k", [1, 12])
def test_one_center_and_all_of_them(k):
    chosen = kc_cli.select_measured(noisy(), 50, k, sites=12, objective="mean", max_queries=600)
    assert len(set(chosen.centers)) == k and excess(chosen.centers) < MARGIN


def test_it_works_on_samples_of_many_items_and_sites(monkeypatch):
    monkeypatch.setattr(ns_mean, "_MAX_ITEMS", 0)
    monkeypatch.setattr(ns_mean, "_MAX_SITES", 12)
    among = cdist(ITEMS, ITEMS)
    chosen = kc_cli.select_measured(noisy(among), 50, 2, objective="mean", max_queries=2000)
    least = min(among[:, list(pair)].min(axis=1).mean() for pair in combinations(range(50), 2))
    assert among[:, chosen.centers].min(axis=1).mean() < 1.15 * least


def test_outliers_excuse_no_item_that_can_be_reached():
    chosen = kc_cli.select_measured(
        noisy(), 50, 2, sites=12, objective="mean", max_queries=600, outliers=4
    )
    assert chosen.outliers == [] and chosen.covered == 50


def test_rounds_of_a_lab_and_then_its_log(kc):
    rows, measure = [], noisy()
    for _ in range(5):
        asked = kc_cli.plan_round(rows, 50, 4, sites=12, objective="mean", batch=250)
        rows += [(item, site, measure(item, site)) for item, site in asked.pairs]
    assert len(rows) == 1250
    log = pd.DataFrame([(f"i{i:02}", f"s{j:02}", d) for i, j, d in rows], columns=["a", "b", "ms"])
    log.to_csv("log.csv", index=False)
    command = "select", "log.csv", "-k", 4, "--sites-are", "to", "--objective", "mean"
    names = json.loads(kc(*command, "--json").out)["names"]
    assert excess([int(name[1:]) for name in names]) < MARGIN
    text = kc(*command, "--ask", "next.csv", "--batch", 30).out
    assert "(an estimate), of all 50 items" in text and "optimal" not in text
    assert len(pd.read_csv("next.csv")) == 30


@pytest.mark.parametrize("oracle", ["dimension", {"name": "gaussian", "noise_variance": 1e-4}])
def test_the_runner_reports_the_true_mean(kc, config, oracle, made):
    sweep = {"algorithm": ["ns_mean", "random_picks"]}
    path = config(oracle=oracle, objective="mean", repetitions=1, max_queries=6000, sweep=sweep)
    assert "mean distance" in kc("run", path, "--jobs", 1).out
    ours, random = (float(row["scorecard_mean"]) for row in stored_rows("results/small"))
    assert ours < random


def test_skewed_answers_are_fitted_as_logarithms_and_still_estimate_the_mean():
    rng, pairing = np.random.default_rng(0), Pairing.apart(50, 12)
    pairs = np.column_stack(np.divmod(np.arange(1200) % 600, 12))
    values = TRUE[tuple(pairs.T)] * rng.lognormal(-0.32, 0.8, 1200)  # a factor whose mean is 1
    answers = Answers.of(62, *pairing.nodes_of(pairs), values)
    assert LogScale.if_suitable(answers)
    posterior = DistanceModel(pairing, rng, allows_logs=True).fit(answers, is_final=True)
    estimates = posterior.scale.origin + posterior.scale.unit * posterior.rows(range(50)).mean
    assert np.median(estimates / TRUE) == pytest.approx(1, abs=0.12)
    assert not LogScale.if_suitable(Answers.of(62, *pairing.nodes_of(pairs), values - 1))
