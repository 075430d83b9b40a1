"""The solver's first centers when time is short, and the assignment that judges them."""

import signal
import threading
import time

import numpy as np
import pytest

import kc_cli
from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover import solver, start
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.exact.assignment import assign, closest_pair_distance, out_of_reach
from kc_cli.algorithms.exact.paths import PrunedSearches
from kc_cli.algorithms.exact.traversal import traverse
from kc_cli.datasets.dataset import Dataset, Positions
from kc_cli.datasets.instance import with_metric
from tests.algorithms.cover_checks import (
    check_value_and_bound,
    points_instance,
    random_problem,
    solve,
    table_of,
)


def tied_instance(seed):
    """Small whole numbers, so that many centers are equally near."""
    rng = np.random.default_rng(seed)
    if seed % 4 == 0:
        edges = np.column_stack([rng.integers(300, size=(500, 2)), rng.integers(3, size=500)])
        instance = with_metric(Dataset("network", edges * 1.0, Positions(300), one_way=seed > 4))
    elif seed % 4 == 1:
        matrix = rng.choice([1, 2, 3, np.inf], (300, 300), p=[0.02, 0.02, 0.02, 0.94])
        instance = with_metric(Dataset("distances", matrix, Positions(300), one_way=True))
    else:
        points = rng.integers(1, 5, (600, 2 if seed % 4 == 2 else 12)) * 1.0
        return points_instance(points[:300], "euclidean", points[300:])
    return instance


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("items", "centers"), [(300, 7), (20, 7), (20, 280)])
def test_each_item_gets_the_first_of_its_nearest_centers(seed, items, centers):
    rng = np.random.default_rng(seed)
    instance = tied_instance(seed).among(rng.permutation(300)[:items])
    table, chosen = table_of(instance), rng.permutation(300)[:centers]
    nearest, distances = assign(instance, chosen)
    assert (nearest == table[:, chosen].argmin(axis=1)).all()
    assert (distances == table[:, chosen].min(axis=1)).all()
    radius = np.median(table.min(axis=1).clip(max=9))
    assert (out_of_reach(instance, radius) == np.flatnonzero(table.min(axis=1) > radius)).all()


@pytest.mark.parametrize("seed", range(30))
def test_centers_that_are_added_in_batches_make_a_valid_plan(seed, monkeypatch):
    monkeypatch.setattr(solver, "_MIN_START_WORK", seed % 2 * 500_000)
    instance, table, task = random_problem(seed)
    result = solve(instance, task, 0)
    check_value_and_bound(table, task, result)
    assert result.centers[: len(task.keep)] == list(task.keep)
    if task.radius is None or task.most:
        assert len(result.centers) == task.k
    else:
        assert result.radius.exact <= task.radius


@pytest.mark.parametrize("task", [Task(400, outliers=500), Task(2000, radius=0.04, outliers=500)])
def test_a_short_limit_leaves_no_time_for_a_pass_over_the_items_for_each_center(task, monkeypatch):
    passes, deciding_item = [], Demand.deciding_item
    monkeypatch.setattr(Demand, "deciding_item", lambda *a: passes.append(1) or deciding_item(*a))
    points = np.random.default_rng(0).random((52_000, 2))
    instance = points_instance(points[:50_000], "euclidean", points[50_000:])
    result = solve(instance, task, 0)
    assert len(passes) < 120 < len(result.centers) / 2
    assert result.radius.exact < 0.045  # 400 discs need 0.028 to have the area of the square


def test_ctrl_c_during_the_first_solution_still_gives_centers(large_solver, monkeypatch):
    def interrupt(finder, *_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.7)  # longer than the caller waits for any algorithm to return

    monkeypatch.setattr(start, "_add_greedily", interrupt)
    points = np.random.default_rng(0).random((200, 2))
    chosen = kc_cli.select(points, 9, outliers=5)
    assert (len(set(chosen.centers)), len(chosen.outliers), chosen.finished) == (9, 5, False)


@pytest.mark.parametrize("seed", range(6))
def test_pruned_searches_give_plain_greedy_on_a_network(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(3, size=700) * 1.0 if seed % 2 else rng.random(700)
    edges = np.column_stack([rng.integers(300, size=(700, 2)), lengths])
    instance, start = (
        with_metric(Dataset("network", edges, Positions(300))),
        [7, 3][: 1 + seed // 3],
    )
    pruned = traverse(instance, 80, start, choose=lambda *_: PrunedSearches)
    plain = traverse(instance, 80, start)
    assert (pruned.centers, pruned.radii) == (plain.centers, plain.radii)
    assert pruned.evaluated == plain.evaluated
    assert (pruned.coverage().nearest == plain.coverage().nearest).all()
    assert (pruned.coverage().distances == table_of(instance)[:, plain.centers].min(axis=1)).all()


@pytest.mark.parametrize("seed", [0, 4, 8])
def test_the_closest_centers_on_a_network(seed):
    instance, rng = tied_instance(seed), np.random.default_rng(seed)
    table = table_of(instance) + np.diag(np.full(300, np.inf))
    for count in [2] * 20 + [5] * 10 + [40]:
        centers = rng.permutation(300)[:count].tolist()
        least = table[np.ix_(centers, centers)].min()
        assert closest_pair_distance(instance, centers, centers) == least
