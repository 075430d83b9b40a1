"""Raising the lower bound by proving targets infeasible with branch and bound."""

import math

import numpy as np

from kc_cli.algorithms.cover.branching import BranchAndBound
from kc_cli.algorithms.cover.decision_problem import DecisionProblem
from kc_cli.algorithms.cover.gaps import OptimalityGap, Target
from kc_cli.algorithms.cover.relaxation import WarmStart
from kc_cli.algorithms.cover.schedule import IDLE, Job
from kc_cli.algorithms.cover.witnesses import Formulation, Witnesses

_FIRST_STEP = 0.5  # how far above the bound the target lies, as a fraction of the gap
_MAX_STEP = 0.7
_MIN_STEP = 0.03
_BRANCHING_RATIO = 0.4  # a step may branch for this fraction of all earlier steps' work
_MAX_FINAL_GAP = 0.03  # an optimality proof is tried only within this relative gap
_NARROW_GAP = 5e-4  # within this relative gap steps stop, or each near tie would need a proof
_PROMISING_PROGRESS = 0.03  # the final tree outranks the steps once this fraction is pruned
_LOW_PRIORITY = 4  # the job without priority is charged this multiple of its work


class Prover:
    """Two jobs: `raise_bound` goes up in steps, `prove_optimal` tries to close the gap at once."""

    def __init__(self, gap: OptimalityGap, witnesses: Witnesses) -> None:
        self._gap, self._witnesses = gap, witnesses
        items = len(gap.incumbent.distances)
        # The relaxation's solution at the latest root node, indexed by site and by item.
        self._warm_start = WarmStart(np.zeros(witnesses.site_count), np.zeros(items), math.nan)
        self._step_work = 0.0  # the total work of `raise_bound`
        self._final_tree: BranchAndBound | None = None

    def raise_bound(self) -> Job[None]:
        step = _FIRST_STEP
        while True:
            (bound, best), before = self._gap.bounds, self._step_work
            if self._final_tree and bound >= (1 - _NARROW_GAP) * best:
                yield IDLE
                continue
            target = self._gap.target_at(bound + step * (best - bound))
            model = self._witnesses.formulate(target)
            yield model.work
            if self._final_tree and self._gap.next_value(target, model.next_radius) >= best:
                # `prove_optimal` is already deciding this same problem.
                while step == _MIN_STEP and self._final_tree and self._gap.bounds[1] == best:
                    yield IDLE
            else:
                work_limit = _BRANCHING_RATIO * before + model.work
                yield from self._decide(target, model, self._tree_for(model), work_limit)
                if self._gap.is_infeasible(target):
                    is_quick = self._step_work - before < work_limit
                    step = min(1.3 * step, _MAX_STEP) if is_quick else step
                    continue
            step = max(step / 2, _MIN_STEP)

    def prove_optimal(self) -> Job[None]:
        while True:
            bound, best = self._gap.bounds
            if bound < (1 - _MAX_FINAL_GAP) * best:
                yield IDLE
                continue
            target = self._gap.target_at(best)
            model = self._witnesses.formulate(target)
            yield model.work
            self._final_tree = self._tree_for(model)
            try:
                yield from self._decide(target, model, self._final_tree, math.inf)
            finally:
                self._final_tree = None

    def _tree_for(self, model: Formulation) -> BranchAndBound:
        primals, duals, step_ratio = self._warm_start
        start = WarmStart(primals[model.cover.sites], duals[model.items], step_ratio)
        cover, items, units = model.cover, model.items, model.units
        return BranchAndBound(DecisionProblem(cover, items, units, model.k, model.allowance, start))

    def _decide(
        self, target: Target, model: Formulation, tree: BranchAndBound, work_limit: float
    ) -> Job[None]:
        """Search the tree and record its answer. Give up if it looks set to exceed `work_limit`."""
        job, spent = tree.decide(), 0.0
        try:
            while not self._gap.is_decided(target):
                work, final_tree = next(job), self._final_tree
                spent += work if tree.root else 0  # the root's own work does not count
                # The work still to come is forecast as spent * (1 - progress) / progress.
                if spent > work_limit and spent * (1 - tree.progress) > work_limit * tree.progress:
                    break
                is_promising = final_tree is not None and final_tree.progress >= _PROMISING_PROGRESS
                if tree is final_tree:
                    is_demoted = not is_promising and spent > _BRANCHING_RATIO * self._step_work
                else:
                    is_demoted, self._step_work = is_promising, self._step_work + work
                yield work * (_LOW_PRIORITY if is_demoted else 1)
        except StopIteration as end:
            if end.value is None:
                self._gap.mark_infeasible(target, model.next_radius)
            else:
                yield self._witnesses.check_solution(end.value, target)
        self._save_warm_start(tree.root, target)

    def _save_warm_start(self, root: DecisionProblem | None, target: Target) -> None:
        # Duals with an allowance are in units of weight, and those without in units of columns.
        if root and bool(root.allowance) == bool(target.allowance):
            primals, duals = map(np.zeros_like, self._warm_start[:2])
            primals[root.cover.sites], duals[root.items], step_ratio = root.warm_start
            self._warm_start = WarmStart(primals, duals, step_ratio)
