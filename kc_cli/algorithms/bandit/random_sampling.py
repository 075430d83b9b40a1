"""Random Sampling: pull a live arm chosen uniformly, until the stopping rule holds.

The choice ignores the answers, so pulls are drawn in blocks. Give every arm a Poisson clock:
the next to ring is uniform over the live arms, and a stretch of time gives each a Poisson number
of pulls. The rule is tested between blocks, which shrink as it comes close to holding.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from kc_cli.algorithms.bandit.arms import (
    Search,
    is_ahead,
    least_estimate,
    new_search,
    prefetch_arm,
    run_stages,
)
from kc_cli.algorithms.bandit.intervals import (
    Interval,
    KLParams,
    box_interval,
    kl_interval,
    radius_interval,
)
from kc_cli.algorithms.bandit.pulls import make_exact
from kc_cli.algorithms.bandit.rivals import pull_many
from kc_cli.algorithms.base import HALTED, Algorithm, Result, Task
from kc_cli.numerics.compiler_hints import nonnegative
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.rng import SMALL_MEAN, poisson, small_poisson
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.port import QUERIES, Port, affordable
from kc_cli.settings import Real

# Block sizes, as shares of the queries so far. Together they keep the overcount under 1%.
_LEAST_BLOCK = 0.00005
_MOST_FOR_CAPS = 0.004
_LOOKAHEAD = 4  # points; about what one trip to memory takes


class Params(KLParams):
    interval: Literal["kl", "tuned", "lil"] = "kl"
    c_alpha: Real = Field(0.1, gt=0, le=1e6)


class Standings(NamedTuple):
    """What is read between blocks, apart from the arms so that it is in few cache lines."""

    estimates: np.ndarray  # by point; -inf for a center
    pulls: np.ndarray  # of the live arms


@inline
def _pull_block(port: Port, search: Search, interval: Interval, v: int, i: int, count: int) -> bool:
    """`count` pulls of one arm. The one after the m-th makes it exact, and the rest are void."""
    arm = search.arms[v, i]
    capped = 0 < port.m < arm.pulls + count
    samples = port.m - arm.pulls if capped else count
    if not (affordable(port, samples + port.m * capped) and pull_many(port, search, v, i, samples)):
        return False
    if capped:
        make_exact(port, interval, arm, v, search.centers[i])
    return True


@inline
def _nearness(own: np.ndarray, box: np.ndarray, epsilon: float) -> float:
    """Gap over radii, for the pair of arms that decides. It grows as the root of the pulls."""
    best = 0.0
    for i in range(len(box)):
        worst = 1.0
        for j in range(len(own)):
            gap = own[j].estimate + epsilon - box[i].estimate
            radii = (own[j].estimate - own[j].lower) + (box[i].upper - box[i].estimate)
            if gap < radii:
                worst = min(worst, max(gap, 0.0) / radii if radii > 0 else 0.0)
        best = max(best, worst)
    return best


@kernel
def _progress(
    search: Search, interval: Interval, estimates: np.ndarray, p: int
) -> tuple[int, float]:
    """The leader, and how near the rule is to holding: from 0 to 1, and above 1 when it holds."""
    leader = rival = -1
    best = second = -np.inf
    for v, estimate in enumerate(estimates):
        if estimate > best:
            leader, rival, best, second = v, leader, estimate, best
        elif estimate > second:
            rival, second = v, estimate
    own = search.arms[leader, :p]
    lower = box_interval(interval, own)[0]
    for offset in range(len(search.arms) if rival >= 0 else 0):
        v = (rival + offset) % len(search.arms)  # the runner-up first: it usually settles it
        if v != leader and not search.is_center[v]:
            upper = box_interval(interval, search.arms[v, :p])[1]
            if not is_ahead(lower, leader, upper, v, search.epsilon):
                return leader, _nearness(own, search.arms[v, :p], search.epsilon)
    return leader, np.inf


@inline
def _block_time(port: Port, pulls: np.ndarray, queries: float) -> float:
    """The time in which the live arms take about `queries`, or less if many would reach the cap."""
    time = queries / len(pulls)
    allowed = _MOST_FOR_CAPS * port.meter[QUERIES]
    while port.m > 0 and time * len(pulls) > 1:
        reach = time + 2 * math.sqrt(time)
        caps = 0
        for count in pulls:
            caps += count + reach > port.m
        if caps * port.m * time / reach <= allowed:
            break
        time /= 2
    return time


@inline
def _rings(rng: np.ndarray, time: float, chance_of_none: float) -> int:
    return poisson(rng, time) if time > SMALL_MEAN else small_poisson(rng, chance_of_none)


@inline
def _survey(standings: Standings, v: int, box: np.ndarray, live: int) -> int:
    """Note a point while its arms are in the cache. `live` counts the live arms noted so far."""
    standings.estimates[v] = least_estimate(box)
    for i in range(len(box)):
        standings.pulls[nonnegative(live)] = box[i].pulls
        live += not box[i].exact
    return live


@kernel
def _stage(
    port: Port, search: Search, interval: Interval, standings: Standings, rng: np.ndarray, p: int
) -> int:
    start, live = port.meter[QUERIES], 0
    standings.estimates[search.centers[p - 1]] = -np.inf
    for v in range(len(search.arms)):
        if not search.is_center[v]:
            if not _pull_block(port, search, interval, v, p - 1, 1):
                return HALTED
            live = _survey(standings, v, search.arms[v, :p], live)
    while True:
        leader, progress = _progress(search, interval, standings.estimates, p)
        if progress > 1:
            return leader
        spent = port.meter[QUERIES]
        queries = max(1.0, _LEAST_BLOCK * spent, (1 - progress) ** 2 * (spent - start))
        time = _block_time(port, standings.pulls[:live], queries)
        live, chance_of_none = 0, math.exp(-time)
        for v in range(len(search.arms)):
            if search.is_center[v]:
                continue
            for i in range(p):
                prefetch_arm(search, v + _LOOKAHEAD, i)
                count = 0 if search.arms[v, i].exact else _rings(rng, time, chance_of_none)
                if count > 0 and not _pull_block(port, search, interval, v, i, count):
                    return HALTED
            live = _survey(standings, v, search.arms[v, :p], live)


def _solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Result:
    if params.interval == "kl":
        interval = kl_interval(oracle, task.delta, params)
    else:
        interval = radius_interval(oracle, task.delta, params.interval, params.c_alpha)
    search = new_search(oracle.n, task)
    standings = Standings(np.empty(oracle.n), np.empty(search.arms.size, np.int64))
    return run_stages(
        oracle,
        task,
        search,
        stage=lambda p: _stage(oracle.port, search, interval, standings, rng, p),
        interval=lambda v, p: box_interval(interval, search.arms[v, :p]),
    )


ALGORITHM = Algorithm(
    _solve,
    models=("dimension", "gaussian", "bernoulli"),
    params=Params,
    proved=lambda params: params.interval == "kl",
    effort=5,
    cost_model="random",
)
