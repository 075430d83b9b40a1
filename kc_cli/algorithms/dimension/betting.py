"""Confidence sequences for the mean d of m terms in [0, 1], read in random order without repeats.

Each unread term x has a forecast g, and a gambler stakes `bet` on the next term being under its
forecast. Wealth is multiplied by (1 + bet (g - x)) exp(bet r), where r is the mean of x - g over
the unread terms. That has expectation at most 1, and r is linear in d, so log wealth is a line in
d. Values of d at which the gamblers together have grown rich are ruled out from above; gamblers
with negative bets rule them out from below. docs/proofs.md has the argument in full.
"""

import math

import numpy as np

from kc_cli.algorithms.dimension.forecast import ForecastSummary
from kc_cli.numerics.jit import inline, kernel

UPPER, LOWER = 0, 1
_OFFSET, _SLOPE = 0, 1
_MAX_STAKE = 0.95  # the share of wealth that one term can cost


def new_lines(n: int, arms_per_point: int, m: int) -> np.ndarray:
    """Allocate log wealth as lines in d, indexed by arm, side, offset or slope, and gambler."""
    gamblers = max(2, math.ceil(math.log2(m) / 2) - 1)  # under 1 / sqrt(m), a bet cannot pay
    return np.zeros((n, arms_per_point, 2, 2, gamblers))


@kernel
def play_batch(
    lines: np.ndarray,
    terms: np.ndarray,
    forecasts: np.ndarray,
    summary: ForecastSummary,
    read: int,
    total: float,
    m: int,
) -> None:
    """Bet on a batch of `terms`, which follows `read` terms whose sum is `total`."""
    slope = offset = 0.0  # of the batch's sum of r, as a line in d
    known = total + summary.total
    for t in range(len(terms)):
        share = 1 / (m - read - t)
        slope += m * share
        offset -= known * share
        known += terms[t] - forecasts[t]
    for side in (UPPER, LOWER):
        worst_loss = 1 - summary.least if side == UPPER else -summary.most
        stake = m / (m - read)  # each gambler stakes half of the last; more as fewer terms are left
        for gambler in range(lines.shape[2]):
            bet = min(stake, _MAX_STAKE) / worst_loss
            lines[side, _SLOPE, gambler] += bet * slope
            lines[side, _OFFSET, gambler] += bet * offset + _log_gain(terms, forecasts, bet)
            stake /= 2


@inline
def _log_gain(terms: np.ndarray, forecasts: np.ndarray, bet: float) -> float:
    log_gain, gain = 0.0, 1.0
    for t in range(len(terms)):
        gain *= 1 + bet * (forecasts[t] - terms[t])
        if not 1e-100 < gain < 1e100:
            log_gain, gain = log_gain + math.log(gain), 1.0
    return log_gain + math.log(gain)


@kernel
def tighten(lines: np.ndarray, log_risk: float, bound: float) -> float:
    """Move `bound` inward over the values at which one side's wealth is exp(log_risk) or more."""
    gamblers = lines.shape[1]
    # Log wealth is convex in d, so each Newton step stops short of the root and is itself a bound.
    for _ in range(8):
        peak = -np.inf
        for gambler in range(gamblers):
            peak = max(peak, lines[_OFFSET, gambler] + lines[_SLOPE, gambler] * bound)
        wealth = slope = 0.0
        for gambler in range(gamblers):
            weight = 1 / (gambler + 1) - (gambler + 1 < gamblers) / (gambler + 2)  # they sum to 1
            log_wealth = lines[_OFFSET, gambler] + lines[_SLOPE, gambler] * bound
            part = weight * math.exp(log_wealth - peak)
            wealth += part
            slope += part * lines[_SLOPE, gambler]
        excess = peak + math.log(wealth) - log_risk
        bound -= max(excess, 0.0) * wealth / slope
        if excess < 0.5:
            break
    return bound
