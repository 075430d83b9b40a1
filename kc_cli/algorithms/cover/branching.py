"""Solving a decision problem by depth-first branch and bound.

Each node is reduced, and pruned if its Lagrangian bound exceeds the allowance. Otherwise it
branches on two rows, after Ryan and Foster: either some column covers both, or none does. That
moves the bound far more than branching on one column, since a site has many near equivalents.
A row that may stay uncovered can pair with itself. With no such pair, it branches on a column.
"""

from dataclasses import replace

import numpy as np

from kc_cli.algorithms.cover.decision_problem import DecisionProblem
from kc_cli.algorithms.cover.duals import LagrangianBound
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.algorithms.cover.set_cover import SetCover, components_of
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lists import members, sizes_of

Sites = tuple[int, ...]

_RESTARTS = 10  # the most restarts of the relaxation at one node
_RESTARTS_AT_ROOT = 30
_NEARLY_FEASIBLE = 0.5  # stop iterating if the primal excess is under this times the dual shortfall
_REOPTIMIZE_BELOW = 0.7  # if fixing leaves under this fraction of the columns, solve again
_SMALL_COMPONENT = 5000  # a component with at most this many entries is solved separately
_MIN_PRIMAL = 1e-3  # smaller primal values are ignored in choosing the rows to branch on
_WORK_PER_ENTRY = 30  # the work of reducing a node and branching on it
_WORK_PER_NODE = 500_000


class BranchAndBound:
    def __init__(self, problem: DecisionProblem) -> None:
        self._open_nodes = [(problem, 1.0)]
        self.progress = 0.0  # the fraction of the tree pruned, if siblings are equally large
        self.root: DecisionProblem | None = None  # the reduced root, with its relaxation's solution

    def decide(self) -> Job[Sites | None]:
        """Return the sites of a feasible solution, or None if the problem is infeasible."""
        while self._open_nodes:
            problem, fraction = self._open_nodes.pop()
            outcome = yield from self._visit(problem)
            if isinstance(outcome, tuple):
                return outcome
            self._open_nodes += [(child, fraction / len(outcome)) for child in outcome]
            self.progress += 0 if outcome else fraction
        return None

    def _visit(self, node: DecisionProblem) -> Job[Sites | list[DecisionProblem]]:
        """Process a node. Return a solution, or its children with the most promising last."""
        problem = node.reduced()
        yield _WORK_PER_ENTRY * node.entries + _WORK_PER_NODE
        if problem is None:
            return []
        if problem.uncovered_by(np.zeros(len(problem.cover.sites), np.bool_)) <= problem.allowance:
            return problem.fixed_sites
        if problem.k == 0:
            return []
        restarts = _RESTARTS if self.root else _RESTARTS_AT_ROOT
        problem, bound = yield from _relax(problem, restarts)
        self.root = self.root or problem
        if bound.min_uncovered(problem.k) > problem.allowance:
            return []
        is_taken = np.zeros(len(problem.cover.sites), np.bool_)
        is_taken[np.argsort(-problem.warm_start.primals, kind="stable")[: problem.k]] = True
        if problem.uncovered_by(is_taken) <= problem.allowance:
            return problem.with_fixed(is_taken).fixed_sites
        rest = yield from _solve_small_components(problem)
        if rest is problem:
            return _branch(problem, bound)
        return [] if rest is None else [rest]


def _relax(problem: DecisionProblem, restarts: int) -> Job[tuple[DecisionProblem, LagrangianBound]]:
    """Improve the duals until they prune the node, or it is clear that they will not."""
    relaxation, limit = problem.relaxation(), problem.allowance or problem.k
    for restart in range(restarts):
        yield relaxation.improve()
        if relaxation.bound.min_uncovered(problem.k) > problem.allowance:
            break
        excess, shortfall = relaxation.primal_bound - limit, limit - relaxation.dual_bound
        if restart and excess < _NEARLY_FEASIBLE * shortfall:
            break
    return replace(problem, warm_start=relaxation.warm_start), relaxation.bound


def _solve_small_components(problem: DecisionProblem) -> Job[DecisionProblem | None]:
    """Solve each small connected component separately, with the fewest columns.

    Return the remaining problem, or None if the components need more than `k` columns.
    """
    if problem.allowance:  # a shared allowance couples the components
        return problem
    labels = components_of(problem.cover)
    entries = np.bincount(labels, sizes_of(problem.cover.columns_of))
    is_small = entries <= _SMALL_COMPONENT
    is_small[entries.argmax()] = False
    if not is_small.any():
        return problem
    small, k, fixed_sites = problem.with_rows(is_small[labels]), problem.k, problem.fixed_sites
    for label in np.flatnonzero(is_small):
        component = small.with_rows(labels[is_small[labels]] == label)
        bound = LagrangianBound.of(component.cover, component.warm_start.duals)
        for count in range(max(bound.min_columns(0), 1), k + 1):
            sites = yield from BranchAndBound(replace(component, k=count, fixed_sites=())).decide()
            if sites is not None:
                k, fixed_sites = k - len(sites), fixed_sites + sites
                break
        else:
            return None
    return replace(problem.with_rows(~is_small[labels]), k=k, fixed_sites=fixed_sites)


def _branch(problem: DecisionProblem, bound: LagrangianBound) -> list[DecisionProblem]:
    """Apply reduced-cost fixing and branch. If many columns go, return one child to solve again."""
    is_useful = bound.useful_columns(problem.k, problem.allowance)
    rest = problem.with_required_rows(bound).with_columns(is_useful)
    if is_useful.mean() < _REOPTIMIZE_BELOW:
        return [rest]
    is_in_set = _branching_set(problem)[is_useful]
    return [rest.with_columns(~is_in_set), rest.with_one_of(is_in_set)]


def _branching_set(problem: DecisionProblem) -> np.ndarray:
    """Mark the columns covering both rows of a fractional pair, or one column if there is none."""
    cover, (primals, duals, _) = problem.cover, problem.warm_start
    is_in_set = np.zeros(len(primals), np.bool_)
    pair = _most_fractional_pair(cover, primals, duals, problem.is_required, np.zeros(len(duals)))
    if pair[0] >= 0:
        first, second = (members(cover.columns_of, row) for row in pair)
        is_in_set[np.intersect1d(first, second, assume_unique=True)] = True
    else:
        is_in_set[primals.argmax()] = True
    return is_in_set


@kernel
def _most_fractional_pair(
    cover: SetCover,
    primals: np.ndarray,
    duals: np.ndarray,
    is_required: np.ndarray,
    joint: np.ndarray,
) -> tuple[int, int]:
    """Find two rows with large duals whose common columns' primal values sum to about 1/2."""
    best, pair = 0.0, (-1, -1)
    for first in range(len(duals)):
        if duals[first] * duals[first] / 2 <= best:  # a better pair is found from its larger dual
            continue
        for column in members(cover.columns_of, first):
            if primals[column] > _MIN_PRIMAL:
                for row in members(cover.rows_of, column):
                    joint[row] += primals[column]
        for column in members(cover.columns_of, first):
            if primals[column] > _MIN_PRIMAL:
                for row in members(cover.rows_of, column):
                    score = min(joint[row], 1 - joint[row]) * duals[first] * duals[row]
                    joint[row] = 0
                    if score > best and not (row == first and is_required[row]):
                        best, pair = score, (first, np.int64(row))  # type: ignore[assignment]
    return pair
