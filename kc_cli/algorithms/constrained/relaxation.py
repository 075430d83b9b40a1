"""The Lagrangian bound, which needs no program and so suits problems of any size.

Each item offers a multiplier for each unit of its weight, less its distance if the mean counts. A
site's worth is the most that it can collect within its capacity, as a fractional knapsack. The
items that are left out fill one more knapsack, whose capacity is the allowance. No plan costs less
than what the items offer in all, less the k greatest worths. docs/proofs.md has the proof.

The multipliers follow a primal-dual method: sites open further while their worth is high, and
items offer more while the open sites leave them short.
"""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.constrained.allocation import SideConstraints
from kc_cli.algorithms.constrained.pairs import Pairs
from kc_cli.algorithms.cover.gaps import Target
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.neighbors import Neighbors, places_of

_ROUNDING = 1e-9  # far more than the sums here can be off by, as a share of them
_FIRST_RATE, _LAST_RATE = 0.6, 0.005  # how much a multiplier may change in a step
_OPENING_RATE = 4.0
_WORK_PER_PAIR = 5
_WORK_PER_STEP = 50_000


class _Knapsacks(NamedTuple):
    """The sites' knapsacks. Each takes the items whose offer is above its price."""

    costs: Neighbors
    weights: np.ndarray
    capacities: np.ndarray
    worths: np.ndarray
    prices: np.ndarray
    tie_shares: np.ndarray  # how much it takes of the items whose offer equals its price
    scratch: np.ndarray


class Lagrangian:
    """Bounds the plans that keep a target. With no `mean`, a bound above 0 shows there are none."""

    def __init__(
        self,
        pairs: Pairs,
        constraints: SideConstraints,
        target: Target,
        kept: tuple[int, ...],
        multipliers: np.ndarray,
        mean: float | None = None,
    ) -> None:
        self._pairs, self._target, self._mean = pairs, target, mean
        self._redundancy, self.multipliers = constraints.redundancy, multipliers
        self._is_kept = np.isin(pairs.sites, kept)
        self._cap = np.inf if pairs.next_radius > target.radius else pairs.next_radius
        n, total = len(pairs.items), constraints.units.sum()
        lists = Neighbors.joined([pairs.items_of, Neighbors.of(np.arange(n), np.zeros(n))])
        self._knapsacks = _Knapsacks(
            lists if mean else lists._replace(distances=np.zeros(len(lists.distances))),
            constraints.units[pairs.items] / total,
            np.append(constraints.capacities[pairs.sites], target.allowance) / total,
            worths=np.zeros(len(pairs.sites) + 1),
            prices=np.zeros(len(pairs.sites) + 1),
            tie_shares=np.zeros(len(pairs.sites) + 1),
            scratch=np.empty((n, 2)),
        )
        self.bound = -np.inf

    def ascend(self, steps: int) -> Job[None]:
        """Take some steps from the multipliers in hand, which are then the best that were seen."""
        pairs, knapsacks, multipliers = self._pairs, self._knapsacks, self.multipliers.copy()
        degrees = np.bincount(pairs.items_of.members, minlength=len(multipliers))
        crowding = np.ones(len(pairs.sites))
        np.maximum.at(crowding, pairs.site_of_each, degrees[pairs.items_of.members])
        openness, shares = np.zeros(len(pairs.sites)), np.empty(len(multipliers))
        best = -np.inf
        for step in range(steps):
            rate = _LAST_RATE + _FIRST_RATE * (1 - step / steps) ** 2
            np.minimum(multipliers, self._cap, out=multipliers)
            bound, offered = self._evaluate(multipliers)
            if (merit := bound if self._mean else bound / offered) > best:
                best, self.bound, self.multipliers = merit, bound, multipliers.copy()
            if bound >= (self._mean or 0):
                return
            former, worths = openness.copy(), knapsacks.worths[:-1]
            strides = _OPENING_RATE / rate / crowding
            typical = np.partition(worths, -self._target.k)[-self._target.k :].mean() or 1.0
            _project(openness, strides, worths / typical, self._is_kept, self._target.k)
            leading = np.append(2 * openness - former if step else openness, self._redundancy)
            _fill_shares(knapsacks, multipliers, leading, shares)
            multipliers *= 1 + rate * (1 - shares / self._redundancy).clip(-1, 1)
            np.maximum(multipliers, 1e-9 * multipliers.max(), out=multipliers)
            yield _WORK_PER_PAIR * pairs.size + _WORK_PER_STEP

    def _evaluate(self, multipliers: np.ndarray) -> tuple[float, float]:
        """Return the bound, and what the items offer in all."""
        knapsacks, free = self._knapsacks, self._target.k - int(self._is_kept.sum())
        _fill_knapsacks(knapsacks, multipliers)
        worths = knapsacks.worths[:-1]
        collected = worths[self._is_kept].sum() + np.sort(worths[~self._is_kept])[::-1][:free].sum()
        collected += self._redundancy * knapsacks.worths[-1]
        offered = self._redundancy * float((knapsacks.weights * multipliers).sum())
        return float(offered - collected - _ROUNDING * (offered + collected)), offered

    def useful_pairs(self) -> Pairs:
        """Drop the pairs that no plan can use if it keeps the target, or has a smaller mean."""
        pairs, knapsacks, site = self._pairs, self._knapsacks, self._pairs.site_of_each
        room = (self._mean or 0) - self._evaluate(self.multipliers)[0]
        worths, free = knapsacks.worths[:-1], self._target.k - int(self._is_kept.sum())
        last_in = np.sort(worths[~self._is_kept])[::-1][:free].min(initial=np.inf)
        to_open = np.where(self._is_kept, 0, last_in - worths).clip(min=0)
        item, costs = pairs.items_of.members, knapsacks.costs.distances[: pairs.size]
        shortfall = (knapsacks.prices[site] + costs - self.multipliers[item]).clip(min=0)
        return pairs.among(to_open[site] + knapsacks.weights[item] * shortfall <= room)


@inline
def _price(offers: np.ndarray, count: int, room: float) -> tuple[float, float]:
    """Find the offer at which a knapsack fills up, by quickselect, and the share taken of that."""
    while count:
        pivot, above, equal = offers[count // 2, 0], 0.0, 0.0
        for place in range(count):
            above += offers[place, 1] * (offers[place, 0] > pivot)
            equal += offers[place, 1] * (offers[place, 0] == pivot)
        if above <= room <= above + equal:
            return pivot, (room - above) / equal if equal else 0.0
        side, left = 1 if above > room else -1, 0
        room -= 0 if above > room else above + equal
        for place in range(count):
            offer = offers[place, 0]
            offers[left, 0], offers[left, 1] = offer, offers[place, 1]
            left += side * (offer - pivot) > 0
        count = left
    return 0.0, 0.0


@kernel
def _fill_knapsacks(knapsacks: _Knapsacks, multipliers: np.ndarray) -> None:
    """The worth is written as the knapsack's dual, which is an upper bound at any price."""
    costs, offers = knapsacks.costs, knapsacks.scratch
    for site, capacity in enumerate(knapsacks.capacities):
        count, load, worth, price, share = 0, 0.0, 0.0, 0.0, 0.0
        for place in places_of(costs, site):
            item = costs.members[place]
            offer, weight = multipliers[item] - costs.distances[place], knapsacks.weights[item]
            if offer > 0:
                offers[count, 0], offers[count, 1] = offer, weight
                count, load, worth = count + 1, load + weight, worth + weight * offer
        if load > capacity:
            price, share = _price(offers, count, capacity)
            worth = capacity * price
            for place in places_of(costs, site):
                item = costs.members[place]
                surplus = multipliers[item] - costs.distances[place] - price
                worth += knapsacks.weights[item] * max(surplus, 0.0)
        knapsacks.worths[site], knapsacks.prices[site] = worth, price
        knapsacks.tie_shares[site] = share


@kernel
def _fill_shares(
    knapsacks: _Knapsacks, multipliers: np.ndarray, openness: np.ndarray, out: np.ndarray
) -> None:
    """Find how much of each item the sites take, each as far as it is open."""
    costs, out[:] = knapsacks.costs, 0.0
    for site in range(len(openness)):
        if openness[site]:
            price, tie_share = knapsacks.prices[site], knapsacks.tie_shares[site]
            for place in places_of(costs, site):
                offer = multipliers[costs.members[place]] - costs.distances[place]
                share = (offer > price) + tie_share * (offer == price)
                out[costs.members[place]] += openness[site] * share


@kernel
def _project(
    openness: np.ndarray, strides: np.ndarray, worths: np.ndarray, is_kept: np.ndarray, k: int
) -> None:
    """Open each site by its worth above a level, which is bisected so that k are open in all."""
    low = high = 0.0
    for site in range(len(worths)):
        low, high = min(low, -1 / strides[site]), max(high, worths[site] + 1 / strides[site])
    for turn in range(30, -1, -1):
        level, total = (low + high) / 2, 0.0
        for site in range(len(worths)):
            moved = openness[site] + strides[site] * (worths[site] - level)
            moved = 1.0 if is_kept[site] else min(max(moved, 0.0), 1.0)
            total += moved
            if not turn:
                openness[site] = moved
        low, high = (level, high) if total > k else (low, level)
