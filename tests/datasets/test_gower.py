"""Gower's distance, against its definition and brute force."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import kc_cli
from kc_cli.errors import InputError
from kc_cli.sklearn import KCenter
from tests import plain
from tests.support import stored_rows

pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")


def cars(n, seed, colours):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "price": rng.uniform(5, 90, n).round(1),
            "colour": rng.choice(colours, n),
            "doors": rng.integers(2, 6, n),
            "garage": rng.choice(["none", "own"], n),
            "used": rng.random(n) < 0.5,
        }
    )


ITEMS = cars(14, 0, ["red", "green", "blue"])
SITES = cars(5, 1, ["red", "white", "blue", "amber", "black"]).assign(price=[1, 20, 50, 70, 200])


def gower(items, sites, reference=ITEMS):
    def term(column, a, b):
        is_number = column in ("price", "doors")
        return abs(a - b) / np.ptp(reference[column]) if is_number else a != b

    rows, others = items.to_dict("records"), sites.to_dict("records")
    return np.array([[np.mean([term(c, a[c], b[c]) for c in a]) for b in others] for a in rows])


def test_spread_is_greedy():
    distances = gower(ITEMS, ITEMS)
    centers = plain.greedy(distances, 5)
    selection = kc_cli.select(ITEMS, 5, metric="gower")
    assert selection.centers == centers
    assert selection.radius == pytest.approx(distances[centers].min(axis=0).max())


@pytest.mark.parametrize("sites", [None, SITES[SITES.columns[::-1]]], ids=["one set", "two"])
def test_the_other_objectives_are_optimal(sites):
    distances = gower(ITEMS, ITEMS if sites is None else sites)
    plans = [distances[:, plan].min(axis=1) for plan in combinations(range(distances.shape[1]), 2)]

    def solve(objective, **more):
        return kc_cli.select(ITEMS, 2, objective=objective, metric="gower", sites=sites, **more)

    assert solve("cover").radius == pytest.approx(min(map(max, plans)))
    assert solve("mean").scorecard.mean == pytest.approx(min(map(np.mean, plans)))
    assert solve("most", radius=0.35).covered == max(sum(plan <= 0.35) for plan in plans)


def test_the_estimator_keeps_the_scale_of_its_training_samples():
    fitted = KCenter(3, metric="gower", objective="spread").fit(ITEMS)
    centers = ITEMS.iloc[fitted.center_indices_]
    assert fitted.cluster_centers_.tolist() == centers.to_numpy().tolist()
    assert np.allclose(fitted.transform(SITES), gower(SITES, centers))
    assert fitted.radius_ == pytest.approx(gower(ITEMS, centers).min(axis=1).max())


def test_a_config(kc, config, tmp_path):
    ITEMS.to_csv(tmp_path / "cars.csv", index=False)
    dataset = {"name": "points", "path": "cars.csv", "metric": "gower"}
    path = config(dataset=dataset, algorithm={"name": "naive"}, oracle={"name": "exact"})
    assert kc("run", path, "--set", "repetitions=1", "--out", "out").code == 0
    (row,) = stored_rows(tmp_path / "out")
    assert float(row["bottleneck"]) == pytest.approx(kc_cli.select(ITEMS, 3, metric="gower").radius)


def test_names_and_ids_do_not_count_but_a_typed_category_does():
    frame = pd.DataFrame({"id": [7, 8, 9], "name": list("abc"), "zone": pd.Categorical([1, 2, 9])})
    selection = kc_cli.select(frame, 2, metric="gower")
    assert (selection.reading.columns, selection.radius) == (["zone"], 1)


def test_gaps_and_other_metrics(tmp_path):
    frame = ITEMS.assign(colour=ITEMS["colour"].where(ITEMS.index != 4))
    with pytest.raises(InputError, match="row 4, column 'colour': the category is missing"):
        kc_cli.select(frame, 2, metric="gower")
    options = kc_cli.ReadOptions(missing="drop", cells="mixed")
    assert kc_cli.select(frame, 2, options=options).reading.items == 13
    with pytest.raises(InputError, match="'cosine' needs numbers"):
        kc_cli.select(frame, 2, metric="cosine", options=options)


def test_categories_that_differ_only_by_case_stay_apart_with_a_warning():
    frame = pd.DataFrame({"genotype": ["Aa", "aa", "Aa", "aa"]})
    with pytest.warns(kc_cli.InputWarning, match="'Aa' and 'aa' count as different"):
        assert kc_cli.select(frame, 1, metric="gower").radius == 1
