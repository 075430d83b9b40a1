"""Error rates on hard instances. benchmarks/errors.py runs the same at full size."""

import numpy as np
import pytest

import kc_cli
from kc_cli.algorithms.bandit import intervals
from kc_cli.algorithms.bandit.arms import ARM
from kc_cli.algorithms.dimension import betting, ds_bet, forecast
from kc_cli.algorithms.noisy import mixture
from tests import hard
from tests.support import instance_of, make_oracle, solve

DELTA, RUNS = 0.1, 100
PAPERS = [
    ("ds_ucb", "dimension", hard.near_ties, {"interval": "lil"}),
    ("ds_ts", "dimension", hard.near_ties, {}),
    ("random", "dimension", hard.near_ties, {}),
    *[(name, "gaussian", hard.close_race, {}) for name in ("random", "ns_ucb", "ns_ts")],
]


@pytest.mark.parametrize(("name", "oracle", "build", "params"), PAPERS)
def test_the_papers_intervals_hold_until_narrowed(name, oracle, build, params, monkeypatch):
    assert hard.error_rate(name, oracle, build, RUNS, **params) <= DELTA
    honest = intervals._interval

    def narrowed(*arguments):
        interval = honest(*arguments)
        return interval._replace(widths=interval.widths / 200)

    monkeypatch.setattr(intervals, "_interval", narrowed)
    assert hard.error_rate(name, oracle, build, RUNS, **params) > DELTA


@pytest.mark.parametrize("epsilon", [0.0, 0.0005])
@pytest.mark.parametrize("build", hard.POINTS)
def test_ds_bet_holds_until_narrowed(build, epsilon, monkeypatch):
    assert hard.error_rate("ds_bet", "dimension", build, RUNS, epsilon) <= DELTA
    monkeypatch.setattr(ds_bet, "log_risks", lambda n, task: (0.05, 0.05))
    assert hard.error_rate("ds_bet", "dimension", build, RUNS, epsilon) > DELTA


@pytest.mark.parametrize("epsilon", [0.0, 0.01])
@pytest.mark.parametrize("oracle", ["gaussian", "bernoulli"])
@pytest.mark.parametrize("build", hard.MATRICES)
def test_ns_glr_holds(build, oracle, epsilon):
    can_be_settled = epsilon > 0 or build is not hard.tied_race
    assert (
        hard.error_rate("ns_glr", oracle, build, RUNS, epsilon, must_finish=can_be_settled) <= DELTA
    )


@pytest.mark.parametrize("name", ["ns_glr", "ns_tands"])
def test_likelihood_ratios_hold_until_the_noise_is_understated(name):
    def understate(oracle):
        oracle.variance /= 200

    assert hard.error_rate(name, "gaussian", hard.close_race, RUNS) <= DELTA
    assert hard.error_rate(name, "gaussian", hard.close_race, RUNS, tamper=understate) > DELTA


def test_every_gamblers_wealth_is_fair_at_the_true_mean():
    """The proof's one step, by summing over every coordinate that could come next."""
    random = np.random.default_rng(0)
    shape, m, read = (11, 13, 3), 429, 150
    terms, order = random.random(m) ** 4, random.permutation(m)
    total, wealth = terms[order[:read]].sum(), []
    for choice in range(read, m):
        order[[read, choice]] = order[[choice, read]]
        history, guess = forecast.new_history(shape, order, 1, 1), np.empty(1)
        forecast.append_terms(history, 0, 0, 0, terms[order[:read]])
        expected = forecast.predict(history, 0, 0, read, total, m, guess)
        lines = betting.new_lines(1, 1, m)[0, 0]
        betting.play_batch(lines, terms[order[read : read + 1]], guess, expected, read, total, m)
        wealth.append(np.exp(lines[:, 0] + lines[:, 1] * terms.mean()))
        order[[read, choice]] = order[[choice, read]]
    assert expected.least < expected.most
    assert (np.mean(wealth, axis=0) <= 1 + 1e-12).all()
    assert (np.mean(wealth, axis=0) > 0.99).all()


@pytest.mark.parametrize("variance", [0.0, 0.04])
def test_the_mixture_test_agrees_with_a_search_over_all_means(variance):
    random, tilts = np.random.default_rng(0), mixture.new_mixture(variance)
    high, low = np.zeros(2, ARM)
    for _ in range(40):
        for arm, mean in ((high, random.choice([1.0, 0.7])), (low, random.uniform(0.2, 0.7))):
            arm["pulls"] = random.integers(2, 300)
            arm["total"] = mean * arm["pulls"]
        epsilon = random.choice([0.0, 0.05])
        means = np.linspace(0, 1 - epsilon, 1500) if variance == 0 else np.linspace(-0.5, 1.5, 1500)
        least = min(mixture.log_ratio(tilts, high, low, x, epsilon, variance)[0] for x in means)
        assert mixture.rejects(tilts, high, low, epsilon, variance, least - 0.05)
        assert not mixture.rejects(tilts, high, low, epsilon, variance, least + 1e-6)


def test_rounding_cannot_break_an_exact_tie():
    points = np.zeros((3, 20), np.uint8)
    points[1, :18] = points[2, 2:] = 1
    for seed in range(100):
        oracle = make_oracle("dimension", instance_of(points))
        assert solve("ds_bet", oracle, 2, seed, delta=1e-9).centers == [0, 1]


def test_evidence_that_rounds_to_infinity_drops_no_rival():
    for seed in range(30):
        coin = np.random.default_rng(seed)

        def measure(i, j, coin=coin):
            return coin.integers(2) if i == 1 else 1 - 2.0**-53

        assert kc_cli.select_measured(measure, 3, 2, bounds=(0, 1), delta=1e-6).centers == [0, 2]
