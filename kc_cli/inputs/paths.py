"""Recognizing what a user's file or folder holds."""

import gzip
import logging
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.arrays import from_array, looks_like_distances
from kc_cli.inputs.bundle import Bundle, open_bundle, without_common_folder
from kc_cli.inputs.npy import map_npy, read_npz
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.tables import read_table
from kc_cli.text import MAX_TEXT_BYTES, decode, read_text

if TYPE_CHECKING:
    from PIL.Image import Image

log = logging.getLogger("kc")

IMAGE_SUFFIXES = (
    ".jpg", ".jpeg", ".jfif", ".png", ".gif", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm",
)  # fmt: skip

_PICKLE = "pickles are never loaded; save the array with numpy.save"
_WORKBOOK = "workbooks are not read; save the sheet as CSV"
_PACKED = "of archives, only zip is read; unpack it first"
_REFUSED_SUFFIXES = {
    **dict.fromkeys((".pkl", ".pickle", ".joblib", ".pt", ".pth"), _PICKLE),
    **dict.fromkeys((".xlsx", ".xls", ".ods", ".numbers"), _WORKBOOK),
    **dict.fromkeys((".tgz", ".bz2", ".xz", ".tar", ".7z", ".rar"), _PACKED),
    **dict.fromkeys(IMAGE_SUFFIXES, "this is one image; give the folder that holds them all"),
}


def read_input(path: Path, kind: Kind | None = None, options: ReadOptions | None = None) -> Dataset:
    """Read an array, a table, or a folder or zip of images. A `kind` of None is recognized."""
    options = options or ReadOptions()
    start = _first_bytes(path)
    if start is None or start.startswith((b"PK\3\4", b"PK\5\6")) or path.suffix.lower() == ".zip":
        with open_bundle(path) as bundle:
            return _read_bundle(bundle, kind, options)
    if start.startswith(b"\x93NUMPY"):
        return _from_stored_array(map_npy(path), kind, str(path))
    if path.suffix.lower() in (".npy", ".npz"):
        raise InputError(f"{path}: not in NumPy's format: damaged, or a pickle; {_PICKLE}")
    if kind == "images":
        raise InputError(f"{path}: images come as a folder, a zip archive or an array")
    if start.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as file:
                raw = file.read(MAX_TEXT_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: damaged or cut short: {error}") from None
        if len(raw) > MAX_TEXT_BYTES:
            raise InputError(f"{path}: unpacks to over {MAX_TEXT_BYTES >> 30} GiB of text")
        return read_table(decode(raw, str(path), options.encoding), str(path), kind, options)
    return read_table(read_text(path, options.encoding), str(path), kind, options)


def previews(path: Path, names: Sequence[str], size: int) -> list["Image"]:
    """Upright RGB pictures of items of an image folder or zip, `size` pixels on the long side."""
    from kc_cli.inputs.images import thumbnail

    with open_bundle(path) as bundle:
        files = _ending_in(bundle, IMAGE_SUFFIXES)
        file_of = dict(zip(without_common_folder(files), files, strict=True))
        if unknown := [name for name in names if name not in file_of]:
            raise InputError(f"{path}: holds no image '{unknown[0]}'")
        return [thumbnail(bundle, file_of[name], size) for name in names]


def _first_bytes(path: Path) -> bytes | None:
    """Enough of a file to tell its format, or None for a folder."""
    try:
        if path.is_dir():
            return None
        if not path.is_file():
            cause = "not a regular file" if path.exists() else "no such file or folder"
            raise InputError(f"{path}: {cause}")
        if refusal := _REFUSED_SUFFIXES.get(path.suffix.lower()):
            raise InputError(f"{path}: {refusal}")
        with path.open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error


def _read_bundle(bundle: Bundle, kind: Kind | None, options: ReadOptions) -> Dataset:
    if kind in (None, "images") and (images := _ending_in(bundle, IMAGE_SUFFIXES)):
        from kc_cli.inputs.images import read_images

        if others := sorted(set(bundle.names) - set(images)):
            log.warning(
                "%s: left out %d of %d files as not images of a known format, such as %s",
                *(bundle.path, len(others), len(bundle.names), others[0]),
            )
        return read_images(bundle, images, options.image_size)
    if arrays := _ending_in(bundle, (".npy",)):
        return _from_stored_array(read_npz(bundle, arrays, options.array), kind, str(bundle.path))
    if kind == "images":
        raise InputError(f"{bundle.path}: holds no images ({' '.join(IMAGE_SUFFIXES)})")
    tables = _ending_in(bundle, (".csv", ".tsv")) or _ending_in(bundle, (".txt", ".dat"))
    if not tables:
        wanted = "table or array" if kind else "images, table or array"
        raise InputError(f"{bundle.path}: holds no {wanted} in a known format")
    if len(tables) > 1:
        raise InputError(
            f"{bundle.path}: holds {len(tables)} tables, such as {tables[0]} and {tables[1]}; "
            "give just one"
        )
    source = bundle.source(tables[0])
    text = decode(bundle.read(tables[0], MAX_TEXT_BYTES), source, options.encoding)
    return read_table(text, source, kind, options)


def _ending_in(bundle: Bundle, suffixes: tuple[str, ...]) -> list[str]:
    return [name for name in bundle.names if name.lower().endswith(suffixes)]


def _from_stored_array(values: np.ndarray, kind: Kind | None, source: str) -> Dataset:
    if kind is None and looks_like_distances(values):
        kind = "distances"
    return from_array(values, kind, source)
