"""Kullback-Leibler divergences, their confidence bounds, and the two-sample GLR statistic.

Where a function takes `variance`, a positive one means Gaussian samples of that variance and
`BOUNDED` means samples in [0, 1], for which the Bernoulli divergence is the valid one.
"""

import math

from kc_cli.numerics.jit import inline, kernel

BOUNDED = 0.0
_MAX_STEPS = 100
_TINY = 1e-300
_SERIES_ERROR = 7e-15  # relative to a short step: twice the truncation, and all rounding


@inline
def bernoulli_kl(p: float, q: float) -> float:
    ones = p * math.log(p / q) if p > 0 else 0.0
    zeros = (1 - p) * math.log((1 - p) / (1 - q)) if p < 1 else 0.0
    return ones + zeros


@inline
def divergence(p: float, q: float, variance: float) -> float:
    return bernoulli_kl(p, q) if variance == BOUNDED else (p - q) ** 2 / (2 * variance)


@inline
def _start(mean: float, level: float, guess: float) -> float:
    if 0 < guess < mean:
        return guess
    return mean * math.exp(-math.sqrt(2 * level * (1 - mean) / mean) - level)


@inline
def _step(mean: float, q: float, excess: float) -> tuple[float, bool]:
    """Return a q whose divergence is about `excess` lower, and whether it has converged.

    The divergence is convex in log q, so Newton's method on log q converges from any start.
    """
    factor = _short_step(mean, q, excess)
    if factor > 0:
        return q * factor, True
    step = excess * (1 - q) / (mean - q)
    bend = step * q * (1 - mean) / (2 * (1 - q) * (mean - q))
    if abs(bend) < 0.3:
        step /= 1 - bend  # Halley's correction: the error left is about bend^2 of the step
    return q * math.exp(max(step, -5.0)), (abs(bend) < 2e-4) & (abs(step) < 0.1)


@inline
def _short_step(mean: float, q: float, excess: float) -> float:
    """Compute the factor of a final `_step` by a series, which avoids a division and an exp.

    Return 0 unless it is sure to round to the same number, since the last bit can break a tie.
    """
    inverse = 1 / ((1 - q) * (mean - q))  # ready before the logarithms in `excess` are
    slope = (1 - q) ** 2 * inverse
    step, bend = excess * slope, excess * (slope * q * (1 - mean) * inverse / 2)
    if not (abs(step) < 5e-4) & (abs(bend) < 1.9e-4):
        return 0.0
    step += step * bend * ((1 + bend) * (1 + bend * bend))
    growth = step + step * step * (1 / 2 + step * (1 / 6 + step * (1 / 24)))
    error = abs(step) * _SERIES_ERROR
    factor = 1 + (growth - error)
    return factor if factor == 1 + (growth + error) else 0.0


@inline
def _descend(mean: float, level: float, q: float, steps: int) -> float:
    for _ in range(steps):
        if q < _TINY:
            return 0.0
        q, is_last = _step(mean, q, bernoulli_kl(mean, q) - level)
        if is_last:
            break
    return q


@kernel
def kl_lower(mean: float, level: float, guess: float) -> float:
    """Find the least q with bernoulli_kl(mean, q) <= level, to 1e-6, starting from `guess`."""
    if mean <= 0:
        return 0.0
    if mean >= 1:
        return math.exp(-level)
    return _descend(mean, level, _start(mean, level, guess), _MAX_STEPS)


@inline
def kl_upper(mean: float, level: float, guess: float) -> float:
    """Find the greatest q with bernoulli_kl(mean, q) <= level."""
    return 1 - kl_lower(1 - mean, level, 1 - guess)


@kernel
def kl_bounds(mean: float, level: float, lower: float, upper: float) -> tuple[float, float]:
    """Return exactly what `kl_lower` and `kl_upper` would from these guesses.

    A step mostly waits for its logarithms and divisions, so interleaving two costs little more.
    """
    mirror = 1 - mean
    if not 0 < mirror < 1:
        return kl_lower(mean, level, lower), kl_upper(mean, level, upper)
    q, r = _start(mean, level, lower), _start(mirror, level, 1 - upper)
    q_done, r_done, steps = False, False, _MAX_STEPS
    while steps > 0 and min(q, r) >= _TINY and not q_done | r_done:
        q_excess, r_excess = bernoulli_kl(mean, q) - level, bernoulli_kl(mirror, r) - level
        q, q_done = _step(mean, q, q_excess)
        r, r_done = _step(mirror, r, r_excess)
        steps -= 1
    return (
        q if q_done else _descend(mean, level, q, steps),
        1 - (r if r_done else _descend(mirror, level, r, steps)),
    )


@inline
def glr_statistic(high: float, high_n: float, low: float, low_n: float, variance: float) -> float:
    """Return Chernoff's statistic Z, the log generalized likelihood ratio (GLR) for high > low.

    `high` and `low` are the means of `high_n` and `low_n` samples. Z is negative when high < low.
    """
    if high == low:
        return 0.0
    pooled = (high_n * high + low_n * low) / (high_n + low_n)
    size = high_n * divergence(high, pooled, variance) + low_n * divergence(low, pooled, variance)
    return size if high > low else -size


@inline
def glr_with_tolerance(
    high: float, high_n: float, low: float, low_n: float, variance: float, epsilon: float
) -> float:
    """Return Z for the hypothesis high + epsilon > low; for bounded samples, a lower bound."""
    if variance != BOUNDED or epsilon == 0:
        return glr_statistic(high + epsilon, high_n, low, low_n, variance)
    # Pinsker: bounded samples tell at least as much as Gaussian ones of variance 1/4.
    shifted = glr_statistic(high + epsilon, high_n, low, low_n, 0.25)
    return max(shifted, glr_statistic(high, high_n, low, low_n, BOUNDED))
