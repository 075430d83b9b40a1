import importlib
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import haversine_distances
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import kc_cli
from kc_cli.datasets.metrics import EARTH_RADIUS_KM
from kc_cli.sklearn import KCenter
from tests.guides import follow
from tests.support import ROOT

_rng = np.random.default_rng(0)
X, NEW = _rng.normal(size=(14, 3)), _rng.normal(size=(40, 3)) * 2
WEIGHTS = _rng.integers(0, 4, len(X))


def least_radius(distances, k, weights, outliers):
    """By brute force. A sample of weight 0 is not there, so it is no center either."""

    def radius(centers):
        nearest = distances[:, centers].min(axis=1)
        return min(r for r in nearest if weights[nearest > r].sum() <= outliers)

    return min(radius(list(centers)) for centers in combinations(np.flatnonzero(weights), k))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator", [KCenter(3), KCenter(objective="spread"), KCenter(2, outliers="5%")], ids=str
)
def test_it_passes_every_check_of_scikit_learn(estimator):
    passed = {r["check_name"] for r in check_estimator(estimator) if r["status"] == "passed"}
    assert {"check_clustering", "check_sample_weight_equivalence_on_sparse_data"} <= passed


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("outliers", [0, 3])
@pytest.mark.parametrize("metric", ["euclidean", "precomputed", "one-way"])
def test_cover_finds_the_least_radius(metric, outliers, weights):
    distances = cdist(X, X) * (np.arange(1, 15) if metric == "one-way" else 1)
    data, metric = (X, metric) if metric == "euclidean" else (distances, "precomputed")
    fitted = KCenter(3, metric=metric, outliers=outliers).fit(data, sample_weight=weights)
    counts = np.ones(len(X)) if weights is None else weights
    assert fitted.optimal_ and fitted.radius_ == fitted.radius_lower_bound_
    assert fitted.radius_ == pytest.approx(least_radius(distances, 3, counts, outliers))
    to_centers = distances[:, fitted.center_indices_]
    is_out = (to_centers.min(axis=1) > fitted.radius_ + 1e-12) & (outliers > 0)
    assert counts[is_out].sum() <= outliers and is_out.any() == (outliers > 0)
    assert np.array_equal(fitted.labels_, np.where(is_out, -1, to_centers.argmin(axis=1)))
    assert np.array_equal(fitted.predict(data), fitted.labels_)
    assert np.allclose(fitted.transform(data[:5]), to_centers[:5])


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "cityblock"])
def test_new_samples_are_measured_by_the_metric(metric):
    fitted = KCenter(4, objective="spread", metric=metric).fit(X)
    expected = cdist(NEW, X[fitted.center_indices_], metric)
    assert np.array_equal(fitted.cluster_centers_, X[fitted.center_indices_])
    assert np.allclose(fitted.transform(NEW), expected)
    assert np.array_equal(fitted.predict(NEW), expected.argmin(axis=1))


def test_with_outliers_a_new_sample_beyond_the_radius_has_no_cluster():
    fitted = KCenter(3, outliers="10%").fit(X)
    is_beyond = cdist(NEW, fitted.cluster_centers_).min(axis=1) > fitted.radius_
    assert 0 < is_beyond.sum() < len(NEW) and np.array_equal(fitted.predict(NEW) == -1, is_beyond)


@pytest.mark.parametrize("first", [None, 5, "farthest-pair"])
def test_spread_is_greedy(first):
    distances = cdist(X, X)
    centers = KCenter(6, objective="spread", first_center=first).fit(X).center_indices_
    starts = {None: [cdist(X, [X.mean(axis=0)]).argmin()], 5: [5]}
    assert centers[0] in starts.get(first, divmod(distances.argmax(), len(X)))
    for p in range(1, 6):
        assert centers[p] == distances[:, centers[:p]].min(axis=1).argmax()


def test_in_a_pipeline_that_is_searched():
    frame = pd.DataFrame(NEW * [1, 100, 0.01], columns=["a", "b", "c"])
    steps = make_pipeline(StandardScaler(), KCenter(3), LogisticRegression())
    grid = {"kcenter__objective": ["cover", "spread"]}
    search = GridSearchCV(steps.set_output(transform="pandas"), grid, cv=2, error_score="raise")
    best = search.fit(
        frame, NEW[:, 2] > 0, kcenter__sample_weight=np.arange(40) % 2
    ).best_estimator_
    assert list(best[:2].transform(frame).columns) == ["kcenter0", "kcenter1", "kcenter2"]
    assert (best[1].center_indices_ % 2 == 1).all()


@pytest.mark.parametrize("objective", ["cover", "spread"])
@pytest.mark.parametrize("headers", [["lon", "lat"], ["x", "y"], ["people", "lon", "lat"]], ids=str)
def test_places_are_found_by_their_headers(headers, objective):
    def frame(points):
        lon, lat = 40 * points[:, 0].clip(-4, 4), 50 + 5 * points[:, 1]
        table = pd.DataFrame({"lat": lat, "lon": lon, "x": lon, "y": lat, "people": points[:, 2]})
        return table[headers], np.radians(np.column_stack([lat, lon]))

    (old, old_radians), (new, new_radians) = frame(X), frame(NEW)
    fitted = KCenter(3, objective=objective, metric="haversine").fit(old)
    centers = fitted.center_indices_
    kilometres = EARTH_RADIUS_KM * haversine_distances(old_radians)
    expected = EARTH_RADIUS_KM * haversine_distances(new_radians, old_radians[centers])
    assert fitted.radius_ == pytest.approx(kilometres[:, centers].min(axis=1).max())
    if objective == "cover":
        assert fitted.radius_ == pytest.approx(least_radius(kilometres, 3, np.ones(len(X)), 0))
    assert np.array_equal(fitted.cluster_centers_, old.iloc[centers])
    assert np.allclose(fitted.transform(new), expected)
    assert np.array_equal(fitted.predict(new), expected.argmin(axis=1))
    with pytest.warns(UserWarning, match="feature names"):
        assert fitted.predict(fitted.cluster_centers_).tolist() == [0, 1, 2]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weights", [np.ones(len(X)), WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("objective", ["cover", "spread"])
@pytest.mark.parametrize(
    "matrix",
    [cdist(X, X) * np.arange(1, 15), cdist(X, X) + 2.5 * np.eye(14)],
    ids=["one-way", "with a diagonal"],
)
def test_every_figure_is_of_the_matrix_as_it_was_given(matrix, objective, weights):
    fitted = KCenter(3, objective=objective, metric="precomputed").fit(matrix, None, weights)
    to_centers = matrix[:, fitted.center_indices_]
    assert np.array_equal(fitted.transform(matrix), to_centers)
    assert np.array_equal(fitted.labels_, to_centers.argmin(axis=1))
    assert fitted.radius_ == to_centers.min(axis=1)[weights > 0].max()
    if objective == "cover":
        assert fitted.radius_ == least_radius(matrix, 3, weights, 0)


@pytest.mark.parametrize("objective", ["cover", "spread"])
def test_similarities_do_not_pass_for_distances(objective):
    with pytest.raises(ValueError, match="as similarities are"):
        KCenter(3, objective=objective, metric="precomputed").fit(np.exp(-cdist(X, X)))


@pytest.mark.parametrize("outliers, left_out", [(None, 0), (3, 3), ("25%", 15)])
def test_the_score_is_minus_the_radius_of_the_samples(outliers, left_out):
    fitted = KCenter(3, outliers=outliers).fit(X)
    assert fitted.score(X) == -fitted.radius_
    copies = np.arange(40) % 4
    nearest = np.sort(cdist(NEW, fitted.cluster_centers_).min(axis=1).repeat(copies))
    assert fitted.score(NEW, sample_weight=copies) == pytest.approx(-nearest[-1 - left_out])


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_samples_can_be_scored(count):
    fitted = KCenter(3, outliers="5%").fit(X)
    assert fitted.score(NEW[:count]) == -fitted.transform(NEW[:count]).min(axis=1).max()


@pytest.mark.parametrize("metric, data", [("euclidean", NEW), ("precomputed", cdist(NEW, NEW))])
def test_a_search_needs_no_scoring_of_its_own(metric, data):
    search = GridSearchCV(
        KCenter(metric=metric), {"n_clusters": [1, 12]}, cv=2, error_score="raise"
    )
    assert search.fit(data).best_params_ == {"n_clusters": 12}


def test_a_sparse_matrix_gives_what_its_array_does():
    fitted = [KCenter(3).fit(form(X.clip(0))) for form in (np.array, sparse.csr_array)]
    assert np.array_equal(fitted[0].labels_, fitted[1].labels_)


def test_too_few_distinct_samples_give_fewer_centers():
    with pytest.warns(ConvergenceWarning, match="only 2 distinct samples"):
        fitted = KCenter(3).fit(X[[0, 1, 0, 1]])
    assert fitted.radius_ == 0 and fitted.transform(X).shape == (14, 2)


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"n_clusters": 0}, "'n_clusters' should be greater"),
        ({"n_clusters": 15}, "n_samples=14 should be >= n_clusters=15"),
        ({"objective": "most"}, "'objective' should be 'cover', 'mean' or 'spread'"),
        ({"objective": "spread", "outliers": 1}, "'outliers' is for objective='cover'"),
        ({"outliers": 0.05}, "for a share, write '5%'"),
        ({"metric": "cosin"}, "did you mean 'cosine'"),
        ({"first_center": 14}, "a row from 0 to 13"),
    ],
)
def test_a_bad_parameter_is_named(parameters, message):
    with pytest.raises(ValueError, match=message):
        KCenter(**parameters).fit(X)


def test_without_scikit_learn_the_import_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    monkeypatch.delitem(sys.modules, "kc_cli.sklearn")
    with pytest.raises(ImportError, match=r"extra \[sklearn\], or run: pip install 'scikit-learn"):
        importlib.import_module("kc_cli.sklearn")


def test_the_commands_import_no_other_librarys_data_types(tmp_path):
    np.savetxt(points := tmp_path / "points.csv", X, delimiter=",")
    program = f"""
import sys
from kc_cli.cli import main
assert main(["--help"]) == main(["select", {str(points)!r}, "-k", "2"]) == 0
assert not {{"sklearn", "torch", "polars", "pyarrow"}} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0


def test_it_is_reached_from_the_package(monkeypatch):
    monkeypatch.delattr(kc_cli, "sklearn")
    assert kc_cli.sklearn.KCenter is KCenter


def test_its_page_is_true(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow((ROOT / "docs/sklearn.md").read_text(encoding="utf-8"))


def test_the_objective_mean_gives_the_medoids():
    X, weights = np.random.default_rng(0).random((14, 2)), np.arange(14) % 4
    table = np.linalg.norm(X[:, None] - X, axis=2)
    plans = combinations(np.flatnonzero(weights), 3)
    least = min(np.average(table[:, list(plan)].min(axis=1), weights=weights) for plan in plans)
    fitted = KCenter(3, objective="mean").fit(X, sample_weight=weights)
    figures = fitted.mean_distance_, fitted.mean_lower_bound_, -fitted.score(X, None, weights)
    assert fitted.optimal_ and figures == pytest.approx([least] * 3)
    with pytest.raises(ValueError, match="'outliers' is for"):
        KCenter(3, objective="mean", outliers=1).fit(X)
