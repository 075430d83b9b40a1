"""The scorecard and the loads, against plain NumPy."""

import json
import pickle
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.spatial.distance import cdist, pdist

import kc_cli
from kc_cli.problem.scorecard import distribution

RNG = np.random.default_rng(0)
POINTS, SITES = RNG.random((60, 2)), RNG.random((9, 2))
WEIGHTS = RNG.integers(0, 9, 60).astype(float)
AMONG, TO_SITES = cdist(POINTS, POINTS), cdist(POINTS, SITES)
ONE_WAY = AMONG * RNG.uniform(1, 2, AMONG.shape)


def percentile(distances, weights, percent):
    enough = [
        d for d in distances if 100 * weights[distances <= d].sum() >= percent * weights.sum()
    ]
    return min(enough)


def check(chosen, table, weights=None):
    weights = np.ones(len(table)) if weights is None else weights
    nearest, distances = table[:, chosen.centers].argmin(1), table[:, chosen.centers].min(1)
    is_reached, card = np.isfinite(distances), chosen.scorecard
    assert (card.unreached, card.unreached_weight) == (sum(~is_reached), sum(weights[~is_reached]))
    names = np.flatnonzero(is_reached)
    nearest, distances, weights = nearest[is_reached], distances[is_reached], weights[is_reached]
    expected = [percentile(distances, weights, percent) for percent in (50, 95, 100)]
    assert [card.median, card.p95, card.worst] == pytest.approx(expected)
    assert card.mean == pytest.approx(np.average(distances, weights=weights))
    worst = np.where(weights > 0, distances, -1).argmax()
    assert (card.worst_item, card.worst_weight) == (str(names[worst]), weights[worst])
    assert len(chosen.loads) == len(chosen.centers)
    for slot, load in enumerate(chosen.loads):
        own = nearest == slot
        assert (load.items, load.weight) == (own.sum(), weights[own].sum())
        assert load.radius == pytest.approx(distances[own & (weights > 0)].max(initial=0))


@pytest.mark.parametrize(
    "options",
    [
        {"k": 5},
        {"k": 5, "keep": [3, 4]},
        {"radius": 0.3},
        {"k": 4, "objective": "cover"},
        {"k": 4, "outliers": 9},
        {"k": 4, "outliers": "10%", "weights": WEIGHTS},
        {"k": 2, "radius": 0.2, "objective": "most", "weights": WEIGHTS},
        {"keep": [7, 2, 30], "weights": WEIGHTS},
    ],
)
def test_it_is_of_all_the_items_whatever_the_objective(options):
    chosen = kc_cli.select(POINTS, metric="euclidean", **options)
    check(chosen, AMONG, options.get("weights"))
    assert chosen.scorecard.closest_centers == pytest.approx(pdist(POINTS[chosen.centers]).min())
    assert pickle.loads(pickle.dumps(chosen)).loads == chosen.loads


def test_separate_sites_have_no_closest_pair():
    chosen = kc_cli.select(POINTS, 3, sites=SITES, metric="euclidean", weights=WEIGHTS)
    check(chosen, TO_SITES, WEIGHTS)
    assert chosen.scorecard.closest_centers is None


def test_the_closest_centers_of_one_way_distances_are_so_in_either_direction():
    chosen = kc_cli.select(ONE_WAY, 4, kind="distances", sites_are="columns")
    check(chosen, ONE_WAY)
    among = ONE_WAY[np.ix_(chosen.centers, chosen.centers)]
    assert chosen.scorecard.closest_centers == among[~np.eye(4, dtype=bool)].min()


def test_sites_that_are_some_of_the_items_have_a_closest_pair():
    sites = list(range(50, 20, -1))
    chosen = kc_cli.select(AMONG, 4, kind="distances", sites=sites)
    assert chosen.scorecard.closest_centers == pdist(POINTS[np.take(sites, chosen.centers)]).min()


def test_a_percentile_is_not_moved_by_rounding():
    assert distribution(np.arange(20.0), np.full(20, 0.1)).p95 == 18
    assert distribution(np.arange(10.0), np.full(10, 0.3)).median == 4


def test_it_is_computed_only_when_it_is_looked_at():
    chosen = kc_cli.select(POINTS, 5)
    assert "_own_coverage" not in vars(chosen)
    assert chosen.scorecard.worst == chosen.radius


def test_each_group_has_its_own():
    for group, chosen in enumerate(kc_cli.select_each(POINTS, 2, by=np.arange(60) % 2)):
        assert sum(load.items for load in chosen.loads) == 30
        assert int(chosen.scorecard.worst_item) % 2 == group


def test_keep_alone_scores_a_plan_that_leaves_some_unreached_and_proves_nothing():
    table = np.where(TO_SITES < 0.4, TO_SITES, np.inf)
    chosen = kc_cli.select(table, kind="distances", sites_are="columns", keep=[5, 1])
    assert chosen.centers == [5, 1] and chosen.scorecard.unreached > 0
    check(chosen, table)
    assert not (chosen.optimal or chosen.certified or chosen.radius_lower_bound)


@pytest.mark.parametrize("noise", [0, None])
def test_keep_alone_scores_a_plan_by_measuring(noise):
    chosen = kc_cli.select_measured(
        lambda i, j: TO_SITES[i, j], 60, sites=9, keep=[5, 1], noise=noise
    )
    assert chosen.centers == [5, 1] and not chosen.optimal
    assert chosen.scorecard.basis == ("exact" if noise == 0 else "estimates")
    assert chosen.scorecard.mean == pytest.approx(TO_SITES[:, [5, 1]].min(1).mean(), rel=0.05)


def test_an_exact_function_that_skips_pairs_gives_upper_bounds():
    chosen = kc_cli.select_measured(lambda i, j: AMONG[i, j], 60, 4, noise=0, objective="cover")
    assert chosen.scorecard.basis == "upper bounds"
    assert chosen.scorecard.mean >= AMONG[:, chosen.centers].min(1).mean() - 1e-12
    assert kc_cli.select_measured(lambda i, j: AMONG[i, j], 60, 4, noise=0).scorecard is None


def test_a_log_also_gives_the_percentiles_of_its_single_measurements(kc):
    rng = np.random.default_rng(1)
    items, sites = np.divmod(np.arange(6 * 60 * 9) % (60 * 9), 9)
    values = TO_SITES[items, sites] * rng.lognormal(0, 0.5, len(items))
    log = pd.DataFrame({"client": [f"c{i}" for i in items], "site": [f"s{j}" for j in sites]})
    log.assign(ms=values).to_csv("log.csv", index=False)
    command = "select", "log.csv", "-k", 3, "--sites-are", "to"
    card = json.loads(kc(*command, "--json", "--assignments", "a.csv").out)["scorecard"]
    own = values[pd.read_csv("a.csv").center_position.to_numpy()[items] == sites]
    assert card["recorded"]["count"] == len(own) == 360
    assert card["recorded"]["p95"] == pytest.approx(np.quantile(own, 0.95, method="inverted_cdf"))
    assert card["basis"] == "estimates" and card["p95"] < card["recorded"]["p95"]
    assert "of the 360 between items and their centers" in kc(*command).out


@pytest.fixture
def towns(kc):
    """A hamlet of two lies far from all the others."""
    table = pd.DataFrame(np.vstack([POINTS, [[3, 3]]]), columns=["x", "y"])
    table.insert(0, "name", [*(f"town {number}" for number in range(60)), "=Ham;let"])
    table.assign(people=[*(100 + WEIGHTS), 2]).to_csv("towns.csv", index=False)
    pd.DataFrame(SITES, list("abcdefghi"), ["x", "y"]).to_csv("plots.csv", index_label="name")
    options = "--sites", "plots.csv", "--weights", "people", "--metric", "euclidean"
    return lambda *further: kc("select", "towns.csv", *options, *further).out


def test_a_sliver_that_decides_the_radius_is_named(towns, kc):
    text = towns("-k", 3)
    assert "=Ham;let (weight 2)" in text and "--outliers 1% or --objective mean" in text
    assert "sliver" not in towns("-k", 3, "--outliers", 2)
    np.save("even.npy", np.random.default_rng(0).random((500, 2)))
    assert "sliver" not in kc("select", "even.npy", "-k", 5, "--objective", "cover").out


def test_each_figure_says_which_items_it_is_of(towns):
    options = "-k", 3, "--radius", 0.5, "--objective", "most"
    lines = dict(line.split(":", 1) for line in towns(*options).split("\n\n")[1].splitlines())
    result = json.loads(towns(*options, "--json"))
    assert lines["covering radius"].endswith(
        f"the {61 - len(result['outliers'])} items not left out"
    )
    assert lines["mean distance"].strip() == (
        f"{result['scorecard']['mean']:.6g}, of all 61 items by weight"
    )
    assert result["radius"] <= 0.5 < result["scorecard"]["worst"]
    assert "queries" not in lines and "queries:" in towns(*options, "--max-queries", 10**6)


def test_the_json_has_what_python_has(towns):
    chosen = kc_cli.select("towns.csv", 3, sites="plots.csv", weights="people", metric="euclidean")
    result = json.loads(towns("-k", 3, "--json"))
    assert result["scorecard"] == asdict(chosen.scorecard)
    assert result["loads"] == list(map(asdict, chosen.loads))


def test_keep_alone_says_nothing_of_a_proof(towns):
    text = towns("--keep", "a", "--keep", "e")
    assert "how well the 2 kept centers would serve 61 weighted items" in text
    assert "optimal" not in text and "certified" not in text


def test_a_sweep_shows_the_centers_and_the_scorecard(towns, kc, tmp_path, made):
    dataset = {"name": "points", "path": "towns.csv", "metric": "euclidean"}
    config = {"dataset": dataset, "sites": "plots.csv", "weights": "people", "keep": ["a"]}
    (tmp_path / "plan.yaml").write_text(yaml.safe_dump(config))
    table = kc("sweep", "plan.yaml", "--param", "k", "--values", "2,3", "--jobs", 1).out
    result = json.loads(towns("-k", 3, "--keep", "a", "--json"))
    assert ", ".join(result["names"]) in table and f"{result['scorecard']['p95']:.6g}" in table
    assert "Ham;let" in table and "oracle" not in table and "delta" not in table
    assert "'=Ham;let" in kc("report", "results/plan", "--format", "csv").out
    assert "0 of 1" in kc("run", "plan.yaml", "--out", "scored", "--jobs", 1).out
    assert kc("report", "scored").code == 0
