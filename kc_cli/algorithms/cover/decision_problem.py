"""Can `size` columns leave at most `allowance` uncovered? The question, and ways to shrink it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kc_cli.algorithms.cover.duals import Bound
from kc_cli.algorithms.cover.relaxation import Guess, Relaxation
from kc_cli.algorithms.cover.set_cover import (
    SetCover,
    maximal_columns,
    needed_rows,
    with_columns,
    with_rows,
)
from kc_cli.numerics.lists import Lists, sizes_of, sums_of, transposed

_WORTH_ANOTHER_ROUND = 0.9  # of the entries, if fewer are left
_ROUNDING = 1e-9  # of the allowance: far more than a difference of weights can be off by


@dataclass(frozen=True, eq=False)
class Question:
    cover: SetCover
    items: np.ndarray  # of each row
    units: np.ndarray  # the weight of each row; one above the allowance must be covered
    size: int
    allowance: int
    guess: Guess  # for the relaxation
    taken: tuple[int, ...] = ()  # sites that are settled, and no longer count in `size`

    @classmethod
    def unsolved(
        cls, cover: SetCover, items: np.ndarray, units: np.ndarray, size: int, allowance: int
    ) -> "Question":
        guess = Guess(np.zeros(len(cover.sites)), np.zeros(len(items)), math.nan)
        return cls(cover, items, units, size, allowance, guess)

    def allowing(self, allowance: int) -> "Question":
        return replace(self, allowance=allowance)

    @property
    def entries(self) -> int:
        return len(self.cover.rows_of.members)

    @property
    def is_required(self) -> np.ndarray:
        return self.units > self.allowance

    def relaxation(self) -> Relaxation:
        caps = np.where(self.is_required, np.inf, self.units) if self.allowance else None
        return Relaxation(self.cover, self.size, caps, self.guess)

    def left_by(self, is_taken: np.ndarray) -> int:
        return self._weight_of(sums_of(self.cover.columns_of, is_taken * 1.0) == 0)

    def _weight_of(self, is_row: np.ndarray) -> int:
        """Anything above the allowance, if one is required: a sum of such could overflow."""
        units = self.units[is_row]
        return self.allowance + 1 if (units > self.allowance).any() else int(units.sum())

    def with_columns(self, is_kept: np.ndarray) -> "Question":
        if is_kept.all():
            return self
        guess = self.guess._replace(shares=self.guess.shares[is_kept])
        return replace(self, cover=with_columns(self.cover, is_kept), guess=guess)

    def with_rows(self, is_kept: np.ndarray) -> "Question":
        if is_kept.all():
            return self
        cover, prices = with_rows(self.cover, is_kept), self.guess.prices[is_kept]
        guess = self.guess._replace(prices=prices)
        return replace(
            self, cover=cover, items=self.items[is_kept], units=self.units[is_kept], guess=guess
        )

    def requiring(self, bound: Bound) -> "Question":
        """A row must be covered if what its weight exceeds its price by cannot be spared."""
        spare = self.allowance - bound.uncovered(self.size)
        is_dear = self.units - self.guess.prices > spare + 1 + _ROUNDING * self.allowance
        return replace(self, units=np.where(is_dear, self.allowance + 1, self.units))

    def with_one_of(self, is_among: np.ndarray) -> "Question":
        """One of these columns must be taken, which is one more row to cover."""
        (starts, members), columns = self.cover.columns_of, np.flatnonzero(is_among)
        columns_of = Lists(
            np.append(starts, starts[-1] + len(columns)),
            np.append(members, columns.astype(np.uint32)),
        )
        sites = self.cover.sites
        return replace(
            self,
            cover=SetCover(sites, transposed(columns_of, len(sites)), columns_of),
            items=np.append(self.items, -1),
            units=np.append(self.units, self.allowance + 1),
            guess=self.guess._replace(prices=np.append(self.guess.prices, 0)),
        )

    def taking(self, is_taken: np.ndarray) -> "Question":
        sites = self.cover.sites[is_taken].tolist()
        rest = self.with_rows(sums_of(self.cover.columns_of, is_taken * 1.0) == 0)
        rest = rest.with_columns(~is_taken)
        return replace(rest, size=self.size - len(sites), taken=(*self.taken, *sites))

    def reduced(self) -> "Question | None":
        """A smaller question with the same answer, or None if that is plainly no."""
        question = self
        while True:
            entries = question.entries
            question = question.with_columns(maximal_columns(question.cover))
            sizes = sizes_of(question.cover.columns_of)
            allowance = question.allowance - question._weight_of(sizes == 0)
            question = replace(question, allowance=allowance).with_rows(sizes > 0)
            if allowance < 0:
                return None
            is_forcing = question.is_required & (sizes[sizes > 0] == 1)
            if is_forcing.any():
                question = question.taking(sums_of(question.cover.rows_of, is_forcing * 1.0) > 0)
            if question.size < 0:
                return None
            question = question.with_rows(needed_rows(question.cover, question.is_required))
            if question.entries >= _WORTH_ANOTHER_ROUND * entries:
                return question
