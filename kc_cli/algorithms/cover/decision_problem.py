"""The decision problem and its reductions: can `k` columns leave at most `allowance` uncovered?"""

import math
from dataclasses import dataclass, replace

import numpy as np

from kc_cli.algorithms.cover import set_cover
from kc_cli.algorithms.cover.duals import LagrangianBound
from kc_cli.algorithms.cover.relaxation import Relaxation, WarmStart
from kc_cli.algorithms.cover.set_cover import SetCover
from kc_cli.numerics.lists import Lists, sizes_of, sums_of, transposed

_REPEAT_BELOW = 0.9  # reduce again if a pass leaves less than this fraction of the entries
_ROUNDING = 1e-9  # a tolerance relative to the allowance, far above any rounding error


@dataclass(frozen=True, eq=False)
class DecisionProblem:
    """A node of the tree: the set cover of a `Target`, as far as it is reduced and branched."""

    cover: SetCover
    items: np.ndarray  # the item that each row stands for
    units: np.ndarray  # each row's weight; a row heavier than the allowance is required
    k: int
    allowance: int
    warm_start: WarmStart  # for the relaxation
    fixed_sites: tuple[int, ...] = ()  # sites fixed in the solution, already subtracted from `k`

    @classmethod
    def cold(
        cls, cover: SetCover, items: np.ndarray, units: np.ndarray, k: int, allowance: int
    ) -> "DecisionProblem":
        warm_start = WarmStart(np.zeros(len(cover.sites)), np.zeros(len(items)), math.nan)
        return cls(cover, items, units, k, allowance, warm_start)

    @property
    def entries(self) -> int:
        return len(self.cover.rows_of.members)

    @property
    def is_required(self) -> np.ndarray:
        return self.units > self.allowance

    def relaxation(self) -> Relaxation:
        caps = np.where(self.is_required, np.inf, self.units) if self.allowance else None
        return Relaxation(self.cover, self.k, caps, self.warm_start)

    def uncovered_by(self, is_taken: np.ndarray) -> int:
        return self._weight_of(sums_of(self.cover.columns_of, is_taken * 1.0) == 0)

    def _weight_of(self, is_row: np.ndarray) -> int:
        """Sum these rows' weights. If one is required, return allowance + 1 to avoid overflow."""
        units = self.units[is_row]
        return self.allowance + 1 if (units > self.allowance).any() else int(units.sum())

    def with_columns(self, is_kept: np.ndarray) -> "DecisionProblem":
        if is_kept.all():
            return self
        warm_start = self.warm_start._replace(primals=self.warm_start.primals[is_kept])
        cover = set_cover.with_columns(self.cover, is_kept)
        return replace(self, cover=cover, warm_start=warm_start)

    def with_rows(self, is_kept: np.ndarray) -> "DecisionProblem":
        if is_kept.all():
            return self
        cover, duals = set_cover.with_rows(self.cover, is_kept), self.warm_start.duals[is_kept]
        warm_start = self.warm_start._replace(duals=duals)
        items, units = self.items[is_kept], self.units[is_kept]
        return replace(self, cover=cover, items=items, units=units, warm_start=warm_start)

    def with_required_rows(self, bound: LagrangianBound) -> "DecisionProblem":
        """Mark as required each row that the Lagrangian bound shows cannot be left uncovered."""
        # Leaving a row uncovered adds its weight less its dual to the bound. The rest is a margin.
        spare = self.allowance - bound.min_uncovered(self.k)
        must_cover = self.units - self.warm_start.duals > spare + 1 + _ROUNDING * self.allowance
        return replace(self, units=np.where(must_cover, self.allowance + 1, self.units))

    def with_one_of(self, is_in_set: np.ndarray) -> "DecisionProblem":
        """Require one of these columns to be chosen, by adding a row that only they cover."""
        (starts, members), columns = self.cover.columns_of, np.flatnonzero(is_in_set)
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
            warm_start=self.warm_start._replace(duals=np.append(self.warm_start.duals, 0)),
        )

    def with_fixed(self, is_taken: np.ndarray) -> "DecisionProblem":
        sites = self.cover.sites[is_taken].tolist()
        rest = self.with_rows(sums_of(self.cover.columns_of, is_taken * 1.0) == 0)
        rest = rest.with_columns(~is_taken)
        return replace(rest, k=self.k - len(sites), fixed_sites=(*self.fixed_sites, *sites))

    def reduced(self) -> "DecisionProblem | None":
        """Apply dominance and fix forced columns. Return None if that shows infeasibility."""
        problem = self
        while True:
            entries = problem.entries
            problem = problem.with_columns(set_cover.undominated_columns(problem.cover))
            sizes = sizes_of(problem.cover.columns_of)
            allowance = problem.allowance - problem._weight_of(sizes == 0)
            problem = replace(problem, allowance=allowance).with_rows(sizes > 0)
            if allowance < 0:
                return None
            is_forcing = problem.is_required & (sizes[sizes > 0] == 1)
            if is_forcing.any():
                problem = problem.with_fixed(sums_of(problem.cover.rows_of, is_forcing * 1.0) > 0)
            if problem.k < 0:
                return None
            is_needed = set_cover.undominated_rows(problem.cover, problem.is_required)
            problem = problem.with_rows(is_needed)
            if problem.entries >= _REPEAT_BELOW * entries:
                return problem
