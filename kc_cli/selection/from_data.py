"""Selecting among items whose distances can be computed."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Radius, Result, Task
from kc_cli.algorithms.clock import Stopwatch
from kc_cli.algorithms.cover.demand import service
from kc_cli.algorithms.cover.solver import require_reach
from kc_cli.algorithms.exact.traversal import Coverage, farthest_pair, traverse
from kc_cli.datasets.advice import advise
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError, counted
from kc_cli.oracles.exact import DimensionOracle, ExactOracle
from kc_cli.selection import posing
from kc_cli.selection.anytime import run_cover
from kc_cli.selection.problem import Request
from kc_cli.selection.result import Selection
from kc_cli.selection.sides import Sides
from kc_cli.selection.statement import kind_of_distances, statement
from kc_cli.theory.greedy import coverage

log = logging.getLogger("kc")
Fields = dict[str, Any]  # of a Selection


def select_from_data(sides: Sides, request: Request) -> Selection:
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

    if name == "lazy" and request.max_queries is None:
        result, known = _greedy(instance, task)
    else:
        result, known = _through_an_oracle(instance, task, request, name)
    if objective == "spread":
        _require_every_piece(sides, instance, result)
    else:
        require_reach(result)
        chosen = sorted(set(result.centers) - set(task.keep))  # they have no order of their own
        result = result._replace(centers=[*task.keep, *chosen])
        known |= _service(sides, instance, task, result.centers)
    distances = kind_of_distances(dataset, instance.metric, request.standardize)
    selection = Selection.of(
        with_greedys_bound(result, task),
        sides.sites,
        algorithm=name,
        objective=objective,
        problem=statement(task, objective, sides.items, sides.sites, distances),
        unreachable=[sides.items.names[item] for item in unreachable.tolist()],
        reading=dataset.reading,
        _instance=instance,
        _items=sides.items if sides.items.positions is not None else None,
        **known | _each_way(sides, result.centers, known.get("outliers", [])),
    )
    if task.radius is not None:
        posing.warn_if_out_of_reach(task, len(selection.centers), selection.radius)
    return _as_estimate(selection, instance, result.centers) if dataset.estimated else selection


def _default_metric(sides: Sides) -> str | None:
    return "sqeuclidean" if sides.dataset.kind == "points" else None


def _greedy(instance: Instance, task: Task) -> tuple[Result, Fields]:
    """With no budget to keep, greedy may take the fastest path."""
    with Stopwatch() as stopwatch:
        greedy = traverse(instance, task.k, task.start, task.radius)
    gaps, radius = [(gap, gap) for gap in greedy.gaps], Radius(exact=greedy.radii[-1])
    result = Result(greedy.centers, gaps, True, True, greedy.evaluated, stopwatch.seconds, radius)
    return result, {"query_unit": "distance", "_traversal": greedy, "_coverage": greedy.coverage}


def _through_an_oracle(
    instance: Instance, task: Task, request: Request, name: str
) -> tuple[Result, Fields]:
    algorithm = ALGORITHMS[name]
    if "exact" in algorithm.models:
        oracle, unit = ExactOracle(instance, request.max_queries), "distance"
    else:
        stream = np.random.SeedSequence(request.seed, spawn_key=[1])
        oracle, unit = DimensionOracle(instance, stream, request.max_queries), "coordinate"
    if name == "cover":
        result = run_cover(oracle, task, request.time_limit, request.seed)
    else:
        result = algorithm.run(
            oracle, task, algorithm.params(), np.random.SeedSequence(request.seed)
        )
    return result, {"query_unit": unit}


def _require_every_piece(sides: Sides, instance: Instance, result: Result) -> None:
    if result.radius.exact == np.inf:
        lost = np.flatnonzero(np.isinf(coverage(instance, result.centers).distances))
        raise InputError(
            f"the items lie in separate pieces, and with {counted(len(result.centers), 'center')} "
            f"none reaches {sides.items.some(lost)}; raise -k, or leave those out with --outliers"
        )


def _service(sides: Sides, instance: Instance, task: Task, centers: list[int]) -> Fields:
    """Worked out from the centers alone, so that it holds however the search ended."""
    found = coverage(instance, centers)
    served = service(found.distances, task)
    return {
        "outliers": sides.items.positions_of(served.outliers),
        "covered": served.covered,
        "total_weight": sides.total_weight,
        "mean_distance": served.mean_distance,
        "_radius": served.radius,
        "_coverage": partial(Coverage, *found),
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
