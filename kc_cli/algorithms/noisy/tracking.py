"""NS-TandS's sampling rule: pull the arm that is farthest behind its optimal weight.

The paper's rule pulls the arm with the largest weight - pulls / t. As t counts the queries of
earlier stages too, after a hard stage the arms of small weight are neglected for long. The default
takes the largest weight / pulls, which does not depend on t.
"""

from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.bandit.arms import Bandit
from kc_cli.algorithms.noisy.weights import best_share, fill_pulls, mirror_ascent
from kc_cli.numerics.compiler_hints import never_inline, nonnegative
from kc_cli.numerics.heap import Heap, new_heap, set_key, top
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.kl import BOUNDED

_SHARE_STEPS = 8  # the total is flat at its minimum, so a share good to 1% is plenty
_TIE = 1e-7  # estimates closer than this give weights that rounding would swamp
_EDGE = 1e-6  # keeps Bernoulli means off 0 and 1, where their divergence is infinite


class TrackingRule(NamedTuple):
    recompute_every: int
    mirror_steps: int  # 0 for the fast solver
    by_deficit: bool  # use the paper's rule, weight - pulls / t
    bernoulli_weights: bool


class Tracking(NamedTuple):
    """The arms that have weight: the leader's p, then the nearest arm of each challenger."""

    rule: TrackingRule
    points: np.ndarray
    centers: np.ndarray
    means: np.ndarray
    weights: np.ndarray
    pulls: np.ndarray
    scratch: np.ndarray
    offsets: np.ndarray  # by point, the entry of its first arm in the arrays above
    shortlist: np.ndarray  # the entries that can have the largest deficit before the next update
    ratios: Heap  # weight / pulls


def new_tracking(n: int, rule: TrackingRule) -> Tracking:
    points, centers, shortlist = np.zeros((3, n - 1), np.uint32)
    means, weights, pulls, scratch = np.zeros((4, n - 1))
    offsets, ratios = np.zeros(n, np.uint32), new_heap(n - 1)
    return Tracking(
        rule, points, centers, means, weights, pulls, scratch, offsets, shortlist, ratios
    )


@kernel
def _solve_weights(tracking: Tracking, epsilon: float, p: int) -> None:
    """Solve the paper's equation (19) at the estimates, up to a factor."""
    rule, means, weights = tracking.rule, tracking.means, tracking.weights
    winner, challengers = means[:p], means[p:]
    for j in range(p):
        winner[j] += epsilon
    if rule.bernoulli_weights:
        for arm in range(len(means)):
            means[arm] = min(max(means[arm], _EDGE), 1 - _EDGE)
    low, high = min(winner), max(challengers)
    if low - high < _TIE:
        for arm in range(len(means)):
            weights[arm] = means[arm] < high + _TIE if arm < p else means[arm] > low - _TIE
    elif rule.mirror_steps > 0:
        mirror_ascent(winner, challengers, rule.mirror_steps, tracking.scratch, weights)
    else:
        variance = BOUNDED if rule.bernoulli_weights else 1.0
        share = best_share(winner, challengers, variance, _SHARE_STEPS, weights)
        fill_pulls(winner, challengers, variance, share, weights)


@inline
def _deficit(tracking: Tracking, j: int, t: int) -> float:
    return tracking.weights[j] * t - tracking.pulls[j]


@inline
def _fill_shortlist(tracking: Tracking, t: int, queries: int) -> int:
    """Fill the shortlist for the next `queries` queries from time t, and return its length.

    In that time no deficit falls by more than `queries`, so the largest stays above `floor`.
    """
    floor, listed = -np.inf, 0
    for j in range(len(tracking.weights)):
        floor = max(floor, _deficit(tracking, j, t) - queries)
    for j in range(len(tracking.weights)):
        tracking.shortlist[listed] = j
        listed += _deficit(tracking, j, t + queries) >= floor
    return listed


@kernel
def update_weights(
    bandit: Bandit, tracking: Tracking, nearest: np.ndarray, leader: int, p: int, t: int
) -> int:
    """Recompute the weights from each point's `nearest` arm. Return the shortlist's length."""
    never_inline()
    for i in range(p):
        tracking.points[i], tracking.centers[i] = leader, i
    tracking.offsets[leader], size = 0, p
    for v in range(len(bandit.arms)):
        if v != leader and not bandit.is_center[v]:
            tracking.points[size], tracking.centers[size], tracking.offsets[v] = v, nearest[v], size
            size += 1
    for j in range(size):
        arm = bandit.arms[tracking.points[j], tracking.centers[j]]
        tracking.means[j], tracking.pulls[j] = arm.estimate, arm.pulls
    _solve_weights(tracking, bandit.epsilon, p)
    if not tracking.rule.by_deficit:
        for j in range(size):
            set_key(tracking.ratios, j, tracking.weights[j] / tracking.pulls[j])
        return 0
    total = sum(tracking.weights)
    for j in range(size):
        tracking.weights[j] /= total
    return _fill_shortlist(tracking, t, tracking.rule.recompute_every)


@inline
def note_pull(tracking: Tracking, v: int, i: int, pulls: int) -> None:
    """Record the new number of pulls of arm [v, i], if that arm has a weight."""
    j = nonnegative(tracking.offsets[v] + (i if v == tracking.points[0] else 0))
    if tracking.centers[j] == i:
        tracking.pulls[j] = pulls
        if not tracking.rule.by_deficit:
            set_key(tracking.ratios, j, tracking.weights[j] / pulls)


@inline
def farthest_behind(tracking: Tracking, listed: int, t: int) -> tuple[int, int]:
    chosen, largest = top(tracking.ratios), -np.inf
    # The deficits sum to at least 0, so an arm without weight never has the largest.
    for entry in range(listed):
        j = tracking.shortlist[entry]
        if _deficit(tracking, j, t) > largest:
            chosen, largest = j, _deficit(tracking, j, t)
    return tracking.points[nonnegative(chosen)], tracking.centers[nonnegative(chosen)]
