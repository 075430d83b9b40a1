"""Updating arms' sample means without confidence bounds, and comparing two by likelihood ratio."""

from kc_cli.algorithms.bandit.arms import Bandit
from kc_cli.numerics.jit import Record, inline, kernel
from kc_cli.numerics.kl import glr_with_tolerance
from kc_cli.oracles.handle import Handle, affordable, sample


@inline
def pull_many(handle: Handle, bandit: Bandit, v: int, i: int, count: int) -> bool:
    """Take `count` more samples of arm [v, i]. Return False if halted."""
    if not affordable(handle, count):
        return False
    arm = bandit.arms[v, i]
    arm.total += sample(handle, v, bandit.centers[i], count)
    arm.pulls += count
    arm.estimate = arm.total / arm.pulls
    return True


@kernel
def sample_new_arms(handle: Handle, bandit: Bandit, p: int) -> bool:
    """Pull every candidate's arm to the newest center once."""
    for v in range(len(bandit.arms)):
        if not bandit.is_center[v] and not pull_many(handle, bandit, v, p - 1, 1):
            return False
    return True


@inline
def pair_evidence(high: Record, low: Record, variance: float, epsilon: float) -> float:
    return glr_with_tolerance(high.estimate, high.pulls, low.estimate, low.pulls, variance, epsilon)
