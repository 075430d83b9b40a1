"""Writing files so that a failure never leaves a partial one."""

import csv
import io
import os
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from kc_cli.errors import InputError

STANDARD_OUTPUT = Path("-")
_LONGEST_STEM = 50  # a temporary name is cut to this, to stay within the limit on file names


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk or a read-only folder into a message that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error


def is_standard_output(path: Path) -> bool:
    """Whether the path is `-`, or another name of the file that standard output goes to."""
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
        # Replacing a file would break its other hard links.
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
