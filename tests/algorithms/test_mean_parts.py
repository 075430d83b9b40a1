"""The parts of the solver of the least mean that only large inputs reach, on small ones."""

from itertools import combinations, count

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover import nearby
from kc_cli.algorithms.mean import coarsening, panel_pricing, pool, refilling, rounds, solver
from kc_cli.algorithms.median_search import search_matrix
from kc_cli.datasets import Dataset
from kc_cli.datasets.instance import with_metric
from kc_cli.numerics.rng import new_streams
from kc_cli.oracles.exact import ExactOracle
from tests.algorithms.cover_checks import table_of
from tests.support import instance_of


def streams(seed=0):
    return new_streams(np.random.SeedSequence(seed))


def mean_of(table, task, centers):
    nearest = table[:, centers].min(axis=1)
    if nearest[task.weights > 0].max() > (task.radius or np.inf):
        return np.inf
    return np.average(nearest, weights=task.weights)


def least_mean(table, task):
    others = np.setdiff1d(range(table.shape[1]), task.keep)
    rest = np.array(list(combinations(others, task.k - len(task.keep))))
    kept = table[:, list(task.keep)].min(axis=1, initial=np.inf)
    nearest = np.minimum(table[:, rest].min(axis=2), kept[:, None])
    is_allowed = nearest[task.weights > 0].max(axis=0) <= (task.radius or np.inf)
    return np.average(nearest, axis=0, weights=task.weights)[is_allowed].min()


def draw(seed, kind):
    """Return an instance, its table, and a task with weights, and maybe a kept site or a radius."""
    rng, n = np.random.default_rng(seed), 26
    if kind == "matrix":  # which has no geometry, so that the bound leaves a gap
        upper = np.triu(rng.integers(1, 99, (n, n)) / (1 if seed % 2 else 7), 1)
        instance = instance_of(upper + upper.T, "distances")
    else:
        instance = instance_of(rng.random((n, 2 if kind == "plane" else 12)), "points", "euclidean")
    table, keep = table_of(instance), (3,) if seed % 3 == 0 else ()
    task = Task(4, keep=keep, weights=rng.integers(0, 4, n) * 1.0)
    if seed % 4 == 0:
        plans = [[*keep, *rng.permutation(n)[: 4 - len(keep)]] for _ in range(200)]
        task = task._replace(radius=min(table[:, plan].min(axis=1).max() for plan in plans))
    return instance, table, task


def solve(instance, table, task, oracle=None):
    """Check every result on the way against the optimum, and return the last one."""
    best, seen = least_mean(table, task), []
    result = solver.solve(
        oracle or ExactOracle(instance), task, solver.Params(), streams(), seen.append
    )
    for each in (*seen, result):
        assert (
            len(set(each.centers)) == task.k and tuple(each.centers[: len(task.keep)]) == task.keep
        )
        assert each.mean_distance == pytest.approx(mean_of(table, task, each.centers), rel=1e-12)
        assert each.bounds.mean_lower_bound <= best * (1 + 1e-14)
        assert not each.finished or each.mean_distance == pytest.approx(best, rel=1e-12)
    return result


@pytest.fixture
def short_lists(monkeypatch):
    monkeypatch.setattr(pool, "_PAIRS_OF_A_SMALL_POOL", 0)
    monkeypatch.setattr(pool, "_CENTERS_IN_REACH", 2)


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_alone_finds_and_proves_the_optimum(seed, short_lists, monkeypatch):
    monkeypatch.setattr(rounds.MeanRounds, "_search", lambda *arguments: None)
    assert solve(*draw(seed, "matrix")).finished


@pytest.mark.parametrize("kind", ["matrix", "plane", "space"])
@pytest.mark.parametrize("seed", range(4))
def test_a_pool_with_no_room_for_all_sites_gives_a_bound(seed, kind, short_lists, monkeypatch):
    for module, name, value in [
        (pool, "MAX_POOL_PAIRS", 110),
        (pool, "_MAX_SITES_PER_CHUNK", 2),
        (refilling, "_MIN_CORE_SITES", 0),
        (refilling, "_CORE_SITES_PER_CENTER", 1),
        (coarsening, "_COARSE_PAIRS", 20),
        (coarsening, "_MIN_PAIRS", 0),
    ]:
        monkeypatch.setattr(module, name, value)
    instance, table, task = draw(seed, kind)
    oracle, kicks, kick = ExactOracle(instance), count(), rounds.MeanRounds._kick

    def kick_or_halt(*arguments):
        return kick(*arguments) if next(kicks) < 8 else oracle.halt()

    monkeypatch.setattr(rounds.MeanRounds, "_kick", kick_or_halt)
    assert solve(instance, table, task, oracle).bounds.mean_lower_bound > 0


def test_a_halt_leaves_the_best_plan_so_far():
    instance, table, task = draw(1, "matrix")
    oracle = ExactOracle(instance)
    result = solver.solve(oracle, task, solver.Params(), streams(), lambda result: oracle.halt())
    assert not result.finished
    assert result.mean_distance == pytest.approx(mean_of(table, task, result.centers))


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
def test_panels_give_no_site_less_than_its_worth(metric):
    rng = np.random.default_rng(0)
    instance = instance_of(rng.uniform(-20, 20, (150, 2)), "points", metric)
    table, weights = table_of(instance), rng.integers(0, 3, 150) * 1.0
    multipliers, limit = weights * table.mean() * rng.random(150), table.mean() / 2
    sites = rng.permutation(150)[:70]
    worths, _ = panel_pricing.worths_by_panels(
        ExactOracle(instance), sites, weights, multipliers, limit
    )
    savings = (multipliers - weights * table.T).clip(min=0) * (limit >= table.T)
    assert (worths >= savings.sum(axis=1)[sites] * (1 - 1e-14)).all()
    assert worths == pytest.approx(savings.sum(axis=1)[sites])


@pytest.mark.parametrize(
    ("metric", "dtype", "offset"),
    [("euclidean", float, 0), ("euclidean", float, 1e9), ("cosine", np.float32, 0)],
)
def test_a_screen_passes_the_pairs_at_their_cutoffs(metric, dtype, offset, monkeypatch):
    monkeypatch.setattr(nearby, "_MIN_CLUSTERED", 0)
    rng = np.random.default_rng(0)
    instance = instance_of((rng.normal(size=(45, 19)) + offset).astype(dtype), "points", metric)
    table, finder = table_of(instance), nearby.finder_for(ExactOracle(instance))
    cutoffs = np.where(np.arange(45) % 7, table[np.arange(45), rng.integers(45, size=45)], -1)
    near = finder.items_near(np.arange(45), cutoffs)
    assert (finder._products is None) == (offset > 0)
    for site, column in enumerate(table.T):
        assert near.at(site)[0].tolist() == np.flatnonzero(column <= cutoffs).tolist()


@pytest.mark.parametrize("seed", range(4))
def test_no_swap_is_left_in_a_matrix_and_kicks_do_no_harm(seed):
    rng = np.random.default_rng(seed)
    table, weights = cdist(rng.random((50, 2)), rng.random((30, 2))), rng.integers(0, 4, 50)
    table[rng.random(table.shape) < 0.3] = np.inf

    def total(centers):
        return weights[weights > 0] @ table[weights > 0][:, centers].min(axis=1)

    centers = search_matrix(table, range(10), streams(), weights, kept=2)
    assert centers[:2] == [0, 1] and len(set(centers)) == 10
    for slot in range(2, 10):
        for site in range(30):
            swapped = [*centers[:slot], site, *centers[slot + 1 :]]
            assert total(swapped) >= total(centers) * (1 - 1e-9)
    kicked = search_matrix(table, range(10), streams(), weights, kept=2, work=1e6)
    assert kicked[:2] == [0, 1] and len(set(kicked)) == 10
    assert total(kicked) <= total(centers) < np.inf


@pytest.mark.parametrize("one_way", [False, True])
def test_a_search_of_a_network_reaches_each_items_cutoff(one_way):
    rng = np.random.default_rng(0)
    edges = np.column_stack([rng.integers(60, size=(150, 2)), rng.integers(1, 30, 150) / 10])
    instance = with_metric(Dataset("network", edges, list(map(str, range(60))), one_way=one_way))
    instance = instance.among(rng.permutation(60)[:40], rng.permutation(60)[:30])
    table = table_of(instance)
    cutoffs = np.where(np.arange(40) % 7, table[np.arange(40), rng.integers(30, size=40)], -1)
    near = nearby.finder_for(ExactOracle(instance)).items_near(np.arange(30), cutoffs)
    for site, column in enumerate(table.T):
        is_near = (column <= cutoffs) & (column < np.inf)
        assert near.at(site)[0].tolist() == np.flatnonzero(is_near).tolist()
