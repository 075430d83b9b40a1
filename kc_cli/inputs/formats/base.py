"""An input file, as the formats see it."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, BinaryIO

from kc_cli.datasets.reading import Kind
from kc_cli.errors import InputError, some_of
from kc_cli.inputs.notices import Subject
from kc_cli.inputs.options import ReadOptions, option
from kc_cli.inputs.tables.table import Table
from kc_cli.text import MAX_TEXT_BYTES, decode_and_name

_START_BYTES = 4096


@dataclass
class File(Subject):
    """An input file: on disk, or in memory if it was unpacked or piped in."""

    content: Path | bytes
    name: str  # its suffix may tell the format
    source: str  # what messages call it
    options: ReadOptions
    kind: Kind | None  # the kind that the user stated
    depth: int = 0  # how many archives hold it
    # The options that were needed to get at the table, such as its sheet.
    used: dict[str, Any] = field(default_factory=dict)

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
                raise self.refusal(f"over the limit of {MAX_TEXT_BYTES >> 30} GiB of text")
            raw = self.content.read_bytes() if isinstance(self.content, Path) else self.content
        default = "utf-8" if self.options.guess is False else None
        text, encoding = decode_and_name(raw, self.source, self.options.encoding or default)
        if encoding not in (None, default) or encoding == self.options.encoding is not None:
            self.used["encoding"] = encoding
        return text

    def names_column(self, header: str) -> bool:
        """Return whether an option names this field, which a format would otherwise leave out."""
        options = self.options
        return header in (*(options.columns or ()), options.weight_column, options.group_column)

    def ambiguity(self, what: str, choices: list[str], field: str = "array") -> InputError:
        """Return the refusal of a file with several parts, of which an option must choose one."""
        listed = some_of(choices)
        return self.refusal(f"holds several {what} ({listed}); choose one with {option(field)}")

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
            raise self.refusal(f"cannot read: {error.strerror or error}") from error

    def inner(self, content: Path | bytes, name: str, source: str) -> "File":
        """Return a file that was unpacked from this one."""
        if self.depth >= 2:
            raise self.refusal("holds archives within archives; unpack it first")
        return replace(self, content=content, name=name, source=source, depth=self.depth + 1)


@contextmanager
def parsing(source: str, what: str) -> Iterator[None]:
    """Turn any error that a library raises on a damaged file into an InputError."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"{source}: not a readable {what}: {str(error)[:200]}") from error
