"""The Lagrangian lower bound on the weight that k columns leave uncovered.

Give each row a dual from 0 to its weight, and each column the sum of its rows' duals. Any k columns
leave uncovered at least the total of the duals minus the k largest column sums. This holds for any
such duals, so the bound is valid however they were found. A row that must be covered has no cap on
its dual, and the bound then holds for the choices that cover all such rows.
"""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.set_cover import SetCover
from kc_cli.numerics.lists import sums_of

_EPSILON = float(np.finfo(float).eps)


class LagrangianBound(NamedTuple):
    """The bounds that given duals prove. Each sum is rounded in the safe direction."""

    total: float  # the sum of all duals, rounded down
    column_sums: np.ndarray  # the sum of each column's duals, rounded up
    top_sums: np.ndarray  # the total of the 0, 1, 2, ... largest column sums

    @classmethod
    def of(cls, cover: SetCover, duals: np.ndarray) -> "LagrangianBound":
        return cls.of_sums(duals, sums_of(cover.rows_of, duals))

    @classmethod
    def of_sums(cls, duals: np.ndarray, column_sums: np.ndarray) -> "LagrangianBound":
        rounding = (len(duals) + len(column_sums) + 8) * _EPSILON
        column_sums = column_sums * (1 + rounding)
        top_sums = np.append(0, np.sort(column_sums)[::-1]).cumsum()
        return cls(float(duals.sum()) * (1 - rounding), column_sums, top_sums)

    def min_uncovered(self, k: int) -> float:
        """Return a lower bound on the weight that any `k` columns leave uncovered."""
        return self.total - float(self.top_sums[min(k, len(self.column_sums))])

    def min_columns(self, allowance: int) -> int:
        """Return a lower bound on the columns needed to leave at most `allowance` uncovered."""
        return int(np.count_nonzero(self.total - self.top_sums > allowance))

    def useful_columns(self, k: int, allowance: int) -> np.ndarray:
        """Mark the columns that reduced-cost fixing cannot exclude from a feasible solution."""
        # Negated, so that duals which have overflowed to NaN rule nothing out.
        return ~(self.min_uncovered(k - 1) - self.column_sums > allowance)
