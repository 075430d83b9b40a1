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
from kc_cli.inputs.tables.interchange import to_python
from kc_cli.selection.names import Side
from kc_cli.selection.problem import FARTHEST_PAIR, Objective, Problem, Request, RunOptions
from kc_cli.selection.sides import Sides
from kc_cli.selection.subsets import kept

log = logging.getLogger("kc")

_FLAGS = {"skip": "--on-failure skip"}
FarthestPair = Callable[[], tuple[int, int]]


def objective_of(problem: Problem, algorithm: str | None, sides: Sides | None = None) -> Objective:
    """The one that was named, or else the algorithm's, or else the one that the problem implies."""
    if problem.objective:
        return problem.objective
    if named := ALGORITHMS.get(algorithm or ""):
        return named.objectives[0]  # type: ignore[return-value]
    is_siting = (sides and not sides.is_symmetric) or problem.outliers is not None
    return "cover" if is_siting else "spread"


def task_among(options: RunOptions, sites: Side, farthest_pair: FarthestPair | None = None) -> Task:
    """What every kind of selection takes: how many centers, how far, and where to start."""
    if options.k is None and options.radius is None:
        raise InputError("say how many centers (-k), or the radius to reach (--radius)")
    is_cap = options.radius is not None and options.objective != "most"
    k = len(sites) if options.k is None else min(options.k, len(sites)) if is_cap else options.k
    if k > len(sites):
        raise InputError(f"'k' is {k}, but there are only {len(sites)} {sites.noun}s")
    keep, start = kept(options.keep, sites), to_python(options.first_center, "'first_center'")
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
    sides: Sides, options: RunOptions, objective: Objective, pair: FarthestPair | None = None
) -> Task:
    """The whole problem."""
    if objective == "spread":
        _refuse_siting(sides, options)
    if objective == "most" and (options.k is None or options.radius is None):
        raise InputError("--objective most needs both the number of centers (-k) and --radius")
    if objective == "most" and options.outliers is not None:
        raise InputError(
            "--objective most finds how little has to be left out, so it takes no --outliers"
        )
    return task_among(options, sides.sites, pair)._replace(
        weights=sides.weights, outliers=_allowance(options, sides), most=objective == "most"
    )


def _refuse_siting(sides: Sides, problem: Problem) -> None:
    stated = {
        "--sites": problem.sites is not None,
        "--items": problem.items is not None,
        "--sites-are": sides.dataset.one_way,
        "--outliers": problem.outliers is not None,
        "--weights": sides.weights is not None,
    }
    for flag, is_stated in stated.items():
        if is_stated:
            raise InputError(
                f"the objective 'spread' orders all the items by their distances to each other, "
                f"so it takes no {flag}; use --objective cover or most"
            )


def _allowance(problem: Problem, sides: Sides) -> float:
    """The weight that may be left out."""
    stated, total = problem.outliers, sides.total_weight
    if stated is None:
        return 0.0
    if isinstance(stated, str):
        # As fractions, since 0.29 * 100 is less than 29.
        share = Fraction(stated.removesuffix("%")) / 100 * Fraction(repr(total))
        amount = float(share // 1 if sides.weights is None else share)
    elif sides.weights is None and stated != int(stated):
        raise InputError(
            f"'outliers' is {stated:g}, but items are left out whole; for a share, write 5%"
        )
    else:
        amount = stated
    if amount >= total:
        whole = counted(total, "item") if sides.weights is None else f"a weight of {total:,.12g}"
        shown = stated if isinstance(stated, str) else f"{stated:,.12g}"
        raise InputError(f"'outliers' is {shown}, which leaves none to serve, of {whole} in all")
    return amount


def check_time_limit(request: Request, objective: Objective) -> None:
    if request.time_limit is not None and objective == "spread":
        raise InputError("'time_limit' is for --objective cover or most")


def unreachable_items(sides: Sides, instance: Instance, task: Task) -> np.ndarray:
    """Those that no site reaches. Refuses a task that even all the sites together cannot do."""
    unreachable = out_of_reach(instance)
    if not task.most:
        _require_allowance(unreachable, sides, task, "no site reaches", "add sites")
    if not task.most and task.radius is not None:
        require_within_radius(out_of_reach(instance, task.radius), sides, task)
    return unreachable


def require_within_radius(too_far: np.ndarray, sides: Sides, task: Task) -> None:
    """Refuse unless the items that are `too_far` from every site may be left out."""
    cause = f"no site is within {task.radius:g} of"
    _require_allowance(too_far, sides, task, cause, "raise --radius")


def _require_allowance(lost: np.ndarray, sides: Sides, task: Task, cause: str, remedy: str) -> None:
    if not len(lost):
        return
    demand = Demand.of(task, len(sides.items))
    if (units := int(demand.units[lost].sum())) > demand.allowance:
        leave_out = f", or leave them out with --outliers {demand.as_weight(units):.15g} or more"
        raise InputError(
            f"{cause} {counted(len(lost), 'item')}: {sides.items.some(lost)}; "
            f"{remedy}{leave_out * (units < demand.total)}"
        )


def needs_of(task: Task, sides: Sides | None = None) -> list[str]:
    """What an algorithm must be able to do, in the words of `Algorithm.takes`."""
    needed = {
        "sites": sides is not None and not sides.is_symmetric,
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
