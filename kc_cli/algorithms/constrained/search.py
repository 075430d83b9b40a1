"""The search for better plans: rounds of annealing, each toward a target that beats the best."""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.constrained.allocation import NO_CENTER, Allocation
from kc_cli.algorithms.constrained.annealing import Annealing
from kc_cli.algorithms.constrained.incumbent import MeanGap, PlanIncumbent
from kc_cli.algorithms.constrained.pairs import MAX_PAIRS, PairFinder
from kc_cli.algorithms.cover.gaps import OptimalityGap, Target, WeightGap
from kc_cli.algorithms.cover.schedule import IDLE, Job, with_work_limit
from kc_cli.numerics.rng import shuffle

_FIRST_STEP, _MIN_STEP = 0.5, 0.004  # as shares of the gap; a smaller step is the least possible
_SLICE_PER_ITEM, _MIN_SLICE, _MAX_SLICE = 1000, 100_000, 20_000_000  # of work
_FIRST_SLICES = 20  # in a round
_KICK_SLICES = 8
_KICK_BOOST = 2.0  # of the penalties, which have no time to grow in so short a round
_DRIFT = 0.03  # how far above the best mean a chain of kicks may go
_MAX_ROUND = 3e9
_ROUND_GROWTH = 1.25
_DECAY = 0.007  # of what a penalty has grown, for each `_SLICE_PER_ITEM` of work per item
_WORK_PER_PAIR = 30
_REACH = 1.5  # for the mean, pairs beyond this multiple of the plan's radius are not tried


class _Regime(NamedTuple):
    """A round's temperatures, and how fast penalties grow, in units of a typical item's cost."""

    hottest: float
    coldest: float
    growth: float


# Rounds take these in turn. Few items for each center need heat, and many need little.
_SERVING_ALL = _Regime(0.3, 0.3, 0.2), _Regime(0.3, 0.3, 0.1), _Regime(1.0, 0.2, 0.2)
_LEAVING_OUT = _Regime(0.5, 0.1, 0.02), _Regime(1.0, 0.05, 0.0), _Regime(3.0, 0.05, 0.0)
_LOWERING_MEAN = _Regime(0.1, 0.003, 0.1), _Regime(0.5, 0.01, 0.1), _Regime(1.5, 0.02, 0.1)
_PENALTY_OVER_MEAN = 3.0


class PlanSearch:
    def __init__(
        self, gap: OptimalityGap, incumbent: PlanIncumbent, pairs: PairFinder, rng: np.ndarray
    ) -> None:
        self._gap, self._incumbent, self._pairs, self._rng = gap, incumbent, pairs, rng
        self._lowers_mean = isinstance(gap, MeanGap)
        self._plan, self._boosts = incumbent.plan, np.zeros(len(incumbent.distances))
        self._slice = min(max(_SLICE_PER_ITEM * len(self._boosts), _MIN_SLICE), _MAX_SLICE)
        self._failures = 0
        self._drifted, self._drifted_mean = incumbent.plan, np.inf  # where the next kick starts

    def run(self) -> Job[None]:
        """Take longer steps after a success, and after a failure shorter ones or more time."""
        keeps_target = isinstance(self._gap, MeanGap | WeightGap)
        step, slices = 0.0 if keeps_target else _FIRST_STEP, float(_FIRST_SLICES)
        while True:
            if keeps_target:
                self._plan, self._boosts[:] = self._incumbent.plan, 0.0
            bound, best = self._gap.bounds
            target = self._gap.target_at(best - step * (best - bound))
            annealing = yield from self._prepare(target)
            if annealing is None:
                yield IDLE
                step = step and min(1.0, 1.5 * step)
            elif (yield from self._anneal(annealing, target, int(slices), keeps_target)):
                step = min(max(2 * step, _MIN_STEP), _FIRST_STEP)
            elif step:
                step = step / 3 if step > _MIN_STEP else 0.0
            else:
                self._failures += 1
                slices = min(_ROUND_GROWTH * slices, _MAX_ROUND / self._slice)
                if self._incumbent.task.least_mean and self._incumbent.constraints.has_capacities:
                    yield from with_work_limit(slices * self._slice, self._kicks())

    def _kicks(self) -> Job[None]:
        """Try other centers, each with a short round in which only the items move.

        A step of annealing judges a center's move before the items have settled. Where centers are
        large and full, that rejects nearly every move.
        """
        incumbent = self._incumbent
        while True:
            if self._drifted_mean > (1 + _DRIFT) * incumbent.mean:
                self._drifted, self._drifted_mean = incumbent.plan, incumbent.mean
            self._plan, self._boosts[:] = self._drifted, _KICK_BOOST
            target = self._gap.target_at(np.inf)
            if annealing := (yield from self._prepare(target)):
                annealing.kick()
                yield from self._anneal(annealing, target, _KICK_SLICES, True, _LOWERING_MEAN[0])
                mean = self._plan.service(incumbent.demand, target.radius).mean_distance
                serves_all = not incumbent.demand.left_out(self._plan.radii, target.radius)
                if serves_all and mean <= (1 + _DRIFT) * incumbent.mean:
                    self._drifted, self._drifted_mean = self._plan, mean

    def _prepare(self, target: Target) -> Job[Annealing | None]:
        """Set up a round on all sites or a sample. None if even the centers have too many pairs."""
        incumbent, radius = self._incumbent, target.radius
        kept = len(incumbent.task.keep)
        plan = _with_fewer_centers(self._plan, target.k, kept, incumbent.constraints.units)
        if self._lowers_mean:
            radius = min(radius, _REACH * incumbent.radius)
        if not (pairs := self._pairs.all_within(radius)):
            others = np.setdiff1d(np.arange(len(incumbent.constraints.capacities)), plan.centers)
            shuffle(self._rng, others)
            limit = MAX_PAIRS + 6 * len(plan.slots)
            pairs = self._pairs.of_sites(np.append(plan.centers, others), radius, limit)
        yield _WORK_PER_PAIR * pairs.size
        if len(pairs.sites) < target.k:
            return None
        return Annealing(pairs, incumbent.constraints, plan, kept, self._rng)

    def _anneal(
        self,
        annealing: Annealing,
        target: Target,
        slices: int,
        keeps_target: bool,
        regime: _Regime | None = None,
    ) -> Job[bool]:
        """Cool down over one round. Return whether the target was reached, which ends it early."""
        incumbent, items = self._incumbent, annealing.items
        shares = items["units"] / items["units"][items["units"] > 0].mean()
        regimes = _LEAVING_OUT if target.allowance else _SERVING_ALL
        base = shares if target.allowance else (1 + shares) / 2
        if self._lowers_mean:
            regimes, items["rate"] = _LOWERING_MEAN, shares / incumbent.mean
            # Leaving an item out must not be the cheaper choice where that is allowed.
            reach = 2 * incumbent.radius / incumbent.mean
            base = shares * (reach if target.allowance else _PENALTY_OVER_MEAN)
        regime = regime or regimes[self._failures % len(regimes)]
        items["growth"] = regime.growth * base
        cost = shares.sum() * (1 - 1e-12) if self._lowers_mean else np.inf
        min_work = self._slice // 10 if keeps_target else 0
        for done in range(slices):
            temperature = regime.hottest * (regime.coldest / regime.hottest) ** (done / slices)
            if keeps_target:
                target = self._gap.target_at(np.inf)
            items["penalty"] = base * (1 + self._boosts)
            grade = 0.0 if target.allowance else 1.0
            is_met, work = annealing.run(
                self._slice, temperature, target.allowance, cost, min_work, grade
            )
            self._boosts = np.divide(items["penalty"] - base, base, self._boosts, where=base > 0)
            self._boosts *= 1 - _DECAY * work / (_SLICE_PER_ITEM * len(items))
            self._plan = annealing.plan
            if is_met:
                incumbent.offer_plan(self._plan)
                cost = annealing.cost * (1 - 1e-12) if self._lowers_mean else cost
            yield work
            if not keeps_target and self._gap.is_decided(target):
                if not is_met and self._gap.is_reached(target):
                    self._plan = incumbent.plan
                return self._gap.is_reached(target)
        return False


def _with_fewer_centers(plan: Allocation, k: int, kept: int, units: np.ndarray) -> Allocation:
    """Close the centers with the least load until k are left. Only centers and slots are valid."""
    if len(plan.centers) <= k:
        return plan
    heaviest = kept + np.argsort(-plan.loads(units)[kept:], kind="stable")
    staying = np.append(np.arange(kept), heaviest)[:k]
    new_slots = np.full(len(plan.centers) + 1, NO_CENTER)
    new_slots[staying] = np.arange(k)
    return plan._replace(centers=plan.centers[staying], slots=new_slots[plan.slots])
