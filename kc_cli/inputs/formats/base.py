"""A file on its way to being read, and what every format provides."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, BinaryIO, NamedTuple, TypeVar

from kc_cli.datasets.reading import Kind
from kc_cli.errors import InputError
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.tables.table import Table
from kc_cli.text import MAX_TEXT_BYTES, decode_and_name

_START_BYTES = 4096
T = TypeVar("T")


@dataclass
class File:
    """It is on disk, or else it was unpacked or piped into memory."""

    content: Path | bytes
    name: str  # whose suffix may tell the format
    source: str  # what messages call it
    options: ReadOptions
    kind: Kind | None  # as stated
    depth: int = 0  # how many archives hold it
    # The options that were needed to get at the table, such as its sheet.
    used: dict[str, Any] = field(default_factory=dict)
    _results: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

    @cached_property
    def start(self) -> bytes:
        with self.open() as stream:
            return stream.read(_START_BYTES)

    @cached_property
    def text(self) -> str:
        with self.open() as stream:
            if stream.seek(0, io.SEEK_END) > MAX_TEXT_BYTES:
                raise InputError(
                    f"{self.source}: over the limit of {MAX_TEXT_BYTES >> 30} GiB of text"
                )
            raw = self.content.read_bytes() if isinstance(self.content, Path) else self.content
        default = "utf-8" if self.options.guess is False else None
        text, encoding = decode_and_name(raw, self.source, self.options.encoding or default)
        if encoding not in (None, default) or encoding == self.options.encoding is not None:
            self.used["encoding"] = encoding
        return text

    def once(self, parse: Callable[["File"], T]) -> T:
        """For a format that has to parse a file to claim it, and needs the same to read it."""
        if parse not in self._results:
            self._results[parse] = parse(self)
        return self._results[parse]

    def names_column(self, header: str) -> bool:
        """Whether the user asks for a field that the format would leave out."""
        options = self.options
        return header in (*(options.columns or ()), options.weight_column, options.group_column)

    def table(self, table_class: type[Table], **fields: Any) -> Table:
        fields.setdefault("options", self.options)
        return table_class(source=self.source, **fields)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        try:
            content = self.content
            with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as stream:
                yield stream
        except OSError as error:
            raise InputError(f"{self.source}: cannot read: {error.strerror or error}") from error

    def inner(self, content: bytes, name: str, source: str) -> "File":
        if self.depth >= 2:
            raise InputError(f"{self.source}: holds archives within archives; unpack it first")
        return replace(self, content=content, name=name, source=source, depth=self.depth + 1)


class Format(NamedTuple):
    suffixes: tuple[str, ...]  # by which its files are picked out of a folder
    claims: Callable[[File], bool]
    read: Callable[[File], Table | File]  # its table, or the file within it


@contextmanager
def parsing(source: str, what: str) -> Iterator[None]:
    """For calls into libraries, which raise errors of many types on a damaged file."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"{source}: not a readable {what}: {str(error)[:200]}") from error
