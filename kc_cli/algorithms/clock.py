"""Timing that excludes compilation, so that a first run is timed and limited like a later one."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from kc_cli.numerics import compile_events

_TICK_SECONDS = 0.02


class _Clock:
    """A clock that stands still while Numba compiles on any thread."""

    def __init__(self) -> None:
        self._lock, self._pauses = threading.Lock(), 0
        self._state = 0.0, time.perf_counter(), True  # a reading, when it was taken, and if it runs

    def on_start(self) -> None:
        self._pause(1)

    def on_end(self) -> None:
        self._pause(-1)

    def _pause(self, change: int) -> None:
        with self._lock:
            self._pauses = max(0, self._pauses + change)
            self._state = self.read(), time.perf_counter(), self._pauses == 0

    def read(self) -> float:
        reading, since, runs = self._state
        return reading + (time.perf_counter() - since) * runs


_clock = _Clock()
compile_events.listeners.append(_clock)


class Stopwatch:
    """A context manager that times its block, less the time that Numba spends compiling."""

    def __enter__(self) -> "Stopwatch":
        self._start = _clock.read()
        self._stop: float | None = None
        return self

    def __exit__(self, *_: object) -> None:
        self._stop = _clock.read()

    @property
    def seconds(self) -> float:
        return (_clock.read() if self._stop is None else self._stop) - self._start


@contextmanager
def time_limit(seconds: float | None, on_expiry: Callable[[], None]) -> Iterator[None]:
    """Call `on_expiry`, from another thread, if the block is still running after `seconds`."""
    ended = threading.Event()

    def watch(limit: float) -> None:
        while not ended.wait(_TICK_SECONDS):
            if stopwatch.seconds >= limit:
                on_expiry()
                return

    with Stopwatch() as stopwatch:
        if seconds is not None:
            threading.Thread(target=watch, args=[seconds], daemon=True).start()
        try:
            yield
        finally:
            ended.set()
