"""Tiny ImageNet (Stanford CS231N), from the official zip or its unpacked folder."""

import hashlib
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.named.cache import cached_images
from kc_cli.datasets.named.entry import Download, Entry
from kc_cli.datasets.named.locations import require
from kc_cli.errors import InputError
from kc_cli.inputs.bundle import open_bundle

log = logging.getLogger("kc")

SIDE = 64
DOWNLOAD = Download(
    url="http://cs231n.stanford.edu/tiny-imagenet-200.zip",
    checksum="md5:90528d7ca1a48142e341f4ef8d21d0de",
    filename="tiny-imagenet-200.zip",
    unpacked="tiny-imagenet-200",
)


def load(split: str = "val") -> Dataset:
    path = require("tiny_imagenet", DOWNLOAD)

    def build() -> tuple[list[str], Iterator[np.ndarray]]:
        with open_bundle(path) as bundle:
            files = [name for name in bundle.names if _is_image_of(split, name)]
        if not files:
            raise InputError(f"{path}: holds no images of the split '{split}'")
        log.info("Decoding %s images of %s, once", f"{len(files):,}", path)
        return [name.rpartition("/")[2] for name in files], _decode(path, files)

    return cached_images(f"tiny_imagenet-{split}", _stamp(path, split), (SIDE, SIDE, 3), build)


def _is_image_of(split: str, name: str) -> bool:
    return f"/{split}/" in f"/{name}" and name.lower().endswith(".jpeg")


def _decode(path: Path, files: list[str]) -> Iterator[np.ndarray]:
    from kc_cli.inputs.images import pixel_rows

    with open_bundle(path) as bundle:
        yield from pixel_rows(bundle, files, (SIDE, SIDE))


def _stamp(path: Path, split: str) -> str:
    """Return a digest that changes when a source file is added, removed or rewritten."""
    digest = hashlib.sha256()
    # Some tools unpack an archive into a second folder of its own name.
    unpacked = [*path.glob(f"{split}/**/*"), *path.glob(f"*/{split}/**/*")]
    for file in sorted([path, *unpacked]):
        if file.is_file():
            status = file.stat()
            digest.update(f"{file.name!a} {status.st_size} {status.st_mtime_ns}\n".encode())
    return digest.hexdigest()


ENTRY = Entry(
    kind="images",
    summary="64 x 64 photographs; 248 MB",
    load=load,
    splits=("val", "train", "test"),
    download=DOWNLOAD,
)
