"""The Lagrangian bound: prices on the rows that no k columns can collect.

Give each row a price from 0 to its weight. The rows that k columns cover are worth at most what
the k richest columns are worth, so the rest of the prices' total is weight that stays uncovered.
Any prices prove that much, so nothing rests on how they are found.
"""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.set_cover import SetCover
from kc_cli.numerics.lists import sums_of

_EPSILON = float(np.finfo(float).eps)


class LagrangianBound(NamedTuple):
    """What given prices prove. Each sum allows for its rounding."""

    total: float  # of all prices, at least
    column_sums: np.ndarray  # each at most
    top_sums: np.ndarray  # by the richest 0, 1, 2, ... columns, at most

    @classmethod
    def of(cls, cover: SetCover, duals: np.ndarray) -> "LagrangianBound":
        rounding = (len(duals) + len(cover.sites) + 8) * _EPSILON
        column_sums = sums_of(cover.rows_of, duals) * (1 + rounding)
        top_sums = np.append(0, np.sort(column_sums)[::-1]).cumsum()
        return cls(float(duals.sum()) * (1 - rounding), column_sums, top_sums)

    def min_uncovered(self, k: int) -> float:
        """The weight that any `k` columns leave uncovered, at least."""
        return self.total - float(self.top_sums[min(k, len(self.column_sums))])

    def min_columns(self, allowance: int) -> int:
        """It takes at least so many columns to leave at most `allowance` uncovered."""
        return int(np.count_nonzero(self.total - self.top_sums > allowance))

    def useful_columns(self, k: int, allowance: int) -> np.ndarray:
        """Which can be among `k` columns that leave at most `allowance` uncovered."""
        # Negated, so that prices which have overflowed to NaN rule nothing out.
        return ~(self.min_uncovered(k - 1) - self.column_sums > allowance)
