"""What the registry knows about a named dataset."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kc_cli.datasets.dataset import Dataset, Kind


@dataclass(frozen=True)
class Download:
    """A published file. `unpacked` names the result of unzipping it, which is accepted too."""

    url: str
    checksum: str
    filename: str
    unpacked: str
    digest: Callable[[Path], str] | None = None  # computes the checksum, if not of the raw bytes


@dataclass(frozen=True)
class Entry:
    """A named dataset. `load` optionally takes one of `splits`. A generated one has no download."""

    kind: Kind
    summary: str
    load: Callable[..., Dataset]
    splits: tuple[str, ...] = ()
    download: Download | None = None
