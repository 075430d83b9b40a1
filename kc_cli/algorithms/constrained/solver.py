"""The main loop under side constraints, for the least radius, fewest centers, most and mean.

A search improves the plan while a proof raises the bound, until they meet or time is up. Last,
the search lowers the mean distance among the plans that are as good.
"""

import math
import sys
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from kc_cli.algorithms.base import Algorithm, ProvedBounds, Result, Task
from kc_cli.algorithms.clock import Stopwatch, time_limit
from kc_cli.algorithms.constrained.allocation import SideConstraints
from kc_cli.algorithms.constrained.incumbent import FeasibilityGap, MeanGap, PlanIncumbent
from kc_cli.algorithms.constrained.pairs import PairFinder
from kc_cli.algorithms.constrained.proof import PlanProver
from kc_cli.algorithms.constrained.search import PlanSearch
from kc_cli.algorithms.constrained.start import first_plan, without_constraints
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.gaps import (
    CountGap,
    OptimalityGap,
    RadiusGap,
    RadiusGapToLimit,
    WeightGap,
)
from kc_cli.algorithms.cover.nearby import finder_for
from kc_cli.algorithms.cover.schedule import Schedule, Stopped
from kc_cli.algorithms.cover.solver import Params
from kc_cli.algorithms.mean.start import demand_to_serve
from kc_cli.errors import InputError, counted
from kc_cli.numerics.rng import new_streams
from kc_cli.numerics.threads import thread_count
from kc_cli.oracles.exact import ExactOracle

_START_SHARE = 0.15  # of the time, for the problem without the constraint
_POLISHING_SHARE = 0.05  # of the time, if the gap stays open
_TIE_BREAK_WORK_PER_ITEM, _MAX_TIE_BREAK_WORK = 1e5, 3e8  # once the objective is optimal


def solve(
    oracle: ExactOracle,
    task: Task,
    params: Params,
    rng: np.ndarray,
    watch: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Solve the task. `watch` is called with each improved plan, possibly on another thread."""
    with Stopwatch() as stopwatch:
        finder, demand = finder_for(oracle), Demand.of(task, oracle.n)
        start = without_constraints(oracle, task, _START_SHARE * params.time_limit, rng)
        # Under these the radius is a promise; otherwise, too few centers give their least radius.
        is_strict = task.least_mean or (task.k == oracle.site_count and not task.most)
        limit = task.radius if is_strict and task.radius is not None else sys.float_info.max
        if task.least_mean:
            task, demand = task._replace(radius=limit), demand_to_serve(finder, task, limit)
        constraints = SideConstraints.of(task, oracle.n, oracle.site_count)
        constraints = constraints._replace(units=demand.units)
        plan = first_plan(oracle.instance, task, demand, constraints, start.centers)

        def watch_valid(result: Result) -> None:
            if result.radius.exact is not None and result.radius.exact <= limit:
                watch(result)

        incumbent = PlanIncumbent(task, demand, constraints, plan, watch_valid)
        _take_bounds(incumbent, start.bounds, len(start.centers))
        if (seconds_left := params.time_limit - stopwatch.seconds) > 0:
            deadline = params.time_limit - _POLISHING_SHARE * seconds_left * (not task.least_mean)
            with time_limit(seconds_left, oracle.halt), suppress(Stopped):
                stages = _Stages(oracle, incumbent, rng, lambda: stopwatch.seconds >= deadline)
                stages.run(FeasibilityGap if is_strict and task.radius is not None else None)
    result = incumbent.close()
    if incumbent.radius > limit:
        raise _no_plan(incumbent, limit)
    return result


def _take_bounds(incumbent: PlanIncumbent, bounds: ProvedBounds, center_count: int) -> None:
    """What holds for all plans holds for those that keep a constraint."""
    demand = incumbent.demand
    is_as_many = center_count >= len(incumbent.centers)
    uncovered = 0
    if bounds.covered_upper_bound is not None:
        uncovered = demand.total - math.ceil(
            bounds.covered_upper_bound / demand.as_weight(1) - 0.01
        )
    incumbent.raise_bounds(
        radius=(bounds.radius_lower_bound or 0.0) if is_as_many else 0.0,
        count=max(bounds.centers_lower_bound or 0, incumbent.task.redundancy),
        uncovered=uncovered,
    )
    incumbent.raise_mean_bound(bounds.mean_lower_bound or 0.0)


class _Stages:
    def __init__(
        self,
        oracle: ExactOracle,
        incumbent: PlanIncumbent,
        rng: np.ndarray,
        is_late: Callable[[], bool],
    ) -> None:
        self._oracle, self._incumbent, self._is_late = oracle, incumbent, is_late
        self._pairs, self._seed = (
            PairFinder(finder_for(oracle)),
            np.random.SeedSequence(int(rng[0])),
        )
        self._tie_break_work = min(_TIE_BREAK_WORK_PER_ITEM * oracle.n, _MAX_TIE_BREAK_WORK)

    def run(self, first_gap: type[OptimalityGap] | None) -> None:
        incumbent, task = self._incumbent, self._incumbent.task
        self._close((first_gap or (WeightGap if task.most else RadiusGapToLimit))(incumbent))
        if task.least_mean:
            if incumbent.meets_radius_limit:
                self._close(MeanGap(incumbent))
            return
        if incumbent.meets_radius_limit and not task.most:
            self._close(CountGap(incumbent))
            self._close(RadiusGap(incumbent), self._tie_break_work)
        if 0 < incumbent.mean < math.inf:
            work = self._tie_break_work if incumbent.is_optimal else math.inf
            polishing = self._search(MeanGap(incumbent)).run()
            Schedule([polishing], self._is_halted, max_work=work).run(1)

    def _close(self, gap: OptimalityGap, max_work: float = math.inf) -> None:
        def is_over() -> bool:
            return not gap.is_open or self._is_halted() or self._is_late()

        prover = PlanProver(gap, self._incumbent, self._oracle.instance, self._pairs, is_over)
        jobs = [self._search(gap).run(), prover.run()]
        Schedule(jobs, self._is_halted, is_over, max_work).run(thread_count())
        for job in jobs:
            job.close()

    def _search(self, gap: OptimalityGap) -> PlanSearch:
        return PlanSearch(gap, self._incumbent, self._pairs, new_streams(self._seed.spawn(1)[0]))

    def _is_halted(self) -> bool:
        return self._oracle.is_halted


def _no_plan(incumbent: PlanIncumbent, limit: float) -> InputError:
    task, demand = incumbent.task, incumbent.demand
    centers, has_radius = counted(len(incumbent.centers), "center"), limit < sys.float_info.max
    within = f" within {limit:g}" if has_radius else ""
    weight = demand.as_weight(demand.total - demand.allowance)
    whom = counted(weight, "item") if task.weights is None else f"a weight of {weight:,.12g}"
    promise, options = f"has {task.redundancy} centers{within or ' in reach'} of {whom}", []
    if task.capacities is not None:
        promise, options = f"serves {whom}{within} and keeps the capacities", ["--capacity"]
    options += ["-k"] if task.k < len(incumbent.constraints.capacities) else []
    options += ["--radius"] if has_radius else []
    options += [] if task.least_mean else ["--outliers"]
    remedy = f"raise {' or '.join(options)}"
    if incumbent.radius_bound > limit:
        return InputError(f"it is proved that no plan with {centers} {promise}; {remedy}")
    return InputError(
        f"the time ran out before a plan with {centers} was found that {promise}, and it is not "
        f"proved that there is none; raise --time-limit, or {remedy}"
    )


ALGORITHM = Algorithm(
    solve,
    models=("exact",),
    params=Params,
    effort=10,
    objectives=("cover", "most", "mean"),
    takes=("keep", "radius", "sites", "weights", "outliers", "capacity", "redundancy"),
    is_exact_solver=True,
)
