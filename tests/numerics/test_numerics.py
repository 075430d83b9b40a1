import math

import numba
import numpy as np
import pytest
from scipy import stats

from kc_cli.numerics import buffered_rng, heap, kl, rng, tournament
from tests import plain


@numba.njit
def _draws(stream, kind, a, b, size):
    out = np.empty(size)
    for i in range(size):
        if kind == 0:
            out[i] = rng.normal(stream)
        elif kind == 1:
            out[i] = rng.gamma(stream, a)
        elif kind == 2:
            out[i] = rng.beta(stream, a, b)
        elif kind == 3:
            out[i] = rng.binomial(stream, int(a), b)
        else:
            out[i] = rng.poisson(stream, a)
    return out


@pytest.mark.parametrize(
    ("kind", "a", "b", "law"),
    [
        (0, 0, 0, stats.norm()),
        *[(1, shape, 0, stats.gamma(shape)) for shape in (1, 2.5, 3000)],
        *[(2, a, b, stats.beta(a, b)) for a, b in ((1, 2), (3, 40), (700, 9000))],
        *[(3, n, p, stats.binom(n, p)) for n, p in ((5, 0.3), (100, 0.97), (10**9, 0.4))],
        *[(4, mean, 0, stats.poisson(mean)) for mean in (0.4, 17, 1e7)],
    ],
)
def test_draws_follow_their_law_into_the_tails(kind, a, b, law):
    stream = rng.new_streams(np.random.SeedSequence(1))
    draws = _draws(stream, kind, float(a), float(b), 400_000)
    edges = np.unique(law.ppf([5e-5, 1e-3, *np.linspace(0.02, 0.98, 25), 1 - 1e-3, 1 - 5e-5]))
    expected = np.diff([0, *law.cdf(edges), 1]) * len(draws)
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    assert stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 1e-3


@numba.njit
def _count_differences(buffer, twin, shapes):
    differences = 0
    for a, b in shapes:
        differences += buffered_rng.buffered_beta(buffer, a, b) != rng.beta(
            twin, float(a), float(b)
        )
        differences += buffered_rng.buffered_normal(buffer) != rng.normal(twin)
        differences += rng.poisson(buffer.rng, 1.0) != rng.poisson(twin, 1.0)
    return differences


def test_looking_ahead_changes_no_draw():
    stream = rng.new_streams(np.random.SeedSequence(2))
    shapes = (10 ** np.random.default_rng(0).uniform(0, 5, (100_000, 2))).astype(int)
    assert _count_differences(buffered_rng.new_buffered_rng(stream), stream.copy(), shapes) == 0


def test_a_shuffle_gives_every_order_equally_often():
    stream, counts = rng.new_streams(np.random.SeedSequence(0)), {}
    for _ in range(6000):
        items = np.arange(4)
        rng.shuffle(stream, items)
        counts[tuple(items)] = counts.get(tuple(items), 0) + 1
    assert len(counts) == 24
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.parametrize("size", [2, 3, 8, 21])
def test_the_heap_agrees_with_sorting_and_breaks_ties_low(size):
    random, keys, built = np.random.default_rng(size), np.full(size, -np.inf), heap.new_heap(size)
    for _ in range(300):
        item = int(random.integers(size))
        keys[item] = random.choice([-np.inf, 0.0, 1.0, 2.0, random.random()])
        heap.set_key(built, item, keys[item])
        first, second = np.argsort(-keys, kind="stable")[:2]
        assert heap.top(built) == first
        assert heap.best_other(built, first) == (second, keys[second])


@pytest.mark.parametrize("size", [2, 3, 8, 21])
def test_the_tournament_agrees_with_sorting_and_breaks_ties_low(size):
    random, keys = np.random.default_rng(size), np.full(size, -np.inf)
    nodes = tournament.new_tournament(size)
    for _ in range(300):
        item = int(random.integers(size))
        keys[item] = random.choice([-np.inf, -0.0, 0.0, 1.0, np.inf, random.normal()])
        tournament.update_key(nodes, item, keys[item])
        order = np.argsort(-keys, kind="stable")
        runner_up = order[order != item][0]
        assert tournament.winner(nodes) == order[0]
        assert tournament.runner_up(nodes, item) == (runner_up, keys[runner_up])


def test_kl_bounds_agree_with_a_root_finder_from_any_guess():
    random, interval = np.random.default_rng(0), plain.kl_interval(n=10, delta=0.1)
    for _ in range(1000):
        t = int(10 ** random.uniform(0, 8))
        mean = random.choice([0, 1, random.random(), random.random() ** 8, 1 - 1 / (t + 1)])
        level = np.log(12 * t**1.1 * 1000) / t
        guess = random.choice([random.random(), mean * 0.999999, -np.inf])
        found = kl.kl_lower(mean, level, guess), kl.kl_upper(mean, level, guess)
        assert found == pytest.approx(interval(mean, t), abs=1e-6)
        assert kl.kl_bounds(mean, level, guess, guess) == found


def test_a_short_step_of_the_kl_solver_is_the_long_one_to_the_last_bit():
    random, taken = np.random.default_rng(0), 0
    for mean, share, size in random.random((20_000, 3)).tolist():
        q = mean * share
        excess = (-1) ** taken * 10 ** (-3 - 3 * size) * (mean - q)
        step = excess * (1 - q) / (mean - q)
        bend = step * q * (1 - mean) / (2 * (1 - q) * (mean - q))
        if factor := kl._short_step(mean, q, excess):
            assert abs(bend) < 2e-4
            assert factor == math.exp(step / (1 - bend))
            taken += 1
    assert taken > 10_000
