"""The optimal sampling weights of one stage, and T*: the paper's equation (19).

Only the `winner`'s arms and each other point's nearest arm (`challengers`) get weight. Arrays of
weights hold the winner's arms first. With `pulls` = T* times the weights, the problem is to find
the least total of pulls for which every (winner, challenger) pair has a GLR statistic of at least
1.

The fast solver takes the closest pair's statistic to be exactly 1, which leaves one unknown: how
that pair shares its pulls. Its answer is always feasible, and is the optimum whenever that
constraint binds there.
"""

import math

import numpy as np

from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.kl import BOUNDED, bernoulli_kl, divergence, glr_statistic

_GOLDEN = (math.sqrt(5) - 1) / 2
Arm = tuple[float, float]  # its mean and its pulls


@inline
def _bounded_partner(mean: float, other: float, other_pulls: float) -> float:
    # The statistic is concave in the pulls, so Newton's method climbs to the root from below.
    pulls = 0.02 if other in (0.0, 1.0) else 1 / bernoulli_kl(mean, other)
    for _ in range(60):
        pooled = (pulls * mean + other_pulls * other) / (pulls + other_pulls)
        slope = bernoulli_kl(mean, pooled)
        step = (1 - pulls * slope - other_pulls * bernoulli_kl(other, pooled)) / slope
        pulls = max(pulls + step, pulls / 2)
        if abs(step) < 1e-4 * pulls:
            break
    return pulls


@inline
def _fill_side(
    means: np.ndarray, variance: float, closest: Arm, opposite: Arm, pulls: np.ndarray
) -> None:
    """Fill in the pulls that separate each arm of one side from the `opposite` arm."""
    (pair_mean, pair_pulls), (other, other_pulls) = closest, opposite
    if variance == BOUNDED:
        for j in range(len(means)):
            is_closest = means[j] == pair_mean
            pulls[j] = pair_pulls if is_closest else _bounded_partner(means[j], other, other_pulls)
    else:
        for j in range(len(means)):  # a loop of its own, so that it is vectorized
            needed = 1 / (divergence(means[j], other, variance) - 1 / other_pulls)
            pulls[j] = pair_pulls if means[j] == pair_mean else needed


@inline
def _fill(
    winner: np.ndarray,
    challengers: np.ndarray,
    pair: tuple[float, float],
    variance: float,
    share: float,
    pulls: np.ndarray,
) -> float:
    pair_pulls = 1 / glr_statistic(pair[0], share, pair[1], 1 - share, variance)
    low, high = (pair[0], share * pair_pulls), (pair[1], (1 - share) * pair_pulls)
    _fill_side(winner, variance, low, high, pulls)
    _fill_side(challengers, variance, high, low, pulls[len(winner) :])
    return sum(pulls)


@kernel
def fill_pulls(
    winner: np.ndarray, challengers: np.ndarray, variance: float, share: float, pulls: np.ndarray
) -> float:
    """Fill `pulls` and return their total, if the winner has `share` of the closest pair's.

    Every other arm gets just enough to be separated from its opposite in the closest pair.
    """
    return _fill(winner, challengers, (min(winner), max(challengers)), variance, share, pulls)


@kernel
def best_share(
    winner: np.ndarray, challengers: np.ndarray, variance: float, steps: int, scratch: np.ndarray
) -> float:
    """Find by golden-section search the share at which `fill_pulls` has the least total."""
    low, high, pair = 0.0, 1.0, (min(winner), max(challengers))
    left, right = 1 - _GOLDEN, _GOLDEN
    at_left = at_right = 0.0
    is_left_new = is_right_new = True
    for _ in range(steps):
        if is_left_new:
            at_left = _fill(winner, challengers, pair, variance, left, scratch)
        if is_right_new:
            at_right = _fill(winner, challengers, pair, variance, right, scratch)
        is_left_new = at_left < at_right
        is_right_new = not is_left_new
        if is_left_new:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
    return (low + high) / 2


@inline
def _weakest_pair(
    winner: np.ndarray, challengers: np.ndarray, weights: np.ndarray
) -> tuple[int, int]:
    weakest, least = (0, 0), np.inf
    for j in range(len(winner)):
        for i in range(len(challengers)):
            weight = weights[len(winner) + i]
            value = glr_statistic(winner[j], weights[j], challengers[i], weight, 1.0)
            if value < least:
                weakest, least = (j, i), value
    return weakest


@kernel
def mirror_ascent(
    winner: np.ndarray,
    challengers: np.ndarray,
    steps: int,
    weights: np.ndarray,
    average: np.ndarray,
) -> None:
    """Run Appendix C's mirror ascent for Gaussian arms, and put the mean iterate in `average`."""
    for arm in range(len(weights)):
        weights[arm], average[arm] = 1 / len(weights), 0.0
    lipschitz = divergence(max(winner), min(challengers), 1.0)
    rate = math.sqrt(2 * math.log(len(weights)) / steps) / lipschitz
    for _ in range(steps):
        j, i = _weakest_pair(winner, challengers, weights)
        r = len(winner) + i
        pooled = (weights[j] * winner[j] + weights[r] * challengers[i]) / (weights[j] + weights[r])
        weights[j] *= math.exp(rate * divergence(winner[j], pooled, 1.0))
        weights[r] *= math.exp(rate * divergence(challengers[i], pooled, 1.0))
        total = sum(weights)
        for arm in range(len(weights)):
            weights[arm] /= total
            average[arm] += weights[arm] / steps


def optimal_pulls(winner: np.ndarray, challengers: np.ndarray, variance: float) -> np.ndarray:
    """Return T* times the optimal weights, by the fast solver. Tied arms get infinity."""
    pulls = np.zeros(len(winner) + len(challengers))
    if len(challengers) and winner.min() <= challengers.max():
        pulls[np.concatenate([winner <= challengers.max(), challengers >= winner.min()])] = np.inf
    elif len(challengers):
        share = best_share(winner, challengers, variance, 35, pulls)
        fill_pulls(winner, challengers, variance, share, pulls)
    return pulls
