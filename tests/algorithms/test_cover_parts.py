"""The parts of the exact solver, each against something that shares no code with it."""

from fractions import Fraction
from itertools import combinations, repeat

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover import nearby, polishing, schedule, shortlist, solver, strategy, swaps
from kc_cli.algorithms.cover.branching import BranchAndBound
from kc_cli.algorithms.cover.decision_problem import DecisionProblem
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.duals import LagrangianBound
from kc_cli.algorithms.cover.local_search import LocalSearch
from kc_cli.algorithms.cover.set_cover import reduced_cover, undominated_rows
from kc_cli.algorithms.cover.strategy import Strategy
from kc_cli.datasets.network import Network
from kc_cli.numerics.lists import Lists, starts_of
from kc_cli.numerics.rng import new_streams
from kc_cli.oracles.exact import ExactOracle
from tests.algorithms.cover_checks import (
    check_value_and_bound,
    finished,
    min_uncovered,
    points_instance,
    random_network,
    random_problem,
    service,
    solve,
    table_of,
)


def cover_of(covers, centers=()):
    sites_of = Lists(starts_of(covers.sum(axis=1)), covers.nonzero()[1].astype(np.uint32))
    return reduced_cover(sites_of, list(centers), covers.shape[1])


def random_covers(rng):
    """Discs in the plane, in one piece or several, or sets with no geometry."""
    if (kind := rng.integers(3)) == 2:
        return rng.random((40, 30)) < 0.15
    points = rng.random((70, 2)) * [1, 1 - kind / 2] + kind * rng.integers(3, size=(70, 1))
    return cdist(points, points) <= rng.uniform(0.12, 0.3)


@pytest.mark.parametrize("seed", range(30))
def test_the_tree_draws_the_line_where_an_integer_program_does(seed):
    rng = np.random.default_rng(seed)
    covers = random_covers(rng)
    units = rng.integers(1, 1 + (1, 9, 1000)[seed % 3], len(covers))

    def decide(size, allowance):
        cover = cover_of(covers)
        problem = DecisionProblem.cold(cover, np.arange(len(units)), units, size, allowance)
        sites = finished(BranchAndBound(problem).decide())
        if sites is not None:
            assert len(sites) <= size and units[~covers[:, sites].any(axis=1)].sum() <= allowance
        return sites is not None

    unreached = int(units[~covers.any(axis=1)].sum())
    fewest = next(size for size in range(71) if decide(size, unreached))
    for size in (fewest - 1, fewest // 2):
        uncovered = min_uncovered(covers, units, size)
        assert uncovered > unreached and decide(size, uncovered) and not decide(size, uncovered - 1)


def test_any_duals_give_a_true_bound_to_the_last_digit():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        covers, duals = rng.random((12, 6)) < 0.3, rng.random(12) * 10.0 ** rng.integers(-9, 9, 12)
        bound = LagrangianBound.of(cover_of(covers, range(6)), duals)
        for size in range(4):
            choices = combinations(range(6), size)
            uncovered = min(sum(map(Fraction, duals[~covers[:, c].any(axis=1)])) for c in choices)
            assert Fraction(bound.min_uncovered(size)) <= uncovered


def test_the_reductions_keep_the_maximal_columns_and_the_minimal_rows():
    for seed in range(30):
        covers = np.random.default_rng(seed).random((70 + seed, 60)) < 0.02 * (1 + seed % 3)
        covers[:, 30:] &= covers[:, :30]
        covers = covers[covers.any(axis=1)]
        cover = cover_of(covers)
        columns = [frozenset(np.flatnonzero(column)) for column in covers.T]
        maximal = {each for each in columns if not any(each < other for other in columns)}
        assert sorted(map(sorted, maximal)) == sorted(sorted(columns[site]) for site in cover.sites)
        rows = [frozenset(np.flatnonzero(row)) for row in covers[:, cover.sites]]
        minimal = {each for each in rows if not any(other < each for other in rows)}
        needed = np.flatnonzero(undominated_rows(cover, np.ones(len(rows), bool)))
        assert sorted(map(sorted, minimal)) == sorted(sorted(rows[row]) for row in needed)


@pytest.mark.parametrize("cells", [0, 10**6])
@pytest.mark.parametrize("temperature", [0.0, 3.0])
def test_the_scores_that_swaps_keep_are_those_of_a_recount(cells, temperature, monkeypatch):
    monkeypatch.setattr(swaps, "_MAX_TABLE_CELLS", cells)
    rng = np.random.default_rng(0)
    covers, units = rng.random((80, 50)) < 0.1, rng.integers(1, 9, 80)
    cover = cover_of(covers, range(9))
    search = swaps.SwapSearch(cover, 9, 6, units, np.ones(1, np.uint64))
    search.set_row_weights(units)
    search.run(100_000, temperature)
    covers, state, row_weights = covers[:, cover.sites], search._state, search.row_weights
    own = covers[:, search.columns]
    alone = own * (own.sum(axis=1) == 1)[:, None] * row_weights[:, None]
    assert (state.gains == (row_weights * ~own.any(axis=1)) @ covers).all()
    assert (state.losses[:6] % swaps._FROZEN == alone.sum(axis=0)).all()
    assert (state.refunds[:, :6] == (covers.T @ alone if cells else 0)).all()
    assert search.min_uncovered == units[~covers[:, search.best].any(axis=1)].sum()


@pytest.mark.parametrize(
    ("metric", "width"),
    [("euclidean", 2), ("sqeuclidean", 3), ("chebyshev", 2), ("haversine", 2)]
    + [("cosine", 20), ("euclidean", 20), ("tanimoto", 70)],
)
def test_no_pair_within_the_cutoff_is_pruned(metric, width, monkeypatch):
    monkeypatch.setattr(nearby, "_MIN_CLUSTERED", 1)
    points = np.random.default_rng(0).integers(1, 12, (290, width)) / 10
    points = points.round() if metric == "tanimoto" else points
    instance = points_instance(points[:150], metric, points[140:])
    table, finder = table_of(instance), nearby.finder_for(ExactOracle(instance))
    for cutoff in np.sort(table.ravel())[[0, 500, 5000]]:
        for find, lines in ((finder.sites_near, table), (finder.items_near, table.T)):
            near = find(np.arange(150), cutoff)
            for index, line in enumerate(lines):
                expected = {place: line[place] for place in np.flatnonzero(line <= cutoff)}
                assert dict(zip(*near.at(index), strict=True)) == expected


@pytest.mark.parametrize("one_way", [False, True])
def test_a_path_is_equally_long_from_both_ends(one_way):
    edges = random_network(np.random.default_rng(0), 60, one_way).values
    network, lengths = Network(edges, 60, one_way), np.full((60, 60), np.inf)
    np.minimum.at(lengths, tuple(edges[:, :2].astype(int).T), edges[:, 2] + 1e-300)
    outward, inward = (
        np.array([network.distances(np.array([node]), np.inf, way) for node in range(60)])
        for way in (False, True)
    )
    assert np.array_equal(outward, inward.T)
    expected = shortest_path(np.ma.masked_invalid(lengths), "D", one_way)
    np.testing.assert_allclose(outward, expected, atol=1e-12)


def test_decimals_add_up_as_they_are_written():
    path = Network(np.array([[0, 1, 0.1], [1, 2, 0.2], [2, 3, 1e18]]), 4, one_way=False)
    assert path.distances(np.array([0]), 0.3)[:3].tolist() == [0, 0.1, 0.3]
    distances, weights = np.array([9.0, 8, 1]), np.array([0.1, 0.2, 5])
    for outliers, radius in ((0.3, 1), (0.29999, 8), (0.09, 9)):
        assert Demand.of(Task(1, weights=weights, outliers=outliers), 3).radius(distances) == radius


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "way", ["all items", "witnesses", "no search", "six threads", "aggregation"]
)
def test_every_way_of_solving_agrees_with_an_integer_program(way, seed, monkeypatch):
    if way in ("witnesses", "six threads"):
        monkeypatch.setattr(
            solver, "next_strategy", lambda *arguments: Strategy(all_items=seed % 4 == 1)
        )
    if way == "six threads":
        monkeypatch.setattr(solver, "thread_count", lambda: 6)
        monkeypatch.setattr(schedule, "_WORK_ON_ONE_THREAD", 0)
    if way == "no search":
        monkeypatch.setattr(
            LocalSearch, "run", lambda search: (idle for idle in repeat(schedule.IDLE))
        )
    if way == "aggregation":
        monkeypatch.setattr(solver, "next_strategy", lambda *arguments: Strategy(aggregates=35))
    instance, table, task = random_problem(seed)
    result = solve(instance, task, 0.15 if way == "aggregation" else 60)
    check_value_and_bound(table, task, result)
    assert result.finished or way == "aggregation"


def test_a_shortlist_of_sites_leads_to_the_optimum(monkeypatch):
    points = np.random.default_rng(0).normal(size=(80, 30))
    instance, task = points_instance(points, "cosine"), Task(6, keep=(7,), weights=np.ones(80))
    best = solve(instance, task)
    check_value_and_bound(table_of(instance), task, best)
    monkeypatch.setattr(shortlist, "_MIN_BATCH", 5)
    monkeypatch.setattr(solver, "next_strategy", lambda *arguments: Strategy(shortlist=True))
    monkeypatch.setattr(BranchAndBound, "decide", lambda tree: repeat(1e9))
    oracle = ExactOracle(instance)

    def watch(result):
        if result.radius == best.radius:
            oracle.halt()

    rng = new_streams(np.random.SeedSequence(0))
    assert solver.solve(oracle, task, solver.Params(), rng, watch).radius == best.radius


def test_aggregation_gives_way_to_the_items_when_those_fit(monkeypatch):
    for name, value in (("_SMALL_NEIGHBORHOOD", 0), ("_QUICK_WORK", 0), ("_MIN_AGGREGATES", 10)):
        monkeypatch.setattr(strategy, name, value)
    monkeypatch.setattr(strategy, "_AGGREGATES_PER_CENTER", 1)
    strategies = []
    monkeypatch.setattr(
        solver,
        "next_strategy",
        lambda *a: strategies.append(strategy.next_strategy(*a)) or strategies[-1],
    )
    instance, table, task = random_problem(0)
    result = solve(instance, task)
    check_value_and_bound(table, task, result)
    assert result.finished and strategies[0].aggregates and not strategies[-1].aggregates


@pytest.mark.parametrize("seed", range(12))
def test_no_swap_is_left_that_keeps_the_radius_and_lowers_the_mean(seed):
    rng = np.random.default_rng(seed)
    instance = points_instance(rng.random((60, 2)), "euclidean", rng.random((40, 2)))
    table, task = table_of(instance), Task(8, keep=(5,), outliers=seed % 2 * 4)
    result = solve(instance, task)
    assert result.centers[0] == 5
    for slot in range(1, 8):
        for site in range(40):
            centers = [*result.centers[:slot], site, *result.centers[slot + 1 :]]
            other = service(table[:, centers].min(axis=1), task)
            is_nearer = other.mean_distance < result.mean_distance * (1 - 1e-6)
            assert other.radius > result.radius.exact or not is_nearer


def test_drawn_sites_lower_the_mean_too(monkeypatch):
    points = np.vstack([np.random.default_rng(0).random((600, 2)), [[9, 0], [9, 5], [9, 10]]])
    instance = points_instance(points, "euclidean")
    monkeypatch.setattr(solver, "next_strategy", lambda *arguments: Strategy())
    best = solve(instance, Task(2))
    monkeypatch.setattr(polishing, "_WORK_FOR_ALL_SITES", 0)
    drawn = solve(instance, Task(2))
    monkeypatch.setattr(solver, "_POLISHING_WORK", 0)
    unpolished = solve(instance, Task(2))
    assert best.radius == drawn.radius == unpolished.radius
    assert best.mean_distance <= drawn.mean_distance < unpolished.mean_distance
