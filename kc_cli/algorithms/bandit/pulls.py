"""Choosing an arm of a point and pulling it, as the paper's interval algorithms all do."""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.bandit.arms import Search, is_ahead, least_estimate, least_upper
from kc_cli.algorithms.bandit.intervals import (
    Interval,
    least_lower,
    lower_bound,
    on_scale,
    update_bounds,
)
from kc_cli.numerics.heap import Heap, best_other, set_key
from kc_cli.numerics.jit import Record, inline, kernel
from kc_cli.numerics.kl import BOUNDED
from kc_cli.numerics.rng import normal, uniform, whole_beta
from kc_cli.oracles.port import Port, affordable, exact, sample

_PRIOR_VARIANCE = 0.5


class Sampler(NamedTuple):
    interval: Interval
    z: float  # the share of choices made by Thompson sampling; the rest go by lower bound
    rng: np.ndarray
    recounts: bool = False  # the printed Gaussian posterior, which takes in all samples each time


@inline
def _posterior_draw(sampler: Sampler, arm: Record) -> float:
    variance = sampler.interval.variance
    if variance == BOUNDED:
        successes = int(arm.successes)
        return whole_beta(sampler.rng, 1 + successes, 1 + arm.pulls - successes)
    count, total = float(arm.pulls), arm.total
    if sampler.recounts:
        count, total = count * (count + 1) / 2, arm.recounted
    shrink = 1 / (count + variance / _PRIOR_VARIANCE)
    return shrink * total + math.sqrt(shrink * variance) * normal(sampler.rng)


@inline
def choose_arm(sampler: Sampler, box: np.ndarray) -> int:
    """The arm that may be the point's nearest center. Exact arms are out of contention."""
    if len(box) == 1:
        return 0
    thompson = sampler.z > 0 and uniform(sampler.rng) < sampler.z
    chosen, least = 0, np.inf
    for i in range(len(box)):
        arm = box[i]
        if not arm.exact:
            score = (
                _posterior_draw(sampler, arm) if thompson else lower_bound(sampler.interval, arm)
            )
            # Arithmetic, since a branch here could not be predicted.
            chosen += (i - chosen) * (score < least)
            least = min(least, score)
    return chosen


@inline
def make_exact(port: Port, interval: Interval, arm: Record, v: int, s: int) -> None:
    arm.estimate = arm.lower = arm.upper = on_scale(interval, exact(port, v, s))
    arm.exact, arm.stale = True, False


@inline
def pull(port: Port, search: Search, sampler: Sampler, v: int, i: int) -> bool:
    """One more sample of arm [v, i], or after m of them its exact value. False if halted."""
    arm = search.arms[v, i]
    capped = 0 < port.m <= arm.pulls
    if not affordable(port, port.m if capped else 1):
        return False
    if capped:
        make_exact(port, sampler.interval, arm, v, search.centers[i])
        return True
    reward = sample(port, v, search.centers[i], 1)
    arm.pulls += 1
    arm.total += reward
    arm.recounted += arm.total
    arm.estimate = on_scale(sampler.interval, arm.total / arm.pulls)
    if sampler.z > 0 and sampler.interval.variance == BOUNDED:
        arm.successes += uniform(sampler.rng) < reward
    has_a_choice = len(search.centers) > 2 and search.arms[v, 1].pulls > 0
    update_bounds(sampler.interval, arm, sampler.z == 0 and has_a_choice)
    return True


@kernel
def open_stage(port: Port, search: Search, sampler: Sampler, uppers: Heap, p: int) -> bool:
    """Pull every candidate's arm to the newest center once, and rank them by upper bound."""
    set_key(uppers, search.centers[p - 1], -np.inf)
    for v in range(len(search.arms)):
        if not search.is_center[v]:
            if not pull(port, search, sampler, v, p - 1):
                return False
            set_key(uppers, v, least_upper(search.arms[v, :p]))
    return True


@inline
def is_farthest(search: Search, interval: Interval, uppers: Heap, leader: int, p: int) -> bool:
    """The stopping rule: the leader's lower bound clears every other point's upper bound."""
    rival, upper = best_other(uppers, leader)
    box = search.arms[leader, :p]
    if least_estimate(box) + search.epsilon < upper:
        return False  # and no lower bound had to be computed
    return is_ahead(least_lower(interval, box), leader, upper, rival, search.epsilon)
