"""A request and its data -> the problem to solve, or one error that says why there is none.

The command, the API and configs all come through here, so they differ only by `defaults.py`.
"""

import logging
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Algorithm, Task
from kc_cli.datasets.advice import advise
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError, counted
from kc_cli.inputs.name_lists import kept
from kc_cli.problem import method
from kc_cli.problem.data import ProblemData
from kc_cli.problem.defaults import CONFIG, SELECT, Defaults
from kc_cli.problem.method import Method
from kc_cli.problem.objectives import OBJECTIVES, Criterion, Objective
from kc_cli.problem.request import Request, flag_of
from kc_cli.problem.statement import statement
from kc_cli.problem.task import GetInstance, task_for, unreachable_items

log = logging.getLogger("kc")
_NO_ITEMS = np.empty(0, np.int64)
_OF_COORDINATES = ("metric", "standardize")
_OF_CALLS = ("workers", "on_failure")


class Problem(NamedTuple):
    """A request that has been checked against its data, with every default filled in."""

    request: Request
    data: ProblemData
    objective: Objective
    task: Task
    method: Method
    statement: str  # in words, so that a proof is never taken for that of another problem
    instance: Instance | None = None  # if the distances are at hand
    unreachable: np.ndarray = _NO_ITEMS  # the items that no site reaches

    @property
    def criterion(self) -> Criterion | None:
        return self.objective.criterion_of(self.task.radius is not None)


class FromConfig(NamedTuple):
    """What a config has settled already: its algorithm, and the instance behind its oracle."""

    algorithm: Algorithm
    instance: GetInstance


def resolve(request: Request, data: ProblemData, from_config: FromConfig | None = None) -> Problem:
    """Settle the objective, the task and the algorithm, and refuse what does not fit together."""
    objective = objective_of(request, data, CONFIG if from_config else SELECT)
    _check_source(request, data, objective)
    _check_objective(request, objective, _stated(request, data))
    _check_side_constraint(request, data)
    if data.measurements:
        task = task_for(request, data, objective, None)
        choose = method.for_log if data.measurements.is_log else method.for_function
        chosen = choose(request, data, objective, task)
        words = statement(request, objective, task, data)
        return Problem(request, data, objective, task, chosen, words)
    if from_config:
        return _resolve_config(request, data, objective, from_config)

    metric = request.metric or data.dataset.metric
    default = objective.point_metric if data.dataset.kind == "points" else None
    instance = data.instance(metric or default, request.standardize)
    if not data.roads:
        advise(data.dataset, metric, request.standardize, request.k or 1)
    task = task_for(request, data, objective, lambda: instance)
    chosen = method.for_data(request, data, objective, task)
    unreachable = _NO_ITEMS if request.only_scores else unreachable_items(data, instance, task)
    if len(unreachable):
        lost = counted(len(unreachable), "item"), data.items.some(unreachable)
        log.warning("Left out, as no site reaches them: %s: %s.", *lost)
    words = statement(request, objective, task, data, instance.metric)
    return Problem(request, data, objective, task, chosen, words, instance, unreachable)


def _resolve_config(
    request: Request, data: ProblemData, objective: Objective, from_config: FromConfig
) -> Problem:
    """A sweep has many cells, so an instance is built only if a check needs it."""
    assert request.algorithm
    task = task_for(request, data, objective, from_config.instance)
    method.require_fit(request.algorithm, from_config.algorithm, objective, task, data)
    if not data.is_symmetric or task.redundancy > 1:
        unreachable_items(data, from_config.instance(), task)
    chosen = Method(request.algorithm, request.max_queries)
    words = statement(request, objective, task, data)
    return Problem(request, data, objective, task, chosen, words)


def objective_of(request: Request, data: ProblemData, defaults: Defaults = SELECT) -> Objective:
    """The objective that was named, or else the algorithm's, or else what the options imply."""
    if request.objective:
        return OBJECTIVES[request.objective]
    if named := ALGORITHMS.get(request.algorithm or ""):
        return OBJECTIVES[named.objectives[0]]
    return defaults.objective(_stated(request, data))


def _stated(request: Request, data: ProblemData) -> list[str]:
    """The options that shape the problem. The data itself may state weights or two sides."""
    is_scoring = request.only_scores and bool(kept(request.keep, data.sites))
    is_stated = {
        "k": request.k is not None or is_scoring,  # the kept centers give their number
        "keep alone": is_scoring,
        "sites": request.sites is not None,
        "items": data.item_rows is not None,
        "sites_are": data.dataset.one_way,
        "roads": request.roads is not None,
        "outliers": request.outliers is not None,
        "weights": data.weights is not None,
        "capacity": request.capacity is not None,
        "redundancy": request.redundancy > 1,
        "radius": request.radius is not None,
        "time_limit": request.time_limit is not None,
        "epsilon": request.epsilon > 0,
    }
    return [option for option, holds in is_stated.items() if holds]


def _check_objective(request: Request, objective: Objective, stated: Collection[str]) -> None:
    is_implied = request.algorithm in ALGORITHMS and not request.objective
    subject = f"algorithm '{request.algorithm}'" if is_implied else f"--objective {objective.name}"
    for option in stated:
        if reason := objective.refuses.get(option):
            takers = [name for name, other in OBJECTIVES.items() if option not in other.refuses]
            raise InputError(
                f"{subject} {reason}, so it takes no {flag_of(option)}; "
                f"for that, use --objective {' or '.join(takers)}"
            )
        if option in objective.ignores:
            log.warning("%s has no effect under %s.", flag_of(option), subject)
    if any(option not in stated for option in objective.needs):
        raise InputError(f"{subject} needs {' and '.join(map(flag_of, objective.needs))}")


def _check_side_constraint(request: Request, data: ProblemData) -> None:
    """Refuse both constraints at once, and either one or their solver where queries count."""
    if request.capacity is not None and request.redundancy > 1:
        raise InputError("--capacity and --redundancy cannot be combined; leave one out")
    if key := request.side_constraint:
        subject = flag_of(key)
    elif (named := ALGORITHMS.get(request.algorithm or "")) and named.needs_all_distances:
        subject = f"algorithm '{request.algorithm}'"
    else:
        return
    if data.measurements and not data.measurements.is_log:
        raise InputError(
            f"{subject} is not for a function; measure without it, and then give it a file of the "
            "measurements"
        )
    if request.max_queries is not None:
        raise InputError(f"{subject} needs all the distances, so it takes no --max-queries")


def _check_source(request: Request, data: ProblemData, objective: Objective) -> None:
    """Refuse the options that belong to another source of distances."""
    measurements, kind = data.measurements, data.dataset.kind
    if measurements and not objective.noisy_algorithm:
        raise InputError(
            f"--objective {objective.name} needs all the distances at hand, as points, a matrix "
            "or a network; of measured ones, --objective cover can leave out --outliers"
        )
    if not measurements:
        foreign = dict.fromkeys(_OF_CALLS, "is for a function") | dict.fromkeys(
            ("noise", "bounds"),
            f"is for measurements, and the input was read as {kind}; "
            "if it holds measurements, add --kind measurements",
        )
    else:
        foreign = dict.fromkeys(_OF_COORDINATES, "needs coordinates, and measurements have none")
    if data.roads:
        foreign |= dict.fromkeys(_OF_COORDINATES, "does not apply, as travel is along --roads")
    if measurements and measurements.is_log:
        foreign |= dict.fromkeys(
            ("algorithm", "max_queries", *_OF_CALLS),
            "does not apply to measurements that were made already",
        )
    for option, reason in foreign.items():
        if request.states(option):
            raise InputError(f"'{option}' {reason}")
