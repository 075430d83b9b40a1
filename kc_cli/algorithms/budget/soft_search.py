"""The search for centers under uncertain distances, on a growing set of badly served items.

As in the exact solver, only these witnesses' distances to all sites are worked with, so no array
of all pairs is needed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.budget.soft_swaps import Blurred, best_centers, soft_radius
from kc_cli.algorithms.cover.demand import Demand
from kc_cli.estimation.posterior import OWN, Beliefs, Lines

_WITNESSES = 200  # that are kept from round to round
_WITNESSES_PER_CENTER = 8  # if that is more
_MOST_OUTLIERS = 500  # where there are more, the search takes a sample of the items

View = Callable[[Lines], np.ndarray]  # which values to go by


class Effort(NamedTuple):
    turns: int  # of searching, and adding the items that the search overlooked
    tightening: int  # the work of leaving a local optimum, in each


def nearest(beliefs: Beliefs, centers: list[int], view: View) -> np.ndarray:
    """Each item's distance to the centers. An item with no measurement has no say."""
    distances = view(beliefs.columns(centers)).min(axis=0, initial=np.inf)
    return np.where(beliefs.is_measured, distances, np.float32(OWN))


class SoftSearch:
    def __init__(self, kept: int, rng: np.random.Generator, is_late: Callable[[], bool]) -> None:
        self._kept, self._is_late, self._seed = kept, is_late, int(rng.integers(2**63))
        self._stream = np.array([self._seed], np.uint64)
        self.witnesses: list[int] = []

    def follow(self, beliefs: Beliefs, demand: Demand, width: float, stride: float) -> None:
        self._beliefs, self._demand, self._width, self._stride = beliefs, demand, width, stride
        least = demand.allowance // _MOST_OUTLIERS
        if demand.units[demand.units > 0].min(initial=least) < least:
            # A sample by weight has about the same quantiles. It is the same in every round.
            lots = np.random.default_rng(self._seed).random(len(demand.units))
            units = np.maximum(demand.units, least) * (lots * least < demand.units)
            self._demand = Demand(units, demand.allowance)

    def improved(self, centers: list[int], view: View, effort: Effort) -> list[int]:
        kept, beliefs = centers[: self._kept], self._beliefs
        is_free = beliefs.is_site_measured.copy()
        is_free[centers], is_free[kept] = True, False
        sites = np.append(np.array(kept, np.int64), np.flatnonzero(is_free))
        column_of = np.zeros(len(is_free), np.int64)
        column_of[sites] = np.arange(len(sites))
        best, tried, distances = centers, centers, nearest(beliefs, centers, view)
        least_risk = self._risk(centers, distances, view)
        for turn in range(effort.turns if len(centers) > len(kept) and least_risk > OWN / 2 else 0):
            if self._is_late() or (not self._add_witnesses(distances, len(centers)) and turn):
                break
            table = Blurred(view(beliefs.rows(self.witnesses)).take(sites, 1), self._width)
            start, demand = column_of[tried], self._of(self.witnesses)
            columns = best_centers(
                table, demand, start, len(kept), self._stride, effort.tightening, self._stream
            )
            tried = sites[columns].tolist()
            distances = nearest(beliefs, tried, view)
            if (risk := self._risk(tried, distances, view)) < least_risk:
                best, least_risk = tried, risk
        return best

    def trim(self, distances: np.ndarray, k: int) -> None:
        """Forget the witnesses that are served best."""
        self.witnesses.sort(key=lambda item: -distances[item])
        spare = max(_WITNESSES, _WITNESSES_PER_CENTER * k)
        del self.witnesses[spare + 2 * self._outlier_count(distances) :]

    def _of(self, items: list[int] | np.ndarray) -> Demand:
        return Demand(self._demand.units[items], self._demand.allowance)

    def _risk(self, centers: list[int], distances: np.ndarray, view: View) -> float:
        worst = self._worst(distances, max(_WITNESSES, _WITNESSES_PER_CENTER * len(centers)))
        table = view(self._beliefs.columns(centers))[:, worst].T
        return soft_radius(Blurred(table, self._width), self._of(worst))

    def _outlier_count(self, distances: np.ndarray) -> int:
        demand = self._demand
        return int(np.count_nonzero(demand.units[distances > demand.radius(distances)]))

    def _worst(self, distances: np.ndarray, count: int) -> np.ndarray:
        """The items that are left out, as many again, and `count` more."""
        order = np.argsort(-distances)
        return order[self._demand.units[order] > 0][: 2 * self._outlier_count(distances) + count]

    def _add_witnesses(self, distances: np.ndarray, k: int) -> bool:
        """Take in the worst served items. True if one of the very worst was new."""
        worst, known = self._worst(distances, max(2 * k, 20)).tolist(), set(self.witnesses)
        self.witnesses += [item for item in worst if item not in known]
        return not known.issuperset(worst[: self._outlier_count(distances) + 3])
