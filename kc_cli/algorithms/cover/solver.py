"""The least radius for k centers, or the fewest centers for a radius, with a proof.

It starts from greedy. Local search then lowers the best value found, and the solver raises a proved
bound, in turns of doubling effort, until the two meet or the time is up.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from pydantic import Field

from kc_cli.algorithms.base import Algorithm, Outcome, Radius, Result, Task
from kc_cli.algorithms.clock import Stopwatch, time_limit
from kc_cli.algorithms.cover import dense
from kc_cli.algorithms.cover.gaps import CountGap, GoalGap, RadiusGap, Standing
from kc_cli.algorithms.cover.highs import open_solver
from kc_cli.algorithms.cover.neighbors import Neighborhoods, Stopped
from kc_cli.algorithms.cover.witnesses import Witnesses
from kc_cli.algorithms.exact import lazy
from kc_cli.errors import InputError
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.exact import ExactOracle
from kc_cli.settings import Real, Settings

DEFAULT_SECONDS = 60.0
_HORIZON = 1.2  # times the best radius: distances beyond it are not kept


class Params(Settings):
    time_limit: Real = Field(DEFAULT_SECONDS, ge=0)


def solve(
    oracle: Oracle,
    task: Task,
    params: Params,
    rng: np.ndarray,
    greedy: Outcome | None = None,
    watch: Callable[[Outcome], None] = lambda outcome: None,
) -> Outcome:
    """`greedy` is its outcome with the exact radius, if that is known. `watch` sees each gain."""
    if not (oracle.is_symmetric and task.counts_every_item) or _has_gaps(oracle):
        return dense.solve(oracle, task)
    with Stopwatch() as stopwatch:
        greedy = greedy or _greedy(oracle, task, rng)
    seconds_left = params.time_limit - stopwatch.seconds
    if greedy.radius.exact is None:
        return greedy
    standing = Standing(greedy, task.radius, watch)
    standing.fewest = len(task.start)
    if len(task.keep) == len(greedy.centers):
        standing.least_radius = standing.radius
    standing.report()
    if seconds_left > 0 and not standing.outcome.finished:
        with time_limit(seconds_left, oracle.halt), suppress(Stopped):
            _improve(oracle, task, standing, rng)
    return standing.outcome


def require_reach(result: Result) -> None:
    """Refuse centers that leave more out of all reach than may be left out."""
    if result.radius.exact != np.inf:
        return
    centers = f"{len(result.centers)} center{'s' * (len(result.centers) != 1)}"
    if result.radius.least_possible == np.inf:
        problem, remedy = f"no choice of {centers} reaches all the items that must be served", ""
    else:
        problem, remedy = f"no choice of {centers} was found that reaches enough items", "time, "
    raise InputError(f"{problem}; allow more {remedy}centers (-k) or --outliers")


def _has_gaps(oracle: Oracle) -> bool:
    if not isinstance(oracle, ExactOracle) or oracle.instance.has_coordinates:
        return False
    return not oracle.instance.is_matrix or bool(np.isinf(oracle.instance.values).any())


def _greedy(oracle: Oracle, task: Task, rng: np.ndarray) -> Outcome:
    # The distance of one more center is the radius of those before it.
    one_more = lazy.solve(oracle, task._replace(k=min(task.k + 1, oracle.n)), Settings(), rng)
    radius = one_more.radius.exact or 0.0
    if len(one_more.centers) > task.k:
        radius = one_more.intervals[-1][1]
    # A halt ends the query in hand with a made-up answer.
    known = Radius(exact=radius if one_more.finished and not oracle.is_halted else None)
    return Outcome(one_more.centers[: task.k], [], False, known)


def _improve(oracle: Oracle, task: Task, standing: Standing, rng: np.ndarray) -> None:
    def horizon() -> float:
        return _HORIZON * max(standing.radius, task.radius or 0.0)

    def found(centers: list[int], radius: float) -> None:
        standing.offer(centers, radius)
        neighborhoods.horizon = horizon()

    def check() -> None:
        if oracle.is_halted:
            raise Stopped

    neighborhoods = Neighborhoods(oracle, horizon())
    with open_solver(check) as solver:
        witnesses = Witnesses(neighborhoods, task.keep, solver, rng, found, check)
        GoalGap(standing, witnesses).close()
        if standing.meets_goal:
            CountGap(standing, witnesses).close()
            RadiusGap(standing, witnesses).take_turn(1)  # they may still be placed better


ALGORITHM = Algorithm(
    solve,
    models=("dimension", "exact"),
    params=Params,
    effort=10,
    objective="cover",
    takes=("keep", "radius", "sites", "weights", "outliers", "most"),
)
