"""Choosing an arm of a point and pulling it, as the paper's interval algorithms all do."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kc_cli.algorithms.bandit import intervals
from kc_cli.algorithms.bandit.arms import Bandit, is_ahead
from kc_cli.algorithms.bandit.intervals import Interval
from kc_cli.numerics.buffered_rng import BufferedRng, buffered_beta, buffered_normal
from kc_cli.numerics.compiler_hints import branchless_select, never_inline, nonnegative
from kc_cli.numerics.jit import Record, inline, kernel
from kc_cli.numerics.kl import BOUNDED
from kc_cli.numerics.rng import uniform
from kc_cli.oracles.handle import Handle, affordable, exact, sample

_PRIOR_VARIANCE = 0.5
Ranked = tuple[int, float]  # a point, and the value that it is ranked by


class Sampler(NamedTuple):
    interval: Interval
    z: float  # the share of choices made by Thompson sampling; the rest go by lower bound
    draws: Any  # a `BufferedRng`, or None at z = 0, which then compiles no Thompson sampling
    recounts: bool = False  # use the printed Gaussian posterior, which adds all samples each time


@inline
def _update_posterior(
    sampler: Sampler, draws: BufferedRng | None, arm: Record, reward: float
) -> None:
    if draws is None:
        return
    if sampler.interval.variance == BOUNDED:
        arm.posterior_sum += uniform(draws.rng) < reward
        return
    count = float(arm.pulls)
    if sampler.recounts:
        count, reward = count * (count + 1) / 2, arm.total
    arm.posterior_sum += reward
    arm.posterior_scale = 1 / math.sqrt(count + sampler.interval.variance / _PRIOR_VARIANCE)


def _least_in_box(score: Callable[[Sampler, Record], float]) -> Callable[[Sampler, Any], int]:
    """Build a function that finds the arm with the least `score`, skipping exact arms."""

    @inline
    def least_arm(sampler: Sampler, box: np.ndarray) -> int:
        chosen, least = 0, np.inf
        for i in range(len(box)):
            if not box[i].exact:
                value = score(sampler, box[i])
                chosen, least = branchless_select(value < least, i, chosen), min(least, value)
        return chosen

    return least_arm


@_least_in_box
@inline
def _by_lower_bound(sampler: Sampler, arm: Record) -> float:
    return intervals.lower_bound(sampler.interval, arm)


@_least_in_box
@inline
def _by_beta_draw(sampler: Sampler, arm: Record) -> float:
    successes = int(arm.posterior_sum)
    return buffered_beta(sampler.draws, 1 + successes, 1 + arm.pulls - successes)


@_least_in_box
@inline
def _by_gaussian_draw(sampler: Sampler, arm: Record) -> float:
    noise = math.sqrt(sampler.interval.variance) * buffered_normal(sampler.draws)
    return arm.posterior_scale * (arm.posterior_scale * arm.posterior_sum + noise)


@inline
def choose_arm(sampler: Sampler, box: np.ndarray) -> int:
    """Choose the arm to pull, by Thompson sampling with probability z and else by lower bound."""
    return 0 if len(box) == 1 else _choose_among(sampler, sampler.draws, box)


@inline
def _choose_among(sampler: Sampler, draws: BufferedRng | None, box: np.ndarray) -> int:
    if draws is None:  # Numba drops the rest only if this test is of an argument
        return _by_lower_bound(sampler, box)
    if not (sampler.z > 0 and uniform(draws.rng) < sampler.z):
        return _by_lower_bound(sampler, box)
    if sampler.interval.variance == BOUNDED:
        return _by_beta_draw(sampler, box)
    return _by_gaussian_draw(sampler, box)


@inline
def make_exact(handle: Handle, interval: Interval, arm: Record, v: int, s: int) -> None:
    arm.estimate = arm.lower = arm.upper = intervals.on_scale(interval, exact(handle, v, s))
    arm.exact, arm.stale = True, False


@inline
def pull(handle: Handle, bandit: Bandit, sampler: Sampler, box: np.ndarray, v: int, i: int) -> bool:
    """Sample arm i of v's box, or make it exact after m samples. Return False if halted."""
    arm, center = box[nonnegative(i)], bandit.centers[nonnegative(i)]
    capped = 0 < handle.m <= arm.pulls
    if not affordable(handle, handle.m if capped else 1):
        return False
    if capped:
        make_exact(handle, sampler.interval, arm, v, center)
        return True
    reward = sample(handle, v, center, 1)
    arm.pulls += 1
    arm.total += reward
    arm.estimate = intervals.on_scale(sampler.interval, arm.total / arm.pulls)
    if sampler.z > 0:
        _update_posterior(sampler, sampler.draws, arm, reward)
    intervals.update_bounds(sampler.interval, arm, sampler.z == 0 and len(box) > 1)
    return True


@kernel
def pull_new_arms(handle: Handle, bandit: Bandit, sampler: Sampler, p: int) -> bool:
    """Pull every candidate's arm to the newest center once."""
    never_inline()
    for v in range(len(bandit.arms)):
        if not (bandit.is_center[v] or pull(handle, bandit, sampler, bandit.arms[v, :p], v, p - 1)):
            return False
    return True


@inline
def is_farthest(
    bandit: Bandit, interval: Interval, box: np.ndarray, leader: Ranked, challenger: Ranked
) -> bool:
    """Apply the stopping rule: the leader's lower bound must clear all others' upper bounds.

    The leader comes with its estimate, and the challenger with the highest of those upper bounds.
    """
    (v, estimate), (other, upper) = leader, challenger
    if estimate + bandit.epsilon < upper:
        return False  # and no lower bound had to be computed
    return is_ahead(intervals.least_lower(interval, box), v, upper, other, bandit.epsilon)
