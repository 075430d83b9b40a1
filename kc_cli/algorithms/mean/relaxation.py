"""The Lagrangian bound of the p-median problem, raised by the volume algorithm.

Each item has a multiplier. A site's worth is the sum of what the multipliers exceed its costs by.
No k sites cost less than the sum of the multipliers less the k greatest worths. docs/proofs.md has
the proof, and the allowance for rounding.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.neighbors import Neighbors, places_of

_STEPS_PER_BOX = 40
_BOX_OF_SCALE, _BOX_OF_MULTIPLIER = 0.3, 0.1  # how far a multiplier may rise in one box
_WORK_PER_SLICE = 50_000_000
_FIRST_STEP, _SETTLED_STEP, _MAX_STEP = 0.02, 0.002, 2.0
_STEP_GROWTH, _STEP_DECAY = 1.1, 0.8
_FAILURES_PER_DECAY = 6
_MIN_SHARE, _MAX_SHARE = 0.01, 0.3  # of a new subgradient in the running mean
_EPSILON = sys.float_info.epsilon

# A step aims to close the share `step` of the gap.
_PROGRESS = np.dtype(
    [("bound", float), ("step", float), ("failures", np.int64), ("count", np.int64)]
)


class Subproblem(NamedTuple):
    """The plans that have some sites open, and choose k more. A cost is weight times distance."""

    sites: np.ndarray  # that are still free
    costs: Neighbors  # for each of them; a cost that is not listed is above its item's cap
    caps: np.ndarray  # what each item costs at most, whichever sites are chosen
    opened: np.ndarray
    k: int

    @property
    def leaves_a_choice(self) -> bool:
        return 0 < self.k < len(self.sites)

    def narrowed(self, is_free: np.ndarray, is_opened: np.ndarray) -> "Subproblem":
        """Open some of the free sites, and close those that are neither opened nor left free."""
        caps = self.caps.copy()
        for index in np.flatnonzero(is_opened).tolist():
            items, costs = self.costs.at(index)
            caps[items] = np.minimum(caps[items], costs)
        return Subproblem(
            self.sites[is_free],
            self.costs.restricted(np.flatnonzero(is_free), caps),
            caps,
            np.append(self.opened, self.sites[is_opened]),
            self.k - int(is_opened.sum()),
        )


class _AscentState(NamedTuple):
    multipliers: np.ndarray  # the best so far
    worths: np.ndarray  # of the sites, at those
    openness: np.ndarray  # how often each site was chosen of late, which nears its primal value
    direction: np.ndarray  # the running mean of the subgradients
    scales: np.ndarray
    progress: np.ndarray
    trial: np.ndarray
    trial_worths: np.ndarray
    subgradient: np.ndarray
    ranking: np.ndarray  # the sites, with the k of greatest worth first


class Ascent:
    """Raises the bound of a subproblem that leaves a choice.

    An item's multiplier moves in proportion to its scale, so that sparse and dense regions settle
    together.
    """

    def __init__(
        self,
        problem: Subproblem,
        multipliers: np.ndarray,
        scales: np.ndarray,
        step: float = _FIRST_STEP,
    ) -> None:
        self.problem, self.scales = problem, scales
        items, sites = len(multipliers), len(problem.sites)
        self.multipliers = np.minimum(multipliers, problem.caps)
        self.worths, self.openness = np.zeros(sites), np.zeros(sites)
        self._state = _AscentState(
            *(self.multipliers, self.worths, self.openness, np.zeros(items), scales),
            progress=np.array([(-np.inf, step, 0, 0)], _PROGRESS),
            trial=np.empty(items),
            trial_worths=np.empty(sites),
            subgradient=np.empty(items),
            ranking=np.arange(sites),
        )

    @property
    def bound(self) -> float:
        return float(self._state.progress["bound"][0])

    @property
    def is_settled(self) -> bool:
        """Whether the steps have become so short that the bound will hardly rise any more."""
        return bool(self._state.progress["step"][0] < _SETTLED_STEP)

    def advance(self, target: float, cutoff: float) -> Iterator[int]:
        """Take some steps toward `target`, unless the bound passes `cutoff`. Yield their work.

        They keep the multipliers in a box, so that only the costs in that box need to be read.
        """
        problem, state = self.problem, self._state
        room = np.maximum(_BOX_OF_SCALE * state.scales, _BOX_OF_MULTIPLIER * self.multipliers)
        box = np.minimum(self.multipliers + room, problem.caps)
        costs = problem.costs.restricted(np.arange(len(problem.sites)), box)
        yield 2 * len(problem.costs.members) + 50_000
        work = len(costs.members) + 12 * len(box) + 20 * len(problem.sites)
        steps = 1 + min(_WORK_PER_SLICE // work, _STEPS_PER_BOX - 1)
        for _ in range(0, _STEPS_PER_BOX, steps):
            _take_steps(state, costs, box, problem.k, target, cutoff, steps)
            yield steps * work

    def ranked_sites(self) -> np.ndarray:
        """Return the sites from the most open to the least, so that the first make a good plan."""
        ranking = np.lexsort([-self.worths, -self.openness.round(2)])
        return np.append(self.problem.opened, self.problem.sites[ranking])

    def reduce(self, cutoff: float) -> None:
        """Close and open the sites for which the other choice has a bound above `cutoff`."""
        if_opened, if_closed = forced_bounds(self.bound, self.worths, self.problem.k)
        is_opened = if_closed > cutoff
        is_free = ~is_opened & (if_opened <= cutoff)
        if is_free.all():
            return
        self.problem, state = self.problem.narrowed(is_free, is_opened), self._state
        np.minimum(self.multipliers, self.problem.caps, out=self.multipliers)
        self.worths, self.openness = self.worths[is_free], self.openness[is_free]
        self._state = state._replace(
            worths=self.worths,
            openness=self.openness,
            trial_worths=state.trial_worths[is_free],
            ranking=np.arange(len(self.worths)),
        )


def as_costs(lists: Neighbors, weights: np.ndarray) -> Neighbors:
    costs = weights[lists.members]
    costs *= lists.distances
    return lists._replace(distances=costs)


def forced_bounds(bound: float, worths: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the bound of the plans that open each site, and of those that close it."""
    first_out, last_in = np.partition(worths, [-k - 1, -k])[[-k - 1, -k]]
    return bound + (last_in - worths).clip(min=0), bound + (worths - first_out).clip(min=0)


@kernel
def safe_bound(multipliers: float, worths: float, terms: int) -> float:
    """Subtract the sum of the greatest worths from that of the multipliers, and all rounding."""
    return multipliers - worths - (terms + 8) * _EPSILON * (multipliers + worths)


@kernel
def fill_worths(costs: Neighbors, multipliers: np.ndarray, out: np.ndarray) -> None:
    """Two running sums let the additions overlap, and keep their order on every processor."""
    one = np.uint64(1)
    for site in range(len(out)):
        place, end = np.uint64(costs.starts[site]), np.uint64(costs.starts[site + 1])
        even = odd = 0.0
        while place + one < end:
            even += _saving(costs, multipliers, place)
            odd += _saving(costs, multipliers, place + one)
            place += one + one
        out[site] = even + odd + (_saving(costs, multipliers, place) if place < end else 0.0)


@inline
def _saving(costs: Neighbors, multipliers: np.ndarray, place: np.uint64) -> float:
    saving = multipliers[costs.members[place]] - costs.distances[place]
    return max(saving, 0.0)


@inline
def _rank(worths: np.ndarray, ranking: np.ndarray, k: int) -> None:
    """Move the k sites of greatest worth to the front, by quickselect."""
    low, high = 0, len(ranking) - 1
    while low < high:
        pivot, left, right = worths[ranking[k - 1]], low, high
        while left <= right:
            while worths[ranking[left]] > pivot:
                left += 1
            while worths[ranking[right]] < pivot:
                right -= 1
            if left <= right:
                ranking[left], ranking[right] = ranking[right], ranking[left]
                left, right = left + 1, right - 1
        low, high = left if right < k - 1 else low, right if left > k - 1 else high


@inline
def _evaluate(state: _AscentState, costs: Neighbors, k: int) -> float:
    """Return the bound at the trial multipliers, and fill in their worths and their subgradient."""
    fill_worths(costs, state.trial, state.trial_worths)
    _rank(state.trial_worths, state.ranking, k)
    multipliers = worths = 0.0
    for item in range(len(state.trial)):
        multipliers += state.trial[item]
        state.subgradient[item] = 1.0
    for site in state.ranking[:k]:
        worths += state.trial_worths[site]
        for place in places_of(costs, site):
            item = costs.members[place]
            state.subgradient[item] -= costs.distances[place] < state.trial[item]
    return safe_bound(multipliers, worths, len(state.trial) + k)


@inline
def _feasible(slope: float, multiplier: float, cap: float) -> float:
    """Return a slope, or 0 if it would lead a multiplier out of its range."""
    return min(slope, 0.0) if multiplier >= cap else slope


@inline
def _move(state: _AscentState, box: np.ndarray, target: float) -> None:
    """Set the trial multipliers by Polyak's step from the best ones."""
    progress, norm = state.progress[0], 0.0
    for item in range(len(box)):
        slope = _feasible(state.direction[item], state.multipliers[item], box[item])
        norm += state.scales[item] * slope * slope
    length = progress.step * (target - progress.bound) / norm if norm > 0 else 0.0
    for item in range(len(box)):
        moved = state.multipliers[item] + length * state.scales[item] * state.direction[item]
        state.trial[item] = max(min(moved, box[item]), 0.0)


@inline
def _blend(state: _AscentState, box: np.ndarray, k: int) -> bool:
    """Mix the trial into the running means. Return whether its subgradient agrees with them."""
    old = new = both = 0.0
    for item in range(len(box)):
        if state.trial[item] >= box[item]:  # the item is content with its cap
            state.subgradient[item] = min(state.subgradient[item], 0.0)
        scale, direction, slope = state.scales[item], state.direction[item], state.subgradient[item]
        old += scale * direction * direction
        new += scale * slope * slope
        both += scale * direction * slope
    shortest = (old - both) / (old + new - 2 * both) if old + new > 2 * both else 1.0
    share = max(min(shortest, _MAX_SHARE), _MIN_SHARE, 1 / state.progress[0].count)
    for item in range(len(box)):
        state.direction[item] += share * (state.subgradient[item] - state.direction[item])
    for place, site in enumerate(state.ranking):
        state.openness[site] += share * ((place < k) - state.openness[site])
    return both >= 0


@kernel
def _take_steps(
    state: _AscentState,
    costs: Neighbors,
    box: np.ndarray,
    k: int,
    target: float,
    cutoff: float,
    steps: int,
) -> None:
    progress = state.progress[0]
    for _ in range(steps):
        if progress.bound > cutoff:
            return
        progress.count += 1
        _move(state, box, target)
        bound = _evaluate(state, costs, k)
        agrees = _blend(state, box, k)
        if bound > progress.bound:
            progress.bound, progress.failures = bound, 0
            if agrees:
                progress.step = min(progress.step * _STEP_GROWTH, _MAX_STEP)
            for item in range(len(box)):
                state.multipliers[item] = state.trial[item]
            for site in range(len(state.worths)):
                state.worths[site] = state.trial_worths[site]
        else:
            progress.failures += 1
            if progress.failures >= _FAILURES_PER_DECAY:
                progress.step, progress.failures = progress.step * _STEP_DECAY, 0
