"""The real datasets, against figures from an independent prototype: natural order, delta = 0.1."""

import numpy as np
import pytest

from kc_cli.datasets.instance import take, with_metric
from kc_cli.theory.greedy import exact_greedy
from tests.support import make_oracle, solve


def first(real, name, n):
    return with_metric(take(real[name], n, None))


def mean_queries(name, oracle, instance, k, runs, **params):
    oracles = (make_oracle(oracle, instance, seed, noise_variance=0.001) for seed in range(runs))
    return np.mean([solve(name, o, k, seed, **params).queries for seed, o in enumerate(oracles)])


@pytest.mark.parametrize(
    ("name", "n", "centers"),
    [
        ("tiny_imagenet", 1000, [0, 694, 140, 320, 42, 238, 845, 627, 779, 318]),
        ("tiny_imagenet", 10_000, [0, 3624, 6247, 7643, 2566, 6383, 4377, 3786, 8292, 3592]),
        ("zappos", 55, [0, 26, 51, 38, 7, 49, 6, 41, 4, 22]),
    ],
)
def test_greedy_sequences(real, name, n, centers):
    instance = first(real, name, n)
    assert exact_greedy(instance, 10).centers == centers
    assert solve("naive", make_oracle("exact", instance), 10).centers == centers


def test_pair_distances_of_exact_greedy(real):
    instance = first(real, "tiny_imagenet", 1000)
    assert [mean_queries(name, "exact", instance, 10, 1) for name in ("lazy", "naive")] == [
        1123,
        8955,
    ]


@pytest.mark.parametrize(
    ("name", "n", "k", "params", "expected"),
    [
        ("ds_ucb", 1000, 10, {}, 1.81e6),
        ("ds_ucb", 1000, 3, {}, 4.16e5),
        ("ds_ucb", 1000, 10, {"scale": "euclidean"}, 1.54e6),
        ("ds_ucb", 1000, 10, {"c_alpha": 0.01}, 2.7e5),
        ("ds_ucb", 1000, 10, {"c_alpha": 0.03}, 7.0e5),
        ("ds_ucb", 1000, 10, {"c_alpha": 0.3}, 4.3e6),
        ("ds_ucb", 1000, 10, {"c_alpha": 1}, 1.16e7),
        ("ds_ts", 1000, 10, {"z": 1}, 4.77e6),
        ("ds_ts", 1000, 10, {"z": 0.99}, 4.64e6),
        ("ds_ts", 1000, 10, {"z": 0}, 5.96e6),
        ("random", 100, 10, {"interval": "tuned"}, 1.70e7),
    ],
)
def test_queries_under_dimension_sampling(real, name, n, k, params, expected):
    runs = 15 if expected < 1e6 else 2
    mean = mean_queries(name, "dimension", first(real, "tiny_imagenet", n), k, runs, **params)
    assert mean == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("dataset", "oracle", "n", "k", "expected"),
    [
        ("tiny_imagenet", "gaussian", 15, 10, (1.74e5, 1.60e5, 9.0e4)),
        ("tiny_imagenet", "gaussian", 25, 5, (7.7e4, 7.0e4, 4.4e4)),
        ("zappos", "bernoulli", 55, 5, (2.83e5, 2.73e5, 2.81e5)),
        ("zappos", "bernoulli", 25, 5, (3.66e5, 3.36e5, 2.34e5)),
    ],
)
def test_queries_under_noise(real, dataset, oracle, n, k, expected):
    instance = first(real, dataset, n)
    columns = (("ns_ts", {"z": 0.9}), ("ns_ts", {"z": 0}), ("ns_tands", {}))
    means = [mean_queries(name, oracle, instance, k, 15, **params) for name, params in columns]
    assert means == pytest.approx(expected, rel=0.2)
    assert mean_queries("ns_glr", oracle, instance, k, 10) < min(means[0] / 2.3, means[2])


def test_ds_bet_needs_far_fewer_queries_than_the_tuned_interval(real):
    assert (
        mean_queries("ds_bet", "dimension", first(real, "tiny_imagenet", 1000), 10, 3)
        < 1.81e6 / 2.3
    )
