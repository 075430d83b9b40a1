"""NS-TS (Algorithm 3): each round samples the leader and the challenger of highest upper bound."""

from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from kc_cli.algorithms.bandit.arms import Bandit, least_estimate_and_upper, new_bandit, run_stages
from kc_cli.algorithms.bandit.intervals import KLParams, box_interval, kl_interval
from kc_cli.algorithms.bandit.pulls import Sampler, choose_arm, is_farthest, pull, pull_new_arms
from kc_cli.algorithms.base import HALTED, Algorithm, Result, Task
from kc_cli.numerics.buffered_rng import new_buffered_rng
from kc_cli.numerics.compiler_hints import nonnegative
from kc_cli.numerics.heap import Heap, best_other, key_of, new_heap, set_key, top
from kc_cli.numerics.jit import kernel
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.handle import Handle
from kc_cli.settings import Real, Variant


class Params(KLParams):
    z: Real = Field(0.9, ge=0, le=1)
    posterior: Annotated[Literal["conjugate", "printed"], Variant] = "conjugate"


@kernel
def _stage(
    handle: Handle, bandit: Bandit, sampler: Sampler, estimates: Heap, uppers: Heap, p: int
) -> int:
    if not pull_new_arms(handle, bandit, sampler, p):
        return HALTED
    for v in range(len(bandit.arms)):
        estimate, upper = least_estimate_and_upper(bandit.arms[v, :p])
        set_key(estimates, v, -np.inf if bandit.is_center[v] else estimate)
        set_key(uppers, v, -np.inf if bandit.is_center[v] else upper)
    while True:
        leader = top(estimates)  # no other point can pass the stopping rule
        leader_box, challenger = bandit.arms[leader, :p], best_other(uppers, leader)
        estimate = key_of(estimates, leader)
        if is_farthest(bandit, sampler.interval, leader_box, (leader, estimate), challenger):
            return leader
        for v in (leader, challenger[0]):
            box = bandit.arms[nonnegative(v), :p]
            if not pull(handle, bandit, sampler, box, v, choose_arm(sampler, box)):
                return HALTED
            estimate, upper = least_estimate_and_upper(box)
            set_key(estimates, v, estimate)
            set_key(uppers, v, upper)


def solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Result:
    bandit, estimates, uppers = new_bandit(oracle.n, task), new_heap(oracle.n), new_heap(oracle.n)
    interval = kl_interval(oracle, task.delta, params)
    recounts = params.posterior == "printed"
    sampler = Sampler(interval, params.z, new_buffered_rng(rng), recounts)
    stage = partial(_stage, oracle.handle, bandit, sampler, estimates, uppers)
    return run_stages(oracle, task, bandit, stage, partial(box_interval, interval))


ALGORITHM = Algorithm(
    solve, models=("gaussian", "bernoulli"), params=Params, cost_model="intervals"
)
