"""The linear relaxation of a set cover, solved approximately for primal values and duals.

The method is the primal-dual hybrid gradient, with Halpern's averaging and restarts. Each restart
sifts the problem: only the rows and columns that may matter take part in the next steps.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.duals import LagrangianBound
from kc_cli.algorithms.cover.set_cover import SetCover
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lists import Lists, members, sum_at, sums_of

_MIN_PERIOD = 40  # the fewest iterations between two restarts
_PERIOD_FRACTION = 0.25  # or this fraction of all iterations so far, if that is more
_STEP_SIZE = 0.99  # as a fraction of the largest step size that converges
_COLUMN_MARGIN = 0.01  # a column is active if its relative reduced cost is at most this
_ROW_MARGIN = 0.01  # a row is active if its slack is at most this
_MAX_AGE = 2  # a row or column stays active for this many more restarts
_COLUMNS_PER_ROW = 2  # about how many columns may become active at a restart, per row
_RATIO_SMOOTHING = 0.15  # how far a restart moves the step ratio toward its new estimate
_FIRST_RATIO = 3  # the initial step ratio, as a multiple of the mean row weight


class WarmStart(NamedTuple):
    """A starting point for the iterations, usually the solution of a similar problem."""

    primals: np.ndarray  # one per column
    duals: np.ndarray  # one per row
    step_ratio: float  # multiplies the dual steps and divides the primal ones; NaN if unknown


class _PrimalDual(NamedTuple):
    primal: np.ndarray
    dual: np.ndarray  # the last entry is the dual of the limit of k columns


class Relaxation:
    """The LP that minimizes the weight left uncovered by `k` columns; `caps` are the row weights.

    If `caps` is None, it minimizes the number of columns that cover every row instead.
    """

    def __init__(self, cover: SetCover, k: int, caps: np.ndarray | None, start: WarmStart) -> None:
        self._cover, self._k, self._is_capped = cover, k, caps is not None
        self._caps = np.full(len(start.duals), np.inf) if caps is None else caps
        self.primals, self.duals = start.primals.copy(), np.minimum(start.duals, self._caps)
        self._step_ratio, self._iterations = start.step_ratio, 0
        self._column_ages = np.full(len(self.primals), _MAX_AGE)
        self._row_ages = np.full(len(self.duals), _MAX_AGE)
        self._evaluate()
        last = min(k, len(self.primals))
        # The dual of the limit of k columns. It is 1 where the number of columns is minimized.
        self._column_dual = self.bound.top_sums[last] - self.bound.top_sums[last - 1]
        if not self._is_capped:
            if self._column_dual > 2:  # rescale duals from units of weight to units of columns
                self.duals, self._step_ratio = self.duals / self._column_dual, 1.0
                self._evaluate()
            self._column_dual = 1.0
        if math.isnan(self._step_ratio):
            weights = self._caps[self._caps < np.inf]
            self._step_ratio = _FIRST_RATIO * float(weights.mean()) if len(weights) else 1.0

    @property
    def warm_start(self) -> WarmStart:
        return WarmStart(self.primals, self.duals, self._step_ratio)

    @property
    def primal_bound(self) -> float:
        """Estimate the objective of the primal values made feasible, which no duals can exceed."""
        taken = float(self.primals.sum())
        if not self._is_capped:
            return taken + float((1 - self._coverage).clip(0).sum())
        shortfall = (1 - self._coverage / max(taken / self._k, 1)).clip(0)
        prices = np.where(self._caps < np.inf, self._caps, self._column_dual)
        return float((prices * shortfall).sum())

    @property
    def dual_bound(self) -> float:
        """Estimate the lower bound that the duals prove, in the units of `primal_bound`."""
        uncovered = self.bound.min_uncovered(self._k)
        if self._is_capped:
            return uncovered
        # Scaled so that the k largest column sums average 1, the duals add up to a column count.
        return self._k * self.bound.total / (self.bound.total - uncovered or 1)

    def improve(self) -> int:
        """Iterate up to the next restart, and return the work done."""
        columns, rows, rows_of = self._sifted()
        sizes = np.append(np.bincount(rows_of.members, minlength=len(rows)), len(columns))
        steps = _PrimalDual(_STEP_SIZE / (np.diff(rows_of.starts) + 1), _STEP_SIZE / sizes.clip(1))
        scaled = _PrimalDual(steps.primal / self._step_ratio, steps.dual * self._step_ratio)
        if not self._is_capped:
            scaled.dual[-1] = 0
        old = _PrimalDual(self.primals[columns], np.append(self.duals[rows], self._column_dual))
        new, current = (_PrimalDual(old.primal.copy(), old.dual.copy()) for _ in range(2))
        count = max(_MIN_PERIOD, int(_PERIOD_FRACTION * self._iterations))
        caps, scratch = self._caps[rows], np.empty(len(rows))
        _pdhg(rows_of, caps, self._k, scaled, old, current, new, scratch, count)
        self.primals[columns], self.duals[rows] = new.primal, new.dual[:-1]
        self._column_dual, self._iterations = new.dual[-1], self._iterations + count
        primal, dual = (np.square(new[side] - old[side]) / steps[side] for side in range(2))
        if primal.any() and dual.any():  # longer steps for the side that has moved farther
            moved_ratio = math.sqrt(dual.sum() / primal.sum())
            self._step_ratio *= (moved_ratio / self._step_ratio) ** _RATIO_SMOOTHING
        self._evaluate()
        each_step = len(rows_of.members) + 4 * (len(rows) + len(columns))
        return count * each_step + 3 * len(self._cover.rows_of.members) + 100_000

    def _evaluate(self) -> None:
        self.bound = LagrangianBound.of(self._cover, self.duals)
        self._coverage = sums_of(self._cover.columns_of, self.primals)

    def _sifted(self) -> tuple[np.ndarray, np.ndarray, Lists]:
        enters = self.bound.column_sums >= self._column_dual * (1 - _COLUMN_MARGIN)
        is_tight = self._coverage <= 1 + _ROW_MARGIN
        if not self.duals.any():
            enters[:] = True
        if (excess := np.count_nonzero(enters) // (_COLUMNS_PER_ROW * len(is_tight))) > 0:
            # Most candidates are alike, so take the best and an even sample of the others.
            candidates = np.flatnonzero(enters)
            best_first = candidates[np.argsort(-self.bound.column_sums[candidates], kind="stable")]
            enters[best_first[len(is_tight) // 8 :]] = False
            enters[best_first[self._iterations % (excess + 1) :: excess + 1]] = True
        self._column_ages = np.where(enters | (self.primals > 0), 0, self._column_ages + 1)
        self._row_ages = np.where(is_tight | (self.duals > 0), 0, self._row_ages + 1)
        columns, has_row = np.flatnonzero(self._column_ages <= _MAX_AGE), self._row_ages <= _MAX_AGE
        whole = self._cover.rows_of
        starts = np.zeros(len(columns) + 1, np.int64)
        part = Lists(starts, np.empty(len(whole.members) + 1, np.uint32))
        _copy_submatrix(whole, columns, has_row, has_row.cumsum() - 1, part)
        return columns, np.flatnonzero(has_row), Lists(part.starts, part.members[: part.starts[-1]])


@kernel
def _copy_submatrix(
    whole: Lists, columns: np.ndarray, has_row: np.ndarray, places: np.ndarray, part: Lists
) -> None:
    end = 0
    for place, column in enumerate(columns):
        for row in members(whole, column):
            part.members[np.uint64(end)] = places[row]
            end += has_row[row]
        part.starts[place + 1] = end


@kernel
def _pdhg(
    rows_of: Lists,
    caps: np.ndarray,
    k: int,
    steps: _PrimalDual,
    anchor: _PrimalDual,
    current: _PrimalDual,
    latest: _PrimalDual,
    coverage: np.ndarray,
    count: int,
) -> None:
    """Run `count` reflected Halpern iterations from `anchor`. The result is left in `latest`."""
    last = len(caps)
    for iteration in range(count):
        blend, taken = 1 / (iteration + 2), 0.0
        for row in range(last):
            coverage[row] = 0
        for column in range(len(current.primal)):
            profit = sum_at(current.dual, members(rows_of, column)) - current.dual[last]
            value = min(max(current.primal[column] + steps.primal[column] * profit, 0.0), 1.0)
            reflected = 2 * value - current.primal[column]
            latest.primal[column] = value
            current.primal[column] = reflected + blend * (anchor.primal[column] - reflected)
            if reflected != 0:
                taken += reflected
                for row in members(rows_of, column):
                    coverage[row] += reflected
        for row in range(last + 1):
            violation, cap = (1 - coverage[row], caps[row]) if row < last else (taken - k, np.inf)
            dual = min(max(current.dual[row] + steps.dual[row] * violation, 0.0), cap)
            reflected = 2 * dual - current.dual[row]
            latest.dual[row] = dual
            current.dual[row] = reflected + blend * (anchor.dual[row] - reflected)
