"""Writing files so that no fault leaves half of one."""

import csv
import io
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any
from weakref import WeakSet

from kc_cli.errors import InputError

STANDARD_OUTPUT = Path("-")
_LONGEST_STEM = 50  # characters of a temporary name, which must fit where the real one does
_closed_in_children: WeakSet[IO[bytes]] = WeakSet()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk or a read-only folder into a message that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error


def is_standard_output(path: Path) -> bool:
    """`-`, or another name of the file that standard output goes to."""
    with suppress(OSError, ValueError):
        return path == STANDARD_OUTPUT or os.path.samestat(path.stat(), os.fstat(1))
    return False


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, whose content goes to `path` once the block has succeeded.

    A link is followed, and a file keeps its mode and owner. What cannot be swapped for a new file,
    such as a pipe or a device, is written to.
    """
    with writing(path):
        real = Path(os.path.realpath(path))
        old = path.stat() if path != STANDARD_OUTPUT and path.exists() else None
        # A file with other hard links would part from them.
        is_plain = old is None or (stat.S_ISREG(old.st_mode) and old.st_nlink == 1)
        can_swap = is_plain and (old is None or os.access(real.parent, os.W_OK))
        way = _swapping(real, old) if can_swap and not is_standard_output(path) else _copying(path)
        with way as temporary:
            yield temporary


@contextmanager
def _swapping(path: Path, old: os.stat_result | None) -> Iterator[Path]:
    temporary = path.with_name(f".{path.name[:_LONGEST_STEM]}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if old:
            temporary.touch(0o600)  # private, until it has the mode of the file that it replaces
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if old:
            with suppress(OSError, AttributeError):  # only root may, and not on Windows
                os.chown(temporary, old.st_uid, old.st_gid)
            temporary.chmod(stat.S_IMODE(old.st_mode))
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def _copying(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield (temporary := Path(folder, "output"))
        if is_standard_output(path):
            sys.stdout.flush()
            sys.stdout.buffer.write(temporary.read_bytes())
            sys.stdout.buffer.flush()
        else:
            path.write_bytes(temporary.read_bytes())


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    # A file name that is not UTF-8 reaches us as surrogates, which no encoding can write.
    write_bytes(path, text.encode(errors="backslashreplace"))


def probe_folder(folder: Path) -> None:
    """Raise OSError unless a file can be made in the folder.

    On Windows, `os.access` calls every folder writable, and `tempfile` therefore takes a refusal
    for a clash of names and tries billions of others.
    """
    probe = folder / f".{os.urandom(6).hex()}.part"
    try:
        probe.touch(exist_ok=False)
    finally:
        with suppress(OSError):
            probe.unlink()


def format_rows(
    rows: Iterable[Mapping[str, Any]], columns: Sequence[str], header: bool = True
) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    if header:
        writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def append_line(file: IO[bytes], line: str, wait: bool = True) -> None:
    """Add a line to an unbuffered file, whole or not at all, and `wait` until it is on disk."""
    end = file.seek(0, os.SEEK_END)
    rest = line.encode()
    try:
        while rest:
            rest = rest[file.write(rest) :]
        if wait:
            os.fsync(file.fileno())
    except OSError:
        file.truncate(end)
        raise


@contextmanager
def exclusive(path: Path, busy: str) -> Iterator[None]:
    """Hold the only lock for a folder or a file, or raise InputError(busy). Creates the file.

    The system frees the lock however the process ends, and a forked child does not keep it.
    """
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        with writing(path):
            real = path.resolve()
            marker = real / ".lock" if real.is_dir() else real.with_name(f".{real.name}.lock")
            marker.parent.mkdir(parents=True, exist_ok=True)
            try:
                held.enter_context(FileLock(marker, timeout=0, thread_local=False))
            except Timeout:
                raise InputError(busy) from None
            if not real.is_dir() and sys.platform != "win32":
                # kc 0.1 locks the file itself. So do we, which makes it safe to remove the marker.
                held.callback(_unless_forked, os.getpid(), marker.unlink)
                file = held.enter_context(real.open("ab", buffering=0))
                _closed_in_children.add(file)
                if not try_lock(file):
                    raise InputError(busy)
                held.callback(_unless_forked, os.getpid(), partial(_unlock, file))
        yield


def _unless_forked(owner: int, release: Callable[[], None]) -> None:
    if os.getpid() == owner:
        with suppress(OSError):
            release()


def _unlock(file: IO[bytes]) -> None:
    """Closing is not enough: a child that was just forked still has the file open."""
    import fcntl

    fcntl.flock(file, fcntl.LOCK_UN)


def _close_inherited_locks() -> None:
    for file in list(_closed_in_children):
        file.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited_locks)


def try_lock(file: IO[bytes]) -> bool:
    """Take the only lock on an open file. The system frees it however the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)  # it locks the byte at the file's position
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
