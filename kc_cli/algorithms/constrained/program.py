"""A target as an integer program, whose infeasibility proves that no plan reaches it.

There is a column for opening each site, for leaving out each item, and under capacities for each
pair. A program may be looser than the problem: it can lack items, and weights are rounded down to
numbers that HiGHS handles safely. So each of its solutions is checked, and one that fails gives
further rows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kc_cli.algorithms.constrained.allocation import NO_CENTER, SideConstraints
from kc_cli.algorithms.constrained.highs import BinaryProgram
from kc_cli.algorithms.constrained.pairs import Pairs
from kc_cli.algorithms.cover.gaps import Target

_MAX_LIMIT = 2**20  # of a row of weights, and about the size of the least mean's objective
_LIGHT = 1e-4  # of a capacity; so light an item could hide in the tolerance of a closed site
LEFT_OUT = -1  # in a `CoverCut`, in place of a site


class CoverCut(NamedTuple):
    """Some items that are too heavy to be all at one site, or all left out."""

    site: int
    items: np.ndarray


class SitingProgram:
    """`pairs` must list all the sites, but need only have the pairs of the `items`."""

    def __init__(
        self,
        pairs: Pairs,
        items: np.ndarray,
        constraints: SideConstraints,
        target: Target,
        kept: tuple[int, ...],
    ) -> None:
        self._constraints, self._target, self._kept = constraints, target, kept
        self._items = items[constraints.units[items] > 0]
        row_of = np.full(len(constraints.units), -1)
        row_of[self._items] = np.arange(len(self._items))
        pairs = pairs.among(row_of[pairs.items[pairs.items_of.members]] >= 0)
        self._sites = np.union1d(pairs.site_of_each, np.array(kept, np.int64))
        self._pair_rows = row_of[pairs.items[pairs.items_of.members]]
        self._pair_sites = np.searchsorted(self._sites, pairs.site_of_each)
        self._distances = pairs.items_of.distances
        sizes = [len(self._sites), len(self._items) * (target.allowance > 0), 0]
        sizes[2] = pairs.size * constraints.has_capacities
        self._width = sum(sizes)
        self._opens, self._leaves_out, self._assigns = np.split(
            np.arange(self._width), np.cumsum(sizes[:2])
        )
        self.mean_scale = 1.0  # of the objective

    @property
    def size(self) -> int:
        return len(self._distances)

    @property
    def is_empty(self) -> bool:
        """Whether no site is of any use, though some item must be served."""
        return not len(self._sites) and not self._target.allowance and len(self._items) > 0

    def formulate(self, cuts: list[CoverCut], mean: float | None) -> BinaryProgram:
        """The objective is the mean if one is to be beaten, or else what the target limits."""
        from scipy.sparse import vstack

        target, units = self._target, self._constraints.units[self._items]
        blocks = [self._service_rows(self._pair_sites), self._one_row(self._opens, target.k)]
        if self._constraints.has_capacities:
            blocks += [self._service_rows(self._assigns), *self._capacity_rows(mean is not None)]
        blocks += map(self._cut_row, cuts)
        costs = np.zeros(self._width)
        if mean:
            self.mean_scale = 2.0 ** math.frexp(_MAX_LIMIT / mean / units.sum())[1] * units.sum()
            shares = units[self._pair_rows] * (self.mean_scale / units.sum())
            costs[self._assigns], cutoff = shares * self._distances, mean * self.mean_scale
        elif target.allowance:
            grid = _grids(units, np.array(target.allowance))
            costs[self._leaves_out], cutoff = units // grid, target.allowance // grid + 0.5
        else:
            costs[self._opens], cutoff = 1.0, target.k + 0.5
        least = np.zeros(self._width)
        least[self._opens] = np.isin(self._sites, self._kept)
        matrices, limits = zip(*blocks, strict=True)
        matrix = vstack(matrices, "csr")
        return BinaryProgram(costs, least, matrix, np.concatenate(limits), float(cutoff))

    def _rows(self, limits: np.ndarray, *terms: tuple[Any, Any, Any]) -> tuple[Any, np.ndarray]:
        """Build rows that are at most `limits`, from terms of a row, a column and a coefficient."""
        from scipy.sparse import coo_array

        rows, columns, values = np.hstack([np.broadcast_arrays(*term) for term in terms])
        places = rows.astype(np.int32), columns.astype(np.int32)
        return coo_array((values * 1.0, places), (len(limits), self._width)), limits * 1.0

    def _one_row(self, columns: np.ndarray, limit: int) -> tuple[Any, np.ndarray]:
        return self._rows(np.array([limit]), (0, columns, 1))

    def _service_rows(self, servers: np.ndarray) -> tuple[Any, np.ndarray]:
        """Each item is left out, or enough of its pairs have their column in `servers` chosen."""
        constraints = self._constraints
        return self._rows(
            np.full(len(self._items), -constraints.redundancy),
            (self._pair_rows, servers, -1),
            (np.arange(len(self._leaves_out)), self._leaves_out, -constraints.redundancy),
        )

    def _capacity_rows(self, links_all: bool) -> list[tuple[Any, np.ndarray]]:
        """A site takes at most its capacity, and nothing while it is closed.

        A row that links one pair to its site tightens the bound on a mean, but slows other proofs.
        """
        units = self._constraints.units[self._items]
        in_reach = np.bincount(self._pair_sites, units[self._pair_rows], len(self._sites))
        capacities = self._constraints.capacities[self._sites].clip(max=in_reach.astype(np.int64))
        grids = _grids(units, capacities)
        loads = (units[self._pair_rows] // grids[self._pair_sites]).clip(max=_MAX_LIMIT + 1)
        limits = capacities // grids
        linked = np.flatnonzero(links_all | (loads <= _LIGHT * limits[self._pair_sites]))
        each = np.arange(len(linked))
        return [
            self._rows(
                np.zeros(len(self._sites)),
                (self._pair_sites, self._assigns, loads),
                (self._opens, self._opens, -limits),
            ),
            self._rows(
                np.zeros(len(linked)),
                (each, self._assigns[linked], 1),
                (each, self._pair_sites[linked], -1),
            ),
        ]

    def _cut_row(self, cut: CoverCut) -> tuple[Any, np.ndarray]:
        is_member = np.isin(self._items, cut.items)
        if cut.site == LEFT_OUT:
            return self._one_row(self._leaves_out[is_member], len(cut.items) - 1)
        is_there = is_member[self._pair_rows] & (self._sites[self._pair_sites] == cut.site)
        return self._one_row(self._assigns[is_there], len(cut.items) - 1)

    def read(self, solution: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[CoverCut]]:
        """Return a solution's centers, each item's slot, and cuts for the limits that it breaks.

        The items of a center that is over its capacity get no slot.
        """
        constraints, is_chosen = self._constraints, solution > 0.5
        opened = self._sites[is_chosen[self._opens]]
        centers = np.append(self._kept, np.setdiff1d(opened, self._kept)).astype(np.int64)
        slots, cuts = np.full(len(constraints.units), NO_CENTER), []
        left_out = self._items[np.flatnonzero(is_chosen[self._leaves_out])]
        if constraints.units[left_out].sum() > self._target.allowance:
            cuts.append(CoverCut(LEFT_OUT, left_out))
        used = np.flatnonzero(is_chosen[self._assigns])
        for slot, site in enumerate(centers.tolist()):
            items = self._items[self._pair_rows[used[self._sites[self._pair_sites[used]] == site]]]
            if constraints.units[items].sum() > constraints.capacities[site]:
                cuts.append(CoverCut(site, items))
            else:
                slots[items] = slot
        return centers, slots, cuts


def _grids(units: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The unit in which to count toward each limit. Rounding all down to it loses no plan."""
    common = np.gcd.reduce(units)
    return common * (1 + limits // common // _MAX_LIMIT)
