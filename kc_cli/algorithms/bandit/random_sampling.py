"""Random Sampling: pull a live arm chosen uniformly, until the stopping rule holds.

The choice ignores the answers, so pulls are drawn in blocks. Give every arm a Poisson clock:
the next to ring is uniform over the live arms, and a stretch of time gives each a Poisson number
of pulls. The rule is tested between blocks, which shrink as it comes close to holding.
"""

import math
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from kc_cli.algorithms.bandit import arms, intervals
from kc_cli.algorithms.bandit.arms import Bandit, new_bandit, run_stages
from kc_cli.algorithms.bandit.intervals import Interval, KLParams, box_interval
from kc_cli.algorithms.bandit.pulls import make_exact
from kc_cli.algorithms.bandit.sample_means import pull_many
from kc_cli.algorithms.base import HALTED, Algorithm, Result, Task
from kc_cli.numerics.compiler_hints import nonnegative
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.rng import SMALL_MEAN, poisson, small_poisson
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.handle import QUERIES, Handle, affordable
from kc_cli.settings import Real

# Block sizes, as shares of the queries so far. Together they keep the overcount under 1%.
_MIN_BLOCK = 0.00005
_MAX_CAP_SHARE = 0.004
_LOOKAHEAD = 4  # points to prefetch ahead, which about covers the latency of memory


class Params(KLParams):
    interval: Literal["kl", "tuned", "lil"] = "kl"
    c_alpha: Real = Field(0.1, gt=0, le=1e6)


class ArmSummary(NamedTuple):
    """A compact copy of what is read between blocks, so that it takes few cache lines."""

    estimates: np.ndarray  # by point; -inf for a center
    pulls: np.ndarray  # of each live arm, which is one that is not yet exact


@inline
def _pull_block(
    handle: Handle, bandit: Bandit, interval: Interval, v: int, i: int, count: int
) -> bool:
    """Pull an arm `count` times. Pull m + 1 makes it exact, and later pulls are dropped."""
    arm = bandit.arms[v, i]
    capped = 0 < handle.m < arm.pulls + count
    samples = handle.m - arm.pulls if capped else count
    cost = samples + handle.m * capped
    if not (affordable(handle, cost) and pull_many(handle, bandit, v, i, samples)):
        return False
    if capped:
        make_exact(handle, interval, arm, v, bandit.centers[i])
    return True


@inline
def _gap_over_radii(leader_box: np.ndarray, box: np.ndarray, epsilon: float) -> float:
    """Return gap / radii for the deciding pair of arms. It grows as the root of the pulls."""
    best = 0.0
    for i in range(len(box)):
        worst = 1.0
        for j in range(len(leader_box)):
            high, low = leader_box[j], box[i]
            gap = high.estimate + epsilon - low.estimate
            radii = (high.estimate - high.lower) + (low.upper - low.estimate)
            if gap < radii:
                worst = min(worst, max(gap, 0.0) / radii if radii > 0 else 0.0)
        best = max(best, worst)
    return best


@kernel
def _progress(
    bandit: Bandit, interval: Interval, estimates: np.ndarray, p: int
) -> tuple[int, float]:
    """Return the leader and the progress to the stopping rule: 0 to 1, or more once it holds."""
    leader = challenger = -1
    best = second = -np.inf
    for v, estimate in enumerate(estimates):
        if estimate > best:
            leader, challenger, best, second = v, leader, estimate, best
        elif estimate > second:
            challenger, second = v, estimate
    leader_box = bandit.arms[leader, :p]
    lower = box_interval(interval, leader_box)[0]
    for offset in range(len(bandit.arms) if challenger >= 0 else 0):
        v = (challenger + offset) % len(bandit.arms)  # the runner-up usually decides
        if v != leader and not bandit.is_center[v]:
            upper = box_interval(interval, bandit.arms[v, :p])[1]
            if not arms.is_ahead(lower, leader, upper, v, bandit.epsilon):
                return leader, _gap_over_radii(leader_box, bandit.arms[v, :p], bandit.epsilon)
    return leader, np.inf


@inline
def _block_time(handle: Handle, pulls: np.ndarray, queries: float) -> float:
    """Return the clock time for about `queries` pulls, or less if many arms would reach the cap."""
    time = queries / len(pulls)
    allowed = _MAX_CAP_SHARE * handle.counters[QUERIES]
    while handle.m > 0 and time * len(pulls) > 1:
        reach = time + 2 * math.sqrt(time)
        caps = 0
        for count in pulls:
            caps += count + reach > handle.m
        if caps * handle.m * time / reach <= allowed:
            break
        time /= 2
    return time


@inline
def _poisson_pulls(rng: np.ndarray, time: float, chance_of_none: float) -> int:
    return poisson(rng, time) if time > SMALL_MEAN else small_poisson(rng, chance_of_none)


@inline
def _summarize(summary: ArmSummary, v: int, box: np.ndarray, live: int) -> int:
    """Add point v to the summary while it is cached, and return the new count of live arms."""
    summary.estimates[v] = arms.least_estimate(box)
    for i in range(len(box)):
        summary.pulls[nonnegative(live)] = box[i].pulls
        live += not box[i].exact
    return live


@kernel
def _stage(
    handle: Handle, bandit: Bandit, interval: Interval, summary: ArmSummary, rng: np.ndarray, p: int
) -> int:
    start, live = handle.counters[QUERIES], 0
    summary.estimates[bandit.centers[p - 1]] = -np.inf
    for v in range(len(bandit.arms)):
        if not bandit.is_center[v]:
            if not _pull_block(handle, bandit, interval, v, p - 1, 1):
                return HALTED
            live = _summarize(summary, v, bandit.arms[v, :p], live)
    while True:
        leader, progress = _progress(bandit, interval, summary.estimates, p)
        if progress > 1:
            return leader
        spent = handle.counters[QUERIES]
        queries = max(1.0, _MIN_BLOCK * spent, (1 - progress) ** 2 * (spent - start))
        time = _block_time(handle, summary.pulls[:live], queries)
        live, chance_of_none = 0, math.exp(-time)
        for v in range(len(bandit.arms)):
            if bandit.is_center[v]:
                continue
            for i in range(p):
                arms.prefetch_arm(bandit, v + _LOOKAHEAD, i)
                count = 0 if bandit.arms[v, i].exact else _poisson_pulls(rng, time, chance_of_none)
                if count > 0 and not _pull_block(handle, bandit, interval, v, i, count):
                    return HALTED
            live = _summarize(summary, v, bandit.arms[v, :p], live)


def _solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Result:
    if params.interval == "kl":
        interval = intervals.kl_interval(oracle, task.delta, params)
    else:
        interval = intervals.radius_interval(oracle, task.delta, params.interval, params.c_alpha)
    bandit = new_bandit(oracle.n, task)
    summary = ArmSummary(np.empty(oracle.n), np.empty(bandit.arms.size, np.int64))
    stage = partial(_stage, oracle.handle, bandit, interval, summary, rng)
    return run_stages(oracle, task, bandit, stage, partial(box_interval, interval))


ALGORITHM = Algorithm(
    _solve,
    models=("dimension", "gaussian", "bernoulli"),
    params=Params,
    proved=lambda params: params.interval == "kl",
    effort=5,
    cost_model="random",
)
