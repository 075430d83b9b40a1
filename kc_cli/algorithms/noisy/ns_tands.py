"""NS-TandS (Algorithm 4): track the optimal weights, and stop on Chernoff's statistic."""

from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from kc_cli.algorithms.bandit.arms import Bandit, nearest_arm, new_bandit, run_stages
from kc_cli.algorithms.bandit.intervals import KLParams, box_interval, kl_interval, log_risk
from kc_cli.algorithms.bandit.sample_means import pull_many, sample_new_arms
from kc_cli.algorithms.base import HALTED, Algorithm, Result, Task
from kc_cli.algorithms.noisy import chernoff, tracking
from kc_cli.numerics.compiler_hints import nonnegative
from kc_cli.numerics.heap import Heap, best_other, new_heap, set_key, top
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.handle import QUERIES, Handle
from kc_cli.settings import Settings, Variant, Whole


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


@inline
def _is_undersampled(bandit: Bandit, pulls: int, t: int) -> bool:
    """Apply the test for forced exploration: pulls < sqrt(t) - n k / 2."""
    return (pulls + len(bandit.arms) * len(bandit.centers) / 2) ** 2 < t


@inline
def _least_pulled(
    bandit: Bandit, p: int, t: int, last: tuple[int, int, int]
) -> tuple[int, int, int]:
    """Return the fewest pulls and the first arm [v, i] that has them, if it is undersampled.

    The scan resumes from its `last` answer: no arm has fewer pulls, and earlier arms have more. It
    stops at the first number of pulls that is not undersampled.
    """
    fewest, v, i = last
    while _is_undersampled(bandit, fewest, t) and (
        bandit.is_center[v] or bandit.arms[v, i].pulls > fewest
    ):
        v, i = (v, i + 1) if i + 1 < p else (v + 1, 0)
        if v == len(bandit.arms):
            fewest, v = fewest + 1, 0
    return fewest, v, i


@inline
def _rank(bandit: Bandit, estimates: Heap, nearest: np.ndarray, v: int, p: int) -> None:
    box = bandit.arms[v, :p]
    nearest[v] = i = nonnegative(nearest_arm(box))
    set_key(estimates, v, -np.inf if bandit.is_center[v] else box[i].estimate)


@kernel
def _stage(
    handle: Handle,
    bandit: Bandit,
    estimates: Heap,
    nearest: np.ndarray,
    test: chernoff.ChernoffTest,
    tracked: tracking.Tracking,
    p: int,
) -> int:
    if not sample_new_arms(handle, bandit, p):
        return HALTED
    for v in range(len(bandit.arms)):
        _rank(bandit, estimates, nearest, v, p)
    leader = top(estimates)
    blocker, is_blocked = best_other(estimates, leader)[0], False
    least, next_update, listed = (0, 0, 0), 0, 0
    while True:
        t = handle.counters[QUERIES]
        if not is_blocked or leader != top(estimates):
            leader = top(estimates)
            blocker, is_blocked = chernoff.find_blocker(bandit, test, leader, blocker, p, t)
            if blocker == chernoff.NO_BLOCKER:
                return leader
        fewest, v, i = least = _least_pulled(bandit, p, t, least)
        if not _is_undersampled(bandit, fewest, t):
            if t >= next_update:
                listed = tracking.update_weights(bandit, tracked, nearest, leader, p, t)
                next_update = t + tracked.rule.recompute_every
            v, i = tracking.farthest_behind(tracked, listed, t)
        v, i = nonnegative(v), nonnegative(i)
        if not pull_many(handle, bandit, v, i, 1):
            return HALTED
        if next_update:  # before that, the weights are those of the last stage
            tracking.note_pull(tracked, v, i, bandit.arms[v, i].pulls)
        is_blocked &= chernoff.is_within_limits(test, leader, blocker, v, i, bandit.arms[v, i])
        _rank(bandit, estimates, nearest, v, p)


def _solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Result:
    n = oracle.n
    bandit, estimates, nearest = new_bandit(n, task), new_heap(n), np.zeros(n, np.uint32)
    variance = 1.0 if params.statistic == "printed" else oracle.variance
    test = chernoff.new_chernoff(variance, log_risk(n, task.delta), task.k)
    rule = tracking.TrackingRule(
        recompute_every=params.recompute_every,
        mirror_steps=params.mirror_steps if params.solver == "mirror" else 0,
        by_deficit=params.tracking == "printed",
        bernoulli_weights=params.weights == "matched" and oracle.variance == BOUNDED,
    )
    tracked, interval = tracking.new_tracking(n, rule), kl_interval(oracle, task.delta, KLParams())
    stage = partial(_stage, oracle.handle, bandit, estimates, nearest, test, tracked)
    return run_stages(oracle, task, bandit, stage, partial(box_interval, interval))


# The paper states its guarantee for a threshold "slightly larger" than the log(t / delta') it uses.
ALGORITHM = Algorithm(
    _solve,
    models=("gaussian", "bernoulli"),
    params=Params,
    proved=lambda params: False,
    cost_model="tracking",
)
