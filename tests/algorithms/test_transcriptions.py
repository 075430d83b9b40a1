"""Each compiled algorithm against the plain pseudocode, fed the very same random numbers."""

from functools import partial

import numpy as np
import pytest

from kc_cli.algorithms.noisy.weights import best_share, fill_pulls
from kc_cli.numerics import rng
from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles import handle
from tests import plain
from tests.support import all_distances, instance_of, make_oracle, solve

N, K, M = 9, 4, 150


class SameRandom:
    def __init__(self, seed):
        stream = rng.new_streams(np.random.SeedSequence(seed))
        self.uniform, self.normal = lambda: rng.uniform(stream), lambda: rng.normal(stream)
        self.beta = lambda a, b: rng.beta(stream, a, b)


def points_for(seed):
    random = np.random.default_rng(seed)
    return random.random((N, 1)) ** 0.5 * random.random((N, M)) ** random.uniform(0.2, 3, (N, 1))


def query_of(oracle):
    for center in range(oracle.n):
        oracle.prepare(center)
    return lambda v, s: handle.sample(oracle.handle, v, s, 1)


def spaced_matrix(seed):
    """Distances on a grid, so that every gap is wide enough for plain Python."""
    upper = np.zeros((6, 6))
    upper[np.triu_indices(6, 1)] = np.random.default_rng(seed).permutation(15) / 15.5 + 0.05
    return upper + upper.T


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "params", "interval"),
    [
        ("ds_ucb", {"c_alpha": 0.01}, plain.tuned_interval(N, 0.1, 0.01)),
        ("ds_ucb", {"scale": "euclidean"}, plain.tuned_interval(N, 0.1, 0.1)),
        ("ds_ucb", {"interval": "lil"}, plain.lil_interval(N, 0.1)),
        *[("ds_ts", {"z": z}, plain.kl_interval(N, 0.1)) for z in (0, 0.7, 1)],
    ],
)
def test_dimension_sampling(name, params, interval, seed):
    points = points_for(seed)
    instance, distances = instance_of(points), all_distances(points)
    query = query_of(twin := make_oracle("dimension", instance, seed))
    root = params.get("scale") == "euclidean"
    arms = plain.Arms(N, K, query, interval, params.get("z", 0), SameRandom(seed), root=root)
    expected = plain.ds(arms, K, M, lambda v, s: distances[v, s])
    result = solve(name, make_oracle("dimension", instance, seed), K, seed, **params)
    assert (result.centers, result.queries) == expected
    assert twin.queries == arms.t.sum()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("name", "z"), [("ns_ucb", 0), ("ns_ts", 0), ("ns_ts", 0.9)])
@pytest.mark.parametrize(("oracle", "variance"), [("gaussian", 0.01), ("bernoulli", None)])
def test_intervals_under_noise(oracle, variance, name, z, seed):
    instance = instance_of(spaced_matrix(seed), "distances")
    query = query_of(twin := make_oracle(oracle, instance, seed))
    arms = plain.Arms(
        6, 3, query, plain.kl_interval(6, 0.1, variance), z, SameRandom(seed), variance
    )
    params = {"z": z} if name == "ns_ts" else {}
    result = solve(name, make_oracle(oracle, instance, seed), 3, seed, **params)
    assert (result.centers, result.queries) == plain.ns_ts(arms, 3)
    assert twin.queries == result.queries


def test_the_posterior_as_printed():
    def run(seed, posterior):
        return solve("ns_ts", oracle_for(seed), 4, seed, posterior=posterior)

    def oracle_for(seed):
        instance = instance_of(spaced_matrix(seed), "distances")
        return make_oracle("gaussian", instance, seed, noise_variance=0.03)

    interval, differences = plain.kl_interval(6, 0.1, 0.03), 0
    for seed in range(3):
        arms = plain.Arms(6, 4, query_of(twin := oracle_for(seed)), interval, 0.9, SameRandom(seed))
        arms.variance, arms.posteriors = 0.03, {}
        printed = run(seed, "printed")
        assert (printed.centers, printed.queries) == plain.ns_ts(arms, 4)
        assert twin.queries == printed.queries
        differences += printed.queries != run(seed, "conjugate").queries
    assert differences


def solver_weights(own, challengers, variance=1.0):
    """The solver is held against a convex one in test_theory."""
    if variance == BOUNDED:
        own, challengers = own.clip(1e-6, 1 - 1e-6), challengers.clip(1e-6, 1 - 1e-6)
    weights = np.concatenate(
        [own < challengers.max() + 1e-7, challengers > own.min() - 1e-7]
    ).astype(float)
    if own.min() - challengers.max() >= 1e-7:
        fill_pulls(
            own, challengers, variance, best_share(own, challengers, variance, 8, weights), weights
        )
    return weights


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tracking", ["ratio", "printed"])
@pytest.mark.parametrize(("oracle", "variance"), [("gaussian", 0.01), ("bernoulli", None)])
def test_track_and_stop(oracle, variance, tracking, seed):
    instance = instance_of(spaced_matrix(seed), "distances")
    twin = make_oracle(oracle, instance, seed)
    arms = plain.Arms(6, 3, query_of(twin), variance=variance)
    result = solve("ns_tands", make_oracle(oracle, instance, seed), 3, seed, tracking=tracking)
    expected = plain.ns_tands(arms, 3, 0.1, solver_weights, printed=tracking == "printed")
    assert (result.centers, result.queries) == expected


@pytest.mark.parametrize(
    ("params", "statistic_variance", "weights_variance"),
    [
        ({"weights": "matched"}, None, BOUNDED),
        ({"statistic": "printed", "tracking": "printed", "recompute_every": 1}, 1.0, 1.0),
    ],
)
def test_track_and_stop_with_other_divergences(params, statistic_variance, weights_variance):
    far_apart = np.array([[0, 9, 1, 5], [9, 0, 5, 8], [1, 5, 0, 2], [5, 8, 2, 0]]) / 10
    instance = instance_of(far_apart, "distances")
    arms = plain.Arms(
        4, 3, query_of(make_oracle("bernoulli", instance)), variance=statistic_variance
    )
    expected = plain.ns_tands(
        arms,
        3,
        0.1,
        partial(solver_weights, variance=weights_variance),
        params.get("recompute_every", 100),
        printed="tracking" in params,
    )
    result = solve("ns_tands", make_oracle("bernoulli", instance), 3, **params)
    assert (result.centers, result.queries) == expected


@pytest.mark.parametrize("tracking", ["ratio", "printed"])
@pytest.mark.parametrize(("oracle", "variance"), [("gaussian", 0.25), ("bernoulli", None)])
def test_track_and_stop_misses_no_moment_to_stop_in_a_long_race(oracle, variance, tracking):
    """With thousands of pulls an arm, most tests are skipped, and the far arms are starved."""
    close = np.array([[0, 51, 60, 5], [51, 0, 30, 90], [60, 30, 0, 2], [5, 90, 2, 0]]) / 100
    ours, twin = (
        make_oracle(oracle, instance_of(close, "distances"), noise_variance=0.25) for _ in range(2)
    )
    arms = plain.Arms(4, 3, query_of(twin), variance=variance)
    expected = plain.ns_tands(arms, 3, 0.1, solver_weights, printed=tracking == "printed")
    result = solve("ns_tands", ours, 3, tracking=tracking)
    assert (result.centers, result.queries) == expected
    assert arms.t.max() > 1024


@pytest.mark.parametrize("oracle", ["dimension", "gaussian"])
def test_random_sampling_in_blocks_counts_as_one_pull_at_a_time(oracle):
    points, random = points_for(0)[:5], np.random.default_rng(0)
    instance, distances = instance_of(points), all_distances(points)
    if oracle == "dimension":
        params, interval = {"interval": "tuned"}, plain.tuned_interval(5, 0.1, 0.1)
        cap = {"m": M, "exact": lambda v, s: distances[v, s]}
    else:
        params, interval, cap = {}, plain.kl_interval(5, 0.1, 0.0001), {}
    twin = make_oracle(oracle, instance, noise_variance=0.0001)
    single = [
        plain.random_sampling(plain.Arms(5, 3, query_of(twin), interval), 3, random, **cap)[1]
        for _ in range(80)
    ]
    blocks = [
        solve("random", make_oracle(oracle, instance, s, None, 0.0001), 3, s, **params).queries
        for s in range(400)
    ]
    noise = np.sqrt(np.var(single) / len(single) + np.var(blocks) / len(blocks))
    assert abs(np.mean(blocks) - np.mean(single)) < 3 * noise < 0.15 * np.mean(single)
