"""DS-UCB (Algorithm 1): pull the lowest lower bound of the point with the highest upper bound."""

from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from kc_cli.algorithms.bandit import arms
from kc_cli.algorithms.bandit.arms import Bandit, new_bandit, run_stages
from kc_cli.algorithms.bandit.intervals import box_interval, radius_interval
from kc_cli.algorithms.bandit.pulls import Sampler, choose_arm, is_farthest, pull, pull_new_arms
from kc_cli.algorithms.base import HALTED, Algorithm, Result, Task
from kc_cli.numerics import tournament
from kc_cli.numerics.heap import precedes
from kc_cli.numerics.jit import inline, kernel
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.handle import Handle, sample
from kc_cli.settings import Real, Settings


class Params(Settings):
    interval: Literal["tuned", "lil"] = "tuned"
    c_alpha: Real = Field(0.1, gt=0, le=1e6)
    scale: Literal["squared", "euclidean"] = "squared"


@inline
def _prefetch_point(handle: Handle, bandit: Bandit, v: int, p: int) -> None:
    for i in range(p):
        arms.prefetch_arm(bandit, v, i)
    sample(handle, v, bandit.centers[0], 0)  # no query, but the oracle fetches what it will need


@kernel
def _stage(handle: Handle, bandit: Bandit, sampler: Sampler, uppers: np.ndarray, p: int) -> int:
    if not pull_new_arms(handle, bandit, sampler, p):
        return HALTED
    for v in range(len(bandit.arms)):
        upper = -np.inf if bandit.is_center[v] else arms.least_upper(bandit.arms[v, :p])
        tournament.update_key(uppers, v, upper)
    v = tournament.winner(uppers)  # no other point can pass the stopping rule
    while True:
        box, challenger = bandit.arms[v, :p], tournament.runner_up(uppers, v)
        _prefetch_point(handle, bandit, challenger[0], p)  # it is next, once v falls behind
        tournament.prefetch_matches(uppers, challenger[0])
        estimate = arms.least_estimate(box)
        while True:
            if is_farthest(bandit, sampler.interval, box, (v, estimate), challenger):
                return v
            if not pull(handle, bandit, sampler, box, v, choose_arm(sampler, box)):
                return HALTED
            estimate, upper = arms.least_estimate_and_upper(box)
            if not precedes(upper, v, challenger[1], challenger[0]):
                break
        tournament.update_key(uppers, v, upper)
        v = challenger[0]


def highest_upper_first(oracle: Oracle, task: Task, sampler: Sampler) -> Result:
    """The loop that DS-UCB and DS-TS share; they differ in their sampler."""
    bandit, uppers = new_bandit(oracle.n, task), tournament.new_tournament(oracle.n)
    stage = partial(_stage, oracle.handle, bandit, sampler, uppers)
    return run_stages(oracle, task, bandit, stage, partial(box_interval, sampler.interval))


def _solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Result:
    on_root = params.scale == "euclidean"
    if on_root:
        task = task._replace(epsilon=task.epsilon / 2)  # on [0, 1], a^2 - b^2 <= 2 (a - b)
    interval = radius_interval(oracle, task.delta, params.interval, params.c_alpha, on_root)
    return highest_upper_first(oracle, task, Sampler(interval, 0.0, None))


ALGORITHM = Algorithm(
    _solve,
    models=("dimension",),
    params=Params,
    proved=lambda params: params.interval == "lil" and params.scale == "squared",
)
