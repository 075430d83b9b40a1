"""A stated problem -> a task and an algorithm for it, or the reason why there can be none."""

import logging
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from kc_cli.algorithms import ALGORITHMS, find_algorithm
from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.exact.assignment import out_of_reach
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError, counted
from kc_cli.inputs.name_lists import kept
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.tables.interchange import plain
from kc_cli.problem.data import ProblemData
from kc_cli.problem.request import FARTHEST_PAIR, Objective, ProblemOptions, Request, RunOptions

log = logging.getLogger("kc")

_FLAGS = {"skip": "--on-failure skip"}
FarthestPair = Callable[[], tuple[int, int]]


def objective_of(
    problem: ProblemOptions, algorithm: str | None, data: ProblemData | None = None
) -> Objective:
    """The one that was named, or else the algorithm's, or else the one that the problem implies."""
    if problem.objective:
        return problem.objective
    if named := ALGORITHMS.get(algorithm or ""):
        return named.objectives[0]  # type: ignore[return-value]
    is_siting = (data and not data.is_symmetric) or problem.outliers is not None
    return "cover" if is_siting else "spread"


def task_among(
    options: RunOptions, sites: NameIndex, farthest_pair: FarthestPair | None = None
) -> Task:
    """What every kind of selection takes: how many centers, how far, and where to start."""
    if options.k is None and options.radius is None:
        raise InputError("say how many centers (-k), or the radius to reach (--radius)")
    is_cap = options.radius is not None and options.objective != "most"
    k = len(sites) if options.k is None else min(options.k, len(sites)) if is_cap else options.k
    if k > len(sites):
        raise InputError(f"'k' is {k}, but there are only {len(sites)} {sites.noun}s")
    keep, start = kept(options.keep, sites), plain(options.first_center, "'first_center'")
    if len(keep) > k:
        raise InputError(
            f"'keep' has {len(keep)} {sites.noun}s, but 'k' is {k}, and they count in it"
        )
    if start == 0:
        first = 0  # the first that there is, if rows were dropped
    elif keep:
        raise InputError("with 'keep' the kept items come first; leave out 'first_center'")
    elif start != FARTHEST_PAIR:
        first = sites.index_of(start, "first_center")
    elif farthest_pair:
        first = farthest_pair()[0]  # greedy's next pick is the other one
    else:
        raise InputError(f"'first_center' {FARTHEST_PAIR} needs all distances at hand")
    return Task(k, first, options.delta, options.epsilon, keep, options.radius)


def task_on(
    data: ProblemData, options: RunOptions, objective: Objective, pair: FarthestPair | None = None
) -> Task:
    """The whole problem."""
    if objective == "spread":
        _refuse_siting(data, options)
    if objective == "most" and (options.k is None or options.radius is None):
        raise InputError("--objective most needs both the number of centers (-k) and --radius")
    if objective == "most" and options.outliers is not None:
        raise InputError(
            "--objective most finds how little has to be left out, so it takes no --outliers"
        )
    return task_among(options, data.sites, pair)._replace(
        weights=data.weights, outliers=_allowance(options, data), most=objective == "most"
    )


def _refuse_siting(data: ProblemData, problem: ProblemOptions) -> None:
    stated = {
        "--sites": problem.sites is not None,
        "--items": problem.items is not None,
        "--sites-are": data.dataset.one_way,
        "--outliers": problem.outliers is not None,
        "--weights": data.weights is not None,
    }
    for flag, is_stated in stated.items():
        if is_stated:
            raise InputError(
                f"the objective 'spread' orders all the items by their distances to each other, "
                f"so it takes no {flag}; use --objective cover or most"
            )


def _allowance(problem: ProblemOptions, data: ProblemData) -> float:
    """The weight that may be left out."""
    stated, total = problem.outliers, data.total_weight
    if stated is None:
        return 0.0
    if isinstance(stated, str):
        # As fractions, since 0.29 * 100 is less than 29.
        share = Fraction(stated.removesuffix("%")) / 100 * Fraction(repr(total))
        amount = float(share // 1 if data.weights is None else share)
    elif data.weights is None and stated != int(stated):
        raise InputError(
            f"'outliers' is {stated:g}, but items are left out whole; for a share, write 5%"
        )
    else:
        amount = stated
    if amount >= total:
        whole = counted(total, "item") if data.weights is None else f"a weight of {total:,.12g}"
        shown = stated if isinstance(stated, str) else f"{stated:,.12g}"
        raise InputError(f"'outliers' is {shown}, which leaves none to serve, of {whole} in all")
    return amount


def check_time_limit(request: Request, objective: Objective) -> None:
    if request.time_limit is not None and objective == "spread":
        raise InputError("'time_limit' is for --objective cover or most")


def unreachable_items(data: ProblemData, instance: Instance, task: Task) -> np.ndarray:
    """Those that no site reaches. Refuses a task that even all the sites together cannot do."""
    unreachable = out_of_reach(instance)
    if not task.most:
        _require_allowance(unreachable, data, task, "no site reaches", "add sites")
    if not task.most and task.radius is not None:
        require_within_radius(out_of_reach(instance, task.radius), data, task)
    return unreachable


def require_within_radius(too_far: np.ndarray, data: ProblemData, task: Task) -> None:
    """Refuse unless the items that are `too_far` from every site may be left out."""
    cause = f"no site is within {task.radius:g} of"
    _require_allowance(too_far, data, task, cause, "raise --radius")


def _require_allowance(
    lost: np.ndarray, data: ProblemData, task: Task, cause: str, remedy: str
) -> None:
    if not len(lost):
        return
    demand = Demand.of(task, len(data.items))
    if (units := int(demand.units[lost].sum())) > demand.allowance:
        leave_out = f", or leave them out with --outliers {demand.as_weight(units):.15g} or more"
        raise InputError(
            f"{cause} {counted(len(lost), 'item')}: {data.items.some(lost)}; "
            f"{remedy}{leave_out * (units < demand.total)}"
        )


def needs_of(task: Task, data: ProblemData | None = None) -> list[str]:
    """What an algorithm must be able to do, in the words of `Algorithm.takes`."""
    needed = {
        "sites": data is not None and not data.is_symmetric,
        "outliers": task.outliers > 0,
        "weights": task.weights is not None,
        "keep": bool(task.keep),
        "radius": task.radius is not None,
    }
    return [need for need, is_needed in needed.items() if is_needed]


def fitting_algorithm(
    named: str | None, default: str, objective: Objective, models: Sequence[str], needs: list[str]
) -> str:
    """The algorithm that was named, if it fits the oracle and the problem, or the default."""
    name = named or default
    algorithm = find_algorithm(name, *models)
    if objective not in algorithm.objectives:
        raise InputError(f"algorithm '{name}' is not for the objective '{objective}'")
    for need in needs:
        if need not in algorithm.takes:
            hint = f"; leave out the algorithm, for '{default}'" if name != default else ""
            flag = _FLAGS.get(need, f"--{need}")
            raise InputError(f"algorithm '{name}' does not take {flag}{hint}")
    return name


def warn_if_out_of_reach(task: Task, centers: int, radius: float | None) -> None:
    if task.radius is not None and radius is not None and radius > task.radius:
        log.warning(
            "The radius %g was not reached: these %d centers give %.6g.",
            *(task.radius, centers, radius),
        )
