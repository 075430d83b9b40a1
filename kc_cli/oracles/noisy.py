"""Simulated noisy distances: the true one plus Gaussian noise, or a coin with it as its bias."""

import math
from collections.abc import Callable

import numba
import numpy as np

from kc_cli.datasets.instance import Instance
from kc_cli.numerics.jit import Pointer, address_of, kernel
from kc_cli.numerics.kl import BOUNDED
from kc_cli.numerics.rng import binomial, new_streams, normal, uniform
from kc_cli.oracles.base import Model, Oracle
from kc_cli.oracles.exact import ExactOracle, distances_to
from kc_cli.oracles.handle import QUERIES, Handle

# Noise can never settle a tie, so these oracles always have a budget.
DEFAULT_BUDGET = 10**9


def _gaussian_sum(
    variance: Pointer, columns: Pointer, rng: Pointer, v: int, s: int, count: int
) -> float:
    return count * columns[s][v] + math.sqrt(count * variance[0]) * normal(rng)


def _bernoulli_sum(
    variance: Pointer, columns: Pointer, rng: Pointer, v: int, s: int, count: int
) -> float:
    if count == 1:  # the same draw, without the call
        return 1.0 * (uniform(rng) < columns[s][v])
    return float(binomial(rng, count, columns[s][v]))


@kernel
def _add_noise(distances: np.ndarray, variance: float, rng: np.ndarray) -> None:
    for index, distance in enumerate(distances):
        if variance == BOUNDED:
            distances[index] = binomial(rng, 1, distance)
        else:
            distances[index] += math.sqrt(variance) * normal(rng)


class _SimulatedOracle(Oracle):
    """An oracle that keeps only the true distances to each center, in memory of order n k."""

    def __init__(
        self,
        draw: Callable[..., float],
        instance: Instance,
        seed: np.random.SeedSequence,
        max_queries: int | None,
    ) -> None:
        super().__init__(len(instance), max_queries or DEFAULT_BUDGET)
        self.stated_budget, self.unit = max_queries, instance.extent
        self._instance = instance
        self.site_count, self.is_symmetric = instance.site_count, instance.is_symmetric
        self._settings = np.array([self.variance])
        self._rng = new_streams(seed)
        self._columns: dict[int, np.ndarray] = {}
        self._column_addresses = np.zeros(self.n, np.uint64)
        pointer, integer = numba.types.CPointer, numba.int64
        floats = pointer(numba.float64)
        self.handle = Handle(
            sample=address_of(draw, floats, pointer(floats), pointer(numba.uint64), *[integer] * 3),
            exact=0,
            read=0,
            settings=self._settings.ctypes.data,
            data=self._column_addresses.ctypes.data,
            streams=self._rng.ctypes.data,
            scale=1.0,
            m=0,
            counters=self._counters,
        )

    def prepare(self, center: int) -> None:
        self._columns[center] = distances_to(self._instance, center) / self.unit
        self._column_addresses[center] = self._columns[center].ctypes.data

    def measure(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Sample any pairs, without keeping their true distances."""
        answers = ExactOracle(self._instance, self.remaining).measure(first, second) / self.unit
        count = min(len(answers), self.remaining)
        _add_noise(answers[:count], self.variance, self._rng)
        self._counters[QUERIES] += count
        return answers


class GaussianOracle(_SimulatedOracle):
    model: Model = "gaussian"

    def __init__(
        self,
        instance: Instance,
        seed: np.random.SeedSequence,
        max_queries: int | None = None,
        *,
        noise_variance: float,
    ) -> None:
        self.variance = noise_variance / instance.extent**2
        super().__init__(_gaussian_sum, instance, seed, max_queries)


class BernoulliOracle(_SimulatedOracle):
    model: Model = "bernoulli"

    def __init__(
        self, instance: Instance, seed: np.random.SeedSequence, max_queries: int | None = None
    ) -> None:
        super().__init__(_bernoulli_sum, instance, seed, max_queries)
