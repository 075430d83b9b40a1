"""What all oracles share: counting queries, and running an algorithm so that it can be stopped."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Literal, TypeVar

import numpy as np

from kc_cli.estimation.pairing import Pairing
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles.handle import BUDGET, QUERIES, Handle, affordable, exact, sample
from kc_cli.pool import fulfil

# What an algorithm may assume of the answers. "bernoulli" covers any samples in [0, 1],
# and "unstated" is noise of which nothing is known but that its mean is 0.
Model = Literal["exact", "dimension", "gaussian", "bernoulli", "unstated"]
NOISY: tuple[Model, ...] = ("gaussian", "bernoulli", "unstated")
SAMPLED: tuple[Model, ...] = ("dimension", *NOISY)
UNLIMITED = 2**62
WAKE_SECONDS = 0.1  # on Windows, a wait with no end is deaf to Ctrl-C
T = TypeVar("T")


class Oracle:
    """A source of distances among n items, which counts the queries that it answers."""

    model: Model
    handle: Handle
    origin, unit = 0.0, 1.0  # x on the oracle's scale is origin + x * unit in the user's units
    variance = BOUNDED  # of one sample, on the oracle's scale
    shape: tuple[int, ...] = ()  # how the coordinates of an item are laid out
    width = 1  # how many queries it can work on at once
    may_lose_answers = False
    is_symmetric = True  # the sites are the items, and a distance is the same both ways

    def __init__(self, n: int, max_queries: int | None) -> None:
        self.n, self.stated_budget = n, max_queries
        self.site_count = n  # how many may be centers
        budget = UNLIMITED if max_queries is None else min(max_queries, UNLIMITED)
        self._counters = np.array([0, budget])
        self._requests: SimpleQueue[Callable[[], None] | None] = SimpleQueue()

    @cached_property
    def pairing(self) -> Pairing:
        n = self.n
        return Pairing.among(n) if self.is_symmetric else Pairing.apart(n, self.site_count)

    @property
    def queries(self) -> int:
        return int(self._counters[QUERIES])

    @property
    def is_halted(self) -> bool:
        return bool(self._counters[BUDGET] < 0)

    @property
    def remaining(self) -> int:
        return max(0, int(self._counters[BUDGET] - self._counters[QUERIES]))

    def allow(self, queries: int) -> None:
        """Set the budget so that this many more queries can be made."""
        self._counters[BUDGET] = self.queries + queries

    def is_noise_as_stated(self) -> bool:
        """Return False if no noise was stated, or the answers contradict what was."""
        return self.model != "unstated"

    def log_penalties(self) -> dict[tuple[int, int], float]:
        """Return the penalty on log(1 / risk) of each pair of nodes with an interrupted call."""
        return {}

    def prepare(self, center: int) -> None:
        """Get ready to sample distances to `center`. Call it once, before the first sample."""

    def exact_column(self, points: np.ndarray, center: int) -> np.ndarray:
        """Return the exact distances from `points` to `center`, as far as the budget allows."""
        distances = np.empty(len(points))
        return distances[: fill_column(self.handle, points, center, distances)]

    def exact_row(self, item: int) -> np.ndarray:
        """Return the exact distances from an item to the sites, as far as the budget allows."""
        distances = self.measure(np.full(self.site_count, item), np.arange(self.site_count))
        missing = np.isnan(distances)
        return distances[: missing.argmax()] if missing.any() else distances

    def measure(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Query each item first[i] and site second[i]: exactly if possible, or else by a sample.

        NaN stands for an answer that was lost, or that the budget did not allow.
        """
        return measure_pairs(self.handle, first, second)

    def sample(self, items: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """Spend one query on each pair, even where more would give the exact distance."""
        return self.measure(items, sites)

    def halt(self) -> None:
        """Make the running algorithm return at its next query."""
        self._counters[BUDGET] = -1

    def serve(self, algorithm: Callable[[], T]) -> T:
        """Run `algorithm` on another thread, while this one waits and carries out its requests.

        Python handles Ctrl-C on the main thread only, and never inside compiled code. So that
        thread stays free, and is also the one on which a user's function is called.
        """
        result: Future[T] = Future()
        result.add_done_callback(lambda _: self._requests.put(None))
        thread = Thread(target=fulfil, args=[result, algorithm], daemon=True)
        try:
            thread.start()
            while request := wait_for(self._requests):
                request()
        except BaseException:
            self.halt()
            thread.join(0.5)  # it may be compiling, which nothing can stop
            raise
        return result.result()


def wait_for(queue: "SimpleQueue[T]") -> T:
    while True:
        with suppress(Empty):
            return queue.get(timeout=WAKE_SECONDS)


def measure_pairs(handle: Handle, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    answers = np.full(len(first), np.nan)
    _fill_pairs(handle, first.astype(np.int64), second.astype(np.int64), answers)
    return answers


@kernel
def _fill_pairs(handle: Handle, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(first)):
        if not affordable(handle, max(handle.m, 1)):
            return
        v, s = first[index], second[index]
        out[index] = exact(handle, v, s) if handle.m else sample(handle, v, s, 1)


@kernel
def fill_column(handle: Handle, points: np.ndarray, center: int, out: np.ndarray) -> int:
    for done, v in enumerate(points):
        if not affordable(handle, handle.m):
            return done
        out[done] = exact(handle, v, center)
    return len(points)
