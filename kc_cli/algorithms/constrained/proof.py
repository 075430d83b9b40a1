"""Raising the bound: first by the Lagrangian relaxation, and then by programs on HiGHS."""

import math
from collections.abc import Callable
from concurrent.futures import wait

import numpy as np

from kc_cli.algorithms.constrained.allocation import allocate
from kc_cli.algorithms.constrained.highs import HighsRun
from kc_cli.algorithms.constrained.incumbent import MeanGap, PlanIncumbent
from kc_cli.algorithms.constrained.pairs import PairFinder, Pairs
from kc_cli.algorithms.constrained.program import CoverCut, SitingProgram
from kc_cli.algorithms.constrained.relaxation import Lagrangian
from kc_cli.algorithms.cover.gaps import OptimalityGap, Target
from kc_cli.algorithms.cover.schedule import IDLE, Job
from kc_cli.datasets.instance import Instance

_FEW_PAIRS = 1000  # with no more items times sites, HiGHS is quicker than the relaxation
_STEPS = 300  # of the relaxation, for each target
_PRECISION = 0.003  # to which the relaxation's bound is bisected
_MAX_RISE = 1.3  # of a target over the bound, since a wide radius has many pairs
_REACH = 1.5  # for the mean, the relaxation holds pairs up to this multiple of the plan's radius
_FIRST_PAIRS, _MAX_PAIRS = 20_000, 150_000  # in a program
_MIN_NEW_ITEMS, _NEW_ITEMS_SHARE = 20, 0.25
_NARROW_GAP = 0.01  # which one program is asked to close
_WORK_PER_PROGRAM, _WORK_PER_PAIR = 3e6, 5000
# A program that ends this soon holds up the search, which makes small problems repeatable.
_PATIENCE_SECONDS = 1.0


class PlanProver:
    def __init__(
        self,
        gap: OptimalityGap,
        incumbent: PlanIncumbent,
        instance: Instance,
        pairs: PairFinder,
        is_over: Callable[[], bool],
        seconds_left: Callable[[], float],
    ) -> None:
        self._gap, self._incumbent, self._instance = gap, incumbent, instance
        self._pairs, self._is_over, self._seconds_left = pairs, is_over, seconds_left
        self._is_of_mean = isinstance(gap, MeanGap)
        self._multipliers = np.full(len(instance), incumbent.mean if self._is_of_mean else 1.0)
        self._is_in_program = np.zeros(len(instance), np.bool_)

    def run(self) -> Job[None]:
        if len(self._instance) * self._instance.site_count > _FEW_PAIRS:
            yield from self._relax_mean() if self._is_of_mean else self._relax_targets()
        share = 0.5  # of the gap; the nearer a target is to the optimum, the harder its proof
        while True:
            yield _WORK_PER_PROGRAM
            bound, best = before = self._gap.bounds
            is_last = share > 0.9 or bound >= best * (1 - _NARROW_GAP)
            target = self._gap.target_at(best if is_last else bound + share * (best - bound))
            yield from self._decide(target)
            share = (1 + share) / 2 if self._gap.is_infeasible(target) else share
            while self._gap.bounds == before:  # the program is too large for now
                yield IDLE

    def _relax_targets(self) -> Job[None]:
        """Bisect for the greatest target that the relaxation refutes."""
        ceiling, tried = math.inf, set()
        while True:
            bound, best = self._gap.bounds
            ceiling = min(ceiling, best)
            target = self._gap.target_at(min((bound + ceiling) / 2, _MAX_RISE * bound or math.inf))
            if bound >= ceiling * (1 - _PRECISION) or target in tried:
                return
            tried.add(target)
            pairs = self._pairs.all_within(target.radius) or self._sample_within(target.radius)
            relaxation = yield from self._ascend(pairs, target, _STEPS)
            if relaxation.bound > 0:
                self._gap.mark_infeasible(target, pairs.next_radius)
            else:  # and so it will be at any radius with the same pairs
                widest = float(pairs.items_of.distances.max(initial=0))
                ceiling = self._gap.value_of(target._replace(radius=widest))

    def _sample_within(self, radius: float) -> Pairs:
        """What some of the items rule out is ruled out for all."""
        items = np.random.RandomState(0).permutation(len(self._instance))
        return self._pairs.of_items(items, radius)

    def _relax_mean(self) -> Job[None]:
        target = self._gap.target_at(0)
        for steps in (_STEPS, 4 * _STEPS):
            radius = min(target.radius, _REACH * self._incumbent.radius)
            while not (pairs := self._pairs.all_within(radius)):
                yield _WORK_PER_PROGRAM
                if (radius := radius / _REACH) <= self._incumbent.mean:
                    return
            relaxation = yield from self._ascend(pairs, target, steps)
            self._incumbent.raise_mean_bound(relaxation.bound)

    def _relaxation(self, pairs: Pairs, target: Target) -> Lagrangian:
        incumbent, multipliers = self._incumbent, self._multipliers[pairs.items]
        mean = incumbent.mean if self._is_of_mean else None
        kept = incumbent.task.keep
        return Lagrangian(pairs, incumbent.constraints, target, kept, multipliers, mean)

    def _ascend(self, pairs: Pairs, target: Target, steps: int) -> Job[Lagrangian]:
        relaxation = self._relaxation(pairs, target)
        yield from relaxation.ascend(steps)
        self._multipliers[pairs.items] = relaxation.multipliers
        return relaxation

    def _decide(self, target: Target) -> Job[None]:
        """Solve programs with more and more rows, until the target is reached or refuted."""
        incumbent, cuts = self._incumbent, list[CoverCut]()
        if not (pairs := self._pairs.all_within(target.radius)):
            return
        pairs = self._relaxation(pairs, target).useful_pairs()
        self._admit_first_items(pairs)
        rows_before = None
        while (rows := (len(cuts), int(self._is_in_program.sum()))) != rows_before:
            items, rows_before = np.flatnonzero(self._is_in_program), rows
            program = SitingProgram(
                pairs, items, incumbent.constraints, target, incumbent.task.keep
            )
            if program.size > _MAX_PAIRS:
                return
            if (yield from self._solve(program, target, cuts)):
                self._gap.mark_infeasible(target, pairs.next_radius)
            if not self._gap.is_open or self._gap.is_decided(target):
                return

    def _admit_first_items(self, pairs: Pairs) -> None:
        """Begin with the items of the greatest multipliers. Every item counts toward a mean."""
        degrees = np.bincount(pairs.items_of.members, minlength=len(pairs.items))
        order = np.argsort(-self._multipliers, kind="stable")
        limit = math.inf if self._is_of_mean else _FIRST_PAIRS
        self._is_in_program[order[degrees[order].cumsum() - degrees[order] <= limit]] = True

    def _solve(self, program: SitingProgram, target: Target, cuts: list[CoverCut]) -> Job[bool]:
        """Return whether HiGHS refutes the target. Its solutions are offered, and add to `cuts`."""
        gap, (bound, best) = self._gap, self._gap.bounds
        if program.is_empty:
            return True

        def is_unwanted() -> bool:
            if self._is_of_mean:  # with half of the gap gone, a new program is much smaller
                return self._is_over() or gap.bounds[1] < (bound + best) / 2
            return self._is_over() or gap.is_decided(target) or bool(run.solutions)

        formulation = program.formulate(cuts, best if self._is_of_mean else None)
        run = HighsRun(formulation, max(self._seconds_left(), 0.0), is_unwanted)
        try:
            run.start()
            wait([run.end], _PATIENCE_SECONDS)
            while True:
                has_ended = run.end.done()
                while run.solutions and (has_ended or self._is_of_mean):
                    self._take(program, run.solutions.popleft(), target, cuts)
                if self._is_of_mean and run.bound / program.mean_scale > gap.bounds[0]:
                    self._incumbent.raise_mean_bound(run.bound / program.mean_scale)
                if has_ended:
                    break
                yield IDLE
        finally:
            run.cancel()
        run.end.result()
        yield _WORK_PER_PAIR * program.size
        return run.bound >= formulation.cutoff

    def _take(
        self, program: SitingProgram, solution: np.ndarray, target: Target, cuts: list[CoverCut]
    ) -> None:
        """Complete a solution to a plan for all the items, and note the rows that it misses."""
        incumbent = self._incumbent
        centers, slots, broken = program.read(solution)
        spare = np.setdiff1d(incumbent.centers, centers)[: target.k - len(centers)]
        centers = np.append(centers, spare)
        plan = allocate(self._instance, incumbent.constraints, centers, slots, target.radius)
        incumbent.offer_plan(plan)
        cuts += broken
        missed = np.flatnonzero((plan.radii > target.radius) & ~self._is_in_program)
        count = max(_MIN_NEW_ITEMS, int(_NEW_ITEMS_SHARE * self._is_in_program.sum()))
        self._is_in_program[missed[:: 1 + len(missed) // count]] = True
