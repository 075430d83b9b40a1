"""Reading what a user names: a file, a folder or a stream."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.bundle import open_bundle, without_common_folder
from kc_cli.inputs.formats import read_file
from kc_cli.inputs.formats.archives import ending_in, read_bundle
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.formats.compressed import read_to_end
from kc_cli.inputs.formats.foreign import IMAGE_SUFFIXES
from kc_cli.inputs.options import ReadOptions

if TYPE_CHECKING:
    from PIL.Image import Image


def read_input(path: Path, kind: Kind | None = None, options: ReadOptions | None = None) -> Dataset:
    """Read a file or folder in any known format. A `kind` of None is recognized."""
    file = File(path, path.name, str(path), options or ReadOptions())
    try:
        is_folder, is_file, exists = path.is_dir(), path.is_file(), path.exists()
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error
    if not exists:
        raise InputError(f"{path}: no such file or folder")
    if not is_folder and not is_file:
        raise InputError(f"{path}: not a regular file; to read from a pipe, give - as the input")
    return read_bundle(file, kind) if is_folder else read_file(file, kind)


def read_stream(
    stream: BinaryIO, source: str, kind: Kind | None = None, options: ReadOptions | None = None
) -> Dataset:
    """`read_input` for an open file. Its format is told by its content alone."""
    return read_file(File(read_to_end(stream, source), "", source, options or ReadOptions()), kind)


def previews(path: Path, names: Sequence[str], size: int) -> list["Image"]:
    """Upright RGB pictures of items of an image folder or zip, `size` pixels on the long side."""
    from kc_cli.inputs.images import thumbnail

    with open_bundle(path) as bundle:
        files = ending_in(bundle.names, IMAGE_SUFFIXES)
        file_of = dict(zip(without_common_folder(files), files, strict=True))
        if unknown := [name for name in names if name not in file_of]:
            raise InputError(f"{path}: holds no image '{unknown[0]}'")
        return [thumbnail(bundle, file_of[name], size) for name in names]
