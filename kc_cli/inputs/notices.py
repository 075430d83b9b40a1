"""Telling the user how their data was taken, and how far the reading has come."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

from kc_cli.text import terminal_safe

log = logging.getLogger("kc")
_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notice(source: str, text: str, level: int = logging.WARNING) -> None:
    message = terminal_safe(f"{source}: {text}")
    if (collected := _collected.get()) is None:
        log.log(level, "%s", message)
    else:
        collected.append(message)


def remark(source: str, text: str) -> None:
    """A notice of something that the user most likely expects."""
    notice(source, text, logging.INFO)


def _is_not_collected(record: logging.LogRecord) -> bool:
    """Warnings that other packages of kc log during a read are notices too."""
    if (collected := _collected.get()) is None or record.levelno < logging.WARNING:
        return True
    collected.append(terminal_safe(record.getMessage()))
    return False


log.addFilter(_is_not_collected)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather this thread's notices in a list, instead of logging them."""
    notices: list[str] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def progress_bar(total: int | None, unit: str) -> tqdm:
    """It shows on a terminal, once a read has taken a second."""
    return tqdm(
        total=total, desc="Reading", unit=unit, unit_scale=True, delay=1, disable=None, leave=False
    )


@contextmanager
def elapsed_time() -> Iterator[None]:
    """In place of a bar, for a call into a library that does not tell how far it has come."""
    is_done = threading.Event()
    with tqdm(bar_format="Reading: {elapsed}", delay=1, disable=None, leave=False) as clock:

        def tick() -> None:
            while not is_done.wait(0.5):
                clock.update()

        (ticker := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield
        finally:
            is_done.set()
            ticker.join()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 12) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
