"""Selecting among items whose distances can be computed."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kc_cli.algorithms.base import ProvedBounds, Result
from kc_cli.algorithms.clock import Stopwatch
from kc_cli.algorithms.constrained.allocation import allocation_of, nearest_centers
from kc_cli.algorithms.exact.assignment import assign
from kc_cli.algorithms.exact.traversal import (
    Coverage,
    Traversal,
    TraversalJob,
    require_no_overflow,
    traverse,
)
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError, counted
from kc_cli.numerics.thread_pool import on_cancel
from kc_cli.oracles.exact import DimensionOracle, ExactOracle
from kc_cli.problem.data import ProblemData
from kc_cli.problem.resolve import Problem
from kc_cli.solving.selection import Selection, in_order, warn_if_out_of_reach
from kc_cli.theory.greedy import coverage

Fields = dict[str, Any]  # of a Selection


def select_from_data(problem: Problem) -> Selection:
    if not (job := traversal_job(problem)):
        return of_search(problem, search(problem))
    with Stopwatch() as stopwatch:
        greedy = traverse(*job)
    return of_greedy(problem, greedy, stopwatch.seconds)


def traversal_job(problem: Problem) -> TraversalJob | None:
    """The greedy traversal that solves the problem, unless its queries must be counted."""
    if not problem.method.algorithm.is_traversal or problem.method.budget is not None:
        return None
    return TraversalJob(_instance(problem), problem.task.k, problem.task.start, problem.task.radius)


def _instance(problem: Problem) -> Instance:
    assert problem.instance is not None
    return problem.instance


def of_greedy(problem: Problem, greedy: Traversal, seconds: float) -> Selection:
    if _instance(problem).has_coordinates:
        require_no_overflow(greedy.radius(1))
    elif greedy.radius() == np.inf:
        _refuse_pieces(problem, greedy.centers)
    fields = _each_way(problem.data, greedy.centers, [])
    return _with_caveats(problem, Selection.of_greedy(problem, greedy, seconds=seconds, **fields))


def search(problem: Problem) -> Result:
    return search_if_small(problem) or search_by_oracle(problem)


def search_if_small(problem: Problem) -> Result | None:
    """Try the algorithm's way for small problems, unless queries must be kept within a budget."""
    algorithm = problem.method.algorithm
    if (
        not algorithm.solve_if_small
        or problem.method.budget is not None
        or problem.request.only_scores
    ):
        return None
    oracle, seconds = ExactOracle(_instance(problem)), problem.request.time_limit
    with Stopwatch() as stopwatch:
        result = algorithm.solve_if_small(oracle, problem.task, seconds)
    return result and algorithm.completed(result, oracle, algorithm.params(), stopwatch.seconds)


def search_by_oracle(problem: Problem) -> Result:
    """Run the algorithm through an oracle, which counts the queries."""
    instance, algorithm = _instance(problem), problem.method.algorithm
    has_no_choice = problem.request.only_scores and problem.task.capacities is None
    if has_no_choice and not problem.objective.is_sequence:
        return Result(list(problem.task.keep), [], finished=True)
    budget, seed = problem.method.budget, problem.request.seed
    if "exact" in algorithm.models:
        oracle = ExactOracle(instance, budget)
    else:
        oracle = DimensionOracle(instance, np.random.SeedSequence(seed, spawn_key=[1]), budget)
    with on_cancel(oracle.halt):
        if algorithm.is_exact_solver:
            from kc_cli.solving.anytime import run_anytime

            return run_anytime(problem, oracle)
        return algorithm.run(oracle, problem.task, algorithm.params(), np.random.SeedSequence(seed))


def of_search(problem: Problem, result: Result) -> Selection:
    data, is_exact = problem.data, "exact" in problem.method.algorithm.models
    fields: Fields = {
        "query_unit": "distance" if is_exact else "coordinate",
        "unreachable": [data.items.names[item] for item in problem.unreachable.tolist()],
    }
    if not problem.objective.is_sequence:
        from kc_cli.algorithms.cover.solver import require_reach

        require_reach(result)
        fields |= _service(problem, in_order(problem, result))
    elif result.radius.exact == np.inf:
        _refuse_pieces(problem, result.centers)
    if not problem.task.has_side_constraints:
        fields |= _each_way(data, result.centers, fields.get("outliers", []))
    return _with_caveats(problem, Selection.of(problem, result, **fields))


def _with_caveats(problem: Problem, selection: Selection) -> Selection:
    if problem.task.radius is not None:
        warn_if_out_of_reach(problem.task, len(selection.centers), selection.radius)
    if problem.data.dataset.estimated:
        return _as_estimate(selection, _instance(problem))
    return selection


def _refuse_pieces(problem: Problem, centers: list[int]) -> None:
    lost = np.flatnonzero(np.isinf(assign(_instance(problem), centers)[1]))
    raise InputError(
        f"the items lie in separate pieces, and with {counted(len(centers), 'center')} none "
        f"reaches {problem.data.items.some(lost)}; raise -k, or leave those out with --outliers"
    )


def _service(problem: Problem, result: Result) -> Fields:
    """Judge the plan anew, so that the figures hold however the search ended."""
    instance, task = _instance(problem), problem.task
    plan = allocation_of(instance, task, result)
    served, second = problem.objective.score(plan, task), None
    if task.redundancy > 1:
        slots, distances = nearest_centers(instance, plan.centers, 2)
        second = Coverage(slots[:, 1], distances[:, 1], [])
    return {
        "outliers": problem.data.items.positions_of(served.outliers),
        "covered": served.covered,
        "total_weight": problem.data.total_weight,
        "mean_distance": served.mean_distance,
        "_radius": served.radius,
        "_coverage": partial(Coverage, plan.slots, plan.distances, []),
        "_second": second,
        "_is_constrained": task.has_side_constraints,
    }


def _each_way(data: ProblemData, centers: list[int], outliers: list[int]) -> Fields:
    """The radius of the served items in each real direction, if the matrix was averaged."""
    if (directed := data.dataset.directed) is None:
        return {}
    sources = data.rows_of_sites()[centers]
    served = np.delete(data.rows_of_items(), data.items.indexes_of(outliers))
    return {
        key: float(matrix[np.ix_(sources, served)].min(axis=0).max(initial=0))
        for key, matrix in (("radius_from_centers", directed), ("radius_to_centers", directed.T))
    }


def _as_estimate(selection: Selection, instance: Instance) -> Selection:
    """Withdraw every proof, since one about estimated distances is none about the true ones."""
    assigned = selection._own_coverage if selection._is_constrained else None
    return replace(
        selection,
        estimated=True,
        radius_estimate=selection.radius,
        certified=False,
        optimal=False,
        radius_bound=None,
        **ProvedBounds()._asdict(),
        _radius=None,
        _instance=None,
        _traversal=None,
        _coverage=partial(Coverage, *assigned)
        if assigned
        else partial(coverage, instance, selection._indexes),
    )
