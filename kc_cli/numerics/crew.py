"""Running independent jobs side by side, and passing Ctrl-C on to the threads that run them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event, Lock, Thread
from typing import Any, TypeVar

from kc_cli.numerics.threads import limit_threads, thread_count
from kc_cli.progress import progress, without_bars

T = TypeVar("T")
_WAKE_SECONDS = 0.1
_PARTING_SECONDS = 2  # a thread may be compiling, which nothing can stop


class _Crew:
    def __init__(self, work: Callable[[Any], None], jobs: Sequence[Any], size: int) -> None:
        self._work, self._jobs, self._lock = work, list(reversed(jobs)), Lock()
        self._at_work, self._threads_each = size, thread_count() // size
        self.done, self.has_left, self.is_dismissed = 0, Event(), False
        self.error: BaseException | None = None
        self.halts: list[Callable[[], None]] = []

    def take_jobs(self) -> None:
        _crew.set(self)
        limit_threads(self._threads_each)
        try:
            with without_bars():
                while taken := self._next():
                    self._work(*taken)
                    self.done += 1
        except BaseException as error:
            if not self.is_dismissed:
                self.error = error
                self.dismiss()
        with self._lock:
            self._at_work -= 1
            if not self._at_work:
                self.has_left.set()

    def _next(self) -> list[Any]:
        with self._lock:
            return [self._jobs.pop()] if self._jobs and not self.is_dismissed else []

    def dismiss(self) -> None:
        self.is_dismissed = True
        for halt in self.halts.copy():
            halt()


_crew: ContextVar[_Crew | None] = ContextVar("crew", default=None)


def side_by_side(work: Callable[[T], None], jobs: Sequence[T]) -> None:
    """Call `work` on each job, one to a core. An error or Ctrl-C ends them all, and is raised."""
    if not (size := min(thread_count(), len(jobs))):
        return
    crew = _Crew(work, jobs, size)
    try:
        with progress("Selecting", len(jobs), "selections") as show:
            for _ in range(size):
                Thread(target=copy_context().run, args=[crew.take_jobs], daemon=True).start()
            while not crew.has_left.wait(_WAKE_SECONDS):
                show(crew.done)
    finally:
        crew.dismiss()
        crew.has_left.wait(_PARTING_SECONDS)
    if crew.error:
        raise crew.error


def is_in_crew() -> bool:
    return _crew.get() is not None


def stop_if_dismissed() -> None:
    """For a long job, between its steps. Only the main thread gets Ctrl-C by itself."""
    if (crew := _crew.get()) and crew.is_dismissed:
        raise KeyboardInterrupt


@contextmanager
def halted_if_dismissed(halt: Callable[[], None]) -> Iterator[None]:
    """For a job that has a way of its own to be stopped."""
    halts = crew.halts if (crew := _crew.get()) else []
    halts.append(halt)
    try:
        stop_if_dismissed()
        yield
    finally:
        halts.remove(halt)
