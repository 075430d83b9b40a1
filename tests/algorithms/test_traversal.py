"""Every method of exact greedy, against plain greedy on SciPy's distances."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kc_cli.algorithms.exact import boxes, morton, panels, sketch, sparse_bits, traversal
from kc_cli.algorithms.exact.boxes import Boxes
from kc_cli.algorithms.exact.columns import Columns, InterpretedColumns
from kc_cli.algorithms.exact.flat import Flat
from kc_cli.algorithms.exact.screening import Screening
from kc_cli.algorithms.exact.traversal import farthest_pair, traverse
from kc_cli.datasets.instance import with_metric
from kc_cli.errors import InputError
from kc_cli.inputs import from_array
from kc_cli.numerics import approximate
from kc_cli.oracles.exact import distances_to
from tests.clouds import KINDS, cloud
from tests.support import instance_of, make_oracle, solve

METHODS = {"columns": Columns, "flat": Flat, "boxes": Boxes, "screening": Screening}
METHODS["interpreted"] = InterpretedColumns


@pytest.fixture
def use(monkeypatch):
    """Force a method, and make small inputs take the turns that large ones do."""
    monkeypatch.setattr(traversal, "_FIRST_CAPACITY", 3)
    monkeypatch.setattr(morton, "POINTS_PER_THREAD", 50)
    monkeypatch.setattr(boxes, "_TERMS_PER_STEP", 5000)
    monkeypatch.setattr(approximate, "_CACHED_BYTES", 5000)
    monkeypatch.setattr(panels, "_MAX_APPROXIMATE_BYTES", 60)
    monkeypatch.setattr(panels, "_MAX_EXACT_VALUES", 10)
    monkeypatch.setattr(sketch, "_MIN_CENTERS", 6)
    monkeypatch.setattr(approximate, "_TERMS_PER_THREAD", 50_000)
    monkeypatch.setattr(approximate, "_TERMS_PER_STEP", 1_000_000)

    def force(name):
        monkeypatch.setattr(traversal, "method_for", lambda instance, k: METHODS[name])

    return force


def assert_plain_greedy(instance, column, k, start):
    """`column(center)` gives the reference distances, which must be met to the last digit."""
    centers, columns, radii = [], [], []
    nearest = np.full(len(instance), np.inf)
    while len(centers) < k:
        open_items = nearest.copy()
        open_items[centers] = -1
        centers.append(start[len(centers)] if len(centers) < len(start) else open_items.argmax())
        columns.append(column(centers[-1]))
        nearest = np.minimum(nearest, columns[-1])
        radii.append(nearest.max())
    columns = np.array(columns)
    places = columns.argmin(axis=0)
    places[centers] = range(k)

    found = traverse(instance, k, start)
    assert found.centers == centers
    coverage = found.coverage()
    assert found.radii == radii == coverage.radii
    assert found.gaps == [columns[:i, centers[i]].min() for i in range(1, k)]
    assert np.array_equal(coverage.distances, nearest)
    assert np.array_equal(coverage.nearest, places)


def problems(method, dtype, kinds=KINDS):
    """Seeded clouds of every kind, each with a k and a start."""
    rng = np.random.default_rng(0)
    widths = [1, 2, 3, 5, 8] if method == "boxes" else [1, 7, 13, 32, 130]
    most = 1000 if method == "interpreted" else 2500  # it is never given more
    for kind in kinds:
        for n in (1, 3, 64, 130, most):
            points = cloud(kind, n, rng.choice(widths), dtype, rng)
            k = n if n < 100 else rng.integers(2, 80)
            yield points, k, rng.choice(n, min(k, rng.choice([1, 1, 6])), replace=False).tolist()


@pytest.mark.parametrize(
    ("method", "metric", "dtype"),
    [
        *((method, "sqeuclidean", dtype) for method in METHODS for dtype in ("f8", "f4", "u1")),
        *((method, "euclidean", "f8") for method in METHODS),
        *((method, "cityblock", "f4") for method in METHODS),
        *((method, "chebyshev", "f4") for method in METHODS),
        *((method, "hamming", "f8") for method in ("columns", "screening", "interpreted")),
    ],
)
def test_coordinates_give_scipys_greedy(use, method, metric, dtype):
    use(method)
    for points, k, start in problems(method, dtype):

        def column(center, points=points.astype(float)):  # noqa: B008
            return cdist(points, points[[center]], metric)[:, 0]

        assert_plain_greedy(instance_of(points, metric=metric), column, k, start)


@pytest.mark.parametrize("method", ["flat", "screening"])
@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_near_ties_that_quick_sums_cannot_part(use, method, dtype):
    """Orders of the same coordinates are equally far from 0, but for how their sums round."""
    use(method)
    rng = np.random.default_rng(0)
    points = rng.permuted(np.tile(rng.random(7), (1500, 1)), axis=1).astype(dtype)
    points[0] = 0
    distances = cdist(*[points.astype(float)] * 2, "sqeuclidean")
    assert_plain_greedy(instance_of(points, metric="sqeuclidean"), distances.__getitem__, 200, [0])


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean"])
def test_a_coarse_sketch_rules_out_no_nearest_center(use, monkeypatch, metric):
    use("screening")
    monkeypatch.setattr(sketch, "_CELLS", 60)
    monkeypatch.setattr(sketch, "_MIN_DIAGONALS", 1)
    points = np.random.default_rng(0).normal(size=(900, 33))
    distances = cdist(points, points, metric)
    assert_plain_greedy(instance_of(points, metric=metric), distances.__getitem__, 200, [0])


@pytest.mark.parametrize("metric", ["jaccard", "hamming"])
@pytest.mark.parametrize(
    ("m", "density"), [(5, 0.3), (64, 0.5), (200, 0.01), (1100, 0.05), (1100, 0.2)]
)
def test_bits_give_scipys_greedy(use, metric, m, density):
    bits = np.random.default_rng(m).random((700, m)) < density
    column = cache(lambda center: cdist(bits[[center]], bits, metric)[0])
    for method in ("columns", "screening", "interpreted"):
        use(method)
        assert_plain_greedy(instance_of(bits, metric=metric), column, 90, [4])


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_screening_changes_no_cosine(use, dtype):
    """SciPy's last digits depend on its build, so test_metrics.py holds the columns against it."""
    use("screening")
    for points, k, start in problems("screening", dtype):
        points[~points.any(axis=1)] = 1
        instance = instance_of(points, metric="cosine")
        assert_plain_greedy(instance, lambda c, own=instance: distances_to(own, c), k, start)


def test_orthogonal_items_are_tied_exactly():
    counts = np.random.default_rng(0).poisson(0.02, (3000, 100)).astype(float)
    counts = np.unique(counts[counts.any(axis=1)].clip(max=1), axis=0)
    distances = cdist(counts, counts, "cosine")
    np.fill_diagonal(distances, 0)
    assert_plain_greedy(instance_of(counts, metric="cosine"), distances.__getitem__, 150, [0])


@pytest.mark.parametrize("step", [15, 1e-9, None])
@pytest.mark.parametrize("method", ["flat", "boxes"])
def test_no_great_circle_is_changed(use, method, step):
    use(method)
    places = np.random.default_rng(0).uniform(-1, 1, (3000, 2)) * [90, 180]
    instance = instance_of((places / 15).round() * step if step else places, metric="haversine")
    assert_plain_greedy(instance, lambda center: distances_to(instance, center), 300, [7])


def test_a_matrix_need_not_be_a_metric():
    upper = np.triu(np.random.default_rng(0).integers(0, 9, (60, 60)), 1).astype(float)
    matrix = upper + upper.T
    assert_plain_greedy(instance_of(matrix, "distances"), matrix.__getitem__, 60, [5, 2])


@pytest.mark.parametrize("method", METHODS)
def test_a_target_radius_ends_the_same_sequence(use, method):
    use(method)
    instance = instance_of(cloud("grid", 900, 3, "f8", np.random.default_rng(0)), metric="l2")
    whole = traverse(instance, 900, [3, 1])
    for target in (0, whole.radii[20], np.nextafter(whole.radii[20], 0), 1e9):
        count = max(2, 1 + np.argmax(np.array(whole.radii) <= target))
        assert traverse(instance, 900, [3, 1], target).centers == whole.centers[:count]
    assert traverse(instance, 5, [3, 1], 0).centers == whole.centers[:5]


@pytest.mark.parametrize("method", METHODS)
def test_a_traversal_can_be_pickled(use, method):
    use(method)
    found = traverse(instance_of(np.random.default_rng(0).normal(size=(300, 3))), 40, [0])
    restored = pickle.loads(pickle.dumps(found))
    assert np.array_equal(restored.coverage().nearest, found.coverage().nearest)


@pytest.mark.parametrize("method", METHODS)
def test_an_overflow_is_refused(use, method):
    use(method)
    points = np.random.default_rng(0).normal(size=(200, 3)) * 1e200
    with pytest.raises(InputError, match="overflows"):
        traverse(instance_of(points, metric="sqeuclidean"), 20, [0])


@pytest.mark.parametrize(
    ("m", "kind", "share"), [(3, "normal", 0.1), (3, "outlier", 0.1), (64, "normal", 0.3)]
)
def test_most_distances_are_never_computed(m, kind, share):
    points = cloud(kind, 40_000, m, "f4", np.random.default_rng(0))
    assert traverse(instance_of(points), 500, [0]).evaluated < share * 40_000 * 500


@pytest.mark.parametrize(
    ("metric", "dtype"),
    [("sqeuclidean", "f8"), ("sqeuclidean", "u1"), ("cityblock", "f4"), ("cosine", "f8")],
)
def test_the_farthest_pair_is_the_first_of_all_pairs(use, metric, dtype):
    rng = np.random.default_rng(0)
    for kind in KINDS:
        for n, m in [(2, 3), (9, 1), (400, 2), (300, 20)]:
            points = cloud(kind, n, m, dtype, rng)
            points[~points.any(axis=1)] = 1
            instance = instance_of(points, metric=metric)
            distances = np.array([distances_to(instance, v) for v in range(n)])
            np.fill_diagonal(distances, -1)
            expected = divmod(distances.argmax(), n)
            assert farthest_pair(instance) == expected
            assert farthest_pair(instance_of(distances.clip(min=0), "distances")) == expected


def test_the_farthest_places_and_fingerprints():
    rng = np.random.default_rng(0)
    places, bits = rng.uniform(-1, 1, (900, 2)) * [90, 180], rng.random((300, 70)) < 0.2
    for instance in instance_of(places, metric="haversine"), instance_of(bits, metric="tanimoto"):
        distances = np.array([distances_to(instance, v) for v in range(len(instance))])
        assert farthest_pair(instance) == divmod(distances.argmax(), len(instance))
    assert farthest_pair(instance_of([[1.0]])) == (0, 0)


def test_picks_equal_rdkits():
    structures = pytest.importorskip("rdkit.DataStructs")
    pickers = pytest.importorskip("rdkit.SimDivFilters.rdSimDivPickers")
    rng = np.random.default_rng(0)
    bits = rng.random((400, 2048)) < rng.uniform(0.1, 0.6, (400, 1))
    vectors = [structures.CreateFromBitString("".join(map(str, row))) for row in bits.astype(int)]
    theirs = pickers.MaxMinPicker().LazyBitVectorPick(vectors, 400, 60, firstPicks=[5])
    assert traverse(instance_of(bits, metric="tanimoto"), 60, [5]).centers == list(theirs)


def test_picks_equal_kennard_stones():
    """That package starts at the item farthest from the mean; here that ends the farthest pair."""
    package = pytest.importorskip("kennard_stone")
    points = np.random.default_rng(0).normal(size=(200, 12)) * np.arange(1, 13)
    points[17] *= 4
    train, _ = package.train_test_split(points, train_size=50)
    theirs = [int((points == row).all(axis=1).argmax()) for row in train]
    instance = with_metric(from_array(points, None, "test"), "euclidean", standardize=True)
    ours = traverse(instance, 50, sorted(farthest_pair(instance), key=lambda v: v != 17)).centers
    assert theirs in (ours, ours[::-1])


@pytest.mark.parametrize("shape", [(3000, 4), (500, 12), (5000, 20), (3000, 57)], ids=str)
def test_near_ties_are_decided_alike_on_any_processor(shape):
    """Tenths tie but for their rounding, which a fused or reordered sum would change."""
    points = np.random.default_rng(0).integers(0, 10, shape) / 10

    def column(center):
        return cdist(points, points[[center]], "sqeuclidean")[:, 0]

    instance = instance_of(points, metric="sqeuclidean")
    assert_plain_greedy(instance, column, 200, [0])
    lazy = solve("lazy", make_oracle("exact", instance), 200)
    assert lazy.centers == traverse(instance, 200, [0]).centers


def test_a_tree_of_three_levels():
    points = np.random.default_rng(0).integers(0, 60, (80_000, 3)) / 10

    def column(center):
        return cdist(points, points[[center]], "sqeuclidean")[:, 0]

    assert_plain_greedy(instance_of(points, metric="sqeuclidean"), column, 60, [0])


def test_a_few_dense_fingerprints_among_sparse_ones(use):
    """They share more bits than a byte can count, and one has none at all."""
    use("screening")
    densities = np.repeat([0.9, 0.01, 0], [20, 400, 1])[:, None]
    bits = np.random.default_rng(0).random((421, 4000)) < densities
    instance, distances = instance_of(bits, metric="jaccard"), cdist(bits, bits, "jaccard")
    assert sparse_bits.is_sparse(instance.rows)
    assert_plain_greedy(instance, distances.__getitem__, 100, [0, 1])
