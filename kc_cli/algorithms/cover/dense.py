"""Branch and bound on a small decision problem, as a dense matrix in NumPy, with no compiler.

It has the reductions of `decision_problem`, the iterations of `relaxation` and the bound of
`duals`. Matrix products only count, so they are exact, and every machine searches the same tree.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.bitsets import Undecided, cover_all
from kc_cli.algorithms.cover.duals import LagrangianBound
from kc_cli.algorithms.cover.schedule import Job

_REPEAT_BELOW = 0.7  # reduce again if a pass leaves less than this fraction of the cells
_ITERATIONS = 10  # between two checks of the bound
_CHECKS = 4  # at one node
_STEP_RATIO = 0.5  # multiplies the dual steps and divides the primal ones
_RATIO_PER_UNIT = 5  # the same with an allowance, as a multiple of the mean row weight
_WORK_PER_NODE = 150_000
_WORK_PER_CELL = 10
_WORK_PER_ITERATION = 12_000
_WORK_PER_ENTRY = 8  # in an iteration


class DenseProblem(NamedTuple):
    """Can `k` columns leave a weight of at most `allowance` uncovered?"""

    covers: np.ndarray  # booleans, with a row for each item and a column for each site
    units: np.ndarray  # each row's weight; a row heavier than the allowance is required
    duals: np.ndarray  # one per row, to start the iterations from
    sites: np.ndarray  # the site that each column stands for
    primals: np.ndarray  # one per column
    k: int
    allowance: int
    fixed_sites: tuple[int, ...] = ()  # sites fixed in the solution, already subtracted from `k`

    @classmethod
    def cold(cls, covers: np.ndarray, units: np.ndarray, k: int, allowance: int) -> "DenseProblem":
        rows, columns = covers.shape
        return cls(
            covers, units, np.zeros(rows), np.arange(columns), np.zeros(columns), k, allowance
        )

    def with_rows(self, is_kept: np.ndarray) -> "DenseProblem":
        return self._replace(
            covers=self.covers[is_kept], units=self.units[is_kept], duals=self.duals[is_kept]
        )

    def with_columns(self, is_kept: np.ndarray) -> "DenseProblem":
        return self._replace(
            covers=self.covers[:, is_kept], sites=self.sites[is_kept], primals=self.primals[is_kept]
        )

    def with_fixed(self, columns: np.ndarray | list[int]) -> "DenseProblem":
        sites = self.sites[columns].tolist()
        rest = self.with_rows(np.logical_not(self.covers[:, columns].any(axis=1)))
        return rest._replace(k=self.k - len(sites), fixed_sites=(*self.fixed_sites, *sites))

    @property
    def is_solved(self) -> bool:
        return self.k >= 0 and self.units.sum() <= self.allowance

    def reduced(self) -> "DenseProblem | None":
        """Apply dominance and fix forced columns. Return None if that shows infeasibility."""
        problem = self
        while not problem.is_solved:
            cells, sizes = problem.covers.size, problem.covers.sum(axis=1)
            allowance = problem.allowance - int(problem.units[sizes == 0].sum())
            if allowance < 0 or problem.k <= 0:
                return None
            is_required = (problem.units > allowance) & (sizes > 0)
            is_dominated = _is_subset(problem.covers)[is_required].any(axis=0)
            problem = problem._replace(allowance=allowance).with_rows((sizes > 0) & ~is_dominated)
            problem = problem.with_columns(np.logical_not(_is_subset(problem.covers.T).any(axis=1)))
            is_forcing = (problem.units > allowance) & (problem.covers.sum(axis=1) == 1)
            if is_forcing.any():
                problem = problem.with_fixed(problem.covers[is_forcing].any(axis=0))
            elif problem.covers.size >= _REPEAT_BELOW * cells:
                break
        return problem


def _is_subset(sets: np.ndarray) -> np.ndarray:
    """Mark [i, j] if row i is a proper subset of row j, or equals it and comes before it."""
    ones = sets.astype(np.float32)
    common = ones @ ones.T
    sizes = common.diagonal()
    ranks = sizes.argsort(kind="stable").argsort()
    return (common == sizes[:, None]) & (ranks[:, None] < ranks)


def decide(root: DenseProblem) -> Job[tuple[int, ...] | None]:
    """Return the sites of a feasible solution, or None if the problem is infeasible."""
    if not root.allowance and root.k >= 0:
        yield _WORK_PER_NODE
        with suppress(Undecided):
            columns = cover_all(root.covers[root.units > 0], root.k)
            return None if columns is None else (*root.fixed_sites, *root.sites[columns].tolist())
    open_nodes = [root]
    while open_nodes:
        node = open_nodes.pop()
        yield _WORK_PER_NODE + _WORK_PER_CELL * node.covers.size
        if (problem := node.reduced()) is None:
            continue
        if problem.is_solved:
            return problem.fixed_sites
        for _ in range(_CHECKS):
            yield _ITERATIONS * (_WORK_PER_ITERATION + _WORK_PER_ENTRY * problem.covers.sum())
            problem, bound = _relax(problem)
            if bound.min_uncovered(problem.k) > problem.allowance:
                break
            rounded = problem.with_fixed(np.argsort(-problem.primals, kind="stable")[: problem.k])
            if rounded.is_solved:
                return rounded.fixed_sites
        else:
            useful = bound.useful_columns(problem.k, problem.allowance)
            open_nodes += _branch(problem.with_columns(useful))
    return None


def _relax(problem: DenseProblem) -> tuple[DenseProblem, LagrangianBound]:
    """Take some steps of the primal-dual hybrid gradient method on the linear relaxation."""
    (rows, columns), (row_count, column_count) = problem.covers.nonzero(), problem.covers.shape
    caps = np.where(problem.units > problem.allowance, np.inf, problem.units)
    ratio = _RATIO_PER_UNIT * float(problem.units.mean()) if problem.allowance else _STEP_RATIO
    primal_steps = 1 / (ratio * (problem.covers.sum(axis=0) + 1))
    dual_steps = ratio / problem.covers.sum(axis=1).clip(min=1)
    primals, duals = problem.primals, np.minimum(problem.duals, caps)
    column_sums = np.bincount(columns, duals[rows], column_count)
    # The dual of the limit of k columns. It is 1 where the number of columns is minimized.
    price = np.sort(column_sums)[-problem.k :][0] if problem.allowance else 1.0
    for _ in range(_ITERATIONS):
        moved = np.minimum(np.maximum(primals + primal_steps * (column_sums - price), 0), 1)
        primals, reflected = moved, 2 * moved - primals
        shortfall = 1 - np.bincount(rows, reflected[columns], row_count)
        duals = np.minimum(np.maximum(duals + dual_steps * shortfall, 0), caps)
        column_sums = np.bincount(columns, duals[rows], column_count)
        if problem.allowance:
            price = max(price + ratio / column_count * (reflected.sum() - problem.k), 0)
    relaxed = problem._replace(primals=primals, duals=duals)
    return relaxed, LagrangianBound.of_sums(duals, column_sums)


def _branch(problem: DenseProblem) -> list[DenseProblem]:
    """Split on the column with the greatest primal value. The child that takes it comes last."""
    if not len(problem.sites):
        return []
    column = int(problem.primals.argmax())
    without = problem.with_columns(np.arange(len(problem.sites)) != column)
    return [without, problem.with_fixed([column])]
