"""NS-TS (Algorithm 3): each round samples the leader by estimate and its rival by upper bound."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from kc_cli.algorithms.bandit.arms import (
    Search,
    least_estimate,
    least_upper,
    new_search,
    rank_by_estimate,
    run_stages,
)
from kc_cli.algorithms.bandit.intervals import KLParams, box_interval, kl_interval
from kc_cli.algorithms.bandit.pulls import Sampler, choose_arm, is_farthest, open_stage, pull
from kc_cli.algorithms.base import HALTED, Algorithm, Outcome, Task
from kc_cli.numerics.heap import Heap, best_other, new_heap, set_key, top
from kc_cli.numerics.jit import kernel
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.port import Port
from kc_cli.settings import Real, Variant


class Params(KLParams):
    z: Real = Field(0.9, ge=0, le=1)
    posterior: Annotated[Literal["conjugate", "printed"], Variant] = "conjugate"


@kernel
def _stage(
    port: Port, search: Search, sampler: Sampler, estimates: Heap, uppers: Heap, p: int
) -> int:
    if not open_stage(port, search, sampler, uppers, p):
        return HALTED
    rank_by_estimate(search, estimates, p)
    while True:
        leader = top(estimates)  # no other point can pass the stopping rule
        if is_farthest(search, sampler.interval, uppers, leader, p):
            return leader
        for v in (leader, best_other(uppers, leader)[0]):
            box = search.arms[v, :p]
            if not pull(port, search, sampler, v, choose_arm(sampler, box)):
                return HALTED
            set_key(estimates, v, least_estimate(box))
            set_key(uppers, v, least_upper(box))


def solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Outcome:
    search, estimates, uppers = new_search(oracle.n, task), new_heap(oracle.n), new_heap(oracle.n)
    interval = kl_interval(oracle, task.delta, params)
    sampler = Sampler(interval, params.z, rng, recounts=params.posterior == "printed")
    return run_stages(
        oracle,
        task,
        search,
        stage=lambda p: _stage(oracle.port, search, sampler, estimates, uppers, p),
        interval=lambda v, p: box_interval(sampler.interval, search.arms[v, :p]),
    )


ALGORITHM = Algorithm(solve, models=("gaussian", "bernoulli"), params=Params)
