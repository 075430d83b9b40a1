"""Splitting compiled work among the cores. NUMBA_NUM_THREADS limits how many are used."""

import os
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np

from kc_cli.pool import DaemonPool

T = TypeVar("T")
_RUN_BITS = 7
_limit = ContextVar("threads", default=0)


@cache
def _most_threads() -> int:
    """Return the number that Numba would, without importing it."""
    with suppress(KeyError, ValueError):
        return max(1, int(os.environ["NUMBA_NUM_THREADS"]))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    return _limit.get() or _most_threads()


def limit_threads(count: int) -> None:
    """Limit the threads that this thread's later work may use, as other jobs have the rest."""
    _limit.set(count)


@cache
def _workers(process: int) -> DaemonPool:
    """Return this process's pool. A forked child has none of its parent's threads."""
    return DaemonPool(_most_threads())


def parallel_for(work: Callable[[int, int], T], count: int, least: int) -> list[T]:
    """Call `work(start, stop)` in parallel on chunks of range(count), of at least `least` each."""
    if count < 2 * least or (threads := min(thread_count(), count // max(least, 1))) <= 1:
        return [work(0, count)]
    first, *others = ((count * i // threads, count * (i + 1) // threads) for i in range(threads))
    futures = [_workers(os.getpid()).submit(work, *chunk) for chunk in others]
    results = [work(*first)]
    for chunk, future in zip(others, futures, strict=True):  # never wait for a thread to wake
        results.append(work(*chunk) if future.cancel() else future.result())
    return results


def parallel_round_robin(
    work: Callable[[np.ndarray], T], items: np.ndarray, least: int, keep_runs: bool = False
) -> list[T]:
    """Deal `items` to the threads in turn, which balances work whose cost changes along them.

    `keep_runs` deals runs of consecutive numbers whole, so no two threads write to one cache line.
    """
    threads = max(1, min(thread_count(), len(items) // max(least, 1)))
    if keep_runs and threads > 1:
        owners = (items >> _RUN_BITS) % threads
        return parallel_for(lambda thread, _: work(items[owners == thread]), threads, 1)
    return parallel_for(lambda thread, _: work(items[thread::threads].copy()), threads, 1)
