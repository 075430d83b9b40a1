"""Splitting compiled work among the cores. NUMBA_NUM_THREADS limits how many are used."""

import os
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numba
import numpy as np

from kc_cli.pool import DaemonPool

T = TypeVar("T")
_RUN_BITS = 7
_limit = ContextVar("threads", default=0)


def thread_count() -> int:
    return _limit.get() or numba.config.NUMBA_NUM_THREADS


def limit_threads(count: int) -> None:
    """For the rest of this thread's work, as others have the remaining cores."""
    _limit.set(count)


@cache
def _workers(process: int) -> DaemonPool:
    """By process, since a forked child has none of its parent's threads."""
    return DaemonPool(numba.config.NUMBA_NUM_THREADS)


def parallel_for(work: Callable[[int, int], T], count: int, least: int) -> list[T]:
    """Call `work(start, stop)` on shares of range(count), of `least` or more each, all at once."""
    if count < 2 * least or (threads := min(thread_count(), count // max(least, 1))) <= 1:
        return [work(0, count)]
    first, *others = ((count * i // threads, count * (i + 1) // threads) for i in range(threads))
    futures = [_workers(os.getpid()).submit(work, *chunk) for chunk in others]
    return [work(*first), *(future.result() for future in futures)]


def parallel_round_robin(
    work: Callable[[np.ndarray], T], items: np.ndarray, least: int, keep_runs: bool = False
) -> list[T]:
    """As `parallel_for`, but deal the items out like cards, for work that changes along them.

    If it `keep_runs` of consecutive numbers together, no two threads write to one cache line.
    """
    threads = max(1, min(thread_count(), len(items) // max(least, 1)))
    if keep_runs and threads > 1:
        owners = (items >> _RUN_BITS) % threads
        return parallel_for(lambda thread, _: work(items[owners == thread]), threads, 1)
    return parallel_for(lambda thread, _: work(items[thread::threads].copy()), threads, 1)
