"""Progress bars, and how often they are redrawn."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

_quiet_seconds = ContextVar("quiet_seconds", default=1.0)  # before a bar appears


def can_draw() -> bool:
    """Test that standard error is open. In a program with no console it is None or closed."""
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)


def on_terminal() -> bool:
    return can_draw() and hasattr(sys.stderr, "isatty") and sys.stderr.isatty()


def redraw_seconds() -> float:
    return 0.1 if on_terminal() else 30  # a log file needs few updates


@contextmanager
def without_bars() -> Iterator[None]:
    token = _quiet_seconds.set(float("inf"))
    try:
        yield
    finally:
        _quiet_seconds.reset(token)


@contextmanager
def progress(label: str, total: int | None, unit: str) -> Iterator[Callable[[int], None]]:
    """Yield a function that reports how much is done. On a terminal, slow work gets a bar.

    Until the bar appears it costs nothing, which matters to a call that takes a millisecond.
    """
    began, bar = monotonic(), None

    def show(done: int) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(done - bar.n)
        elif monotonic() - began > _quiet_seconds.get() and on_terminal():
            from tqdm import tqdm

            bar = tqdm(None, label, total, leave=False, unit=f" {unit}", initial=done)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()


@contextmanager
def elapsed_time(label: str) -> Iterator[None]:
    """Show the elapsed time during a call into a library that does not report its progress."""
    if not on_terminal():
        yield
        return
    from tqdm import tqdm

    is_done = threading.Event()
    with tqdm(bar_format=f"{label}: {{elapsed}}", delay=1, leave=False) as clock:

        def tick() -> None:
            while not is_done.wait(0.5):
                clock.update()

        (ticker := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield
        finally:
            is_done.set()
            ticker.join()
