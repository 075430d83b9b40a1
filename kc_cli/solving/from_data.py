"""Selecting among items whose distances can be computed."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.clock import Stopwatch
from kc_cli.algorithms.cover.demand import service
from kc_cli.algorithms.cover.solver import require_reach
from kc_cli.algorithms.exact.assignment import assign
from kc_cli.algorithms.exact.traversal import (
    Coverage,
    Job,
    Traversal,
    farthest_pair,
    require_no_overflow,
    traverse,
)
from kc_cli.datasets import Dataset
from kc_cli.datasets.advice import advise
from kc_cli.datasets.instance import Instance, with_metric
from kc_cli.datasets.metrics import Coordinatewise
from kc_cli.errors import InputError, counted
from kc_cli.numerics.crew import halted_if_dismissed
from kc_cli.oracles.exact import DimensionOracle, ExactOracle
from kc_cli.problem import resolve
from kc_cli.problem.data import ProblemData
from kc_cli.problem.request import Objective, Request
from kc_cli.problem.statement import kind_of_distances, statement
from kc_cli.solving.anytime import run_cover
from kc_cli.solving.selection import Selection, in_cover_order
from kc_cli.theory.greedy import coverage

log = logging.getLogger("kc")
Fields = dict[str, Any]  # of a Selection
T = TypeVar("T", Dataset, Instance)


class Problem(NamedTuple):
    """A request, checked against its data and ready to be solved."""

    data: ProblemData
    request: Request
    instance: Instance
    task: Task
    objective: Objective
    algorithm: str
    unreachable: np.ndarray
    problem: str  # in words

    @property
    def is_greedy(self) -> bool:
        """With no budget to keep, greedy may take the fastest path."""
        return self.algorithm == "lazy" and self.request.max_queries is None

    @property
    def job(self) -> Job:
        return Job(self.instance, self.task.k, self.task.start, self.task.radius)


def select_from_data(data: ProblemData, request: Request) -> Selection:
    return solve(pose(data, request))


def pose(data: ProblemData, request: Request) -> Problem:
    dataset, objective = data.dataset, resolve.objective_of(request, request.algorithm, data)
    metric = request.metric or dataset.metric
    instance = data.instance(metric or _default_metric(data), request.standardize)
    advise(dataset, metric, request.standardize)
    resolve.check_time_limit(request, objective)
    task = resolve.task_on(data, request, objective, lambda: farthest_pair(instance))
    name = resolve.fitting_algorithm(
        request.algorithm,
        "lazy" if objective == "spread" else "cover",
        objective,
        ("exact", "dimension") if instance.has_coordinates else ("exact",),
        resolve.needs_of(task, data),
    )
    unreachable = resolve.unreachable_items(data, instance, task)
    if len(unreachable):
        lost = counted(len(unreachable), "item"), data.items.some(unreachable)
        log.warning("Left out, as no site reaches them: %s: %s.", *lost)
    distances = kind_of_distances(dataset, instance.metric, request.standardize)
    problem = statement(task, objective, data.items, data.sites, distances)
    return Problem(data, request, instance, task, objective, name, unreachable, problem)


def pose_like(model: Problem, values: np.ndarray) -> Problem:
    """For points in the shape of the model's, if all that its task says of them is their number.

    The `data` stay the model's, and are good for the names and the reading alone.
    """
    request, like, instance = model.request, model.data.dataset, model.instance
    dataset = _with_values(like, values)
    advise(dataset, request.metric, request.standardize)
    if instance.values is like.values and issubclass(instance.definition.formula, Coordinatewise):
        instance = _with_values(instance, values)  # it holds nothing else that comes from them
    else:
        instance = with_metric(dataset, instance.metric, request.standardize)
    return Problem(model.data, request, instance, *model[3:])


def _with_values(model: T, values: np.ndarray) -> T:
    """As `replace`, which is several times slower, for a model that has cached nothing yet."""
    copy = object.__new__(type(model))
    vars(copy).update(vars(model), values=values)
    return copy


def _default_metric(data: ProblemData) -> str | None:
    return "sqeuclidean" if data.dataset.kind == "points" else None


def solve(problem: Problem) -> Selection:
    if not problem.is_greedy:
        return of_search(problem, search(problem))
    with Stopwatch() as stopwatch:
        greedy = traverse(*problem.job)
    return of_greedy(problem, greedy, stopwatch.seconds)


def of_greedy(problem: Problem, greedy: Traversal, seconds: float) -> Selection:
    task, count = problem.task, len(greedy.centers)
    if problem.instance.has_coordinates:
        require_no_overflow(greedy.radius(1))
    elif greedy.radius() == np.inf:
        _refuse_pieces(problem, greedy.centers)
    # As `with_greedys_bound` has it.
    bound = greedy.radius(count - 1) + task.epsilon if count > len(task.start) else greedy.radius()
    fields = _fields(problem, greedy.centers, [])
    selection = Selection.of_greedy(
        greedy, problem.data.sites, seconds=seconds, radius_bound=bound, **fields
    )
    if len(task.start) > 1:
        _ = selection.intervals  # those of kept centers are read from the data, which may change
    return _with_caveats(problem, selection)


def search(problem: Problem) -> Result:
    """Through an oracle, which counts the queries."""
    instance, task, request = problem.instance, problem.task, problem.request
    algorithm = ALGORITHMS[problem.algorithm]
    if "exact" in algorithm.models:
        oracle = ExactOracle(instance, request.max_queries)
    else:
        stream = np.random.SeedSequence(request.seed, spawn_key=[1])
        oracle = DimensionOracle(instance, stream, request.max_queries)
    with halted_if_dismissed(oracle.halt):
        if problem.algorithm == "cover":
            return run_cover(oracle, task, request.time_limit, request.seed)
        return algorithm.run(oracle, task, algorithm.params(), np.random.SeedSequence(request.seed))


def of_search(problem: Problem, result: Result) -> Selection:
    data, task = problem.data, problem.task
    is_exact = "exact" in ALGORITHMS[problem.algorithm].models
    known: Fields = {
        "query_unit": "distance" if is_exact else "coordinate",
        "unreachable": [data.items.names[item] for item in problem.unreachable.tolist()],
    }
    if problem.objective != "spread":
        require_reach(result)
        result = in_cover_order(result, task)
        known |= _service(data, problem.instance, task, result.centers)
    elif result.radius.exact == np.inf:
        _refuse_pieces(problem, result.centers)
    known |= _fields(problem, result.centers, known.get("outliers", []))
    selection = Selection.of(with_greedys_bound(result, task), data.sites, **known)
    return _with_caveats(problem, selection)


def _fields(problem: Problem, centers: list[int], outliers: list[int]) -> Fields:
    data = problem.data
    return {
        "algorithm": problem.algorithm,
        "objective": problem.objective,
        "problem": problem.problem,
        "reading": data.dataset.reading,
        "group": data.group and data.group.name,
        "_instance": problem.instance,
        "_items": data.items if data.items.positions is not None else None,
        **_each_way(data, centers, outliers),
    }


def _with_caveats(problem: Problem, selection: Selection) -> Selection:
    if problem.task.radius is not None:
        resolve.warn_if_out_of_reach(problem.task, len(selection.centers), selection.radius)
    if problem.data.dataset.estimated:
        return _as_estimate(selection, problem.instance, selection._indexes)
    return selection


def _refuse_pieces(problem: Problem, centers: list[int]) -> None:
    lost = np.flatnonzero(np.isinf(assign(problem.instance, centers)[1]))
    raise InputError(
        f"the items lie in separate pieces, and with {counted(len(centers), 'center')} none "
        f"reaches {problem.data.items.some(lost)}; raise -k, or leave those out with --outliers"
    )


def _service(data: ProblemData, instance: Instance, task: Task, centers: list[int]) -> Fields:
    """Worked out from the centers alone, so that it holds however the search ended."""
    nearest, distances = assign(instance, centers)
    served = service(distances, task)
    return {
        "outliers": data.items.positions_of(served.outliers),
        "covered": served.covered,
        "total_weight": data.total_weight,
        "mean_distance": served.mean_distance,
        "_radius": served.radius,
        "_coverage": partial(Coverage, nearest, distances, []),
    }


def _each_way(data: ProblemData, centers: list[int], outliers: list[int]) -> Fields:
    """For an averaged matrix: the radius that the served items meet in each real direction."""
    if (directed := data.dataset.directed) is None:
        return {}
    sources = data.rows_of_sites()[centers]
    served = np.delete(data.rows_of_items(), data.items.indexes_of(outliers))
    return {
        key: float(matrix[np.ix_(sources, served)].min(axis=0).max(initial=0))
        for key, matrix in (("radius_from_centers", directed), ("radius_to_centers", directed.T))
    }


def with_greedys_bound(result: Result, task: Task) -> Result:
    """The last center was the farthest item, within epsilon, and adding it brings none farther."""
    was_farthest = result.intervals and len(result.centers) > len(task.start)
    if not (result.certified and was_farthest) or result.radius.at_most is not None:
        return result
    bound = result.intervals[-1][1] + task.epsilon
    return result._replace(radius=result.radius._replace(at_most=bound))


def _as_estimate(selection: Selection, instance: Instance, centers: list[int]) -> Selection:
    """What was proved of estimated distances is not proved of the true ones."""
    return replace(
        selection,
        estimated=True,
        radius_estimate=selection.radius,
        certified=False,
        optimal=False,
        radius_bound=None,
        radius_lower_bound=None,
        centers_lower_bound=None,
        covered_upper_bound=None,
        _radius=None,
        _instance=None,
        _traversal=None,
        _coverage=partial(coverage, instance, centers),
    )
