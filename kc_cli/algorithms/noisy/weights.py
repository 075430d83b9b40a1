"""The optimal sampling weights of one stage, and T*: the paper's equation (19).

Only the winner's arms (`own`) and each other point's nearest arm (`rivals`) get weight. Arrays of
weights hold the own arms first. With `pulls` = T* times the weights, the problem is to find the
least total of pulls for which every (own, rival) pair has a `separation` of at least 1.

The fast solver takes the closest pair's separation to be exactly 1, which leaves one unknown: how
that pair shares its pulls. Its answer is always feasible, and is the optimum whenever that
constraint binds there.
"""

import math

import numpy as np

from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.kl import BOUNDED, divergence, separation

_GOLDEN = (math.sqrt(5) - 1) / 2


@inline
def _partner_pulls(mean: float, other: float, other_pulls: float, variance: float) -> float:
    """The pulls that set an arm apart from `other`, which has `other_pulls` already."""
    if variance != BOUNDED:
        return 1 / ((mean - other) ** 2 / (2 * variance) - 1 / other_pulls)
    # The separation is concave in the pulls, so Newton's method climbs to the root from below.
    pulls = 0.02 if other in (0.0, 1.0) else 1 / divergence(mean, other, variance)
    for _ in range(60):
        pooled = (pulls * mean + other_pulls * other) / (pulls + other_pulls)
        slope = divergence(mean, pooled, variance)
        step = (1 - pulls * slope - other_pulls * divergence(other, pooled, variance)) / slope
        pulls = max(pulls + step, pulls / 2)
        if abs(step) < 1e-4 * pulls:
            break
    return pulls


@kernel
def fill_pulls(
    own: np.ndarray, rivals: np.ndarray, variance: float, share: float, pulls: np.ndarray
) -> float:
    """All pulls, and their total, when the own arm of the closest pair has `share` of that pair's.

    Every other arm needs just enough to be set apart from its opposite in the closest pair.
    """
    low, high = min(own), max(rivals)
    pair_pulls = 1 / separation(low, share, high, 1 - share, variance)
    low_pulls, high_pulls = share * pair_pulls, (1 - share) * pair_pulls
    for j, mean in enumerate(own):
        pulls[j] = low_pulls if mean == low else _partner_pulls(mean, high, high_pulls, variance)
    for i, mean in enumerate(rivals, len(own)):
        pulls[i] = high_pulls if mean == high else _partner_pulls(mean, low, low_pulls, variance)
    return sum(pulls)


@kernel
def best_share(
    own: np.ndarray, rivals: np.ndarray, variance: float, steps: int, scratch: np.ndarray
) -> float:
    """Golden-section search for the share at which `fill_pulls` has the least total."""
    low, high = 0.0, 1.0
    left, right = 1 - _GOLDEN, _GOLDEN
    at_left = fill_pulls(own, rivals, variance, left, scratch)
    at_right = fill_pulls(own, rivals, variance, right, scratch)
    for _ in range(steps):
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = fill_pulls(own, rivals, variance, left, scratch)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = fill_pulls(own, rivals, variance, right, scratch)
    return (low + high) / 2


@inline
def _weakest_pair(own: np.ndarray, rivals: np.ndarray, weights: np.ndarray) -> tuple[int, int]:
    weakest, least = (0, 0), np.inf
    for j in range(len(own)):
        for i in range(len(rivals)):
            value = separation(own[j], weights[j], rivals[i], weights[len(own) + i], 1.0)
            if value < least:
                weakest, least = (j, i), value
    return weakest


@kernel
def mirror_ascent(
    own: np.ndarray, rivals: np.ndarray, steps: int, weights: np.ndarray, average: np.ndarray
) -> None:
    """Appendix C, for Gaussian arms: exponentiated supergradient steps, and their `average`."""
    for arm in range(len(weights)):
        weights[arm], average[arm] = 1 / len(weights), 0.0
    lipschitz = divergence(max(own), min(rivals), 1.0)
    rate = math.sqrt(2 * math.log(len(weights)) / steps) / lipschitz
    for _ in range(steps):
        j, i = _weakest_pair(own, rivals, weights)
        r = len(own) + i
        pooled = (weights[j] * own[j] + weights[r] * rivals[i]) / (weights[j] + weights[r])
        weights[j] *= math.exp(rate * divergence(own[j], pooled, 1.0))
        weights[r] *= math.exp(rate * divergence(rivals[i], pooled, 1.0))
        total = sum(weights)
        for arm in range(len(weights)):
            weights[arm] /= total
            average[arm] += weights[arm] / steps


def optimal_pulls(own: np.ndarray, rivals: np.ndarray, variance: float) -> np.ndarray:
    """T* times the optimal weights, by the one-dimensional reduction. Infinite at a tie."""
    pulls = np.zeros(len(own) + len(rivals))
    if len(rivals) and own.min() <= rivals.max():
        pulls[np.concatenate([own <= rivals.max(), rivals >= own.min()])] = np.inf
    elif len(rivals):
        fill_pulls(own, rivals, variance, best_share(own, rivals, variance, 35, pulls), pulls)
    return pulls
