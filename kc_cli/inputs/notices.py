"""Telling the user how their data was taken."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from kc_cli.text import terminal_safe

log = logging.getLogger("kc")


class Notice(NamedTuple):
    level: int
    text: str


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def notice(source: str, text: str, level: int = logging.WARNING) -> None:
    """A warning that data was left out or changed, or may have been misunderstood."""
    emit(Notice(level, terminal_safe(f"{source}: {text}")))


def emit(notice: Notice) -> None:
    """Log a notice, unless notices are being collected."""
    if (collected := _collected.get()) is None:
        log.log(notice.level, "%s", notice.text)
    else:
        collected.append(notice)


def remark(source: str, text: str) -> None:
    """A notice of something that the user most likely expects."""
    notice(source, text, logging.INFO)


def _is_not_collected(record: logging.LogRecord) -> bool:
    """Warnings that other packages of kc log during a read are notices too."""
    if (collected := _collected.get()) is None or record.levelno < logging.WARNING:
        return True
    collected.append(Notice(record.levelno, terminal_safe(record.getMessage())))
    return False


log.addFilter(_is_not_collected)


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """Gather this thread's notices in a list, instead of logging them."""
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)
