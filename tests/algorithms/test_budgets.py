"""The algorithms for a budget of noisy measurements, and the model that steers one of them."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.algorithms import ALGORITHMS
from kc_cli.datasets import Dataset
from kc_cli.datasets.instance import take, with_metric
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.pairing import Pairing
from kc_cli.estimation.posterior import DistanceModel
from tests import hard, plain
from tests.support import all_distances, instance_of, make_oracle, solve

POINTS = np.random.default_rng(0).random((80, 2))
DISTANCES = cdist(POINTS, POINTS)
APART = ~np.eye(80, dtype=bool)


def radius_of(centers, distances=DISTANCES):
    return distances[centers].min(axis=0).max()


def noisy(kind, seed, distances=DISTANCES):
    rng = np.random.default_rng(seed)
    draw = {
        "gaussian": lambda d: d + rng.normal(0, 0.1),
        "heavy": lambda d: d + 0.04 * rng.standard_t(2.5),
        "spikes": lambda d: d + rng.normal(0, 0.02) + 3 * (rng.random() < 0.02) - 0.06,
        "coin": lambda d: float(rng.random() < d / 1.5),
        "none": lambda d: d,
    }[kind]
    return lambda i, j: draw(distances[i, j])


@pytest.mark.parametrize("kind", ["gaussian", "heavy", "spikes", "coin", "none"])
def test_with_no_noise_stated_it_comes_near_the_optimum(kind):
    best = kc_cli.select(DISTANCES, 4, kind="distances", objective="cover").radius
    chosen = kc_cli.select_measured(noisy(kind, 0), 80, 4, objective="cover")
    assert (chosen.algorithm, chosen.queries) == ("ns_cover", 30 * 80 * 4)
    assert (chosen.estimated, chosen.certified, chosen.optimal) == (True, False, False)
    assert (chosen.radius, chosen.radius_bound, chosen.radius_lower_bound) == (None, None, None)
    assert radius_of(chosen.centers) < {"coin": 1.4, "none": 1.05}.get(kind, 1.15) * best
    if kind == "gaussian":
        assert chosen.radius_estimate == pytest.approx(radius_of(chosen.centers), rel=0.15)


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e12, 0), (1, 1e6)])
def test_the_units_do_not_matter(unit, offset):
    measure = noisy("gaussian", 0)
    chosen = kc_cli.select_measured(
        lambda i, j: offset + unit * measure(i, j), 80, 4, objective="cover", max_queries=3000
    )
    assert radius_of(chosen.centers) < radius_of(plain.greedy(DISTANCES, 4))
    assert (chosen.radius_estimate - offset) / unit == pytest.approx(0.38, abs=0.08)


@pytest.mark.parametrize("objective", ["cover", "spread"])
@pytest.mark.parametrize(("n", "k"), [(1, 1), (2, 1), (2, 2), (3, 2), (9, 8)])
def test_tiny_problems_and_equal_answers(objective, n, k):
    chosen = kc_cli.select_measured(lambda i, j: 2.0, n, k, objective=objective, max_queries=5 * n)
    assert len(set(chosen.centers)) == k


@pytest.mark.parametrize("objective", ["cover", "spread"])
def test_kept_items_and_a_radius_to_reach(objective):
    options = {"objective": objective, "keep": [5, 9], "max_queries": 12_000, "noise": 0.1}
    assert kc_cli.select_measured(noisy("gaussian", 0), 80, 4, **options).centers[:2] == [5, 9]
    chosen = kc_cli.select_measured(noisy("gaussian", 0), 80, radius=0.4, **options)
    exact = kc_cli.select(DISTANCES, kind="distances", objective=objective, keep=[5, 9], radius=0.4)
    assert chosen.centers[:2] == [5, 9]
    assert radius_of(chosen.centers) < 0.43
    assert len(chosen.centers) <= len(exact.centers) + 1


@pytest.mark.parametrize("stated", [{"noise": 0.1}, {"bounds": (-1, 3)}])
def test_a_stated_noise_gives_a_bound_within_the_same_budget(stated):
    chosen = kc_cli.select_measured(noisy("gaussian", 0), 80, 4, objective="cover", **stated)
    assert chosen.queries <= 30 * 80 * 4
    assert radius_of(chosen.centers) <= chosen.radius_bound < (0.5 if "noise" in stated else 3)


@pytest.mark.parametrize("build", hard.MISLEADING)
def test_the_bound_holds_where_the_model_is_misled(build):
    shapes = ({}, {"outliers": 2}, {"outliers": 1, "sites": 4})
    assert sum(hard.bound_failures(build, "gaussian", range(3), **shape) for shape in shapes) <= 1


def test_the_test_of_the_bound_can_fail(monkeypatch):
    def no_margin(arms, *settings):
        return arms["estimate"] - 0.05

    monkeypatch.setattr("kc_cli.algorithms.budget.radius_bound.bounds_of", no_margin)
    assert hard.bound_failures(hard.all_alike, "gaussian", range(4)) >= 3
    assert hard.bound_failures(hard.all_alike, "gaussian", range(4), outliers=1, sites=4) >= 2


def test_answers_sum_up_as_plain_lists_do():
    rng = np.random.default_rng(0)
    first, values = rng.integers(5, size=200), rng.normal(1e6, 1, 200)
    second, values[::7] = (first + rng.integers(1, 5, 200)) % 5, np.nan
    answers = Answers.of(5, first[:50], second[:50], values[:50])
    answers = answers.plus(first[50:], second[50:], values[50:])
    for entry, (i, j) in enumerate(zip(answers.first, answers.second, strict=True)):
        own = values[(np.minimum(first, second) == i) & (np.maximum(first, second) == j)]
        own = own[~np.isnan(own)]
        stored = answers.counts[entry], answers.means[entry], answers.squares[entry]
        assert stored == pytest.approx((len(own), own.mean(), len(own) * own.var()))


def posterior_from(draw, count):
    """Each pair's believed distance and its standard error, from so many random measurements."""
    rng = np.random.default_rng(0)
    first = rng.integers(80, size=count)
    second = (first + rng.integers(1, 80, count)) % 80
    answers = Answers.of(80, first, second, draw(rng, DISTANCES[first, second]))
    posterior = DistanceModel(Pairing.among(80), rng).fit(answers, is_final=True)
    (origin, unit), matrix = posterior.scale, posterior.columns(range(80))
    return (origin + unit * matrix.mean)[APART], unit * matrix.std[APART]


def test_estimates_of_unmeasured_pairs_are_close_and_their_errors_honest():
    mean, error = posterior_from(lambda rng, distances: rng.normal(distances, 0.1), 1500)
    misses = mean - DISTANCES[APART]
    assert misses.std() < 0.06
    assert np.mean(np.abs(misses) < 2 * error) > 0.9


def test_skewed_noise_leaves_the_estimates_unbiased():
    mean, _ = posterior_from(lambda rng, d: d * rng.standard_normal(len(d)) ** 2, 15_000)
    is_near = DISTANCES[APART] < np.median(DISTANCES)
    assert mean[is_near].mean() == pytest.approx(DISTANCES[APART][is_near].mean(), rel=0.06)


@pytest.mark.parametrize("name", ["ns_cover", "ns_spread", "averaged", "equal_sampling"])
def test_on_the_dimension_oracle_a_query_is_one_coordinate(name):
    rng = np.random.default_rng(0)
    instance = instance_of(POINTS[:30] @ rng.normal(size=(2, 500)))
    distances = all_distances(instance.values)
    result = solve(name, make_oracle("dimension", instance, 0, 30_000), 3)
    assert 15_000 < result.queries <= 30_000  # all the distances of one item would take 14,500
    assert radius_of(result.centers, distances) < 1.2 * radius_of(
        plain.greedy(distances, 3), distances
    )
    if name == "ns_cover":
        assert result.radius.estimate == pytest.approx(
            radius_of(result.centers, distances), rel=0.1
        )


def test_equal_sampling_solves_the_means_exactly():
    instance, seen = instance_of(DISTANCES[:12, :12], "distances"), np.zeros((2, 12, 12))
    oracle = make_oracle("gaussian", instance, 0, 3 * 66 + 10)
    sample = oracle.sample

    def watched(items, sites):
        answers = sample(items, sites)
        np.add.at(seen, (slice(None), items, sites), [answers, np.ones(len(answers))])
        return answers

    oracle.sample = watched
    result = solve("equal_sampling", oracle, 3)
    assert np.array_equal(seen[1], 3 * np.triu(np.ones((12, 12)), 1))
    means = ((seen[0] + seen[0].T) / 3).clip(min=0)
    best = min(radius_of(list(centers), means) for centers in combinations(range(12), 3))
    assert (radius_of(result.centers, means), result.finished, result.certified) == (
        best,
        True,
        False,
    )
    assert not solve("equal_sampling", make_oracle("gaussian", instance, 0, 65), 3).finished


def test_averaged_is_the_five_lines_that_it_stands_for():
    instance = instance_of(DISTANCES, "distances")
    oracle, twin = (make_oracle("gaussian", instance, 0, 2000) for _ in range(2))
    centers, nearest = [0], np.full(80, np.inf)
    for _ in range(3):
        others = np.setdiff1d(range(80), centers)
        to_last = [twin.measure(others, np.full(len(others), centers[-1])) for _ in range(8)]
        nearest[others] = np.minimum(nearest[others], np.mean(to_last, axis=0))
        centers.append(int(others[nearest[others].argmax()]))
    result = solve("averaged", oracle, 4)
    assert (result.centers, result.queries) == (centers, 8 * (79 + 78 + 77))


def test_spread_under_a_budget_is_as_good_as_averaging_where_ns_glr_is_not():
    points = np.random.default_rng(1).random((300, 2))
    distances = cdist(points, points)
    instance, radii = instance_of(distances, "distances"), {}
    for name in ("ns_spread", "averaged", "ns_glr"):
        runs = [solve(name, make_oracle("gaussian", instance, s, 24_000), 8) for s in range(6)]
        radii[name] = np.mean([radius_of(run.centers, distances) for run in runs])
    assert radii["ns_spread"] < 1.05 * radii["averaged"] < radii["ns_glr"]


@pytest.mark.parametrize("epsilon", [0.0, 0.01])
@pytest.mark.parametrize("oracle", ["gaussian", "bernoulli"])
def test_spread_under_a_budget_keeps_the_guarantee(oracle, epsilon):
    rate = hard.error_rate("ns_spread", oracle, hard.close_race, 10, epsilon, must_finish=True)
    assert rate <= 0.1


def test_spread_certifies_with_about_the_budget_that_ns_glr_needs():
    instance = instance_of(DISTANCES[:25, :25], "distances")
    needed = [solve("ns_glr", make_oracle("gaussian", instance, s), 4).queries for s in range(5)]
    budget = 2 * max(needed)
    runs = [solve("ns_spread", make_oracle("gaussian", instance, s, budget), 4) for s in range(5)]
    assert all(run.certified for run in runs)
    assert {tuple(run.centers) for run in runs} == {tuple(plain.greedy(DISTANCES[:25, :25], 4))}


def test_replay_draws_every_recording_of_the_pair_and_no_other():
    slices = np.arange(3 * 4 * 4, dtype=float).reshape(3, 4, 4) * (1 - np.eye(4))
    mean = (slices + slices.transpose(0, 2, 1)).mean(axis=0) / 2
    items = take(Dataset("distances", mean, list("abcd"), slices=slices), 3, seed=1)
    oracle = make_oracle("replay", with_metric(items), max_queries=500)
    answers = oracle.unit * oracle.measure(np.zeros(600, int), np.ones(600, int))
    i, j = map("abcd".index, items.names[:2])
    assert set(answers[:500].round(9)) == {*slices[:, i, j], *slices[:, j, i]}
    assert np.isnan(answers[500:]).all()
    assert items.values[0, 1] == pytest.approx(answers[:500].mean(), rel=0.1)
    assert ALGORITHMS["ns_glr"].models.count(oracle.model)
