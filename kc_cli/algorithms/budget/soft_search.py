"""The search for centers under uncertain distances, on a growing set of badly served items.

As in the exact solver, these items are called witnesses. Only their distances to all sites are
computed, so no array of all pairs is needed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.budget.soft_swaps import NoisyMatrix, best_centers, soft_radius
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.estimation.posterior import SELF_DISTANCE, Posterior, PosteriorMatrix

_WITNESSES = 200  # how many witnesses are kept from round to round
_WITNESSES_PER_CENTER = 8  # or this many per center, if that is more
_MAX_OUTLIERS = 500  # where there are more, the search takes a sample of the items

Estimate = Callable[[PosteriorMatrix], np.ndarray]  # picks point estimates from the posterior


class Effort(NamedTuple):
    iterations: int  # rounds of searching and then adding witnesses
    tightening: int  # scales the work that each round spends on escaping local optima


def nearest(posterior: Posterior, centers: list[int], estimate: Estimate) -> np.ndarray:
    """Return each item's estimated distance to the centers. Unmeasured items count as covered."""
    distances = estimate(posterior.columns(centers)).min(axis=0, initial=np.inf)
    return np.where(posterior.is_measured, distances, np.float32(SELF_DISTANCE))


class SoftSearch:
    def __init__(self, kept: int, rng: np.random.Generator, is_late: Callable[[], bool]) -> None:
        self._kept, self._is_late, self._seed = kept, is_late, int(rng.integers(2**63))
        self._stream = np.array([self._seed], np.uint64)
        self.witnesses: list[int] = []

    def update(self, posterior: Posterior, demand: Demand, width: float, step: float) -> None:
        self._posterior, self._demand, self._width, self._step = posterior, demand, width, step
        least = demand.allowance // _MAX_OUTLIERS
        if demand.units[demand.units > 0].min(initial=least) < least:
            # A sample by weight has about the same quantiles. It is the same in every round.
            keys = np.random.default_rng(self._seed).random(len(demand.units))
            units = np.maximum(demand.units, least) * (keys * least < demand.units)
            self._demand = Demand(units, demand.allowance)

    def improved(self, centers: list[int], estimate: Estimate, effort: Effort) -> list[int]:
        kept, posterior = centers[: self._kept], self._posterior
        is_free = posterior.is_site_measured.copy()
        is_free[centers], is_free[kept] = True, False
        sites = np.append(np.array(kept, np.int64), np.flatnonzero(is_free))
        column_of = np.zeros(len(is_free), np.int64)
        column_of[sites] = np.arange(len(sites))
        best, tried, distances = centers, centers, nearest(posterior, centers, estimate)
        lowest = self._objective(centers, distances, estimate)
        can_improve = len(centers) > len(kept) and lowest > SELF_DISTANCE / 2
        for iteration in range(effort.iterations if can_improve else 0):
            if self._is_late() or (not self._add_witnesses(distances, len(centers)) and iteration):
                break
            values = estimate(posterior.rows(self.witnesses)).take(sites, 1)
            table = NoisyMatrix(values, self._width)
            start, demand = column_of[tried], self._demand_of(self.witnesses)
            columns = best_centers(
                table, demand, start, len(kept), self._step, effort.tightening, self._stream
            )
            tried = sites[columns].tolist()
            distances = nearest(posterior, tried, estimate)
            if (objective := self._objective(tried, distances, estimate)) < lowest:
                best, lowest = tried, objective
        return best

    def trim(self, distances: np.ndarray, k: int) -> None:
        """Forget the witnesses that are served best."""
        self.witnesses.sort(key=lambda item: -distances[item])
        spare = max(_WITNESSES, _WITNESSES_PER_CENTER * k)
        del self.witnesses[spare + 2 * self._outlier_count(distances) :]

    def _demand_of(self, items: list[int] | np.ndarray) -> Demand:
        return Demand(self._demand.units[items], self._demand.allowance)

    def _objective(self, centers: list[int], distances: np.ndarray, estimate: Estimate) -> float:
        worst = self._worst(distances, max(_WITNESSES, _WITNESSES_PER_CENTER * len(centers)))
        table = estimate(self._posterior.columns(centers))[:, worst].T
        return soft_radius(NoisyMatrix(table, self._width), self._demand_of(worst))

    def _outlier_count(self, distances: np.ndarray) -> int:
        demand = self._demand
        return int(np.count_nonzero(demand.units[distances > demand.radius(distances)]))

    def _worst(self, distances: np.ndarray, count: int) -> np.ndarray:
        """Return the farthest items: twice as many as there are outliers, and `count` more."""
        order = np.argsort(-distances)
        return order[self._demand.units[order] > 0][: 2 * self._outlier_count(distances) + count]

    def _add_witnesses(self, distances: np.ndarray, k: int) -> bool:
        """Add the worst served items as witnesses. Return whether one of the very worst was new."""
        worst, known = self._worst(distances, max(2 * k, 20)).tolist(), set(self.witnesses)
        self.witnesses += [item for item in worst if item not in known]
        return not known.issuperset(worst[: self._outlier_count(distances) + 3])
