"""The exact solver against brute force, the published optima, and its clock."""

import csv
import os
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.algorithms.cover import highs, highs_worker, neighbors, witnesses
from kc_cli.algorithms.cover.set_cover import reduced_cover
from tests import plain


def random_distances(rng):
    """Grids with ties and duplicates, plain points, or a matrix with no triangle inequality."""
    n, kind = rng.integers(2, 13), rng.integers(4)
    if kind < 2:
        points = rng.integers(4, size=(n, 2)) if kind else rng.random((n, 3))
        return cdist(points, points, "cityblock")
    upper = np.triu(rng.integers(6, size=(n, n)) if kind == 2 else rng.random((n, n)) ** 3, 1)
    return (upper + upper.T).astype(float)


def radius_of(distances, centers):
    return distances[list(centers)].min(axis=0).max()


def least_radius(distances, k, keep=()):
    others = [item for item in range(len(distances)) if item not in keep]
    return min(radius_of(distances, [*keep, *more]) for more in combinations(others, k - len(keep)))


def cover(distances, k=None, **options):
    return kc_cli.select(distances, k, kind="distances", objective="cover", **options)


def random_cases(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        distances = random_distances(rng)
        k = int(
            rng.integers(1, len(distances) + 1 if seed % 4 == 0 else min(len(distances), 4) + 1)
        )
        keep = rng.permutation(len(distances))[: rng.integers(k + 1) * (seed % 2)].tolist()
        yield distances, k, keep, rng


def test_radius_bound_and_proof_agree_with_brute_force():
    for distances, k, keep, _ in random_cases(200):
        chosen = cover(distances, k, keep=keep)
        assert chosen.centers[: len(keep)] == keep
        assert len(set(chosen.centers)) == len(chosen.centers) == k
        assert chosen.radius == radius_of(distances, chosen.centers)
        assert chosen.radius == chosen.radius_lower_bound == least_radius(distances, k, keep)
        assert chosen.optimal
        assert chosen.certified


def test_the_fewest_centers_agree_with_brute_force():
    for distances, cap, keep, rng in random_cases(80):
        goal, n = rng.choice(distances.ravel()), len(distances)
        counts = range(max(len(keep), 1), n + 1)
        fewest = next(k for k in counts if least_radius(distances, k, keep) <= goal)
        chosen = cover(distances, radius=goal, keep=keep)
        assert len(chosen.centers) == chosen.centers_lower_bound == fewest
        assert chosen.optimal
        assert chosen.radius_lower_bound <= least_radius(distances, fewest, keep)
        assert radius_of(distances, chosen.centers) == chosen.radius <= goal
        capped = cover(distances, cap, radius=goal, keep=keep)
        assert len(capped.centers) == min(cap, fewest)
        assert capped.radius <= max(goal, least_radius(distances, cap, keep))


def test_the_solver_alone_finds_the_optimum(monkeypatch):
    def no_search(problem, centers, size, *effort):
        return None if len(problem.columns_of.members) else np.arange(size)

    monkeypatch.setattr(witnesses, "find_cover", no_search)
    for distances, k, keep, _ in random_cases(25):
        assert cover(distances, k, keep=keep).radius == least_radius(distances, k, keep)


def test_short_memory_costs_no_correctness(monkeypatch):
    monkeypatch.setattr(neighbors, "_MOST_REMEMBERED", 5)
    monkeypatch.setattr(witnesses, "_MOST_NEIGHBORS", 12)
    for distances, k, keep, _ in random_cases(12):
        chosen = cover(distances, k, keep=keep, time_limit=0.3)
        assert chosen.radius_lower_bound <= least_radius(distances, k, keep) <= chosen.radius


def test_a_solver_that_never_decides_proves_nothing(monkeypatch):
    monkeypatch.setattr(highs.Solver, "decide", lambda *arguments: None)
    points = np.random.default_rng(0).random((60, 2))
    chosen = cover(cdist(points, points), 5, time_limit=0.3)
    assert (chosen.optimal, chosen.certified, chosen.finished) == (False, False, False)
    assert chosen.radius_lower_bound == 0 < chosen.radius


def test_a_time_out_of_highs_is_no_verdict():
    rows = [np.random.default_rng(row).choice(400, 12, replace=False) for row in range(400)]
    starts = np.arange(0, 12 * 401, 12)
    assert highs_worker.decide(starts, np.concatenate(rows), 40, 1e-4) is None
    assert highs_worker.decide(starts, np.concatenate(rows), 10, 60) is False


def test_a_solver_that_died_is_replaced():
    points = np.random.default_rng(0).random((12, 2))
    cover(cdist(points, points), 3)
    for worker in highs._idle[os.getpid()]:
        worker.kill()
    assert cover(cdist(points, points), 3).optimal


def test_the_reduction_keeps_every_maximal_set_and_no_other():
    for seed in range(30):
        covers = np.random.default_rng(seed).random((70 + seed, 60)) < 0.02 * (1 + seed % 3)
        covers[:, 30:] &= covers[:, :30]
        rows = [np.flatnonzero(row).astype(np.int32) for row in covers]
        sets = {frozenset(np.flatnonzero(column)) for column in covers.T}
        maximal = {each for each in sets if not any(each < other for other in sets)}
        kept = [frozenset(np.flatnonzero(covers[:, i])) for i in reduced_cover(rows, [], 60).items]
        assert (set(kept), len(kept)) == (maximal, len(maximal))


def test_any_budget_or_time_limit_leaves_true_claims():
    for distances, k, keep, rng in random_cases(80):
        limit = {"time_limit": 0} if k % 2 else {"max_queries": int(rng.integers(1, 60))}
        chosen, best = cover(distances, k, keep=keep, **limit), least_radius(distances, k, keep)
        assert chosen.radius == radius_of(distances, chosen.centers)
        assert (chosen.radius_lower_bound or 0) <= best
        assert chosen.radius == best or not chosen.optimal
        if "time_limit" in limit and not keep:
            assert chosen.radius <= radius_of(distances, plain.greedy(distances, k))


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize("budget", [None, 50, 400])
def test_an_exact_function_is_asked_for_no_pair_twice(budget, workers):
    points, asked = np.random.default_rng(0).random((40, 2)), []
    distances = cdist(points, points)

    def measure(i, j):
        asked.append(frozenset((i, j)))
        return distances[i, j]

    options = {"objective": "cover", "noise": 0, "max_queries": budget, "workers": workers}
    chosen = kc_cli.select_measured(measure, 40, 3, **options)
    assert chosen.queries == len(asked) == len(set(asked)) <= (budget or 780)
    assert all(len(pair) == 2 for pair in asked)
    assert chosen.radius in (None, radius_of(distances, chosen.centers))
    if budget is None:
        assert (chosen.optimal, chosen.radius) == (True, least_radius(distances, 3))
        assert (chosen.coverage.nearest == distances[chosen.centers].argmin(axis=0)).all()


def test_the_published_optima():
    folder = Path(os.environ.get("KC_DATA_DIR", "data"), "p-center")
    if not folder.exists():
        pytest.skip("KC_DATA_DIR does not have p-center")
    graphs = np.load(folder / "pmed.npz")
    for row in csv.DictReader((folder / "optimal.csv").read_text().splitlines()):
        chosen = cover(graphs[row["instance"]], int(row["k"]))
        assert (chosen.radius, chosen.optimal) == (int(row["optimal_radius"]), True)
