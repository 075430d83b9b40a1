"""The solver for small problems: against an integer program, and when it gives way."""

import subprocess
import sys

import numpy as np
import pytest

import kc_cli
from kc_cli.algorithms.cover import bitsets, small
from kc_cli.algorithms.cover.dense import DenseProblem, decide
from kc_cli.oracles.exact import ExactOracle
from tests.algorithms.cover_checks import (
    check_value_and_bound,
    finished,
    min_uncovered,
    random_problem,
)


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_draws_the_line_where_an_integer_program_does(seed, monkeypatch):
    """With no geometry, the reductions leave it to the bound and to branching."""
    monkeypatch.setattr(bitsets, "_MAX_NODES", 0)
    rng = np.random.default_rng(seed)
    covers, units = rng.random((30, 25)) < 0.15, rng.integers(0, (2, 9, 10**6)[seed % 3], 30)
    for k in (3, 6, 9):
        least = min_uncovered(covers, units, k)
        sites = finished(decide(DenseProblem.cold(covers, units, k, least)))
        assert len(sites) <= k and units[~covers[:, list(sites)].any(axis=1)].sum() == least
        assert (
            least == 0 or finished(decide(DenseProblem.cold(covers, units, k, least - 1))) is None
        )


def test_bitsets_find_the_fewest_columns_as_an_integer_program_does(monkeypatch):
    monkeypatch.setattr(bitsets, "_MAX_NODES", 10**6)
    rng = np.random.default_rng(0)
    for rows in (1, 7, 20, 40, 62):
        covers = rng.random((rows, 16)) < 0.25
        covers[np.arange(rows), rng.integers(16, size=rows)] = True
        k = next(k for k in range(17) if bitsets.cover_all(covers, k) is not None)
        assert covers[:, bitsets.cover_all(covers, k)].any(axis=1).all()
        assert min_uncovered(covers, np.ones(rows), k - 1) > 0


@pytest.mark.parametrize("seed", range(15))
def test_its_proofs_hold_and_no_swap_lowers_its_mean(seed):
    instance, table, task = random_problem(seed)
    result = small.solve_if_small(ExactOracle(instance), task, None)
    assert result.finished
    check_value_and_bound(table, task, result)
    radius, centers = task.radius if task.most else result.radius.exact, result.centers
    nearest = table[:, centers].min(axis=1)
    allowance = task.weights[nearest > radius].sum() if task.most else task.outliers
    for slot in range(len(task.keep), len(centers)):
        others = table[:, np.delete(centers, slot)].min(axis=1, initial=np.inf)
        swapped = np.minimum(table, others[:, None])
        totals = (task.weights @ swapped.clip(max=radius))[
            task.weights @ (swapped > radius) <= allowance
        ]
        assert radius == np.inf or totals.min() >= task.weights @ nearest.clip(max=radius) - 1e-9


def test_a_problem_that_takes_too_much_work_goes_to_the_compiled_solver(monkeypatch):
    points = np.random.default_rng(0).random((5, 60, 2))
    by_table = kc_cli.select_each(points, 6, objective="cover")
    monkeypatch.setattr(small, "_MAX_WORK", 0)
    for first, second in zip(
        by_table, kc_cli.select_each(points, 6, objective="cover"), strict=True
    ):
        assert first.optimal and second.optimal and first.radius == second.radius
        assert first.queries == 60 * 60 != second.queries


def test_it_needs_no_compiler():
    program = """
import sys, numpy, kc_cli
points = numpy.random.default_rng(0).random((200, 2))
for options in {"k": 5}, {"k": 5, "metric": "haversine", "outliers": 2}, {"radius": 0.1}:
    chosen = kc_cli.select(points, objective="cover", **options)
    assert chosen.optimal and chosen.scorecard
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
