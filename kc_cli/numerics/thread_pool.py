"""A thread pool for independent jobs, which passes Ctrl-C on to its threads."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event, Lock, Thread
from typing import Any, TypeVar

from kc_cli.numerics.threads import limit_threads, thread_count
from kc_cli.progress import progress, without_bars

T = TypeVar("T")
_WAKE_SECONDS = 0.1
_EXIT_SECONDS = 2  # a thread may be compiling, which nothing can stop


class _JobPool:
    def __init__(self, work: Callable[[Any], None], jobs: Sequence[Any], size: int) -> None:
        self._work, self._jobs, self._lock = work, list(reversed(jobs)), Lock()
        self._running, self._threads_each = size, thread_count() // size
        self.done, self.all_exited, self.is_cancelled = 0, Event(), False
        self.error: BaseException | None = None
        self.callbacks: list[Callable[[], None]] = []

    def take_jobs(self) -> None:
        _current_pool.set(self)
        limit_threads(self._threads_each)
        try:
            with without_bars():
                while taken := self._next():
                    self._work(*taken)
                    self.done += 1
        except BaseException as error:
            if not self.is_cancelled:
                self.error = error
                self.cancel()
        with self._lock:
            self._running -= 1
            if not self._running:
                self.all_exited.set()

    def _next(self) -> list[Any]:
        with self._lock:
            return [self._jobs.pop()] if self._jobs and not self.is_cancelled else []

    def cancel(self) -> None:
        self.is_cancelled = True
        for callback in self.callbacks.copy():
            callback()


_current_pool: ContextVar[_JobPool | None] = ContextVar("pool", default=None)


def run_in_pool(work: Callable[[T], None], jobs: Sequence[T]) -> None:
    """Call `work` on each job, a thread per core. An error or Ctrl-C cancels all and is raised."""
    if not (size := min(thread_count(), len(jobs))):
        return
    pool = _JobPool(work, jobs, size)
    try:
        with progress("Selecting", len(jobs), "selections") as show:
            for _ in range(size):
                Thread(target=copy_context().run, args=[pool.take_jobs], daemon=True).start()
            while not pool.all_exited.wait(_WAKE_SECONDS):
                show(pool.done)
    finally:
        pool.cancel()
        pool.all_exited.wait(_EXIT_SECONDS)
    if pool.error:
        raise pool.error


def is_in_pool() -> bool:
    return _current_pool.get() is not None


def raise_if_cancelled() -> None:
    """Raise KeyboardInterrupt in a cancelled job, since only the main thread receives Ctrl-C."""
    if (pool := _current_pool.get()) and pool.is_cancelled:
        raise KeyboardInterrupt


@contextmanager
def on_cancel(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` if this thread's pool is cancelled while the block runs."""
    callbacks = pool.callbacks if (pool := _current_pool.get()) else []
    callbacks.append(callback)
    try:
        raise_if_cancelled()
        yield
    finally:
        callbacks.remove(callback)
