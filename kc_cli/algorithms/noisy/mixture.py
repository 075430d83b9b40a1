"""A mixture of likelihood ratios that one arm's mean exceeds another's, valid at all times.

For a tilt t, an arm with n samples of sum S has the ratio exp(t S - n K(t, mean)), where K is the
log moment generating function. The first arm is tilted up and the second down, the product is
averaged over pairs of tilts, and the test takes the least value over where the means could meet.
docs/proofs.md has the argument in full.
"""

import math

import numpy as np

from kc_cli.numerics.jit import Record, inline, kernel
from kc_cli.numerics.kl import BOUNDED

_TILTS = 32
_TILT, _GROWTH_UP, _GROWTH_DOWN, _RATIOS, _SLOPES = 0, 1, 2, 3, 5  # the last two take two rows


def new_mixture(variance: float) -> np.ndarray:
    """Allocate the tilts and scratch rows. They suit gaps from 1/10,000 to a few deviations."""
    mixture = np.empty((7, _TILTS))
    largest = 8.0 if variance == BOUNDED else 2 / math.sqrt(variance)
    mixture[_TILT] = largest * 2 ** (-np.arange(_TILTS) / 2)
    if variance == BOUNDED:
        mixture[_GROWTH_UP], mixture[_GROWTH_DOWN] = np.expm1([mixture[_TILT], -mixture[_TILT]])
    return mixture


@inline
def _ratios(mixture: np.ndarray, down: int, arm: Record, mean: float, variance: float) -> float:
    """Store each tilt's ratio, scaled, and its log's slope in `mean`; return the log scale."""
    ratios, slopes = mixture[_RATIOS + down], mixture[_SLOPES + down]
    for j in range(_TILTS):
        tilt = -mixture[_TILT, j] if down else mixture[_TILT, j]
        if variance == BOUNDED:
            growth = mixture[_GROWTH_UP + down, j]
            cumulant, slope = math.log1p(mean * growth), growth / (1 + mean * growth)
        else:
            cumulant, slope = tilt * mean + tilt**2 * variance / 2, tilt
        ratios[j], slopes[j] = tilt * arm.total - arm.pulls * cumulant, -arm.pulls * slope
    peak = max(ratios)
    for j in range(_TILTS):
        ratios[j] = math.exp(ratios[j] - peak)
    return peak


@kernel
def log_ratio(
    mixture: np.ndarray, high: Record, low: Record, mean: float, epsilon: float, variance: float
) -> tuple[float, float]:
    """Return log M and its slope, if `high` has this mean and `low` has `epsilon` more."""
    peak = _ratios(mixture, 0, high, mean, variance)
    peak += _ratios(mixture, 1, low, mean + epsilon, variance)
    up, down = mixture[_RATIOS], mixture[_RATIOS + 1]
    up_slopes, down_slopes = mixture[_SLOPES], mixture[_SLOPES + 1]
    # Half the prior is on all pairs, and half on like tilts, which suit a close race.
    any_pair, like_pair = 0.5 / _TILTS**2, 0.5 / (3 * _TILTS - 2)
    all_up, all_down = sum(up), sum(down)
    value, slope = any_pair * all_up * all_down, 0.0
    for j in range(_TILTS):
        slope += any_pair * (up[j] * up_slopes[j] * all_down + down[j] * down_slopes[j] * all_up)
        for i in range(max(j - 1, 0), min(j + 2, _TILTS)):
            value += like_pair * up[j] * down[i]
            slope += like_pair * up[j] * down[i] * (up_slopes[j] + down_slopes[i])
    return peak + math.log(value), slope / value


@kernel
def rejects(
    mixture: np.ndarray, high: Record, low: Record, epsilon: float, variance: float, log_risk: float
) -> bool:
    """Test by its tangents whether the convex `log_ratio` is at least `log_risk` at every mean."""
    first, last = (0.0, 1 - epsilon) if variance == BOUNDED else (-np.inf, np.inf)
    if last < first:
        return True  # no two means in [0, 1] are that far apart
    pulls = high.pulls + low.pulls
    mean = min(max((high.total + low.total - low.pulls * epsilon) / pulls, first), last)
    stride = math.sqrt((0.25 if variance == BOUNDED else variance) / pulls)
    left = right = (np.nan, 0.0, 0.0)  # (mean, value, slope) on each side of the minimum
    for _ in range(60):
        value, slope = log_ratio(mixture, high, low, mean, epsilon, variance)
        if not value >= log_risk:
            return False
        if slope == 0 or mean == (last if slope < 0 else first):
            return True  # this is the minimum
        if slope < 0:
            left = (mean, value, slope)
        else:
            right = (mean, value, slope)
        if math.isnan(left[0]) or math.isnan(right[0]):
            mean = min(max(mean - math.copysign(stride, slope), first), last)
            stride *= 2
        else:
            width = right[0] - left[0]
            to_crossing = (left[1] - right[1] + right[2] * width) / (right[2] - left[2])
            if left[1] + left[2] * to_crossing >= log_risk:
                return True
            mean = left[0] + min(max(to_crossing, width / 10), width * 9 / 10)
    return False


@kernel
def arm_bound(
    mixture: np.ndarray, arm: Record, down: int, variance: float, log_risk: float
) -> float:
    """Return an anytime-valid lower bound on an arm's mean, or with `down` an upper bound."""
    if variance == BOUNDED:
        bound = float(down)
    else:  # one tilt alone reaches the level here
        tilt = mixture[_TILT, 0]
        reach = (log_risk + math.log(_TILTS)) / (arm.pulls * tilt) + tilt * variance / 2
        bound = arm.estimate + (reach if down else -reach)
    ratios, slopes = mixture[_RATIOS + down], mixture[_SLOPES + down]
    for _ in range(100):  # the log mixture is convex, so every Newton step is a valid bound
        peak = _ratios(mixture, down, arm, bound, variance)
        excess, slope = peak + math.log(sum(ratios) / _TILTS) - log_risk, 0.0
        if excess < 1e-3:
            break
        for j in range(_TILTS):
            slope += ratios[j] * slopes[j]
        bound -= excess * sum(ratios) / slope
    return bound
