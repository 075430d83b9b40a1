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
from kc_cli.numerics.thread_pool import on_cancel
from kc_cli.oracles.exact import DimensionOracle, ExactOracle
from kc_cli.selection import posing
from kc_cli.selection.anytime import run_cover
from kc_cli.selection.problem import Objective, Request
from kc_cli.selection.result import Selection, in_cover_order
from kc_cli.selection.sides import Sides
from kc_cli.selection.statement import kind_of_distances, statement
from kc_cli.theory.greedy import coverage

log = logging.getLogger("kc")
Fields = dict[str, Any]  # of a Selection
T = TypeVar("T", Dataset, Instance)


class Posed(NamedTuple):
    """A request, checked against its data and ready to be solved."""

    sides: Sides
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


def select_from_data(sides: Sides, request: Request) -> Selection:
    return solve(pose(sides, request))


def pose(sides: Sides, request: Request) -> Posed:
    dataset, objective = sides.dataset, posing.objective_of(request, request.algorithm, sides)
    metric = request.metric or dataset.metric
    instance = sides.instance(metric or _default_metric(sides), request.standardize)
    advise(dataset, metric, request.standardize)
    posing.check_time_limit(request, objective)
    task = posing.task_on(sides, request, objective, lambda: farthest_pair(instance))
    name = posing.fitting_algorithm(
        request.algorithm,
        "lazy" if objective == "spread" else "cover",
        objective,
        ("exact", "dimension") if instance.has_coordinates else ("exact",),
        posing.needs_of(task, sides),
    )
    unreachable = posing.unreachable_items(sides, instance, task)
    if len(unreachable):
        lost = counted(len(unreachable), "item"), sides.items.some(unreachable)
        log.warning("Left out, as no site reaches them: %s: %s.", *lost)
    distances = kind_of_distances(dataset, instance.metric, request.standardize)
    problem = statement(task, objective, sides.items, sides.sites, distances)
    return Posed(sides, request, instance, task, objective, name, unreachable, problem)


def pose_like(model: Posed, values: np.ndarray) -> Posed:
    """For points in the shape of the model's, if all that its task says of them is their number.

    The `sides` stay the model's, and are good for the names and the reading alone.
    """
    request, like, instance = model.request, model.sides.dataset, model.instance
    dataset = _with_values(like, values)
    advise(dataset, request.metric, request.standardize)
    if instance.values is like.values and issubclass(instance.definition.formula, Coordinatewise):
        instance = _with_values(instance, values)  # it holds nothing else that comes from them
    else:
        instance = with_metric(dataset, instance.metric, request.standardize)
    return Posed(model.sides, request, instance, *model[3:])


def _with_values(model: T, values: np.ndarray) -> T:
    """As `replace`, which is several times slower, for a model that has cached nothing yet."""
    copy = object.__new__(type(model))
    vars(copy).update(vars(model), values=values)
    return copy


def _default_metric(sides: Sides) -> str | None:
    return "sqeuclidean" if sides.dataset.kind == "points" else None


def solve(posed: Posed) -> Selection:
    if not posed.is_greedy:
        return of_search(posed, search(posed))
    with Stopwatch() as stopwatch:
        greedy = traverse(*posed.job)
    return of_greedy(posed, greedy, stopwatch.seconds)


def of_greedy(posed: Posed, greedy: Traversal, seconds: float) -> Selection:
    task, count = posed.task, len(greedy.centers)
    if posed.instance.has_coordinates:
        require_no_overflow(greedy.radius(1))
    elif greedy.radius() == np.inf:
        _refuse_pieces(posed, greedy.centers)
    # As `with_greedys_bound` has it.
    bound = greedy.radius(count - 1) + task.epsilon if count > len(task.start) else greedy.radius()
    fields = _fields(posed, greedy.centers, [])
    selection = Selection.of_greedy(
        greedy, posed.sides.sites, seconds=seconds, radius_bound=bound, **fields
    )
    if len(task.start) > 1:
        _ = selection.intervals  # those of kept centers are read from the data, which may change
    return _with_caveats(posed, selection)


def search(posed: Posed) -> Result:
    """Through an oracle, which counts the queries."""
    instance, task, request = posed.instance, posed.task, posed.request
    algorithm = ALGORITHMS[posed.algorithm]
    if "exact" in algorithm.models:
        oracle = ExactOracle(instance, request.max_queries)
    else:
        stream = np.random.SeedSequence(request.seed, spawn_key=[1])
        oracle = DimensionOracle(instance, stream, request.max_queries)
    with on_cancel(oracle.halt):
        if posed.algorithm == "cover":
            return run_cover(oracle, task, request.time_limit, request.seed)
        return algorithm.run(oracle, task, algorithm.params(), np.random.SeedSequence(request.seed))


def of_search(posed: Posed, result: Result) -> Selection:
    sides, task = posed.sides, posed.task
    is_exact = "exact" in ALGORITHMS[posed.algorithm].models
    known: Fields = {
        "query_unit": "distance" if is_exact else "coordinate",
        "unreachable": [sides.items.names[item] for item in posed.unreachable.tolist()],
    }
    if posed.objective != "spread":
        require_reach(result)
        result = in_cover_order(result, task)
        known |= _service(sides, posed.instance, task, result.centers)
    elif result.radius.exact == np.inf:
        _refuse_pieces(posed, result.centers)
    known |= _fields(posed, result.centers, known.get("outliers", []))
    selection = Selection.of(with_greedys_bound(result, task), sides.sites, **known)
    return _with_caveats(posed, selection)


def _fields(posed: Posed, centers: list[int], outliers: list[int]) -> Fields:
    sides = posed.sides
    return {
        "algorithm": posed.algorithm,
        "objective": posed.objective,
        "problem": posed.problem,
        "reading": sides.dataset.reading,
        "group": sides.group and sides.group.name,
        "_instance": posed.instance,
        "_items": sides.items if sides.items.positions is not None else None,
        **_each_way(sides, centers, outliers),
    }


def _with_caveats(posed: Posed, selection: Selection) -> Selection:
    if posed.task.radius is not None:
        posing.warn_if_out_of_reach(posed.task, len(selection.centers), selection.radius)
    if posed.sides.dataset.estimated:
        return _as_estimate(selection, posed.instance, selection._indexes)
    return selection


def _refuse_pieces(posed: Posed, centers: list[int]) -> None:
    lost = np.flatnonzero(np.isinf(assign(posed.instance, centers)[1]))
    raise InputError(
        f"the items lie in separate pieces, and with {counted(len(centers), 'center')} none "
        f"reaches {posed.sides.items.some(lost)}; raise -k, or leave those out with --outliers"
    )


def _service(sides: Sides, instance: Instance, task: Task, centers: list[int]) -> Fields:
    """Worked out from the centers alone, so that it holds however the search ended."""
    nearest, distances = assign(instance, centers)
    served = service(distances, task)
    return {
        "outliers": sides.items.positions_of(served.outliers),
        "covered": served.covered,
        "total_weight": sides.total_weight,
        "mean_distance": served.mean_distance,
        "_radius": served.radius,
        "_coverage": partial(Coverage, nearest, distances, []),
    }


def _each_way(sides: Sides, centers: list[int], outliers: list[int]) -> Fields:
    """For an averaged matrix: the radius that the served items meet in each real direction."""
    if (directed := sides.dataset.directed) is None:
        return {}
    sources = sides.rows_of_sites()[centers]
    served = np.delete(sides.rows_of_items(), sides.items.indexes_of(outliers))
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
