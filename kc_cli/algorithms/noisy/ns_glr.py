"""NS-GLR: greedy from noisy distances with a proof, by likelihood-ratio tests against a leader.

A challenger is beaten once one of its arms tests lower than every arm of the leader. Delta is
shared only among the comparisons that could beat the true winner. Each round samples the
challengers with the least evidence against them, or else the leader. There is no forced
exploration.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.bandit import arms
from kc_cli.algorithms.bandit.arms import Bandit, new_bandit, run_stages
from kc_cli.algorithms.bandit.sample_means import pair_evidence, pull_many, sample_new_arms
from kc_cli.algorithms.base import HALTED, Algorithm, Result, Task
from kc_cli.algorithms.noisy.mixture import arm_bound, new_mixture, rejects
from kc_cli.numerics.jit import Record, inline, kernel
from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.handle import Handle
from kc_cli.settings import Settings

# These affect only the cost. The guarantee holds for any values (a share must be inside (0, 1)).
_GROWTH = 0.03  # the share by which an arm's pulls grow in one round
_INTERVAL_SHARE = 0.05  # of delta, for the reported intervals
_NEAR = 4.0  # challengers whose priority is this close to the least are sampled in one round

_NOBODY = -1
_FINITE = 1e300  # rounding can make evidence infinite for a challenger that is not yet beaten
CHALLENGER = np.dtype(
    [
        ("beaten_by", np.int64),
        ("against", np.int64),  # the leader's arm against which the evidence is weakest
        ("arm", np.int64),  # its own arm to sample next
        ("priority", np.float64),  # the least goes first; infinite when out of the race
    ]
)


class GlrRace(NamedTuple):
    challengers: np.ndarray  # (n,) of CHALLENGER
    shortfall: np.ndarray  # for each arm of the leader; positive if it is due for samples
    mixture: np.ndarray
    variance: float
    log_risk: float


def log_risk(n: int, task: Task) -> float:
    """Return log(1 / risk) for one comparison, by a union bound over those that can mislead."""
    if task.epsilon > 0:
        comparisons = ((n - 1) * (task.k - 1)) ** 2  # the centers depend on the samples
    else:
        comparisons = sum(p * (n - p - 1) for p in range(1, task.k))
    return math.log(max(comparisons, 1) / (1 - _INTERVAL_SHARE)) - math.log(task.delta)


@inline
def _variance(race: GlrRace, arm: Record) -> float:
    mean = (arm.total + 1) / (arm.pulls + 2)
    return mean * (1 - mean) if race.variance == BOUNDED else race.variance


@inline
def _is_racing(bandit: Bandit, race: GlrRace, v: int, leader: int) -> bool:
    """Test whether v still challenges. With epsilon, only a loss to the present leader counts."""
    beaten_by = race.challengers[v].beaten_by
    beaten = beaten_by != _NOBODY and (bandit.epsilon == 0 or beaten_by == leader)
    return not (bandit.is_center[v] or v == leader or beaten)


@inline
def _leader(bandit: Bandit, race: GlrRace, p: int) -> int:
    leader, best = _NOBODY, -np.inf
    for v in range(len(bandit.arms)):
        may_lead = bandit.epsilon > 0 or race.challengers[v].beaten_by == _NOBODY
        if may_lead and not bandit.is_center[v]:
            estimate = arms.least_estimate(bandit.arms[v, :p])
            if estimate > best:
                leader, best = v, estimate
    return leader


@inline
def _promising_arm(race: GlrRace, box: np.ndarray) -> int:
    """Choose the arm with the least lower confidence bound, by the usual UCB index."""
    pulls = 0
    for i in range(len(box)):
        pulls += box[i].pulls
    chosen, least, optimism = 0, np.inf, 2 * math.log(pulls)
    for i in range(len(box)):
        index = box[i].estimate - math.sqrt(optimism * _variance(race, box[i]) / box[i].pulls)
        if index < least:
            chosen, least = i, index
    return chosen


@kernel
def _test_challenger(bandit: Bandit, race: GlrRace, leader: int, v: int, p: int) -> None:
    """Mark v as beaten if the evidence is enough, or else set its next arm and its priority."""
    leader_box, box, challenger = bandit.arms[leader, :p], bandit.arms[v, :p], race.challengers[v]
    epsilon, variance, risk = bandit.epsilon, race.variance, race.log_risk
    nearest, weakest, most = leader_box[arms.nearest_arm(leader_box)], box[0], -np.inf
    for i in range(p):
        evidence = pair_evidence(nearest, box[i], variance, epsilon)
        if evidence > most:
            weakest, most = box[i], evidence
    least, first = np.inf, 0
    for j in range(p):
        evidence = pair_evidence(leader_box[j], weakest, variance, epsilon)
        if evidence < least:
            least, first = evidence, j
    for offset in range(p):
        challenger.against = (first + offset) % p
        against = leader_box[challenger.against]
        # A mixture of ratios is never above the greatest ratio, which is cheap to check first.
        if least < risk or not rejects(race.mixture, against, weakest, epsilon, variance, risk):
            challenger.arm = _promising_arm(race, box)
            # The log brings back a winner that a few unlucky samples have made look weak.
            challenger.priority = min(least, _FINITE) + math.log(box[challenger.arm].pulls)
            return
    challenger.beaten_by = leader


@inline
def _grow(handle: Handle, bandit: Bandit, v: int, i: int) -> bool:
    return pull_many(handle, bandit, v, i, 1 + int(_GROWTH * bandit.arms[v, i].pulls))


@inline
def _sample_round(
    handle: Handle, bandit: Bandit, race: GlrRace, leader: int, p: int, cut: float
) -> bool:
    """Sample the challengers up to priority `cut`, or else the leader. Return False if halted.

    At the optimal weights, pulls^2 / variance of a leader's arm equals its challengers' sum.
    """
    challengers, shortfall = race.challengers, race.shortfall
    for j in range(p):
        arm = bandit.arms[leader, j]
        shortfall[j] = -(arm.pulls**2.0) / _variance(race, arm)
    for v in range(len(challengers)):
        if challengers[v].priority < np.inf:
            arm = bandit.arms[v, challengers[v].arm]
            shortfall[challengers[v].against] += arm.pulls**2.0 / _variance(race, arm)
    for j in range(p):
        if shortfall[j] > 0 and not _grow(handle, bandit, leader, j):
            return False
    for v in range(len(challengers)):
        due = challengers[v].priority <= cut and shortfall[challengers[v].against] <= 0
        if due and not _grow(handle, bandit, v, challengers[v].arm):
            return False
    return True


@kernel
def _stage(handle: Handle, bandit: Bandit, race: GlrRace, p: int) -> int:
    if not sample_new_arms(handle, bandit, p):
        return HALTED
    for v in range(len(race.challengers)):
        race.challengers[v].beaten_by = _NOBODY
    while True:
        leader, first = _leader(bandit, race, p), np.inf
        for v in range(len(race.challengers)):
            race.challengers[v].priority = np.inf
            if _is_racing(bandit, race, v, leader):
                _test_challenger(bandit, race, leader, v, p)
                first = min(first, race.challengers[v].priority)
        if first == np.inf:
            return leader
        if not _sample_round(handle, bandit, race, leader, p, first + _NEAR):
            return HALTED


@kernel
def _interval(race: GlrRace, risk: float, box: np.ndarray) -> tuple[float, float]:
    lower = upper = np.inf
    for i in range(len(box)):
        if box[i].pulls == 0:
            lower = 0.0
        else:
            lower = min(lower, arm_bound(race.mixture, box[i], 0, race.variance, risk))
            upper = min(upper, arm_bound(race.mixture, box[i], 1, race.variance, risk))
    return lower, upper


def _solve(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Result:
    n, variance = oracle.n, oracle.variance
    bandit = new_bandit(n, task)
    challengers, shortfall = np.zeros(n, CHALLENGER), np.zeros(task.k)
    race = GlrRace(challengers, shortfall, new_mixture(variance), variance, log_risk(n, task))
    interval_risk = math.log(max(2 * bandit.arms.size, 1) / _INTERVAL_SHARE) - math.log(task.delta)
    stage = partial(_stage, oracle.handle, bandit, race)
    return run_stages(oracle, task, bandit, stage, partial(_interval, race, interval_risk))


ALGORITHM = Algorithm(_solve, models=("gaussian", "bernoulli"), cost_model="tracking")
