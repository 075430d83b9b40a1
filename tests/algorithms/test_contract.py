"""What every algorithm must do with every oracle that it fits."""

import ctypes

import numpy as np
import pytest

from kc_cli.algorithms import ALGORITHMS
from kc_cli.numerics.distances import column
from kc_cli.oracles import ORACLES, noisy
from tests import hard, plain
from tests.support import all_distances, instance_of, make_oracle, solve

ALL_PAIRS = [
    (name, oracle)
    for name, algorithm in ALGORITHMS.items()
    for oracle, entry in ORACLES.items()
    if entry.model in algorithm.models and oracle != "replay"  # which is a "bernoulli" one
    if not algorithm.needs_all_distances
]
PAIRS = [pair for pair in ALL_PAIRS if "spread" in ALGORITHMS[pair[0]].objectives]
every_pair = pytest.mark.parametrize(("name", "oracle"), PAIRS)
every_cover = pytest.mark.parametrize(("name", "oracle"), sorted({*ALL_PAIRS} - {*PAIRS}))

LEVELS = np.array([0.0, 0.95, 0.62, 0.27, 0.8, 0.12])[:, None]
POINTS = LEVELS + 0.02 * np.random.default_rng(0).random((6, 300))
INSTANCE, DISTANCES = instance_of(POINTS), all_distances(POINTS)


def run(name, oracle, k, instance=INSTANCE, budget=None, **task):
    budget = budget or (10**9 if name == "ns_spread" else None)  # its own default is a small one
    return solve(name, make_oracle(oracle, instance, 0, budget, noise_variance=1e-4), k, **task)


@every_pair
@pytest.mark.parametrize(("k", "first"), [(1, 0), (1, 5), (4, 0), (3, 2), (6, 0)])
def test_it_returns_greedys_centers_and_bounds_their_distances(name, oracle, k, first):
    result = run(name, oracle, k, first=first)
    assert result.finished
    assert result.centers == plain.greedy(DISTANCES, k, first)
    assert len(result.intervals) == k - 1
    for p, (low, high) in enumerate(result.intervals, 1):
        assert low - 1e-12 <= DISTANCES[result.centers[p], result.centers[:p]].min() <= high + 1e-12


@every_pair
def test_one_item_is_its_own_center(name, oracle):
    result = run(name, oracle, 1, instance_of(POINTS[:1]))
    assert (result.centers, result.queries) == ([0], 0)


@every_pair
def test_the_same_seed_gives_the_same_run(name, oracle):
    assert run(name, oracle, 4)._replace(seconds=0) == run(name, oracle, 4)._replace(seconds=0)


@every_pair
@pytest.mark.parametrize("share", [0.0, 0.3, 0.9])
def test_a_budget_is_never_exceeded_and_gives_distinct_uncertified_centers(name, oracle, share):
    budget = max(1, int(share * run(name, oracle, 4).queries))
    result = run(name, oracle, 4, budget=budget)
    assert result.queries <= budget
    assert not result.finished
    assert not result.certified
    assert len(set(result.centers)) == 4


@every_pair
def test_duplicates_neither_hang_nor_repeat_a_center(name, oracle):
    points = POINTS[[0, 1, 1, 0, 2, 2]]
    result = run(name, oracle, 6, instance_of(points), budget=200_000)
    assert sorted(result.centers) == list(range(6))
    if oracle in ("dimension", "exact") and name != "ns_spread":  # which only ever samples
        assert result.centers == plain.greedy(all_distances(points), 6)
    else:
        assert not result.finished


@every_pair
def test_epsilon_settles_ties_in_the_users_units(name, oracle):
    points = 10 * POINTS[[0, 1, 1, 0, 2, 2]]
    result = run(name, oracle, 5, instance_of(points), budget=10**7, epsilon=5.0)
    assert result.finished
    assert hard.is_within(result.centers, all_distances(points), 5.0)


@every_pair
def test_the_count_is_what_the_oracle_really_answered(name, oracle, monkeypatch):
    built, answered, spies = make_oracle(oracle, INSTANCE, noise_variance=1e-4), [], {}
    prices = {
        "sample": (6, lambda a: a[5]),
        "exact": (5, lambda a: built.handle.m),
        "read": (8, lambda a: a[6]),
    }
    for field, (arity, price) in prices.items():
        signature = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_int64] * arity)

        def spy(*arguments, real=signature(getattr(built.handle, field)), price=price):  # noqa: B008
            answered.append(price(arguments))
            return real(*arguments)

        spies[field] = signature(spy)
    addresses = {key: ctypes.cast(spy, ctypes.c_void_p).value for key, spy in spies.items()}
    built.handle = built.handle._replace(**addresses)

    def spy_on_columns(rows, points, center):
        answered.append(len(points) * built.handle.m)
        return column(rows, points, center)

    def spy_on_noise(distances, *arguments):
        answered.append(len(distances))
        return add_noise(distances, *arguments)

    add_noise = noisy._add_noise
    monkeypatch.setattr("kc_cli.oracles.exact.column", spy_on_columns)
    monkeypatch.setattr(noisy, "_add_noise", spy_on_noise)
    assert solve(name, built, 3).queries == sum(answered) > 0


@every_cover
@pytest.mark.parametrize(("k", "budget"), [(1, 60), (3, 1), (3, 7), (3, 60), (6, 60)])
def test_a_cover_has_k_distinct_centers_within_budget_and_by_its_seed(name, oracle, k, budget):
    result = run(name, oracle, k, budget=budget)
    assert len(set(result.centers)) == len(result.centers) == k
    assert result.queries <= budget
    assert result.centers == run(name, oracle, k, budget=budget).centers
    assert ALGORITHMS[name].is_exact_solver or not result.certified


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.float64])
@pytest.mark.parametrize("metric", ["sqeuclidean", "manhattan", "cosine"])
def test_exact_and_betting_agree_with_brute_force(dtype, metric):
    from scipy.spatial.distance import cdist

    for seed in range(10):
        random = np.random.default_rng(seed)
        points = random.integers(1, 256, random.integers([8, 2], [40, 90])).astype(dtype)
        distances = cdist(points, points, metric.replace("manhattan", "cityblock"))
        instance, expected = instance_of(points, metric=metric), plain.greedy(distances, 6)
        naive = run("naive", "dimension", 6, instance)
        for name in ("lazy", "ds_bet"):
            result = run(name, "dimension", 6, instance, delta=1e-6)
            assert result.centers == naive.centers == expected
            assert result.queries <= naive.queries
        assert naive.intervals[0][0] == pytest.approx(distances[0].max())


def test_exact_sums_do_not_overflow_and_threads_count_every_query():
    points = np.zeros((300, 100_000), np.uint8)
    points[7] = 255
    result = run("naive", "dimension", 2, instance_of(points, metric="sqeuclidean"))
    assert (result.centers, result.queries) == ([0, 7], 299 * 100_000)
    assert result.intervals[0][0] == pytest.approx(255**2 * 100_000)


def test_mirror_ascent_serves_track_and_stop_too():
    result = run("ns_tands", "gaussian", 3, solver="mirror", mirror_steps=200)
    assert result.centers == plain.greedy(DISTANCES, 3)
