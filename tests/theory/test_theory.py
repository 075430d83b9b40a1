import math

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

from kc_cli.algorithms.noisy.weights import mirror_ascent, optimal_pulls
from kc_cli.theory import bounds
from kc_cli.theory.greedy import exact_greedy, greedy_path
from kc_cli.theory.prediction import predict
from kc_cli.theory.triangle import settled_by_triangles
from tests import hard, plain
from tests.support import all_distances, instance_of, make_oracle, solve

OWN, RIVALS = np.array([0.45, 0.5, 0.55]), np.array([0.35, 0.3])  # Appendix C


def pair_values(own, challengers, pulls, variance):
    def kl(p, q):
        return (p - q) ** 2 / (2 * variance) if variance else plain.bernoulli_kl(p, q)

    a, b = pulls[: len(own), None], pulls[None, len(own) :]
    pooled = (a * own[:, None] + b * challengers) / (a + b)
    return (a * kl(own[:, None], pooled) + b * kl(challengers, pooled)).ravel()


def general_solver(own, challengers, variance):
    """The least total of pulls with every pair's value at least 1, by SLSQP."""
    size = len(own) + len(challengers)
    scale = 1 / pair_values(own, challengers, np.ones(size), variance).min()
    result = minimize(
        lambda x: np.exp(x).sum(),
        np.zeros(size),
        constraints={
            "type": "ineq",
            "fun": lambda x: np.log(pair_values(own, challengers, scale * np.exp(x), variance)),
        },
        method="SLSQP",
        options={"ftol": 1e-11, "maxiter": 500},
    )
    return scale * np.exp(result.x)


def test_appendix_c_to_four_digits():
    for pulls in (optimal_pulls(OWN, RIVALS, 1.0), general_solver(OWN, RIVALS, 1.0)):
        assert pulls.sum() == pytest.approx(1085.69, abs=0.005)
        assert pulls / pulls.sum() == pytest.approx(
            [0.3666, 0.1051, 0.0526, 0.3703, 0.1054], abs=5e-5
        )


def test_mirror_ascent_nears_the_optimum():
    weights, best = np.empty(5), general_solver(OWN, RIVALS, 1.0)
    mirror_ascent(OWN, RIVALS, 300_000, np.empty(5), weights)
    assert weights == pytest.approx(best / best.sum(), abs=0.01)


@pytest.mark.parametrize("variance", [0.0, 0.3])
def test_the_fast_solver_agrees_with_a_general_one(variance):
    random = np.random.default_rng(0)
    for _ in range(25):
        own = random.uniform(0.6, 1, random.integers(1, 6))
        challengers = random.uniform(0.01, 0.59, random.integers(1, 12))
        own[1:2], challengers[1:2] = 1.0, 0.0  # as on Zappos, and with duplicates
        pulls = optimal_pulls(own, challengers, variance)
        assert pair_values(own, challengers, pulls, variance).min() == pytest.approx(1, rel=1e-6)
        assert pulls.sum() == pytest.approx(
            general_solver(own, challengers, variance).sum(), rel=1e-4
        )


def test_the_fast_solver_is_close_where_its_reduction_is_not_exact():
    own, challengers = np.array([0.6] + [0.61] * 8), np.array([0.5] + [0.49] * 9)
    ratio = optimal_pulls(own, challengers, 1.0).sum() / general_solver(own, challengers, 1.0).sum()
    assert 1 - 1e-6 < ratio < 1.01


def test_t_star_of_two_arms_is_the_textbook_one():
    assert optimal_pulls(np.array([0.7]), np.array([0.5]), 0.01).sum() == pytest.approx(
        8 * 0.01 / 0.04
    )
    coin = minimize_scalar(
        lambda w: -pair_values(np.array([0.99]), np.array([0.8]), np.array([w, 1 - w]), 0)[0],
        bounds=(0, 1),
    )
    assert optimal_pulls(np.array([0.99]), np.array([0.8]), 0.0).sum() == pytest.approx(
        -1 / coin.fun
    )


def test_theorems_1_and_2_against_their_formulas():
    random = np.random.default_rng(3)
    points = random.random((9, 400)) < random.uniform(0.1, 0.9, (9, 1))
    d, n, k, m, delta = all_distances(points), 9, 4, 10**6, 0.1
    s, kl = plain.greedy(d, k), plain.bernoulli_kl
    others = [v for v in range(n) if v not in s]
    first = sum(
        max(1 / max(kl(d[v, c], d[s[p], c]) for c in s[:p]) for p in range(1, k)) for v in others
    )
    second = sum(
        max(1 / max(kl(d[s[p], c], d[v, c]) for c in s[:p]) for v in others + s[p + 1 :])
        for p in range(1, k)
    )

    def pulls(v, i, p):
        margin = max(d[v, s[i]] - d[v, s[:p]].min(), d[s[p], s[:p]].min() - d[v, s[i]])
        if margin == 0:
            return 2 * m
        return min(math.log(n**2 / delta) * math.log(2 * math.log(2 / margin)) / margin**2, 2 * m)

    upper = sum(max(pulls(v, i, p) for p in range(i + 1, k)) for v in others for i in range(k - 1))
    upper += sum(
        max(pulls(s[j], i, p) for p in range(i + 1, j + 1)) for j in range(k) for i in range(j)
    )
    path = greedy_path(instance_of(points), k)
    assert bounds.theorem_1(path, delta) == pytest.approx(
        (first + second) * math.log(1 / (2.4 * delta)) / 2
    )
    assert bounds.theorem_2(path, delta, m) == pytest.approx(upper)


def test_greedy_is_within_a_factor_of_two_of_the_best_on_a_metric():
    from itertools import combinations

    points = np.random.default_rng(0).random((12, 3))
    distances = np.abs(points[:, None] - points[None]).sum(axis=2)
    best = min(distances[:, chosen].min(axis=1).max() for chosen in combinations(range(12), 3))
    greedy = exact_greedy(instance_of(points, metric="manhattan"), 3)
    assert greedy.radii[-1] == pytest.approx(distances[:, greedy.centers].min(axis=1).max())
    assert best <= greedy.radii[-1] <= 2 * best


@pytest.mark.parametrize("name", ["ns_tands", "ns_ts", "random"])
def test_predictions_and_the_lower_bound_against_runs(name):
    instance = instance_of(all_distances(np.random.default_rng(1).random((10, 4))), "distances")
    path = greedy_path(instance, 4)
    mean = np.mean(
        [solve(name, make_oracle("gaussian", instance, s), 4, s).queries for s in range(20)]
    )
    assert 0.6 < mean / predict(path, 0.01, 0.1).of(name) < 1.6
    assert bounds.noisy_lower_bound(path, 0.01, 0.1) < mean


def test_a_tie_costs_without_end_unless_epsilon_settles_it():
    path = greedy_path(instance_of(hard.tied_race(), "distances"), 2)
    assert predict(path, 0.01, 0.1).intervals == math.inf
    assert predict(path, 0.01, 0.1, epsilon=0.01).intervals < 1e6


@pytest.mark.parametrize("dimensions", [1, 2, 50])
def test_triangles_settle_what_a_plain_count_finds(dimensions):
    points = np.random.default_rng(dimensions).random((40, dimensions))
    lengths = np.sqrt(all_distances(points))
    centers, settled = plain.greedy(lengths, 6), 0
    for p, winner in enumerate(centers[2:], 2):
        runner_up = np.sort(lengths[:, centers[:p]].min(axis=1))[-2]
        for s in centers[:p]:
            others = (u for u in centers[:p] if u != s)
            settled += any(abs(lengths[winner, u] - lengths[u, s]) > runner_up for u in others)
    path = greedy_path(instance_of(points), 6)
    assert settled_by_triangles(path, power=2) == (settled, 2 + 3 + 4 + 5)
    assert (settled > 0) == (dimensions < 50)
