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
def _helpers(process: int) -> DaemonPool:
    """By process, since a forked child has none of its parent's threads."""
    return DaemonPool(numba.config.NUMBA_NUM_THREADS)


def in_shares(work: Callable[[int, int], T], count: int, least: int) -> list[T]:
    """Call `work(start, stop)` on shares of range(count), of `least` or more each, all at once."""
    if count < 2 * least or (threads := min(thread_count(), count // max(least, 1))) <= 1:
        return [work(0, count)]
    first, *others = ((count * i // threads, count * (i + 1) // threads) for i in range(threads))
    futures = [_helpers(os.getpid()).submit(work, *share) for share in others]
    return [work(*first), *(future.result() for future in futures)]


def in_turns(
    work: Callable[[np.ndarray], T], items: np.ndarray, least: int, keeps_runs: bool = False
) -> list[T]:
    """As `in_shares`, but deal the items out like cards, for work that changes along them.

    If it `keeps_runs` of consecutive numbers together, no two threads write to one cache line.
    """
    hands = max(1, min(thread_count(), len(items) // max(least, 1)))
    if keeps_runs and hands > 1:
        owners = (items >> _RUN_BITS) % hands
        return in_shares(lambda hand, _: work(items[owners == hand]), hands, 1)
    return in_shares(lambda hand, _: work(items[hand::hands].copy()), hands, 1)
