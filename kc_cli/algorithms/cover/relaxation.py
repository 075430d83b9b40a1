"""The linear relaxation of a set cover, solved roughly: shares of columns, and prices of rows.

The method is the primal-dual hybrid gradient, with Halpern's averaging and restarts. Each restart
sifts the problem: only the rows and columns that may matter take part in the next steps.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.duals import Bound
from kc_cli.algorithms.cover.set_cover import SetCover
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lists import Lists, members, sum_at, sums_of

_LEAST_PERIOD = 40  # steps between two restarts
_PERIOD_SHARE = 0.25  # of all steps so far, if that is more
_STEP = 0.99  # of the longest that converges
_COLUMN_MARGIN = 0.01  # a column takes part if its price is this near to paying for it
_ROW_MARGIN = 0.01  # and a row if it is covered by no more than this in excess
_MEMORY = 2  # restarts for which either stays in after that
_COLUMNS_PER_ROW = 2  # that may join at one restart
_REBALANCING = 0.15  # how far a restart moves the balance of the steps
_FIRST_BALANCE = 3  # times the mean weight


class Guess(NamedTuple):
    """Where the steps start."""

    shares: np.ndarray  # of each column
    prices: np.ndarray  # of each row
    balance: float  # the prices' steps are so much longer and the shares' shorter; NaN if unknown


class _Point(NamedTuple):
    shares: np.ndarray
    prices: np.ndarray  # the last is what a column costs


class Relaxation:
    """The least weight that `size` columns leave uncovered, where `caps` are the rows' weights.

    With no caps, the fewest columns that leave nothing.
    """

    def __init__(self, cover: SetCover, size: int, caps: np.ndarray | None, guess: Guess) -> None:
        self._cover, self._size, self._is_capped = cover, size, caps is not None
        self._caps = np.full(len(guess.prices), np.inf) if caps is None else caps
        self.shares, self.prices = guess.shares.copy(), np.minimum(guess.prices, self._caps)
        self._balance, self._steps = guess.balance, 0
        self._column_ages = np.full(len(self.shares), _MEMORY)
        self._row_ages = np.full(len(self.prices), _MEMORY)
        self._measure()
        last = min(size, len(self.shares))
        self._cost = self.bound.collected[last] - self.bound.collected[last - 1]
        if not self._is_capped:
            if self._cost > 2:  # they were prices of weight, and are now those of columns
                self.prices, self._balance = self.prices / self._cost, 1.0
                self._measure()
            self._cost = 1.0
        if math.isnan(self._balance):
            weights = self._caps[self._caps < np.inf]
            self._balance = _FIRST_BALANCE * float(weights.mean()) if len(weights) else 1.0

    @property
    def guess(self) -> Guess:
        return Guess(self.shares, self.prices, self._balance)

    @property
    def achieved(self) -> float:
        """About what the shares achieve once they are made feasible. No prices can prove more."""
        taken = float(self.shares.sum())
        if not self._is_capped:
            return taken + float((1 - self._coverage).clip(0).sum())
        lacking = (1 - self._coverage / max(taken / self._size, 1)).clip(0)
        return float((np.where(self._caps < np.inf, self._caps, self._cost) * lacking).sum())

    @property
    def proved(self) -> float:
        """About what the prices prove, in the same terms."""
        uncovered = self.bound.uncovered(self._size)
        if self._is_capped:
            return uncovered
        return self._size * self.bound.total / (self.bound.total - uncovered or 1)

    def improve(self) -> int:
        """Take the steps up to the next restart; return the work."""
        columns, rows, rows_of = self._sifted()
        sizes = np.append(np.bincount(rows_of.members, minlength=len(rows)), len(columns))
        steps = _Point(_STEP / (np.diff(rows_of.starts) + 1), _STEP / sizes.clip(1))
        balanced = _Point(steps.shares / self._balance, steps.prices * self._balance)
        if not self._is_capped:
            balanced.prices[-1] = 0
        old = _Point(self.shares[columns], np.append(self.prices[rows], self._cost))
        new, moving = (_Point(old.shares.copy(), old.prices.copy()) for _ in range(2))
        count = max(_LEAST_PERIOD, int(_PERIOD_SHARE * self._steps))
        caps, scratch = self._caps[rows], np.empty(len(rows))
        _iterate(rows_of, caps, self._size, balanced, old, moving, new, scratch, count)
        self.shares[columns], self.prices[rows] = new.shares, new.prices[:-1]
        self._cost, self._steps = new.prices[-1], self._steps + count
        primal, dual = (np.square(new[side] - old[side]) / steps[side] for side in range(2))
        if primal.any() and dual.any():  # longer steps for the side that has moved farther
            self._balance *= (math.sqrt(dual.sum() / primal.sum()) / self._balance) ** _REBALANCING
        self._measure()
        each_step = len(rows_of.members) + 4 * (len(rows) + len(columns))
        return count * each_step + 3 * len(self._cover.rows_of.members) + 100_000

    def _measure(self) -> None:
        self.bound = Bound.of(self._cover, self.prices)
        self._coverage = sums_of(self._cover.columns_of, self.shares)

    def _sifted(self) -> tuple[np.ndarray, np.ndarray, Lists]:
        pays = self.bound.column_prices >= self._cost * (1 - _COLUMN_MARGIN)
        is_tight = self._coverage <= 1 + _ROW_MARGIN
        if not self.prices.any():
            pays[:] = True
        if (excess := np.count_nonzero(pays) // (_COLUMNS_PER_ROW * len(is_tight))) > 0:
            # Most are alike. The richest and a spread of the others stand for them all.
            paying = np.flatnonzero(pays)
            richest_first = paying[np.argsort(-self.bound.column_prices[paying], kind="stable")]
            pays[richest_first[len(is_tight) // 8 :]] = False
            pays[richest_first[self._steps % (excess + 1) :: excess + 1]] = True
        self._column_ages = np.where(pays | (self.shares > 0), 0, self._column_ages + 1)
        self._row_ages = np.where(is_tight | (self.prices > 0), 0, self._row_ages + 1)
        columns, has_row = np.flatnonzero(self._column_ages <= _MEMORY), self._row_ages <= _MEMORY
        whole = self._cover.rows_of
        part = Lists(
            np.zeros(len(columns) + 1, np.int64), np.empty(len(whole.members) + 1, np.uint32)
        )
        _copy_part(whole, columns, has_row, has_row.cumsum() - 1, part)
        return (
            columns,
            np.flatnonzero(has_row),
            part._replace(members=part.members[: part.starts[-1]]),
        )


@kernel
def _copy_part(
    whole: Lists, columns: np.ndarray, has_row: np.ndarray, places: np.ndarray, part: Lists
) -> None:
    end = 0
    for place, column in enumerate(columns):
        for row in members(whole, column):
            part.members[np.uint64(end)] = places[row]
            end += has_row[row]
        part.starts[place + 1] = end


@kernel
def _iterate(
    rows_of: Lists,
    caps: np.ndarray,
    size: int,
    steps: _Point,
    anchor: _Point,
    moving: _Point,
    latest: _Point,
    coverage: np.ndarray,
    count: int,
) -> None:
    """`latest` is one step from `moving`, which then goes to its reflection, drawn to `anchor`."""
    last = len(caps)
    for iteration in range(count):
        pull, taken = 1 / (iteration + 2), 0.0
        for row in range(last):
            coverage[row] = 0
        for column in range(len(moving.shares)):
            profit = sum_at(moving.prices, members(rows_of, column)) - moving.prices[last]
            share = min(max(moving.shares[column] + steps.shares[column] * profit, 0.0), 1.0)
            reflected = 2 * share - moving.shares[column]
            latest.shares[column] = share
            moving.shares[column] = reflected + pull * (anchor.shares[column] - reflected)
            if reflected != 0:
                taken += reflected
                for row in members(rows_of, column):
                    coverage[row] += reflected
        for row in range(last + 1):
            lack, cap = (1 - coverage[row], caps[row]) if row < last else (taken - size, np.inf)
            price = min(max(moving.prices[row] + steps.prices[row] * lack, 0.0), cap)
            reflected = 2 * price - moving.prices[row]
            latest.prices[row] = price
            moving.prices[row] = reflected + pull * (anchor.prices[row] - reflected)
