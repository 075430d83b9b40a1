"""The main loop. Given two of center count, radius and uncovered weight, it optimizes the third.

From a greedy start, local search improves the incumbent while branch and bound raises the lower
bound, until they meet or time is up. Last, polishing lowers the mean distance.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from pydantic import Field

from kc_cli.algorithms.base import Algorithm, Result, Task
from kc_cli.algorithms.clock import Stopwatch, time_limit
from kc_cli.algorithms.cover.aggregation import aggregate
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.gaps import OptimalityGap, TieBreakGap, gaps_in_turn
from kc_cli.algorithms.cover.incumbent import Incumbent
from kc_cli.algorithms.cover.local_search import LocalSearch
from kc_cli.algorithms.cover.nearby import finder_for, has_free_queries
from kc_cli.algorithms.cover.neighbor_cache import NeighborCache
from kc_cli.algorithms.cover.polishing import Polishing
from kc_cli.algorithms.cover.proof import Prover
from kc_cli.algorithms.cover.schedule import Job, Schedule, Stopped
from kc_cli.algorithms.cover.shortlist import Shortlist
from kc_cli.algorithms.cover.small import solve_if_small
from kc_cli.algorithms.cover.start import first_centers
from kc_cli.algorithms.cover.strategy import Strategy, next_strategy
from kc_cli.algorithms.cover.witnesses import Witnesses
from kc_cli.errors import InputError, counted
from kc_cli.numerics.rng import new_streams
from kc_cli.numerics.threads import thread_count
from kc_cli.oracles.base import Oracle
from kc_cli.settings import Real, Settings

DEFAULT_SECONDS = 60.0
# Work is counted in steps of about a nanosecond; see `schedule.py`.
_START_WORK_PER_SECOND = 2e8  # the greedy start gets about a fifth of the time limit
_MIN_START_WORK = 1e8
_POLISHING_SHARE = 0.03  # the fraction of the time kept for polishing if the gap stays open
_POLISHING_WORK = 5e8  # the work limit of polishing once the incumbent is optimal
_TIE_BREAK_WORK = 5e8  # the work limit for lowering the radius once the count is minimal
_MAX_SPARE_SEARCHES = 3


class Params(Settings):
    time_limit: Real = Field(DEFAULT_SECONDS, ge=0)


def solve(
    oracle: Oracle,
    task: Task,
    params: Params,
    rng: np.ndarray,
    watch: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Solve the task. `watch` is called with each improved result, possibly on another thread."""
    with Stopwatch() as stopwatch:
        finder, demand = finder_for(oracle), Demand.of(task, oracle.n)
        start_work = max(_START_WORK_PER_SECOND * params.time_limit, _MIN_START_WORK)
        start, distances = first_centers(finder, task, demand, start_work)
        if start.radius.exact is None:
            return start
        seconds_left, incumbent = params.time_limit - stopwatch.seconds, None
        if distances is None:
            watch(start)
        else:
            incumbent = Incumbent(task, demand, start.centers, distances, watch)
        if seconds_left > 0 and (incumbent or not start.finished):
            deadline = params.time_limit - _POLISHING_SHARE * seconds_left
            with time_limit(seconds_left, oracle.halt), suppress(Stopped):
                cache = NeighborCache(finder, max(start.radius.exact, task.radius or 0))
                if incumbent is None:
                    distances = cache.distances_to(start.centers)
                    incumbent = Incumbent(task, demand, start.centers, distances, watch)
                cache.cutoff = incumbent.cutoff
                witnesses = Witnesses(incumbent, cache)
                _Solver(witnesses, rng, lambda: stopwatch.seconds >= deadline).run()
    return incumbent.close() if incumbent else start


class _Solver:
    def __init__(self, witnesses: Witnesses, rng: np.ndarray, is_late: Callable[[], bool]) -> None:
        self._witnesses, self._is_late = witnesses, is_late
        self._seed = np.random.SeedSequence(int(rng[0]))
        self._oracle = witnesses.cache.finder.oracle
        # A budget or a user's function gets its queries in one order, from one thread.
        self._threads = thread_count() if has_free_queries(self._oracle) else 0

    def run(self) -> None:
        incumbent = self._witnesses.incumbent
        for gap in gaps_in_turn(incumbent, self._oracle.site_count):
            self._close_gap(gap, _TIE_BREAK_WORK if isinstance(gap, TieBreakGap) else math.inf)
        polishing = Polishing(self._witnesses, self._new_rng()).run()
        work = _POLISHING_WORK if incumbent.is_optimal else math.inf
        Schedule([polishing], self._is_halted, max_work=work).run(self._threads)

    def _close_gap(self, gap: OptimalityGap, max_work: float) -> None:
        """Run search and proof until the gap closes, taking a new strategy when one is used up."""

        def is_over() -> bool:
            return not gap.is_open or self._is_halted() or self._is_late()

        strategy = Strategy(work=0)
        while strategy.work < max_work and not is_over():  # the last one is given `max_work`
            strategy = next_strategy(self._witnesses, strategy.aggregates)
            self._for_search = self._for_proof = self._witnesses
            Schedule([self._prepare(strategy)], self._is_halted, is_over).run(self._threads)
            if not is_over():
                jobs, spare_jobs = self._jobs(gap, strategy)
                schedule = Schedule(jobs, self._is_halted, is_over, min(strategy.work, max_work))
                schedule.run(self._threads, spare_jobs)

    def _is_halted(self) -> bool:
        return self._oracle.is_halted

    def _prepare(self, strategy: Strategy) -> Job[None]:
        if strategy.aggregates:
            aggregations = yield from aggregate(self._witnesses, strategy.aggregates)
            self._for_search, self._for_proof = aggregations
        elif strategy.shortlist:
            self._for_search = Shortlist(self._witnesses)
        elif strategy.all_items:
            yield from self._witnesses.add_all()

    def _jobs(self, gap: OptimalityGap, strategy: Strategy) -> tuple[list[Job], list[Job]]:
        """Return the search and proof jobs, and extra searches for cores that would be idle."""
        count = 1 + _MAX_SPARE_SEARCHES if strategy.all_items else 1
        searches = [LocalSearch(gap, self._for_search, self._new_rng()).run() for _ in range(count)]
        prover = Prover(gap, self._for_proof)
        jobs = [searches.pop(0), prover.raise_bound()]
        if not strategy.aggregates:
            jobs.append(prover.prove_optimal())
        return jobs, searches[: max(self._threads - len(jobs), 0)]

    def _new_rng(self) -> np.ndarray:
        return new_streams(self._seed.spawn(1)[0])


def require_reach(result: Result) -> None:
    """Raise InputError if the radius is infinite, because too many items cannot be reached."""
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
    version=3,
    effort=10,
    objectives=("cover", "most"),
    takes=("keep", "radius", "sites", "weights", "outliers"),
    is_exact_solver=True,
    solve_if_small=solve_if_small,
)
