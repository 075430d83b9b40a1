"""Running the exact solver on an instance, and holding its claims against HiGHS."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.constrained.allocation import Allocation
from kc_cli.algorithms.cover import solver
from kc_cli.datasets.dataset import Dataset, Positions
from kc_cli.datasets.instance import with_metric
from kc_cli.oracles.exact import ExactOracle, distances_to
from kc_cli.problem.objectives import COVER, MOST


def min_uncovered(covers, units, k, keep=()):
    """By HiGHS, with no presolve."""
    n, m = covers.shape
    is_site = np.arange(m + n) < m
    result = milp(
        np.append(np.zeros(m), units),
        constraints=[
            LinearConstraint(np.hstack([covers, np.eye(n)]), lb=1),
            LinearConstraint(is_site, ub=k),
        ],
        integrality=is_site,
        bounds=Bounds(np.isin(np.arange(m + n), keep), 1),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    return round(result.fun)


def finished(job):
    try:
        while True:
            next(job)
    except StopIteration as end:
        return end.value


def points_instance(points, metric, sites=None):
    def dataset(values):
        return Dataset("points", values, Positions(len(values)))

    return with_metric(dataset(points), metric, sites=None if sites is None else dataset(sites))


def table_of(instance):
    return np.column_stack([distances_to(instance, site) for site in range(instance.site_count)])


def solve(instance, task, seconds=60):
    params, seed = solver.Params(time_limit=seconds), np.random.SeedSequence(0)
    return solver.ALGORITHM.run(ExactOracle(instance), task, params, seed)


def service(distances, task):
    return (MOST if task.most else COVER).score(Allocation.to_nearest([], [], distances), task)


def check_value_and_bound(table, task, result):
    served = service(table[:, result.centers].min(axis=1), task)
    assert (result.radius.exact, result.covered) == (served.radius, served.covered)
    assert len(set(result.centers)) == len(result.centers)
    if task.most:
        uncovered = min_uncovered(table <= task.radius, task.weights, task.k, task.keep)
        assert result.covered <= task.weights.sum() - uncovered <= result.bounds.covered_upper_bound
    elif task.radius is None and result.bounds.radius_lower_bound:
        covers = table < result.bounds.radius_lower_bound
        assert min_uncovered(covers, task.weights, task.k, task.keep) > task.outliers
    elif (result.bounds.centers_lower_bound or 1) > 1:
        covers, fewer = table <= task.radius, result.bounds.centers_lower_bound - 1
        assert min_uncovered(covers, task.weights, fewer, task.keep) > task.outliers


def random_network(rng, n, one_way):
    ends = rng.integers(n, size=(2 * n, 2))
    edges = np.column_stack([ends, rng.random(2 * n) * (rng.random(2 * n) < 0.9)])
    return Dataset("network", edges, Positions(n), one_way=one_way)


def random_problem(seed):
    """Too large to try every choice: points or a network, with every kind of task."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        instance = with_metric(random_network(rng, 90, one_way=False))
    else:
        instance = points_instance(rng.random((90, 2)), ("euclidean", "sqeuclidean")[seed % 4 // 2])
    if seed % 5 == 4:
        instance = with_metric(Dataset("distances", table_of(instance), Positions(90)))
    if rng.random() < 0.5:
        instance = instance.among(rng.permutation(90)[:70], rng.permutation(90)[:50])
    table, weights = table_of(instance), rng.integers(0, 6, len(instance)) * 1.0
    task = Task(5, keep=(3,) * int(rng.integers(2)), weights=weights)
    radius = float(np.quantile(table[np.isfinite(table)], 0.15))
    if seed % 3 == 0:
        return instance, table, task._replace(radius=radius, most=True)
    task = task._replace(outliers=rng.integers(30) + weights[table.min(axis=1) > radius].sum())
    return (
        instance,
        table,
        task._replace(k=instance.site_count, radius=radius) if seed % 3 == 1 else task,
    )
