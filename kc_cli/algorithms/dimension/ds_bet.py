"""DS-Bet: dimension sampling with a proof, in fewer queries than the paper's tuned interval.

Coordinates are read in one random order without repeats, so no arm costs more than m. Bounds
come from betting. Delta is spent only on the bounds whose failure could change the answer, and
an arm is opened only when its point needs it.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.bandit.arms import Search, is_ahead, least_upper, new_search, run_stages
from kc_cli.algorithms.base import HALTED, Algorithm, Result, Task
from kc_cli.algorithms.dimension.betting import LOWER, UPPER, new_lines, play_batch, tighten
from kc_cli.algorithms.dimension.forecast import (
    Memory,
    enlarged,
    is_full,
    new_memory,
    predict,
    remember,
)
from kc_cli.numerics.heap import Heap, best_other, new_heap, set_key, set_keys, top
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.rng import shuffle
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.port import Port, affordable, mean_of_terms, read
from kc_cli.settings import Settings

# These set the cost alone. The guarantee holds for any values (a share must be inside (0, 1)).
_UPPER_SHARE = 0.9  # of delta: upper bounds dismiss all n points, lower ones confirm only k
_FIRST_BATCH = 16
_GROWTH = 0.125
_TERMS_A_PROBE = 160  # a point opens another arm for each so many terms that it has cost
_PROMISING = 0.8  # an estimate under this share of the rival's bound is worth pursuing

_ROUNDING = 1e-12  # added to an upper bound, so that rounding cannot break a tie
_SETTLED, _OUT_OF_MEMORY = -1, -2


class Book(NamedTuple):
    order: np.ndarray  # the coordinates, shuffled
    lines: np.ndarray
    upper_log_risk: float
    lower_log_risk: float
    terms: np.ndarray  # scratch for a batch
    guesses: np.ndarray


def log_risks(n: int, task: Task) -> tuple[float, float]:
    """log(1 / risk) for one upper and for one lower bound: delta over the arms that matter."""
    if task.epsilon > 0:
        uppers = lowers = n * (n - 1) // 2  # the centers depend on the samples, so any pair may
    else:
        uppers, lowers = task.k * (task.k - 1) // 2, (n - 1) * (task.k - 1)
    return (
        math.log(max(uppers, 1) / _UPPER_SHARE) - math.log(task.delta),
        math.log(max(lowers, 1) / (1 - _UPPER_SHARE)) - math.log(task.delta),
    )


@kernel
def _read_batch(port: Port, search: Search, book: Book, memory: Memory, v: int, i: int) -> bool:
    """Read more of arm [v, i] and tighten its bounds. False if halted."""
    arm, lines, m = search.arms[v, i], book.lines[v, i], port.m
    before, total = arm.pulls, arm.total * port.scale
    count = min(m - before, max(_FIRST_BATCH, int(_GROWTH * before)))
    if not affordable(port, count):
        return False
    terms, guesses = book.terms[:count], book.guesses[:count]
    forecast = predict(memory, v, i, before, total, m, guesses)
    read(port, v, search.centers[i], book.order[before : before + count], terms)
    for t in range(count):
        arm.total += terms[t]  # in raw units
        terms[t] *= port.scale
    arm.pulls += count
    arm.estimate = arm.total * port.scale / arm.pulls
    if_rest_are_zero = mean_of_terms(port, arm.total)
    if arm.pulls == m:
        arm.lower = arm.upper = if_rest_are_zero
        return True
    remember(memory, v, i, before, terms)
    play_batch(lines, terms, guesses, forecast, before, total, m)
    if_rest_are_one = if_rest_are_zero + (m - arm.pulls) / m + _ROUNDING
    arm.upper = tighten(lines[UPPER], book.upper_log_risk, min(arm.upper, if_rest_are_one))
    arm.lower = tighten(lines[LOWER], book.lower_log_risk, max(arm.lower, if_rest_are_zero))
    return True


@inline
def _choose_arm(box: np.ndarray, v: int, rival: int, upper: float, epsilon: float) -> int:
    """The arm to read next, among those whose lower bound does not yet clear the rival."""
    best, unopened, least = _SETTLED, _SETTLED, np.inf
    probes_earned = -1.0
    spread = math.sqrt(max(upper * (1 - upper), 0.0))  # the most that terms of that mean can have
    for i in range(len(box)):
        arm = box[i]
        probes_earned += arm.pulls / _TERMS_A_PROBE - (arm.pulls > 0)
        if is_ahead(arm.lower, v, upper, rival, epsilon):
            continue
        if arm.pulls == 0:
            unopened = i
        elif arm.estimate - spread / math.sqrt(arm.pulls) < least:
            best, least = i, arm.estimate - spread / math.sqrt(arm.pulls)
    stuck = best == _SETTLED or box[best].estimate > _PROMISING * upper
    return unopened if unopened != _SETTLED and (stuck or probes_earned > 0) else best


@kernel
def _stage(port: Port, search: Search, book: Book, memory: Memory, uppers: Heap, p: int) -> int:
    set_key(uppers, search.centers[p - 1], -np.inf)
    while not is_full(memory):
        v = top(uppers)
        rival, upper = best_other(uppers, v)
        box = search.arms[v, :p]
        i = _choose_arm(box, v, rival, upper, search.epsilon)
        if i == _SETTLED:
            return v
        if not _read_batch(port, search, book, memory, v, i):
            return HALTED
        set_key(uppers, v, least_upper(box))
    return _OUT_OF_MEMORY


def _solve(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Result:
    n, m, slots = oracle.n, oracle.port.m, task.k - 1
    search, uppers = new_search(n, task), new_heap(n)
    search.arms["lower"], search.arms["upper"] = 0.0, 1.0
    set_keys(uppers, np.ones(n))
    order = np.arange(m)
    shuffle(rng, order)
    book = Book(order, new_lines(n, slots, m), *log_risks(n, task), np.empty(m), np.empty(m))
    memory = new_memory(oracle.shape, order, n, slots)

    def stage(p: int) -> int:
        nonlocal memory
        while (center := _stage(oracle.port, search, book, memory, uppers, p)) == _OUT_OF_MEMORY:
            memory = enlarged(memory)
        return center

    def interval(v: int, p: int) -> tuple[float, float]:
        return search.arms["lower"][v, :p].min(), search.arms["upper"][v, :p].min()

    return run_stages(oracle, task, search, stage, interval)


ALGORITHM = Algorithm(_solve, models=("dimension",), effort=0.5)
