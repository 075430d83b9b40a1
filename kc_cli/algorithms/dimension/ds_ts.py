"""DS-TS (Algorithm 2): DS-UCB with KL intervals, and Thompson sampling among a point's arms."""

import numpy as np
from pydantic import Field

from kc_cli.algorithms.bandit.intervals import KLParams, kl_interval
from kc_cli.algorithms.bandit.pulls import Sampler
from kc_cli.algorithms.base import Algorithm, Result, Task
from kc_cli.algorithms.dimension.ds_ucb import highest_upper_first
from kc_cli.numerics.buffered_rng import new_buffered_rng
from kc_cli.oracles.base import Oracle
from kc_cli.settings import Real


class Params(KLParams):
    z: Real = Field(0.99, ge=0, le=1)


def _solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Result:
    sampler = Sampler(kl_interval(oracle, task.delta, params), params.z, new_buffered_rng(rng))
    return highest_upper_first(oracle, task, sampler)


ALGORITHM = Algorithm(_solve, models=("dimension",), params=Params, effort=10)
