"""Selecting among items whose distances can be computed."""

from dataclasses import replace
from functools import partial

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Outcome, Radius, Result, Task
from kc_cli.algorithms.clock import Stopwatch
from kc_cli.algorithms.cover.solver import DEFAULT_SECONDS
from kc_cli.algorithms.exact.traversal import farthest_pair, traverse
from kc_cli.datasets import Dataset
from kc_cli.datasets.advice import advise
from kc_cli.datasets.instance import Instance, with_metric
from kc_cli.oracles.exact import DimensionOracle, ExactOracle
from kc_cli.selection.anytime import run_cover
from kc_cli.selection.request import Request, needs_of, warn_if_out_of_reach
from kc_cli.selection.result import Selection
from kc_cli.theory.greedy import coverage


def select_from_data(
    dataset: Dataset, request: Request, metric: str | None, standardize: bool
) -> Selection:
    default_metric = "sqeuclidean" if dataset.kind == "points" else None
    instance = with_metric(dataset, metric or default_metric, standardize)
    advise(dataset, metric, standardize)
    task = request.task_for(dataset.names, lambda: farthest_pair(instance))
    name = request.algorithm_for(
        "cover" if request.aim == "cover" else "lazy",
        ("exact",) if dataset.is_matrix else ("exact", "dimension"),
        needs_of(task),
    )
    if name in ("lazy", "cover") and request.max_queries is None:
        selection = _from_greedy(dataset, instance, task, request, name)
    else:
        selection = _through_an_oracle(dataset, instance, task, request, name)
    if task.radius is not None:
        warn_if_out_of_reach(task, len(selection.centers), selection.radius)
    return _as_estimate(selection, instance) if dataset.estimated else selection


def _from_greedy(
    dataset: Dataset, instance: Instance, task: Task, request: Request, name: str
) -> Selection:
    """With no budget to keep, greedy may take the fastest path."""
    with Stopwatch() as stopwatch:
        greedy = traverse(instance, task.k, task.start, task.radius)
    seconds, radius = stopwatch.seconds, Radius(exact=greedy.radii[-1])
    if name == "cover":
        limit = DEFAULT_SECONDS if request.time_limit is None else request.time_limit
        first = Outcome(greedy.centers, [], False, radius._replace(least_possible=0.0))
        result = run_cover(ExactOracle(instance), task, limit - seconds, request.seed, first)
        result = result._replace(
            queries=greedy.evaluated + result.queries, seconds=seconds + result.seconds
        )
        known: dict[str, object] = {}
    else:
        gaps = [(gap, gap) for gap in greedy.gaps]
        result = Result(greedy.centers, gaps, True, True, greedy.evaluated, seconds, radius)
        known = {"_coverage": greedy.coverage}
    return Selection.of(
        with_greedys_bound(result, task),
        dataset.names,
        algorithm=name,
        objective=request.aim,
        query_unit="distance",
        _instance=instance,
        _traversal=greedy,
        **known,
    )


def _through_an_oracle(
    dataset: Dataset, instance: Instance, task: Task, request: Request, name: str
) -> Selection:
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
    return Selection.of(
        with_greedys_bound(result, task),
        dataset.names,
        algorithm=name,
        objective=request.aim,
        query_unit=unit,
        _instance=instance,
    )


def with_greedys_bound(result: Result, task: Task) -> Result:
    """The last center was the farthest item, within epsilon, and adding it brings none farther."""
    was_farthest = result.intervals and len(result.centers) > len(task.start)
    if not (result.certified and was_farthest) or result.radius.at_most is not None:
        return result
    bound = result.intervals[-1][1] + task.epsilon
    return result._replace(radius=result.radius._replace(at_most=bound))


def _as_estimate(selection: Selection, instance: Instance) -> Selection:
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
        _radius=None,
        _instance=None,
        _traversal=None,
        _coverage=partial(coverage, instance, selection.centers),
    )
