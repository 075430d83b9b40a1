"""Swap search on a table of uncertain distances from some items (rows) to sites (columns)."""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.demand import Demand
from kc_cli.algorithms.cover.set_cover import SetCover, without_dominated
from kc_cli.algorithms.cover.swaps import MAX_TOTAL_WEIGHT, SwapSearch
from kc_cli.numerics.lists import Lists, starts_of

_MAX_WORK = 200_000  # the work limit of one search for a cover, per unit of effort
_WORK_PER_ENTRY = 20
_FAILURES = 3  # failures before tightening stops; each halves the step
_TEMPERATURE = 0.5  # the annealing temperature, as a fraction of the mean row weight
_MIN_GAIN = 1e-4  # a swap must lower the cost by this fraction
_MAX_LOGIT = 20  # logits are clipped to this, so that no probability is 0
_NEWTON_STEPS = 4


class NoisyMatrix(NamedTuple):
    """Distance estimates with independent logistic errors of scale `width`."""

    values: np.ndarray
    width: float

    def prob_beyond(self, level: float) -> np.ndarray:
        logits = (level - self.values) / np.float32(self.width)
        return 1 / (1 + np.exp(logits.clip(-_MAX_LOGIT, _MAX_LOGIT)))


def best_centers(
    table: NoisyMatrix,
    demand: Demand,
    centers: np.ndarray,
    kept: int,
    step: float,
    effort: int,
    rng: np.ndarray,
) -> np.ndarray:
    """Improve the centers by swaps. The first `kept`, which are also the first columns, stay."""
    to_kept = table.values[:, :kept].min(axis=1, initial=np.inf, keepdims=True)
    free = np.minimum(table.values[:, kept:], to_kept)
    tight = kept + _tighten(free, demand, centers[kept:] - kept, step, effort, rng)
    tight = np.append(centers[:kept], tight)
    probs = table.prob_beyond(soft_radius(table._replace(values=table.values[:, tight]), demand))
    starts = [centers] if np.array_equal(tight, centers) else [centers, tight]
    swapped = [_swap_while_better(probs, demand, start, kept) for start in starts]
    return min(swapped, key=lambda cost_and_centers: cost_and_centers[0])[1]


def _tighten(
    table: np.ndarray,
    demand: Demand,
    centers: np.ndarray,
    step: float,
    effort: int,
    rng: np.ndarray,
) -> np.ndarray:
    """Lower the radius by the exact solver's search, which can leave a local optimum."""
    failures, order = 0, np.arange(table.shape[1])
    radius = demand.radius(table[:, centers].min(axis=1))
    while effort and failures < _FAILURES:
        sites, found = np.append(centers, np.delete(order, centers)), centers
        covers = (table <= radius - step)[:, sites]
        sizes = covers.sum(axis=1)
        if sizes.any() and demand.units[sizes == 0].sum() <= demand.allowance:
            members = (np.flatnonzero(covers) % len(sites)).astype(np.uint32)
            cover = without_dominated(sites, Lists(starts_of(sizes), members), len(centers))
            work = effort * min(_MAX_WORK, _WORK_PER_ENTRY * len(members))
            found = cover.sites[_most_covering(cover, len(centers), demand, work, rng)]
        reached = demand.radius(table[:, found].min(axis=1))
        if reached < radius - step / 2:
            step *= 1 if failures else 2
        else:
            failures, step = failures + 1, step / 2
        if reached < radius:
            centers, radius = found, reached
    return centers


def _most_covering(
    cover: SetCover, size: int, demand: Demand, work: int, rng: np.ndarray
) -> np.ndarray:
    swaps, temperature = SwapSearch(cover, size, size, demand.units, rng), 0.0
    if demand.allowance:
        row_weights = np.ceil(demand.units * (MAX_TOTAL_WEIGHT / 2 / demand.total))
        swaps.set_row_weights(row_weights)
        temperature = _TEMPERATURE * row_weights.mean()
    swaps.run(work, temperature)
    return swaps.best


def _capped_weights(demand: Demand) -> tuple[np.ndarray, float]:
    """Return the weights, capped just above the allowance, and `soft_radius`'s target weight."""
    least = int(demand.units[demand.units > 0].min(initial=demand.allowance + 1))
    capped = np.minimum(demand.units, demand.allowance + least)
    return capped / least, demand.allowance / least + 0.5


def soft_radius(to_centers: NoisyMatrix, demand: Demand) -> float:
    """Return the radius at which the expected uncovered weight matches the allowance.

    Many items near it are a greater risk than one, and an item near two centers a smaller risk.
    """
    (weights, target), level = _capped_weights(demand), demand.radius(to_centers.values.min(axis=1))
    for _ in range(_NEWTON_STEPS if demand.total > demand.allowance else 0):
        probs = to_centers.prob_beyond(level)
        beyond = weights * probs.prod(axis=1, dtype=float) + 1e-300
        slope = beyond @ (1 - probs).sum(axis=1) / beyond.sum()
        step = np.log(beyond.sum() / target) / max(slope, 1e-9)
        level += to_centers.width * float(np.clip(step, -3, 3))
    return level


def _swap_while_better(
    probs: np.ndarray, demand: Demand, centers: np.ndarray, kept: int
) -> tuple[float, np.ndarray]:
    """Swap while the expected uncovered weight falls. Return that weight and the centers."""
    centers = centers.copy()
    beyond = _capped_weights(demand)[0] * probs[:, centers].prod(axis=1, dtype=float)
    while True:
        before = beyond.sum()
        # Kept well above the least float32, near which a product is slow.
        without = (beyond / probs[:, centers].T).clip(min=1e-20).astype(np.float32)
        totals = without @ probs
        totals[:, centers] = totals[:kept] = np.inf
        best, least = totals.argmin(axis=1), totals.min(axis=1)
        for slot in np.argsort(least)[: np.count_nonzero(least < before)]:
            swapped = beyond / probs[:, centers[slot]] * probs[:, best[slot]]
            if swapped.sum() < (1 - _MIN_GAIN) * beyond.sum() and best[slot] not in centers:
                centers[slot], beyond = best[slot], swapped
        if beyond.sum() == before:
            return float(before), centers
