"""The metrics against independent formulas, their refusals, and the notices about them."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import zscore

from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.datasets.advice import advise
from kc_cli.datasets.coordinates import places
from kc_cli.datasets.instance import with_metric
from kc_cli.datasets.metrics import DEFINITIONS, EARTH_RADIUS_KM, METRICS
from kc_cli.errors import InputError
from kc_cli.inputs import from_array
from kc_cli.numerics.finite import all_finite
from kc_cli.oracles.base import fill_column
from kc_cli.oracles.exact import ExactOracle, distances_to
from tests import plain
from tests.support import instance_of, make_oracle, solve

RNG = np.random.default_rng(0)
POINTS = RNG.normal(3, 2, (41, 19))
BITS = RNG.random((41, 130)) < 0.3
PLACES = RNG.uniform(-1, 1, (200, 2)) * [90, 180]


def table(values, *columns):
    return replace(from_array(values, None, "test"), columns=columns)


def all_pairs(instance):
    return np.array([distances_to(instance, v) for v in range(len(instance))])


def test_the_type_lists_every_name_and_alias():
    assert list(METRICS) == [name for d in DEFINITIONS for name in (d.name, *d.aliases)]


@pytest.mark.parametrize(
    ("metric", "values", "scipy_name"),
    [
        ("l2", POINTS, "euclidean"),
        ("l1", POINTS.astype(np.float32), "cityblock"),
        ("linf", POINTS.astype(np.float32), "chebyshev"),
        ("cosine", POINTS, "cosine"),
        ("hamming", POINTS.round(), "hamming"),
        ("hamming", BITS, "hamming"),
        ("tanimoto", BITS.astype(float), "jaccard"),
        ("sqeuclidean", RNG.integers(0, 2, (5, 70_000), np.uint8) * 255, "sqeuclidean"),
    ],
)
def test_columns_and_the_port_give_scipys_distances(metric, values, scipy_name):
    instance = instance_of(values, metric=metric)
    distances, singly = all_pairs(instance), np.empty(len(values))
    assert distances == pytest.approx(cdist(values, values, scipy_name), rel=1e-13, abs=1e-15)
    assert (distances == distances.T).all() and not distances.diagonal().any()
    assert distances.max() <= instance.extent
    fill_column(ExactOracle(instance).handle, np.arange(len(values)), 3, singly)
    assert (singly == distances[3]).all()


def test_pixels_count_from_0_to_1():
    images = RNG.integers(0, 256, (9, 4, 4, 3), np.uint8)
    flat = images.reshape(9, -1) / 255
    assert all_pairs(instance_of(images, "images", "l2")) == pytest.approx(cdist(flat, flat))


def test_great_circles_match_vincentys_formula():
    edges = [[90, 0], [90, 77], [-90, 5], [0, 180], [0, -180], [0, 0], [0, 360], [0, 1e-7]]
    degrees = np.vstack([edges, PLACES])
    latitudes, longitudes = np.radians(degrees).T
    sines, cosines, turn = np.sin(latitudes), np.cos(latitudes), longitudes[:, None] - longitudes
    north = np.outer(cosines, sines) - np.outer(sines, cosines) * np.cos(turn)
    along = np.outer(sines, sines) + np.outer(cosines, cosines) * np.cos(turn)
    expected = EARTH_RADIUS_KM * np.arctan2(np.hypot(cosines * np.sin(turn), north), along)
    distances = all_pairs(instance_of(degrees, metric="haversine"))
    assert distances == pytest.approx(expected, rel=1e-8, abs=1e-9)
    assert distances[8:, 8:] == pytest.approx(expected[8:, 8:], abs=1e-8)
    assert distances[0, 1] == distances[3, 4] == distances[5, 6] == 0


@pytest.mark.parametrize(
    ("columns", "order"),
    [
        ((), [0, 1]),
        (("Longitude", "LAT"), [1, 0]),
        (("x", "y"), [1, 0]),
        (("pickup_lng", "platform", "decimalLatitude"), [1, 1, 0]),
    ],
)
def test_places_are_found_by_their_headers(columns, order):
    assert (places(table(PLACES[:, order], *columns)) == PLACES).all()


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_cosine_ignores_lengths_and_resolves_small_angles(scale):
    rows = np.array([POINTS[0], POINTS[0] * 3, -POINTS[0]]) * scale
    assert distances_to(instance_of(rows, metric="cosine"), 0) == pytest.approx([0, 0, 2], abs=0)
    near = instance_of(np.array([[1, 0], [1, 1e-9]]) * scale, metric="cosine")
    assert distances_to(near, 0)[1] == pytest.approx(0.5e-18, abs=0)


def test_cosine_makes_no_copy():
    points = RNG.random((3000, 1000), np.float32)
    traverse(instance_of(points[:1100], metric="cosine"), 20, [0]).coverage()
    tracemalloc.start()
    traverse(instance_of(points, metric="cosine"), 20, [0]).coverage()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < points.nbytes / 10


def test_standardizing_gives_z_scores_and_drops_constants():
    scaled = np.c_[POINTS * np.logspace(-200, 200, 19), np.full(41, 0.1)]
    distances = all_pairs(with_metric(table(scaled), "euclidean", standardize=True))
    assert distances == pytest.approx(cdist(zscore(POINTS), zscore(POINTS)))


@pytest.mark.parametrize(
    ("dataset", "metric", "standardize", "message"),
    [
        (table(POINTS), "haversine", False, "19 coordinates"),
        (table([[1, 2], [120, 3]]), "haversine", False, "'1' has latitude 120.*comes first"),
        (table([[500, 2]], "lon", "lat"), "haversine", False, "longitude 500"),
        (table([[0, 1], [1, 3]]), "jaccard", False, "item '1' has 3"),
        (table(BITS), "tanimoto", True, "leave out standardize"),
        (from_array([[0, 1], [1, 0]], "distances", "test"), None, True, "needs coordinates"),
        (table(POINTS), "euclidian", False, "did you mean 'euclidean'"),
    ],
)
def test_data_that_does_not_suit_a_metric_is_refused(dataset, metric, standardize, message):
    with pytest.raises(InputError, match=message):
        with_metric(dataset, metric, standardize)


@pytest.mark.parametrize(
    ("metric", "values"),
    [
        ("l2", POINTS),
        ("linf", POINTS),
        ("hamming", POINTS),
        ("jaccard", BITS),
        ("haversine", PLACES),
    ],
)
def test_a_metric_that_cannot_be_sampled_says_so(metric, values):
    with pytest.raises(InputError, match="sampled by coordinate"):
        make_oracle("dimension", instance_of(values, metric=metric))


@pytest.mark.parametrize("name", ["lazy", "naive", "ds_ucb"])
def test_hamming_on_bits_can_be_sampled(name):
    distances = cdist(BITS, BITS, "hamming")
    result = solve(name, make_oracle("dimension", instance_of(BITS, metric="hamming")), 2)
    assert result.centers == plain.greedy(distances, 2)
    assert result.intervals[0][0] - 1e-9 <= distances[0].max() <= result.intervals[0][1] + 1e-9


@pytest.mark.parametrize(
    ("dataset", "metric", "standardize", "notice"),
    [
        (table(PLACES, "lat", "lon"), None, False, "--metric haversine"),
        (table(PLACES, "lat", "lon"), "euclidean", False, None),
        (table(PLACES[:, [0, 1, 1]], "lat", "lon", "height"), "haversine", False, "only"),
        (table(BITS), None, False, "--metric tanimoto"),
        (table(BITS), "hamming", False, None),
        (table(POINTS[:, :2] * [1, 500], "age", "income"), None, False, "'income'"),
        (table(POINTS[:, :2] * [1e200, 1e197]), "l1", False, "--standardize"),
        (table(POINTS[:, :2] * [1, 500]), None, True, None),
        (table(POINTS), None, False, None),
        (table(POINTS[:, :1]), None, False, None),
        (table(np.full((7, 3), 0.1)), None, False, None),
    ],
)
def test_notices(caplog, dataset, metric, standardize, notice):
    advise(dataset, metric, standardize)
    assert [notice in message for message in caplog.messages] == [True] * bool(notice)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f2"])
def test_a_value_that_is_not_finite_is_found_anywhere(dtype):
    values = np.tile(np.array([-65504, -0.0, 1e-7, 65504], dtype), (300_000, 1))
    assert all_finite(values) and all_finite(values.T) and all_finite(values[::2])
    for row, bad in [(0, np.nan), (-1, -np.nan), (150_000, np.inf), (149_998, -np.inf)]:
        spoiled = values.copy()
        spoiled[row, 1] = bad
        assert not all_finite(spoiled)
