"""One interface for reading the files of a folder or of a zip archive."""

import io
import os
import posixpath
import threading
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from lzma import LZMAError
from pathlib import Path

from kc_cli.errors import InputError
from kc_cli.inputs.limits import MAX_FILES, MAX_ZIP_RATIO, ZIP_BYTES_AT_ANY_RATIO
from kc_cli.inputs.ordering import natural_order

_SYSTEM_FILES = {"__macosx", "thumbs.db", "desktop.ini"}
_UTF8_FLAG = 0x800
# RuntimeError is how zipfile reports a password or an unknown kind of compression.
_READ_ERRORS = (
    OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, LZMAError,
)  # fmt: skip


class Bundle(ABC):
    """A folder or zip. `names` lists its visible files in natural order, with forward slashes."""

    def __init__(self, path: Path, names: list[str]) -> None:
        if len(names) > MAX_FILES:
            raise InputError(f"{path}: holds more than the limit of {MAX_FILES:,} files")
        self.path = path
        self.names = natural_order(names)

    def source(self, name: str) -> str:
        return str(self.path / name.lstrip("/"))

    def read(self, name: str, limit: int) -> bytes:
        """Return a file's bytes, or fail if there are over `limit`. It is thread-safe."""
        with _reading(self.source(name)):
            if self._size(name) > limit:
                raise InputError(f"{self.source(name)}: over the limit of {limit >> 20:,} MiB")
            return self._read(name)

    @abstractmethod
    def _size(self, name: str) -> int: ...

    @abstractmethod
    def _read(self, name: str) -> bytes: ...


class _Folder(Bundle):
    def __init__(self, path: Path) -> None:
        names: list[str] = []
        for parent, folders, files in os.walk(path, onerror=_raise):
            folders[:] = [folder for folder in folders if not _is_hidden(folder)]
            prefix = "".join(f"{part}/" for part in Path(parent).relative_to(path).parts)
            names += (prefix + file for file in files if not _is_hidden(file))
            if len(names) > MAX_FILES:
                break
        super().__init__(path, names)

    def _size(self, name: str) -> int:
        return (self.path / name).stat().st_size

    def _read(self, name: str) -> bytes:
        if not (self.path / name).is_file():
            raise OSError("not a regular file")
        return (self.path / name).read_bytes()


class _Zip(Bundle):
    def __init__(self, path: Path, archive: zipfile.ZipFile, size: int) -> None:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > max(ZIP_BYTES_AT_ANY_RATIO, MAX_ZIP_RATIO * size):
            raise InputError(
                f"{path}: unpacks to {unpacked >> 20:,} MiB, over the limit of {MAX_ZIP_RATIO} "
                "times its size; if you trust it, unpack it first"
            )
        members = ((_name_of(member), member) for member in archive.infolist())
        self._members = {
            name: member
            for name, member in members
            if not name.endswith("/") and not any(map(_is_hidden, name.split("/")))
        }
        self._archive = archive
        self._lock = threading.Lock()
        super().__init__(path, list(self._members))

    def _size(self, name: str) -> int:
        return self._members[name].file_size

    def _read(self, name: str) -> bytes:
        # Asking for the stated size keeps a member that understates it from filling memory.
        with self._lock, self._archive.open(self._members[name]) as file:
            return file.read(self._size(name))


@contextmanager
def open_bundle(content: Path | bytes, source: str = "") -> Iterator[Bundle]:
    """Open a folder or a zip on disk, or the bytes of a zip that messages call `source`."""
    path = content if isinstance(content, Path) else Path(source)
    if isinstance(content, Path) and path.is_dir():
        with _reading(str(path)):
            folder = _Folder(path)
        yield folder
        return
    with _reading(f"{path} (damaged, or not a zip archive)"):
        archive = zipfile.ZipFile(path if isinstance(content, Path) else io.BytesIO(content))
        size = path.stat().st_size if isinstance(content, Path) else len(content)
    with archive:
        yield _Zip(path, archive, size)


def ending_in(names: list[str], suffixes: tuple[str, ...]) -> list[str]:
    return [name for name in names if name.lower().endswith(suffixes)]


def without_common_folder(names: list[str]) -> list[str]:
    """Strip the leading folders that all names share, so a folder and its zip give equal names."""
    shared = posixpath.commonprefix(names).rfind("/") + 1
    return [name[shared:] for name in names]


def _name_of(member: zipfile.ZipInfo) -> str:
    """Return a member's name. macOS and Linux tools write UTF-8 without setting the flag for it."""
    name = member.filename
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/")


def _is_hidden(part: str) -> bool:
    return (part.startswith((".", "~$")) and part != ".") or part.lower() in _SYSTEM_FILES


def _raise(error: OSError) -> None:
    raise error


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _READ_ERRORS as error:
        cause = "it needs a password" if "encrypted" in str(error) else error
        raise InputError(f"{source}: cannot read: {cause}") from error
