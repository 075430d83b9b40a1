"""NS-TandS (Algorithm 4): track the optimal weights, and stop on Chernoff's statistic.

Its printed tracking line pulls the arm with the largest weight - pulls / t. As t counts the
queries of earlier stages too, one hard stage leaves the light arms of the next far from the top.
The default takes the largest weight / pulls, which does not depend on t.
"""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from kc_cli.algorithms.bandit.arms import (
    Search,
    least_estimate,
    nearest_arm,
    new_search,
    rank_by_estimate,
    run_stages,
)
from kc_cli.algorithms.bandit.intervals import KLParams, box_interval, kl_interval, log_risk
from kc_cli.algorithms.bandit.rivals import open_arms, pair_evidence, pull_many
from kc_cli.algorithms.base import HALTED, Algorithm, Outcome, Task
from kc_cli.algorithms.noisy.weights import best_share, fill_pulls, mirror_ascent
from kc_cli.numerics.heap import Heap, best_other, new_heap, set_key, top
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.port import QUERIES, Port
from kc_cli.settings import Settings, Variant, Whole

_SHARE_STEPS = 8  # the total is flat at its minimum, so a share good to 1% is plenty
_UNTRACKED = -1
_TIE = 1e-7  # estimates closer than this give weights that rounding would swamp
_EDGE = 1e-6  # keeps Bernoulli means off 0 and 1, where their divergence is infinite


class Params(Settings):
    tracking: Annotated[Literal["ratio", "printed"], Variant] = "ratio"
    # "matched" is the oracle's own divergence. The paper's is Gaussian, of unit variance.
    weights: Annotated[Literal["printed", "matched"], Variant] = "printed"
    statistic: Annotated[Literal["printed", "matched"], Variant] = "matched"
    recompute_every: Whole = Field(100, ge=1, le=10**9)
    solver: Literal["fast", "mirror"] = "fast"
    mirror_steps: Whole = Field(1000, ge=1, le=10**6)

    @model_validator(mode="after")
    def _mirror_is_gaussian(self) -> "Params":
        if self.solver == "mirror" and self.weights == "matched":
            raise ValueError("'algorithm.weights: matched' needs 'algorithm.solver: fast'")
        return self


class Rule(NamedTuple):
    variance: float  # that the statistic assumes
    log_risk: float
    recompute_every: int
    mirror_steps: int  # 0 for the fast solver
    by_deficit: bool = False  # the printed tracking line
    bernoulli_weights: bool = False


class Tracking(NamedTuple):
    """The arms that have weight: the leader's p, then the nearest one of each rival."""

    points: np.ndarray
    slots: np.ndarray
    means: np.ndarray
    weights: np.ndarray
    scratch: np.ndarray
    behind: Heap  # weight / pulls
    pulls: np.ndarray


@kernel
def _solve_weights(tracking: Tracking, rule: Rule, epsilon: float, p: int, size: int) -> None:
    """Equation (19) at the estimates, up to a factor."""
    means, weights, scratch = (
        tracking.means[:size],
        tracking.weights[:size],
        tracking.scratch[:size],
    )
    own, rivals = means[:p], means[p:]
    for j in range(p):
        own[j] += epsilon
    if rule.bernoulli_weights:
        for arm in range(size):
            means[arm] = min(max(means[arm], _EDGE), 1 - _EDGE)
    low, high = min(own), max(rivals)
    if low - high < _TIE:
        for arm in range(size):
            weights[arm] = means[arm] < high + _TIE if arm < p else means[arm] > low - _TIE
    elif rule.mirror_steps > 0:
        mirror_ascent(own, rivals, rule.mirror_steps, scratch, weights)
    else:
        variance = BOUNDED if rule.bernoulli_weights else 1.0
        share = best_share(own, rivals, variance, _SHARE_STEPS, weights)
        fill_pulls(own, rivals, variance, share, weights)


@kernel
def _retarget(search: Search, tracking: Tracking, rule: Rule, leader: int, p: int) -> None:
    for i in range(p):
        tracking.points[i], tracking.slots[i] = leader, i
    size = p
    for v in range(len(search.arms)):
        if v != leader and not search.is_center[v]:
            tracking.points[size], tracking.slots[size] = v, nearest_arm(search.arms[v, :p])
            size += 1
    for j in range(size):
        tracking.means[j] = search.arms[tracking.points[j], tracking.slots[j]].estimate
    _solve_weights(tracking, rule, search.epsilon, p, size)
    total = sum(tracking.weights) if rule.by_deficit else 1.0
    for j in range(size):
        tracking.weights[j] /= total
        _note_pulls(tracking, rule, j, search.arms[tracking.points[j], tracking.slots[j]].pulls)


@inline
def _note_pulls(tracking: Tracking, rule: Rule, j: int, pulls: int) -> None:
    if rule.by_deficit:
        tracking.pulls[j] = pulls
    else:
        set_key(tracking.behind, j, tracking.weights[j] / pulls)


@inline
def _farthest_behind(tracking: Tracking, rule: Rule, t: int) -> int:
    if not rule.by_deficit:
        return top(tracking.behind)
    # The deficits sum to at least 0, so an arm without weight never has the largest.
    chosen, largest = 0, -np.inf
    for j in range(len(tracking.weights)):
        deficit = tracking.weights[j] * t - tracking.pulls[j]
        if deficit > largest:
            chosen, largest = j, deficit
    return chosen


@inline
def _place_of(tracking: Tracking, v: int, i: int) -> int:
    for j in range(len(tracking.points)):
        if tracking.points[j] == v and tracking.slots[j] == i:
            return j
    return _UNTRACKED


@inline
def _least_pulled(search: Search, p: int) -> tuple[int, int]:
    chosen, fewest = (0, 0), np.inf
    for v in range(len(search.arms)):
        for i in range(p):
            if not search.is_center[v] and search.arms[v, i].pulls < fewest:
                chosen, fewest = (v, i), search.arms[v, i].pulls
    return chosen


@inline
def _is_beaten(own: np.ndarray, box: np.ndarray, rule: Rule, epsilon: float, level: float) -> bool:
    """Whether some arm in the rival's box has Z above `level` against all the leader's own."""
    nearest = own[nearest_arm(own)]  # the likeliest to fall short, so it goes first
    for i in range(len(box)):
        beaten = box[i].estimate < nearest.estimate + epsilon
        beaten = beaten and pair_evidence(nearest, box[i], rule.variance, epsilon) > level
        for j in range(len(own)):
            beaten = beaten and pair_evidence(own[j], box[i], rule.variance, epsilon) > level
        if beaten:
            return True
    return False


@inline
def _blocker(search: Search, rule: Rule, leader: int, suspect: int, p: int, t: int) -> int:
    """A rival that keeps Z(t) at or under the threshold, or -1. The last one usually still does."""
    threshold = math.log(t) + rule.log_risk
    own, n = search.arms[leader, :p], len(search.arms)
    for offset in range(n):
        v = suspect + offset - n * (suspect + offset >= n)
        is_rival = v != leader and not search.is_center[v]
        if is_rival and not _is_beaten(own, search.arms[v, :p], rule, search.epsilon, threshold):
            return v
    return -1


@kernel
def _stage(
    port: Port, search: Search, estimates: Heap, tracking: Tracking, rule: Rule, p: int
) -> int:
    if not open_arms(port, search, p):
        return HALTED
    n, k = len(search.arms), len(search.centers)
    rank_by_estimate(search, estimates, p)
    blocker = best_other(estimates, top(estimates))[0]
    fewest = next_retarget = 0  # no arm has fewer pulls than `fewest`
    while True:
        t, leader = port.meter[QUERIES], top(estimates)
        blocker = _blocker(search, rule, leader, blocker, p, t)
        if blocker < 0:
            return leader
        floor = math.sqrt(t) - n * k / 2
        if fewest < floor:
            v, i = _least_pulled(search, p)
            fewest = search.arms[v, i].pulls
        if fewest < floor:
            j = _place_of(tracking, v, i) if next_retarget else _UNTRACKED
        else:
            if t >= next_retarget:
                _retarget(search, tracking, rule, leader, p)
                next_retarget = t + rule.recompute_every
            j = _farthest_behind(tracking, rule, t)
            v, i = tracking.points[j], tracking.slots[j]
        if not pull_many(port, search, v, i, 1):
            return HALTED
        if j != _UNTRACKED:
            _note_pulls(tracking, rule, j, search.arms[v, i].pulls)
        set_key(estimates, v, least_estimate(search.arms[v, :p]))


def _solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Outcome:
    n = oracle.n
    search, estimates = new_search(n, task), new_heap(n)
    points, slots = np.zeros((2, n - 1), np.int64)
    means, weights, scratch, pulls = np.zeros((4, n - 1))
    tracking = Tracking(points, slots, means, weights, scratch, new_heap(n - 1), pulls)
    rule = Rule(
        variance=1.0 if params.statistic == "printed" else oracle.variance,
        log_risk=log_risk(n, task.delta),
        recompute_every=params.recompute_every,
        mirror_steps=params.mirror_steps if params.solver == "mirror" else 0,
        by_deficit=params.tracking == "printed",
        bernoulli_weights=params.weights == "matched" and oracle.variance == BOUNDED,
    )
    interval = kl_interval(oracle, task.delta, KLParams())
    return run_stages(
        oracle,
        task,
        search,
        stage=lambda p: _stage(oracle.port, search, estimates, tracking, rule, p),
        interval=lambda v, p: box_interval(interval, search.arms[v, :p]),
    )


# The paper states its guarantee for a threshold "slightly larger" than the log(t / delta') it uses.
ALGORITHM = Algorithm(
    _solve, models=("gaussian", "bernoulli"), params=Params, proved=lambda params: False
)
