"""Of the number of centers, the radius and the weight left out, two are fixed. Find the third.

From a greedy start, local search lowers the best value while branch and bound raises a proved
bound, until the two meet or the time is up. Last, the slack goes to the mean distance.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from pydantic import Field

from kc_cli.algorithms.base import Algorithm, Result, Task
from kc_cli.algorithms.clock import Stopwatch, time_limit
from kc_cli.algorithms.cover.aggregation import stand_ins
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.gaps import CountGap, Gap, GoalGap, RadiusGap, WeightGap
from kc_cli.algorithms.cover.incumbent import Standing
from kc_cli.algorithms.cover.local_search import Search
from kc_cli.algorithms.cover.nearby import finder_for, is_free
from kc_cli.algorithms.cover.neighbor_cache import Neighborhoods
from kc_cli.algorithms.cover.polishing import Slack
from kc_cli.algorithms.cover.proof import Proof
from kc_cli.algorithms.cover.schedule import Job, Schedule, Stopped
from kc_cli.algorithms.cover.shortlist import Shortlist
from kc_cli.algorithms.cover.start import first_centers
from kc_cli.algorithms.cover.strategy import Plan, plan_for
from kc_cli.algorithms.cover.witnesses import Witnesses
from kc_cli.errors import InputError, counted
from kc_cli.numerics.rng import new_streams
from kc_cli.numerics.threads import thread_count
from kc_cli.oracles.base import Oracle
from kc_cli.settings import Real, Settings

DEFAULT_SECONDS = 60.0
_START_WORK_PER_SECOND = 2e8  # of the time limit, so about a fifth of it
_LEAST_START_WORK = 1e8
_SLACK_SHARE = 0.03  # of the time, if the gap stays open
_SLACK_WORK = 5e8  # at most, if it closes
_PLACING_WORK = 5e8  # for the radius of the fewest centers
_MOST_SPARE_SEARCHES = 3


class Params(Settings):
    time_limit: Real = Field(DEFAULT_SECONDS, ge=0)


def solve(
    oracle: Oracle,
    task: Task,
    params: Params,
    rng: np.ndarray,
    watch: Callable[[Result], None] = lambda outcome: None,
) -> Result:
    """`watch` sees each gain, on any thread."""
    with Stopwatch() as stopwatch:
        finder, demand = finder_for(oracle), Demand.of(task, oracle.n)
        start_work = max(_START_WORK_PER_SECOND * params.time_limit, _LEAST_START_WORK)
        start, distances = first_centers(finder, task, demand, start_work)
        if start.radius.exact is None:
            return start
        seconds_left, standing = params.time_limit - stopwatch.seconds, None
        if distances is None:
            watch(start)
        else:
            standing = Standing(task, demand, start.centers, distances, watch)
        if seconds_left > 0 and (standing or not start.finished):
            deadline = params.time_limit - _SLACK_SHARE * seconds_left
            with time_limit(seconds_left, oracle.halt), suppress(Stopped):
                neighborhoods = Neighborhoods(finder, max(start.radius.exact, task.radius or 0))
                if standing is None:
                    distances = neighborhoods.distances_to(start.centers)
                    standing = Standing(task, demand, start.centers, distances, watch)
                neighborhoods.horizon = standing.horizon
                witnesses = Witnesses(standing, neighborhoods)
                _Solver(witnesses, rng, lambda: stopwatch.seconds >= deadline).run()
    return standing.close() if standing else start


class _Solver:
    def __init__(self, witnesses: Witnesses, rng: np.ndarray, is_late: Callable[[], bool]) -> None:
        self._witnesses, self._is_late = witnesses, is_late
        self._seed = np.random.SeedSequence(int(rng[0]))
        self._oracle = witnesses.neighborhoods.finder.oracle
        # A budget or a user's function gets its queries in one order, from one thread.
        self._threads = thread_count() if is_free(self._oracle) else 0

    def run(self) -> None:
        standing = self._witnesses.standing
        if len(standing.centers) == self._oracle.site_count:  # there is no choice
            standing.raise_bounds(radius=standing.radius, left=standing.left)
        if standing.task.most:
            self._close(WeightGap(standing))
        else:
            self._close(GoalGap(standing))
            if standing.meets_goal:
                self._close(CountGap(standing))
                self._close(RadiusGap(standing), _PLACING_WORK)
        slack = Slack(self._witnesses, self._new_rng()).run()
        work = _SLACK_WORK if standing.is_optimal else math.inf
        Schedule([slack], self._is_halted, most_work=work).run(self._threads)

    def _close(self, gap: Gap, most_work: float = math.inf) -> None:
        """On ever finer stand-ins while the problem is too large, and then on the items."""

        def is_over() -> bool:
            return not gap.is_open or self._is_halted() or self._is_late()

        plan = Plan(work=0)
        while plan.work < most_work and not is_over():
            plan = plan_for(self._witnesses, plan.stand_ins)
            self._for_search = self._for_proof = self._witnesses
            Schedule([self._prepare(plan)], self._is_halted, is_over).run(self._threads)
            if not is_over():
                jobs, spare_jobs = self._jobs(gap, plan)
                schedule = Schedule(jobs, self._is_halted, is_over, min(plan.work, most_work))
                schedule.run(self._threads, spare_jobs)

    def _is_halted(self) -> bool:
        return self._oracle.is_halted

    def _prepare(self, plan: Plan) -> Job[None]:
        if plan.stand_ins:
            made = yield from stand_ins(self._witnesses, plan.stand_ins)
            self._for_search, self._for_proof = made
        elif plan.has_shortlist:
            self._for_search = Shortlist(self._witnesses)
        elif plan.is_whole:
            yield from self._witnesses.add_all()

    def _jobs(self, gap: Gap, plan: Plan) -> tuple[list[Job[None]], list[Job[None]]]:
        """Those that always run, and more searches for cores that would be idle."""
        count = 1 + _MOST_SPARE_SEARCHES * plan.is_whole
        search, *more = (Search(gap, self._for_search, self._new_rng()).run() for _ in range(count))
        proof = Proof(gap, self._for_proof)
        jobs = [search, proof.climb()] + ([] if plan.stand_ins else [proof.close()])
        return jobs, more[: max(self._threads - len(jobs), 0)]

    def _new_rng(self) -> np.ndarray:
        return new_streams(self._seed.spawn(1)[0])


def require_reach(result: Result) -> None:
    """Refuse centers that leave more out of all reach than may be left out."""
    if result.radius.exact != np.inf:
        return
    centers = counted(len(result.centers), "center")
    if result.bounds.radius_lower_bound == np.inf:
        problem, remedy = f"no choice of {centers} reaches all the items that must be served", ""
    else:
        problem, remedy = f"no choice of {centers} was found that reaches enough items", "time, "
    raise InputError(f"{problem}; allow more {remedy}centers (-k) or --outliers")


ALGORITHM = Algorithm(
    solve,
    models=("dimension", "exact"),
    params=Params,
    version=2,
    effort=10,
    objectives=("cover", "most"),
    takes=("keep", "radius", "sites", "weights", "outliers"),
    is_exact_solver=True,
)
