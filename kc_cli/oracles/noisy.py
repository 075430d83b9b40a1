"""Simulated noisy distances: the true one plus Gaussian noise, or a coin with it as its bias."""

import math
from collections.abc import Callable

import numpy as np

from kc_cli.datasets.instance import Instance
from kc_cli.numerics.jit import Pointer, kernel, numba, pointer_to
from kc_cli.numerics.kl import BOUNDED
from kc_cli.numerics.rng import binomial, new_streams, normal, uniform
from kc_cli.oracles.base import Model, Oracle
from kc_cli.oracles.exact import ExactOracle, distances_to
from kc_cli.oracles.handle import QUERIES, Handle, compile_for

# Noise can never settle a tie, so these oracles always have a budget.
DEFAULT_BUDGET = 10**9


def _gaussian_sum(
    variance: Pointer, columns: Pointer, rng: Pointer, v: int, s: int, count: int
) -> float:
    distance = pointer_to(columns[s], np.float64)[v]
    return count * distance + math.sqrt(count * variance[0]) * normal(rng)


def _bernoulli_sum(
    variance: Pointer, columns: Pointer, rng: Pointer, v: int, s: int, count: int
) -> float:
    distance = pointer_to(columns[s], np.float64)[v]
    if count == 1:  # the same draw, without the call
        return 1.0 * (uniform(rng) < distance)
    return float(binomial(rng, count, distance))


@kernel
def _add_noise(distances: np.ndarray, variance: float, rng: np.ndarray) -> None:
    for index, distance in enumerate(distances):
        if variance == BOUNDED:
            distances[index] = binomial(rng, 1, distance)
        else:
            distances[index] += math.sqrt(variance) * normal(rng)


class SimulatedOracle(Oracle):
    """An oracle that draws random samples of an instance's distances."""

    def __init__(
        self, instance: Instance, seed: np.random.SeedSequence, max_queries: int | None = None
    ) -> None:
        super().__init__(len(instance), max_queries or DEFAULT_BUDGET)
        self.stated_budget, self.unit = max_queries, instance.extent
        self.site_count, self.is_symmetric = instance.site_count, instance.is_symmetric
        self._instance, self._rng = instance, new_streams(seed)
        self.handle = self._new_handle()

    def _new_handle(self) -> Handle:
        raise NotImplementedError

    def _handle_for(
        self, draw: Callable[..., float], settings: np.ndarray, data: np.ndarray
    ) -> Handle:
        self._arrays = settings, data  # the handle holds only their addresses
        return Handle(
            self._counters,
            sample=compile_for(draw, settings, data, numba.int64),
            settings=settings.ctypes.data,
            data=data.ctypes.data,
            streams=self._rng.ctypes.data,
        )


class _NoisyOracle(SimulatedOracle):
    """An oracle that keeps only the true distances to each center, in memory of order n k."""

    def _new_handle(self) -> Handle:
        self._columns: dict[int, np.ndarray] = {}
        self._column_addresses = np.zeros(self.n, np.uint64)
        draw = _gaussian_sum if self.model == "gaussian" else _bernoulli_sum
        return self._handle_for(draw, np.array([self.variance]), self._column_addresses)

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


class GaussianOracle(_NoisyOracle):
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
        super().__init__(instance, seed, max_queries)


class BernoulliOracle(_NoisyOracle):
    model: Model = "bernoulli"
