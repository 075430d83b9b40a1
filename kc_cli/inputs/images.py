"""Decode image files of any size and mode into rows of RGB pixels."""

import io
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from kc_cli.datasets.dataset import Dataset
from kc_cli.errors import InputError
from kc_cli.inputs.bundle import Bundle, ending_in, open_bundle, without_common_folder
from kc_cli.inputs.deep_pixels import DeepImage, deep_pixels, is_deep
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.formats.unsupported import IMAGE_SUFFIXES
from kc_cli.inputs.limits import MAX_IMAGE_BYTES, MAX_IMAGE_PIXELS
from kc_cli.inputs.options import option
from kc_cli.pool import DaemonPool
from kc_cli.progress import progress

Size = tuple[int, int]

DEFAULT_SIDE = 64
# Naming the formats keeps out those, like EPS, that Pillow hands to another program.
_FORMATS = ("JPEG", "PNG", "GIF", "BMP", "TIFF", "WEBP", "PPM")
_MAX_THREADS = 8
_BATCH = 256
_WHITE = 255
# Deep images whose pixels vary by this many of 255 levels lose little when rounded to 8 bits.
_MIN_SPREAD_FOR_8_BITS = 16
_EXIF_TRANSPOSES = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}  # by EXIF orientation
T = TypeVar("T")


def read_images(folder: File, bundle: Bundle, names: list[str]) -> Dataset:
    files, side = ending_in(names, IMAGE_SUFFIXES), folder.options.image_size
    if others := sorted(set(names) - set(files)):
        count = f"{len(others)} of {len(names)} files"
        folder.notice(f"left out {count} as not images of a known format, such as {others[0]}")
    size = width, height = (side, side) if side else _common_size(bundle, files)
    values = _allocate(folder, files, size, np.uint8)
    in_range = []  # for each deep image, whether it lies within its format's range
    rows = _decode_all(files, lambda name: _row(bundle, name, size))
    for position, (row, is_in_range) in enumerate(rows):
        values[position] = row
        in_range += [] if is_in_range is None else [is_in_range]
    if in_range and (not all(in_range) or _differ_little(values)):
        may_stretch = len(in_range) == len(files) or not all(in_range)
        values = _unrounded_values(folder, bundle, files, size, may_stretch)
    item_names = _item_names(bundle)
    return Dataset("images", values, [item_names[file] for file in files], (height, width, 3))


def pixel_rows(bundle: Bundle, files: list[str], size: Size) -> Iterator[np.ndarray]:
    """Yield each image at `size`, flattened by height, width and channel, a batch at a time."""
    return _decode_all(files, lambda name: _row(bundle, name, size)[0])


def previews(path: Path, names: Sequence[str], size: int) -> list[Image.Image]:
    """Upright RGB pictures of items of an image folder or zip, `size` pixels on the long side."""
    with open_bundle(path) as bundle:
        file_of = {name: file for file, name in _item_names(bundle).items()}
        if unknown := [name for name in names if name not in file_of]:
            raise InputError(f"{path}: holds no image '{unknown[0]}'")
        return [_thumbnail(bundle, file_of[name], size) for name in names]


def _item_names(bundle: Bundle) -> dict[str, str]:
    """Return the name of each image file's item, which is the same whichever subfolder is read."""
    files = ending_in(bundle.names, IMAGE_SUFFIXES)
    return dict(zip(files, without_common_folder(files), strict=True))


def _thumbnail(bundle: Bundle, name: str, side: int) -> Image.Image:
    with _without_pillow_warnings():
        image = _decoded(bundle, name, side)
    if isinstance(image, DeepImage):
        image = image.stretched().eight_bit()
    scale = side / max(image.size)
    width, height = (max(1, round(length * scale)) for length in image.size)
    return image.resize((width, height), Image.Resampling.LANCZOS)


def _allocate(folder: File, files: list[str], size: Size, dtype: type) -> np.ndarray:
    shape = len(files), size[0] * size[1] * 3
    needed = shape[0] * shape[1] * np.dtype(dtype).itemsize
    what = f"{len(files):,} images of {size[0]} x {size[1]} pixels"
    folder.check_size(needed, what, f"lower {option('image_size')}")
    return np.empty(shape, dtype)


def _decode_all(files: list[str], decode: Callable[[str], T]) -> Iterator[T]:
    with (
        _without_pillow_warnings(),
        DaemonPool(min(os.cpu_count() or 1, _MAX_THREADS)) as pool,
        progress("Reading", len(files), "images") as show,
    ):
        for start in range(0, len(files), _BATCH):
            for done, result in enumerate(pool.map(decode, files[start : start + _BATCH]), start):
                show(done)
                yield result


def _row(bundle: Bundle, name: str, size: Size) -> tuple[np.ndarray, bool | None]:
    """Return the 8-bit pixels and, for a deep image, whether they lay within its format's range."""
    image = _decoded(bundle, name, max(size))
    if isinstance(image, DeepImage):
        return _resized(image.eight_bit(), size), image.is_in_range
    return _resized(image, size), None


def _resized(image: Image.Image, size: Size) -> np.ndarray:
    return np.asarray(image.resize(size, Image.Resampling.BILINEAR)).ravel()


def _differ_little(values: np.ndarray) -> bool:
    some = values[:: max(1, len(values) // _BATCH)]
    return len(some) > 1 and some.var(axis=0, dtype=np.float32).mean() < _MIN_SPREAD_FOR_8_BITS**2


def _unrounded_values(
    folder: File, bundle: Bundle, files: list[str], size: Size, may_stretch: bool
) -> np.ndarray:
    """Return float pixels from 0 to 255. If stretched, all deep images share one scale."""

    def shrunk(name: str) -> DeepImage | np.ndarray:
        image = _decoded(bundle, name, max(size))
        return image.resized(size) if isinstance(image, DeepImage) else _resized(image, size)

    values = _allocate(folder, files, size, np.float32)
    images = list(_decode_all(files, shrunk))
    deep = [image.pixels for image in images if isinstance(image, DeepImage)]
    low, high = min(pixels.min() for pixels in deep), max(pixels.max() for pixels in deep)
    if may_stretch:
        folder.notice(f"pixels from {low:g} to {high:g} count as black to white")
    for row, image in zip(values, images, strict=True):
        if isinstance(image, DeepImage):
            black, white = (low, high) if may_stretch else (0, image.white)
            image = (image.pixels - black) * (_WHITE / (white - black or 1))
            image = np.broadcast_to(image, (size[1], size[0], 3))
        row[:] = image.ravel()
    return values


def _common_size(bundle: Bundle, files: list[str]) -> Size:
    """Return the size to compare at. Small images that share a size keep it, unresampled."""
    with _without_pillow_warnings():
        sizes = (_upright_size(bundle, name) for name in files)
        first = next(sizes)
        if max(first) < DEFAULT_SIDE and all(size == first for size in sizes):
            return first
    return DEFAULT_SIDE, DEFAULT_SIDE


def _upright_size(bundle: Bundle, name: str) -> Size:
    with _opened(bundle, name) as image:
        return _oriented(image).size if max(image.size) < DEFAULT_SIDE else image.size


def _decoded(bundle: Bundle, name: str, side: int) -> Image.Image | DeepImage:
    """Decode an image upright and on white, with enough pixels to be shrunk to `side`."""
    with _opened(bundle, name) as image:
        if is_deep(image):
            with _opened(bundle, name) as again:
                return deep_pixels(image, again, _oriented)
        # A JPEG can be decoded at down to 1/8 scale, several times faster.
        image.draft(None, (4 * side, 4 * side))
        upright = _oriented(image)
        if upright.has_transparency_data:
            white = Image.new("RGBA", upright.size, "white")
            return Image.alpha_composite(white, upright.convert("RGBA")).convert("RGB")
        return upright.convert("RGB")


def _oriented(image: Image.Image) -> Image.Image:
    """Apply the EXIF orientation. Pillow's `exif_transpose` rewrites tags, and fails on some."""
    image.load()
    try:
        turn = _EXIF_TRANSPOSES.get(image.getexif().get(ExifTags.Base.Orientation, 1))
    except Exception:  # damaged tags raise errors of many types
        turn = None
    return image if turn is None else image.transpose(turn)


@contextmanager
def _opened(bundle: Bundle, name: str) -> Iterator[Image.Image]:
    raw, source = bundle.read(name, MAX_IMAGE_BYTES), bundle.source(name)
    try:
        with Image.open(io.BytesIO(raw), formats=_FORMATS) as image:
            if image.width * image.height > MAX_IMAGE_PIXELS:
                raise Image.DecompressionBombError
            yield image
    except Image.DecompressionBombError:
        raise InputError(f"{source}: over the limit of {MAX_IMAGE_PIXELS:,} pixels") from None
    except UnidentifiedImageError:
        known = ", ".join(_FORMATS)
        raise InputError(f"{source}: not a readable image; the formats are {known}") from None
    except Exception as error:  # Pillow's decoders raise errors of many types on a damaged file.
        raise InputError(f"{source}: not a readable image: {error}") from error


@contextmanager
def _without_pillow_warnings() -> Iterator[None]:
    """Silence Pillow's warnings of odd metadata, and of sizes that are within our own limit."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"PIL\.")
        yield
