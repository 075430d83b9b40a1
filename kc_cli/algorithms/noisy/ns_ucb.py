"""NS-UCB: DS-UCB under noise, with KL intervals.

DS-UCB samples only the highest upper bound, and relies on an arm becoming exact after m pulls.
Without that cap the winner is sampled for ever while its challenger's bound stays where it was. So
each round samples the challenger too, which makes this NS-TS with z = 0.
"""

import numpy as np

from kc_cli.algorithms.bandit.intervals import KLParams
from kc_cli.algorithms.base import Algorithm, Result, Task
from kc_cli.algorithms.noisy import ns_ts
from kc_cli.oracles.base import Oracle


def _solve(oracle: Oracle, task: Task, params: KLParams, rng: np.ndarray) -> Result:
    return ns_ts.solve(oracle, task, ns_ts.Params(z=0, **params.model_dump()), rng)


ALGORITHM = Algorithm(
    _solve, models=("gaussian", "bernoulli"), params=KLParams, cost_model="intervals"
)
