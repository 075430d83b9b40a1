"""Sharing the cores among jobs. A job is a generator that yields the work of each short slice.

Work is counted in steps of about a nanosecond, such as reading one entry of a set cover. No clock
decides whose turn it is, so a run on one thread is repeatable. Each schedule begins on one.

A schedule returns only after all its threads have ended, so its jobs never run beside the next
schedule's. If the solver is halted first, it raises `Stopped`, and there is no next schedule.
"""

import logging
import math
import time
from collections.abc import Callable, Generator, Sequence
from threading import Event, Lock, Thread
from typing import TypeVar

log = logging.getLogger("kc")

T = TypeVar("T")
Job = Generator[float, None, T]

IDLE = math.inf  # yielded by a job that has nothing to do for now
_WORK_ON_ONE_THREAD = 5e8
_WORK_OF_WAITING = 2e7  # work that the other jobs do before an idle job is resumed
_POLL_SECONDS = 0.01


class Stopped(Exception):
    """The budget, the clock or Ctrl-C has ended the run."""


def with_work_limit(max_work: float, job: Job[T]) -> Job[tuple[T | None, float]]:
    """Run a job for up to `max_work`. Return its result (None if unfinished) and the work done."""
    spent = 0.0
    try:
        while spent < max_work:
            work = next(job)
            spent += work
            yield work
    except StopIteration as end:
        return end.value, spent
    return None, spent


class Schedule:
    """Runs jobs in slices, the one with the least work so far first, until any of them ends."""

    def __init__(
        self,
        jobs: Sequence[Job[None]],
        is_halted: Callable[[], bool],
        is_over: Callable[[], bool] = lambda: False,
        max_work: float = math.inf,
    ) -> None:
        self._waiting = dict.fromkeys(jobs, 0.0)  # maps each job to its work so far
        self._is_halted, self._is_over = is_halted, lambda: is_halted() or is_over()
        self._max_work, self._work = max_work, 0.0
        self._lock, self._ended, self._running = Lock(), Event(), 0
        self._threads: list[Thread] = []
        self._errors: list[BaseException] = []

    def run(self, threads: int, spare_jobs: Sequence[Job[None]] = ()) -> None:
        """Run the jobs. With 0 threads the caller's is used, and a halt waits for a slice's end."""

        def lead() -> None:
            self._take_turns(until=_WORK_ON_ONE_THREAD)
            if not self._ended.is_set():
                self._waiting |= dict.fromkeys(spare_jobs, min(self._waiting.values()))
                for _ in range(min(threads, len(self._waiting)) - 1):
                    self._start(self._take_turns)
                self._take_turns()

        if threads == 0 or not self._start(lead):
            self._take_turns()
        for thread in self._threads:  # the first adds the others before it ends
            while thread.is_alive():
                thread.join(_POLL_SECONDS)
                if thread.is_alive() and self._is_halted():
                    self._ended.set()
                    raise Stopped
        if self._errors:
            raise self._errors[0]

    def _start(self, work: Callable[[], None]) -> bool:
        thread = Thread(target=work, daemon=True)
        try:
            thread.start()
        except RuntimeError:  # the system allows no more
            return False
        self._threads.append(thread)
        return True

    def _take_turns(self, until: float = math.inf) -> None:
        try:
            while not (self._ended.is_set() or self._is_over() or self._work >= self._max_work):
                if self._work >= until or not self._take_turn():
                    return
        except (Stopped, StopIteration):
            pass
        except BaseException as error:
            self._errors.append(error)
        self._ended.set()

    def _take_turn(self) -> bool:
        """Run one slice of a job. Return False if no job is waiting for a thread."""
        with self._lock:
            if not self._waiting:
                return False
            job = min(self._waiting, key=self._waiting.__getitem__)
            so_far, is_alone = self._waiting.pop(job), not self._waiting
            self._running += 1
        try:
            work = next(job)
        except MemoryError:
            log.warning("Part of the solver ran out of memory, so the result may be weaker.")
            with self._lock:
                self._running -= 1
                if not self._waiting and not self._running:
                    raise Stopped from None
            return True
        if work == IDLE and is_alone:
            time.sleep(_POLL_SECONDS)
        with self._lock:
            if work == IDLE:
                so_far = max(so_far, min(self._waiting.values(), default=0)) + _WORK_OF_WAITING
            else:
                so_far, self._work = so_far + work, self._work + work
            self._waiting[job], self._running = so_far, self._running - 1
        return True
