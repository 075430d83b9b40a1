"""Images that are decoded or generated once, and memory-mapped from then on."""

import json
import math
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.named.locations import cache_folder
from kc_cli.errors import InputError
from kc_cli.files import probe_folder, replacing, write_text

Build = Callable[[], tuple[list[str], Iterable[np.ndarray]]]


def cached_images(key: str, stamp: str, shape: tuple[int, ...], build: Build) -> Dataset:
    """The images stored under `key`, built anew if they are damaged or have another `stamp`.

    `build` returns the names, and the uint8 pixels in pieces that are written as they come.
    """
    pixels = cache_folder() / "decoded" / f"{key}.uint8"
    index = pixels.with_suffix(".json")
    names = _names_if_intact(index, pixels, stamp)
    if names is None:
        names, pieces = build()
        _require_writable(pixels.parent)
        with replacing(pixels) as temporary, temporary.open("wb") as file:
            file.writelines(piece.tobytes() for piece in pieces)
        record = {"stamp": stamp, "checksum": _checksum(pixels, names), "names": names}
        write_text(index, json.dumps(record))
    values = np.memmap(pixels, np.uint8, "r", shape=(len(names), math.prod(shape)))
    return Dataset("images", np.asarray(values), names, shape)


def _require_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe_folder(folder)
    except OSError:
        raise InputError(
            f"{folder}: cannot write the cache; set KC_CACHE_DIR to another folder"
        ) from None


def _names_if_intact(index: Path, pixels: Path, stamp: str) -> list[str] | None:
    try:
        record = json.loads(index.read_bytes())
        if record["stamp"] == stamp and record["checksum"] == _checksum(pixels, record["names"]):
            return record["names"]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def _checksum(pixels: Path, names: list[str]) -> int:
    checksum = zlib.crc32(json.dumps(names).encode())
    with pixels.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum
