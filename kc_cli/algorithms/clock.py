"""Time that leaves out compiling, so that a first use is judged and limited as a later one is."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

_TICK_SECONDS = 0.02


class Stopwatch(event.Listener):
    """Runs from when it is entered until it is left, but not while Numba compiles."""

    def __enter__(self) -> "Stopwatch":
        self._lock, self._pauses = threading.Lock(), 0
        self._banked, self._since = 0.0, time.perf_counter()
        event.register("numba:compiler_lock", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compiler_lock", self)
        self._pause(1)

    def on_start(self, _: object) -> None:
        self._pause(1)

    def on_end(self, _: object) -> None:
        self._pause(-1)

    def _pause(self, change: int) -> float:
        with self._lock:
            now = time.perf_counter()
            self._banked += (now - self._since) * (self._pauses == 0)
            self._since, self._pauses = now, max(0, self._pauses + change)
            return self._banked

    @property
    def seconds(self) -> float:
        return self._pause(0)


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
