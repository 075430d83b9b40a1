"""Recorded measurements as an oracle: a query returns a random recording of the pair."""

import numba
import numpy as np

from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError
from kc_cli.numerics.jit import Pointer, address_of
from kc_cli.numerics.rng import new_streams, uniform
from kc_cli.oracles.base import Model, Oracle
from kc_cli.oracles.handle import Handle
from kc_cli.oracles.noisy import DEFAULT_BUDGET


def _recorded_sum(
    shape: Pointer, slices: Pointer, rng: Pointer, v: int, s: int, count: int
) -> float:
    times, n, sites, ways, total = shape[0], shape[1], shape[2], shape[3], 0.0
    for _ in range(count):
        time, is_reversed = divmod(int(uniform(rng) * ways * times), ways)
        total += slices[time * n * sites + (s * n + v if is_reversed else v * sites + s)]
    return total


class ReplayOracle(Oracle):
    """An oracle of recordings. Algorithms may assume only a range, from 0 to the greatest value."""

    model: Model = "bernoulli"

    def __init__(
        self, instance: Instance, seed: np.random.SeedSequence, max_queries: int | None = None
    ) -> None:
        if instance.slices is None:
            raise InputError("the replay oracle needs recordings")
        super().__init__(len(instance), max_queries or DEFAULT_BUDGET)
        self.stated_budget, self.unit = max_queries, instance.extent
        self.site_count, self.is_symmetric = instance.site_count, instance.is_symmetric
        self._slices = np.ascontiguousarray(instance.slices, np.float64)
        self._shape = np.array([*self._slices.shape, 1 + self.is_symmetric], np.int64)
        self._rng = new_streams(seed)
        pointers = map(numba.types.CPointer, (numba.int64, numba.float64, numba.uint64))
        self.handle = Handle(
            sample=address_of(_recorded_sum, *pointers, *[numba.int64] * 3),
            exact=0,
            read=0,
            settings=self._shape.ctypes.data,
            data=self._slices.ctypes.data,
            streams=self._rng.ctypes.data,
            scale=1 / self.unit,
            m=0,
            counters=self._counters,
        )
