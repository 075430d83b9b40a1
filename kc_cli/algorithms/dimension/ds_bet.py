"""DS-Bet: dimension sampling with a proof, in fewer queries than the paper's tuned interval.

Coordinates are read in one random order without repeats, so no arm costs more than m. Bounds
come from betting. Delta is spent only on the bounds whose failure could change the answer, and
an arm is opened only when its point needs it.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.bandit.arms import Bandit, is_ahead, least_upper, new_bandit, run_stages
from kc_cli.algorithms.base import HALTED, Algorithm, Result, Task
from kc_cli.algorithms.dimension import forecast
from kc_cli.algorithms.dimension.betting import LOWER, UPPER, new_lines, play_batch, tighten
from kc_cli.algorithms.dimension.forecast import TermHistory
from kc_cli.numerics.heap import Heap, best_other, new_heap, set_key, set_keys, top
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.rng import shuffle
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.handle import Handle, affordable, mean_of_terms, read
from kc_cli.settings import Settings

# These affect only the cost. The guarantee holds for any values (a share must be inside (0, 1)).
_UPPER_SHARE = 0.9  # of delta: upper bounds dismiss all n points, lower ones confirm only k
_FIRST_BATCH = 16
_GROWTH = 0.125
_TERMS_PER_PROBE = 160  # a point opens one more arm each time it has read this many terms
_PROMISING = 0.8  # an arm is pursued while its estimate is under this share of the bound to beat

_ROUNDING = 1e-12  # added to an upper bound, so that rounding cannot break a tie
_SETTLED, _HISTORY_FULL = -1, -2


class BettingState(NamedTuple):
    order: np.ndarray  # the coordinates, shuffled
    lines: np.ndarray
    upper_log_risk: float
    lower_log_risk: float
    terms: np.ndarray  # scratch for a batch
    forecasts: np.ndarray


def log_risks(n: int, task: Task) -> tuple[float, float]:
    """Return log(1 / risk) for one upper and one lower bound, by a union bound over the arms."""
    if task.epsilon > 0:
        uppers = lowers = n * (n - 1) // 2  # the centers depend on the samples, so any pair may
    else:
        uppers, lowers = task.k * (task.k - 1) // 2, (n - 1) * (task.k - 1)
    return (
        math.log(max(uppers, 1) / _UPPER_SHARE) - math.log(task.delta),
        math.log(max(lowers, 1) / (1 - _UPPER_SHARE)) - math.log(task.delta),
    )


@kernel
def _read_batch(
    handle: Handle, bandit: Bandit, state: BettingState, history: TermHistory, v: int, i: int
) -> bool:
    """Read more terms of arm [v, i] and tighten its bounds. Return False if halted."""
    arm, lines, m = bandit.arms[v, i], state.lines[v, i], handle.m
    before, total = arm.pulls, arm.total * handle.scale
    count = min(m - before, max(_FIRST_BATCH, int(_GROWTH * before)))
    if not affordable(handle, count):
        return False
    terms, forecasts = state.terms[:count], state.forecasts[:count]
    summary = forecast.predict(history, v, i, before, total, m, forecasts)
    read(handle, v, bandit.centers[i], state.order[before : before + count], terms)
    for t in range(count):
        arm.total += terms[t]  # in raw units
        terms[t] *= handle.scale
    arm.pulls += count
    arm.estimate = arm.total * handle.scale / arm.pulls
    if_rest_are_zero = mean_of_terms(handle, arm.total)
    if arm.pulls == m:
        arm.lower = arm.upper = if_rest_are_zero
        return True
    forecast.append_terms(history, v, i, before, terms)
    play_batch(lines, terms, forecasts, summary, before, total, m)
    if_rest_are_one = if_rest_are_zero + (m - arm.pulls) / m + _ROUNDING
    arm.upper = tighten(lines[UPPER], state.upper_log_risk, min(arm.upper, if_rest_are_one))
    arm.lower = tighten(lines[LOWER], state.lower_log_risk, max(arm.lower, if_rest_are_zero))
    return True


@inline
def _choose_arm(box: np.ndarray, v: int, challenger: int, upper: float, epsilon: float) -> int:
    """Choose an arm whose lower bound does not yet clear the challenger, or return _SETTLED."""
    best, unopened, least = _SETTLED, _SETTLED, np.inf
    probes_earned = -1.0
    spread = math.sqrt(max(upper * (1 - upper), 0.0))  # the greatest deviation at that mean
    for i in range(len(box)):
        arm = box[i]
        probes_earned += arm.pulls / _TERMS_PER_PROBE - (arm.pulls > 0)
        if is_ahead(arm.lower, v, upper, challenger, epsilon):
            continue
        if arm.pulls == 0:
            unopened = i
        elif arm.estimate - spread / math.sqrt(arm.pulls) < least:
            best, least = i, arm.estimate - spread / math.sqrt(arm.pulls)
    stuck = best == _SETTLED or box[best].estimate > _PROMISING * upper
    return unopened if unopened != _SETTLED and (stuck or probes_earned > 0) else best


@kernel
def _stage(
    handle: Handle, bandit: Bandit, state: BettingState, history: TermHistory, uppers: Heap, p: int
) -> int:
    set_key(uppers, bandit.centers[p - 1], -np.inf)
    while not forecast.is_full(history):
        v = top(uppers)
        challenger, upper = best_other(uppers, v)
        box = bandit.arms[v, :p]
        i = _choose_arm(box, v, challenger, upper, bandit.epsilon)
        if i == _SETTLED:
            return v
        if not _read_batch(handle, bandit, state, history, v, i):
            return HALTED
        set_key(uppers, v, least_upper(box))
    return _HISTORY_FULL


def _solve(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Result:
    n, m, arms_per_point = oracle.n, oracle.handle.m, task.k - 1
    bandit, uppers = new_bandit(n, task), new_heap(n)
    bandit.arms["lower"], bandit.arms["upper"] = 0.0, 1.0
    set_keys(uppers, np.ones(n))
    order = np.arange(m)
    shuffle(rng, order)
    state = BettingState(
        order, new_lines(n, arms_per_point, m), *log_risks(n, task), np.empty(m), np.empty(m)
    )
    history = forecast.new_history(oracle.shape, order, n, arms_per_point)

    def stage(p: int) -> int:
        nonlocal history
        while (center := _stage(oracle.handle, bandit, state, history, uppers, p)) == _HISTORY_FULL:
            history = forecast.enlarged(history)
        return center

    def interval(box: np.ndarray) -> tuple[float, float]:
        return box["lower"].min(), box["upper"].min()

    return run_stages(oracle, task, bandit, stage, interval)


ALGORITHM = Algorithm(_solve, models=("dimension",), effort=0.5)
