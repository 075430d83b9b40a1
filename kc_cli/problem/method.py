"""Which algorithm solves a problem, and on what budget."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from kc_cli.algorithms import ALGORITHMS, find_algorithm
from kc_cli.algorithms.base import Algorithm, Task
from kc_cli.errors import InputError
from kc_cli.estimation.pairing import check_item_count
from kc_cli.problem.data import ProblemData
from kc_cli.problem.measurements import noise_model
from kc_cli.problem.objectives import Objective
from kc_cli.problem.request import Request

log = logging.getLogger("kc")
_LARGEST_DEFAULT_BUDGET = 10**7  # for an algorithm that spends all of it


class Method(NamedTuple):
    name: str
    budget: int | None = None
    fallback: str | None = None  # takes over if the first algorithm cannot certify its answer

    @property
    def algorithm(self) -> Algorithm:
        return ALGORITHMS[self.name]


def for_data(request: Request, data: ProblemData, objective: Objective, task: Task) -> Method:
    models = ("exact", "dimension") if data.has_coordinates else ("exact",)
    name = _fitting(request, _exact_default(objective, task), objective, models, _needs(task, data))
    return Method(name, request.max_queries)


def for_function(request: Request, data: ProblemData, objective: Objective, task: Task) -> Method:
    assert data.measurements and objective.noisy_algorithm
    model, needs, default = noise_model(request), _needs(task, data), objective.noisy_algorithm
    if request.on_failure == "skip":
        needs.append("skip")
    if request.noise == 0:
        if "skip" in needs:
            raise InputError("an exact distance cannot be skipped; use --on-failure retry")
        default = objective.exact_algorithm
    elif objective.certifying_algorithm and request.max_queries is None:
        if model == "unstated":
            raise InputError(
                "state the noise (--noise; 0 if exact) or the bounds (--bounds) of a measurement, "
                "or give a budget (--max-queries)"
            )
        if not needs and request.workers == 1 and request.on_failure == "stop":
            default = objective.certifying_algorithm
    name = _fitting(request, default, objective, [model], needs)
    if request.workers > 1 and name != default and "skip" not in ALGORITHMS[name].takes:
        log.warning("%s asks for one measurement at a time; %s uses the workers.", name, default)
    if ALGORITHMS[name].fits_model:
        check_item_count(data.measurements.pairing.node_count)
    may_fall_back = name == objective.certifying_algorithm and not request.algorithm
    budget = _budget(request, objective, len(data.items) * task.k)
    return Method(name, budget, objective.noisy_algorithm if may_fall_back else None)


def for_log(request: Request, data: ProblemData, objective: Objective, task: Task) -> Method:
    assert objective.noisy_algorithm
    if objective.is_sequence and request.noise != 0 and noise_model(request) != "unstated":
        raise InputError("of a file, --noise and --bounds give a bound only with --objective cover")
    return Method("greedy on estimates" if objective.is_sequence else objective.noisy_algorithm)


def require_fit(
    name: str, algorithm: Algorithm, objective: Objective, task: Task, data: ProblemData
) -> None:
    """Refuse an algorithm that a config names, if it cannot solve this problem."""
    _require_fit(name, algorithm, objective, _needs(task, data), _exact_default(objective, task))


def _exact_default(objective: Objective, task: Task) -> str:
    if task.has_side_constraints:
        return objective.constrained_algorithm
    return objective.exact_algorithm


def _budget(request: Request, objective: Objective, arms: int) -> int | None:
    if request.max_queries or request.noise == 0:
        return request.max_queries
    if request.k is None and request.radius is not None:
        raise InputError("under noise, --radius needs a budget: give --max-queries, or -k as a cap")
    budget = objective.queries_per_arm * arms
    if budget > _LARGEST_DEFAULT_BUDGET and not objective.certifying_algorithm:
        raise InputError(
            f"by default this would take {budget:,} measurements "
            f"({objective.queries_per_arm} n k); say how many to make with --max-queries"
        )
    return budget


def _needs(task: Task, data: ProblemData) -> list[str]:
    """What an algorithm must be able to do, in the words of `Algorithm.takes`."""
    needed = {
        "sites": not data.is_symmetric,
        "outliers": task.outliers > 0,
        "weights": task.weights is not None,
        "keep": bool(task.keep),
        "radius": task.radius is not None,
        "capacity": task.capacities is not None,
        "redundancy": task.redundancy > 1,
    }
    return [need for need, is_needed in needed.items() if is_needed]


def _fitting(
    request: Request, default: str, objective: Objective, models: Sequence[str], needs: list[str]
) -> str:
    """The algorithm that was named, if it fits the oracle and the problem, or else the default."""
    name = request.algorithm or default
    _require_fit(name, find_algorithm(name, *models), objective, needs, default)
    return name


def _require_fit(
    name: str, algorithm: Algorithm, objective: Objective, needs: list[str], default: str
) -> None:
    hint = "" if name == default else f"; leave out the algorithm, for '{default}'"
    if objective.name not in algorithm.objectives:
        raise InputError(f"algorithm '{name}' is not for the objective '{objective.name}'{hint}")
    for need in needs:
        if need not in algorithm.takes:
            flag = "--on-failure skip" if need == "skip" else f"--{need}"
            raise InputError(f"algorithm '{name}' does not take {flag}{hint}")
