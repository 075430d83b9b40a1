"""Improving the incumbent by local search, toward targets that come closer as they get harder."""

from collections import deque
from dataclasses import replace

import numpy as np

from kc_cli.algorithms.cover.branching import BranchAndBound
from kc_cli.algorithms.cover.decision_problem import DecisionProblem
from kc_cli.algorithms.cover.gaps import OptimalityGap, Target
from kc_cli.algorithms.cover.schedule import Job, with_work_limit
from kc_cli.algorithms.cover.set_cover import undominated_rows, with_rows
from kc_cli.algorithms.cover.swaps import MAX_TOTAL_WEIGHT, SwapSearch
from kc_cli.algorithms.cover.witnesses import Formulation, Witnesses
from kc_cli.numerics.rng import uniforms

_FIRST_STEP = 0.1  # how far below the incumbent the target lies, as a fraction of the gap
_MAX_STEP = 0.3
_MIN_STEP = 1e-4
_ROUNDS = 30  # the most rounds of row generation for one target
_MIN_EFFORT = 2.0  # the search's work limit, as a multiple of the work of formulating
_EFFORT_GROWTH = 1.5  # after each failure
_SITES_PER_WITNESS = 1000  # about this many sites per witness are offered, times the effort
_MAX_ROWS_PER_COLUMN = 5
_WORK_PER_SLICE = 10_000_000
_FIRST_TEMPERATURE = 0.03  # as a fraction of the total row weight per center
_LAST_TEMPERATURE = 0.001
_MIN_COOLING_STEPS = 20
_POOL_SIZE = 8  # how many of the latest annealing results are kept for recombination

_Found = tuple[np.ndarray, int]  # columns, and the fewest units that the search left uncovered


class LocalSearch:
    """The search job. Its current sites and row weights carry over from one target to the next."""

    def __init__(self, gap: OptimalityGap, witnesses: Witnesses, rng: np.ndarray) -> None:
        self._gap, self._witnesses, self._rng = gap, witnesses, rng
        self._incumbent = gap.incumbent
        self._row_weights = np.ones(len(self._incumbent.distances), np.int32)
        self._elite_pool: deque[np.ndarray] = deque(maxlen=_POOL_SIZE)
        self._sites: list[int] = []
        self._last_incumbent: list[int] = []

    def run(self) -> Job[None]:
        step, effort = _FIRST_STEP, _MIN_EFFORT
        while True:
            bound, best = self._gap.bounds
            target = self._gap.target_at(best - step * (best - bound))
            has_failed = yield from self._attempt(target, effort)
            if self._gap.is_reached(target):
                step = min(1.5 * step, _MAX_STEP)
            elif has_failed or self._gap.bounds[1] == best:
                step = max(step / (3 if has_failed else 1.5), _MIN_STEP)
            effort = max(effort * _EFFORT_GROWTH ** (1 if has_failed else -1), _MIN_EFFORT)

    def _attempt(self, target: Target, effort: float) -> Job[bool]:
        """Alternate swap search and row generation. Return True if the swap search failed."""
        # Restart from the incumbent: sites fitted to the witnesses drift from the other items.
        if self._last_incumbent is not self._incumbent.centers or not self._witnesses.is_complete:
            self._last_incumbent = self._incumbent.centers
            self._sites = self._last_incumbent[len(self._incumbent.task.keep) :]
        for _ in range(_ROUNDS):
            if self._gap.is_decided(target):
                break
            model = self._witnesses.formulate(target, self._sites, self._sampled_sites(effort))
            yield model.work
            find = self._cover_most if target.allowance else self._cover_all
            columns, uncovered = yield from find(model, target, effort * model.work)
            self._sites = model.cover.sites[columns].tolist()
            # With outliers, even a solution that misses the target may beat the incumbent.
            if uncovered <= model.allowance or target.allowance > 0:
                yield self._witnesses.check_solution(self._sites, target)
            if uncovered > model.allowance:
                yield self._witnesses.add_columns(self._sites, target, self._row_weights)
                return True
        return False

    def _sampled_sites(self, effort: float) -> np.ndarray | None:
        """Mark a fresh sample of the sites if witnesses have very many. None means all sites."""
        table = self._witnesses.table
        fraction = _SITES_PER_WITNESS * effort * len(table.items) / max(table.pair_count, 1)
        if not 0 < fraction < 1:
            return None
        is_offered = uniforms(self._rng, self._witnesses.site_count) < fraction
        is_offered[self._sites] = True
        return is_offered

    def _cover_all(self, model: Formulation, target: Target, work: float) -> Job[_Found]:
        """Search by row weighting. Return the last columns and the least uncovered weight seen."""
        # With far more rows than columns, finding the dominated rows takes too long.
        is_affordable = len(model.items) <= _MAX_ROWS_PER_COLUMN * len(model.cover.sites)
        is_needed = undominated_rows(model.cover, np.full(len(model.items), is_affordable))
        cover, items = with_rows(model.cover, is_needed), model.items[is_needed]
        swaps = SwapSearch(cover, len(self._sites), model.k, model.units[is_needed], self._rng)
        swaps.set_row_weights(self._row_weights[items])
        while work > 0 and swaps.can_improve and not self._gap.is_decided(target):
            while swaps.row_weights.sum() > MAX_TOTAL_WEIGHT:
                swaps.set_row_weights(1 + swaps.row_weights // 2)
            spent = swaps.run(int(min(work, _WORK_PER_SLICE)) + 1)
            work -= spent
            yield spent
        self._row_weights[items] = swaps.row_weights
        return swaps.columns, swaps.min_uncovered

    def _cover_most(self, model: Formulation, target: Target, work: float) -> Job[_Found]:
        swaps = SwapSearch(model.cover, len(self._sites), model.k, model.units, self._rng)
        row_weights = np.ceil(model.units * (MAX_TOTAL_WEIGHT / 2 / max(model.units.sum(), 1)))
        swaps.set_row_weights(row_weights)
        steps = max(_MIN_COOLING_STEPS, int(work / _WORK_PER_SLICE))
        for fraction in np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, steps):
            if swaps.can_improve and not self._gap.is_decided(target):
                yield swaps.run(int(work / steps), fraction * row_weights.sum() / model.k)
        self._elite_pool.append(model.cover.sites[swaps.best])
        if swaps.min_uncovered <= model.allowance:
            return swaps.best, swaps.min_uncovered
        return (yield from self._recombine(model, swaps.best, swaps.min_uncovered, work))

    def _recombine(
        self, model: Formulation, columns: np.ndarray, uncovered: int, work: float
    ) -> Job[_Found]:
        """Combine the best parts of recent solutions, by branch and bound on their sites alone."""
        sites = model.cover.sites
        # The allowance is the weight to beat, so that anything up to it is counted exactly.
        whole = DecisionProblem.cold(model.cover, model.items, model.units, model.k, uncovered)
        is_pooled = np.isin(sites, np.concatenate([*self._elite_pool, self._incumbent.centers]))
        pooled = whole.with_columns(is_pooled)
        is_taken = np.isin(sites, self._incumbent.centers)
        while True:
            if np.count_nonzero(is_taken) <= model.k and whole.uncovered_by(is_taken) < uncovered:
                columns, uncovered = np.flatnonzero(is_taken), whole.uncovered_by(is_taken)
            if uncovered == 0:
                return columns, uncovered
            tree = BranchAndBound(replace(pooled, allowance=uncovered - 1))
            found, spent = yield from with_work_limit(work, tree.decide())
            if found is None:
                return columns, uncovered
            is_taken, work = np.isin(sites, found), work - spent
