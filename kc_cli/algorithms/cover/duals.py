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


class Bound(NamedTuple):
    """What given prices prove. Each sum allows for its rounding."""

    total: float  # of all prices, at least
    column_prices: np.ndarray  # each at most
    collected: np.ndarray  # by the richest 0, 1, 2, ... columns, at most

    @classmethod
    def of(cls, cover: SetCover, prices: np.ndarray) -> "Bound":
        rounding = (len(prices) + len(cover.sites) + 8) * _EPSILON
        column_prices = sums_of(cover.rows_of, prices) * (1 + rounding)
        collected = np.append(0, np.sort(column_prices)[::-1]).cumsum()
        return cls(float(prices.sum()) * (1 - rounding), column_prices, collected)

    def uncovered(self, size: int) -> float:
        """The weight that any `size` columns leave uncovered, at least."""
        return self.total - float(self.collected[min(size, len(self.column_prices))])

    def fewest(self, allowance: int) -> int:
        """It takes at least so many columns to leave at most `allowance` uncovered."""
        return int(np.count_nonzero(self.total - self.collected > allowance))

    def useful_columns(self, size: int, allowance: int) -> np.ndarray:
        """Which can be among `size` columns that leave at most `allowance` uncovered."""
        # Negated, so that prices which have overflowed to NaN rule nothing out.
        return ~(self.uncovered(size - 1) - self.column_prices > allowance)
