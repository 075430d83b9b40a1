"""NS-TandS's stopping rule, tested only when it could have come to hold.

Chernoff's statistic Z for a pair of arms grows with the gap between them and with their pulls, and
the threshold only rises. So if a challenger still blocks the leader when the arms of both are moved
a little in the leader's favour, it blocks until one of those arms has really moved that far.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.bandit.arms import ARM, Bandit, nearest_arm
from kc_cli.algorithms.bandit.sample_means import pair_evidence
from kc_cli.numerics.compiler_hints import never_inline
from kc_cli.numerics.jit import Record, inline, kernel
from kc_cli.numerics.kl import BOUNDED

NO_BLOCKER = -1
_MARGIN = 1 / 32  # standard errors: the drift of an estimate as its pulls grow by _MARGIN ** 2
_ROUNDING = 0.01  # exceeds the rounding error of Z, even after 10^12 pulls


class ChernoffTest(NamedTuple):
    variance: float  # that the statistic assumes
    log_risk: float
    limits: np.ndarray  # (2, k - 1) of ARM: how far the leader's and the blocker's arms may move


def new_chernoff(variance: float, log_risk: float, k: int) -> ChernoffTest:
    return ChernoffTest(variance, log_risk, np.zeros((2, k - 1), ARM))


@kernel
def _is_beaten(
    leader_box: np.ndarray, box: np.ndarray, variance: float, epsilon: float, level: float
) -> bool:
    """Test whether some arm in `box` has Z above `level` against every arm of the leader."""
    nearest = leader_box[nearest_arm(leader_box)]  # the likeliest to fall short, so it goes first
    for i in range(len(box)):
        beaten = box[i].estimate < nearest.estimate + epsilon
        beaten = beaten and pair_evidence(nearest, box[i], variance, epsilon) > level
        for j in range(len(leader_box)):
            beaten = beaten and pair_evidence(leader_box[j], box[i], variance, epsilon) > level
        if beaten:
            return True
    return False


@inline
def _set_limits(limits: np.ndarray, box: np.ndarray, variance: float, direction: float) -> None:
    for i in range(len(box)):
        error = math.sqrt((0.25 if variance == BOUNDED else variance) / box[i].pulls)
        estimate = box[i].estimate + direction * _MARGIN * error
        limits[i].estimate = min(max(estimate, 0.0), 1.0) if variance == BOUNDED else estimate
        limits[i].pulls = box[i].pulls + int(_MARGIN**2 * box[i].pulls)


@kernel
def find_blocker(
    bandit: Bandit, test: ChernoffTest, leader: int, last_blocker: int, p: int, t: int
) -> tuple[int, bool]:
    """Find a blocker: a challenger that keeps Z(t) at or under the threshold.

    Also return whether it blocks anywhere within `test.limits`. The last blocker is tried first.
    """
    never_inline()
    level, variance, epsilon = math.log(t) + test.log_risk, test.variance, bandit.epsilon
    leader_box, n = bandit.arms[leader, :p], len(bandit.arms)
    for offset in range(n):
        v = last_blocker + offset - n * (last_blocker + offset >= n)
        is_rival = v != leader and not bandit.is_center[v]
        if is_rival and not _is_beaten(leader_box, bandit.arms[v, :p], variance, epsilon, level):
            highs, lows = test.limits[0, :p], test.limits[1, :p]
            _set_limits(highs, leader_box, variance, 1.0)
            _set_limits(lows, bandit.arms[v, :p], variance, -1.0)
            return v, not _is_beaten(highs, lows, variance, epsilon, level - _ROUNDING)
    return NO_BLOCKER, False


@inline
def is_within_limits(
    test: ChernoffTest, leader: int, blocker: int, v: int, i: int, arm: Record
) -> bool:
    """Test whether `arm`, which is [v, i], is still within the limits after a pull."""
    high, low = test.limits[0, i], test.limits[1, i]
    has_risen = (arm.estimate > high.estimate) | (arm.pulls > high.pulls)
    has_fallen = (arm.estimate < low.estimate) | (arm.pulls > low.pulls)
    return not ((v == leader) & has_risen | (v == blocker) & has_fallen)
