"""The exact solver against brute force, the published optima, and its clock."""

import csv
import os
import subprocess
import sys
import threading
from itertools import combinations, repeat
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.algorithms.cover import neighbor_cache, schedule, solver, witnesses
from kc_cli.algorithms.cover.branching import BranchAndBound
from kc_cli.algorithms.cover.strategy import Strategy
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


def test_radius_bound_and_proof_agree_with_brute_force(either_solver):
    for distances, k, keep, _ in random_cases(200):
        chosen = cover(distances, k, keep=keep)
        assert chosen.centers[: len(keep)] == keep
        assert len(set(chosen.centers)) == len(chosen.centers) == k
        assert chosen.radius == radius_of(distances, chosen.centers)
        assert chosen.radius == chosen.radius_lower_bound == least_radius(distances, k, keep)
        assert chosen.optimal
        assert chosen.certified


def test_the_fewest_centers_agree_with_brute_force(either_solver):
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


def test_short_memory_costs_no_correctness(large_solver, monkeypatch):
    monkeypatch.setattr(solver, "next_strategy", lambda *arguments: Strategy())
    monkeypatch.setattr(neighbor_cache, "MAX_CACHED_PAIRS", 5)
    monkeypatch.setattr(witnesses, "MAX_PAIRS", 12)
    for distances, k, keep, _ in random_cases(12):
        chosen = cover(distances, k, keep=keep, time_limit=0.2)
        assert chosen.radius_lower_bound <= least_radius(distances, k, keep) <= chosen.radius


def test_a_tree_that_never_decides_proves_nothing(large_solver, monkeypatch):
    monkeypatch.setattr(BranchAndBound, "decide", lambda tree: repeat(1e6))
    points = np.random.default_rng(0).random((60, 2))
    chosen = cover(cdist(points, points), 5, time_limit=0.3)
    assert (chosen.optimal, chosen.certified, chosen.finished) == (False, False, False)
    assert chosen.radius_lower_bound == 0 < chosen.radius


def test_the_proof_needs_no_other_process(tmp_path):
    """So it is not lost to a changed path, a noisy start-up, no executable or a frozen app."""
    (tmp_path / "sitecustomize.py").write_text("print('a line at start-up')")
    script = f"""
import sys
sys.path.insert(0, {str(Path(kc_cli.__file__).parent.parent)!r})
import numpy as np, kc_cli
started, points = [], np.random.default_rng(0).random((300, 2))
sys.addaudithook(lambda name, _: name in ("subprocess.Popen", "os.fork") and started.append(name))
for name, value in (("path", sys.path), ("executable", ""), ("frozen", True)):
    setattr(sys, name, value)
    print(kc_cli.select(points, 8, objective="cover").optimal, started)
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.decode().splitlines() == ["a line at start-up"] + ["True []"] * 3


def test_with_no_thread_to_spare_it_solves_on_one(large_solver, monkeypatch):
    class Refused(threading.Thread):
        def start(self):
            raise RuntimeError("can't start new thread")

    monkeypatch.setattr(schedule, "Thread", Refused)
    monkeypatch.setattr(schedule, "_WORK_ON_ONE_THREAD", 0)
    for distances, k, keep, _ in random_cases(10):
        chosen = cover(distances, k, keep=keep)
        assert (chosen.optimal, chosen.radius) == (True, least_radius(distances, k, keep))


def test_a_job_that_runs_out_of_memory_leaves_the_others_to_go_on(
    large_solver, monkeypatch, caplog
):
    def fail(tree):
        raise MemoryError
        yield

    monkeypatch.setattr(BranchAndBound, "decide", fail)
    points = np.random.default_rng(0).random((12, 2))
    chosen = cover(cdist(points, points), 3, time_limit=0.3)
    assert (chosen.optimal, chosen.radius) == (False, least_radius(cdist(points, points), 3))
    assert "memory" in caplog.text


def test_a_small_job_is_repeatable_on_any_number_of_cores(monkeypatch):
    points, runs = np.random.default_rng(0).integers(40, size=(300, 2)), []
    for cores in (1, 2, 8):
        monkeypatch.setattr(solver, "thread_count", lambda cores=cores: cores)
        runs.append(cover(cdist(points, points), 12, seed=5))
    assert runs[0].optimal
    assert len({(tuple(run.centers), run.queries) for run in runs}) == 1


def test_any_budget_or_time_limit_leaves_true_claims():
    for distances, k, keep, rng in random_cases(80):
        limit = {"time_limit": 0} if k % 2 else {"max_queries": int(rng.integers(1, 60))}
        chosen, best = cover(distances, k, keep=keep, **limit), least_radius(distances, k, keep)
        assert chosen.radius == radius_of(distances, chosen.centers)
        assert (chosen.radius_lower_bound or 0) <= best
        assert chosen.radius == best or not chosen.optimal
        if "time_limit" in limit and not keep:
            assert chosen.radius <= radius_of(distances, plain.greedy(distances, k))


def test_a_budget_that_pays_for_greedy_gives_no_less():
    points = np.random.default_rng(0).random((300, 2))
    greedy = kc_cli.select(points, 11, max_queries=10**6)
    chosen = kc_cli.select(points, 10, objective="cover", max_queries=greedy.queries)
    assert greedy.queries < 3000
    assert (set(chosen.centers), chosen.radius_lower_bound) == (set(greedy.centers[:10]), 0)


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
