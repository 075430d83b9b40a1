"""Keeping a second command out of a results folder or a journal."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from weakref import WeakSet

from kc_cli.errors import InputError
from kc_cli.files import writing

log = logging.getLogger("kc")
_closed_in_children: WeakSet[IO[bytes]] = WeakSet()


@contextmanager
def exclusive(path: Path, busy: str) -> Iterator[None]:
    """Hold the only lock for a folder or a file, or raise InputError(busy). Creates the file.

    The system frees the lock however the process ends, and a forked child does not keep it. Where
    a file system has no locks it only warns, since a marker file would outlive a killed job.
    """
    with writing(path):
        locked = path / ".lock" if path.is_dir() else path.resolve()
        locked.parent.mkdir(parents=True, exist_ok=True)
        file = locked.open("ab", buffering=0)
    with file:
        _closed_in_children.add(file)
        try:
            if not try_lock(file):
                raise InputError(busy)
        except OSError as error:
            log.warning(
                "%s: cannot be locked (%s), so take care that no other kc uses it meanwhile.",
                *(path, error.strerror),
            )
        owner = os.getpid()
        try:
            yield
        finally:
            # Closing is not enough: a child that was just forked still has the file open.
            if os.getpid() == owner:
                with suppress(OSError):
                    _set_lock(file, False)


def try_lock(file: IO[bytes]) -> bool:
    """Take the only lock on an open file, or return False if someone else has it."""
    try:
        _set_lock(file, True)
    except (BlockingIOError, PermissionError):
        return False
    return True


if sys.platform == "win32":
    import msvcrt

    _LOCKED_BYTE = 1 << 40  # beyond any content, since no other handle can read or write it

    def _set_lock(file: IO[bytes], is_held: bool) -> None:
        file.seek(_LOCKED_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if is_held else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _set_lock(file: IO[bytes], is_held: bool) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if is_held else fcntl.LOCK_UN)

    def _close_inherited_locks() -> None:
        for file in list(_closed_in_children):
            file.close()

    os.register_at_fork(after_in_child=_close_inherited_locks)
