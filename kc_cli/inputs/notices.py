"""Telling the user how their data was taken."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import ClassVar, NamedTuple

from kc_cli.errors import InputError
from kc_cli.inputs import limits
from kc_cli.text import terminal_safe

log = logging.getLogger("kc")


class Notice(NamedTuple):
    level: int
    text: str


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


class Subject:
    """A file or a table that messages are about. They name it by its `source`."""

    source: str
    unit: ClassVar[str] = "line"

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    def error(self, line: int, cause: str, separator: str = ": ") -> InputError:
        return InputError(f"{self.source}, {self.unit} {line}{separator}{cause}")

    def check_size(self, size: int, what: str, advice: str = "") -> None:
        """Refuse to make an array of this many bytes if it is over the limit."""
        if size > limits.MAX_ARRAY_BYTES:
            cause = f"{what} would pass the limit of {limits.MAX_ARRAY_BYTES >> 30} GiB"
            raise self.refusal(f"{cause}; {advice}" if advice else cause)

    def notice(self, text: str, level: int = logging.WARNING) -> None:
        """Warn that data was left out or changed, or may have been misunderstood."""
        emit(Notice(level, terminal_safe(f"{self.source}: {text}")))

    def remark(self, text: str) -> None:
        """Give notice of something that the user most likely expects."""
        self.notice(text, logging.INFO)


def emit(notice: Notice) -> None:
    """Log a notice, unless notices are being collected."""
    if (collected := _collected.get()) is None:
        log.log(notice.level, "%s", notice.text)
    else:
        collected.append(notice)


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
