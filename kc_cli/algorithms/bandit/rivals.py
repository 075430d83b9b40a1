"""Pulls that leave the bounds alone, and the likelihood-ratio evidence in a pair of arms."""

from kc_cli.algorithms.bandit.arms import Search
from kc_cli.numerics.jit import Record, inline, kernel
from kc_cli.numerics.kl import glr_with_tolerance
from kc_cli.oracles.port import Port, affordable, sample


@inline
def pull_many(port: Port, search: Search, v: int, i: int, count: int) -> bool:
    """`count` more samples of arm [v, i]. False if halted."""
    if not affordable(port, count):
        return False
    arm = search.arms[v, i]
    arm.total += sample(port, v, search.centers[i], count)
    arm.pulls += count
    arm.estimate = arm.total / arm.pulls
    return True


@kernel
def open_arms(port: Port, search: Search, p: int) -> bool:
    """Pull every candidate's arm to the newest center once."""
    for v in range(len(search.arms)):
        if not search.is_center[v] and not pull_many(port, search, v, p - 1, 1):
            return False
    return True


@inline
def pair_evidence(own: Record, other: Record, variance: float, epsilon: float) -> float:
    return glr_with_tolerance(
        own.estimate, own.pulls, other.estimate, other.pulls, variance, epsilon
    )
