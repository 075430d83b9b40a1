"""Recorded measurements as an oracle: a query returns a random recording of the pair."""

import numpy as np

from kc_cli.errors import InputError
from kc_cli.numerics.jit import Pointer
from kc_cli.numerics.rng import uniform
from kc_cli.oracles.base import Model
from kc_cli.oracles.handle import Handle
from kc_cli.oracles.noisy import SimulatedOracle


def _recorded_sum(
    shape: Pointer, slices: Pointer, rng: Pointer, v: int, s: int, count: int
) -> float:
    times, n, sites, ways, total = shape[0], shape[1], shape[2], shape[3], 0.0
    for _ in range(count):
        time, is_reversed = divmod(int(uniform(rng) * ways * times), ways)
        total += slices[time * n * sites + (s * n + v if is_reversed else v * sites + s)]
    return total


class ReplayOracle(SimulatedOracle):
    """An oracle of recordings. Algorithms may assume only a range, from 0 to the greatest value."""

    model: Model = "bernoulli"

    def _new_handle(self) -> Handle:
        if self._instance.slices is None:
            raise InputError("the replay oracle needs recordings")
        slices = np.ascontiguousarray(self._instance.slices, np.float64)
        shape = np.array([*slices.shape, 1 + self.is_symmetric], np.int64)
        return self._handle_for(_recorded_sum, shape, slices)._replace(scale=1 / self.unit)
