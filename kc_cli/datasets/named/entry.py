"""What the registry knows about a named dataset."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kc_cli.datasets.dataset import Dataset, Kind


@dataclass(frozen=True)
class Download:
    """A published file. `unpacked` is what unzipping it makes, which serves as well."""

    url: str
    checksum: str
    filename: str
    unpacked: str
    digest: Callable[[Path], str] | None = None  # what the checksum is of, if not the bytes


@dataclass(frozen=True)
class Entry:
    """`load` takes no argument, or one of `splits`. A generated dataset has no `download`."""

    kind: Kind
    summary: str
    load: Callable[..., Dataset]
    splits: tuple[str, ...] = ()
    download: Download | None = None
