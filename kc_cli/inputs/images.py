"""Image files of any size and mode -> rows of RGB pixels."""

import io
import os
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError
from tqdm import tqdm

from kc_cli.datasets.dataset import Dataset
from kc_cli.errors import InputError
from kc_cli.inputs.bundle import Bundle, without_common_folder
from kc_cli.inputs.limits import MAX_ARRAY_BYTES, MAX_IMAGE_BYTES, MAX_IMAGE_PIXELS
from kc_cli.inputs.options import option

Size = tuple[int, int]

DEFAULT_SIDE = 64
# Naming the formats keeps out those, like EPS, that Pillow hands to another program.
_FORMATS = ("JPEG", "PNG", "GIF", "BMP", "TIFF", "WEBP", "PPM")
_MAX_THREADS = 8
_BATCH = 256


def read_images(bundle: Bundle, files: list[str], side: int | None) -> Dataset:
    width, height = (side, side) if side else _common_size(bundle, files)
    if len(files) * height * width * 3 > MAX_ARRAY_BYTES:
        raise InputError(
            f"{bundle.path}: {len(files):,} images of {width} x {height} pixels pass the limit "
            f"of {MAX_ARRAY_BYTES >> 30} GiB; lower {option('image_size')}"
        )
    values = np.empty((len(files), height * width * 3), np.uint8)
    for position, row in enumerate(pixel_rows(bundle, files, (width, height))):
        values[position] = row
    return Dataset("images", values, without_common_folder(files), (height, width, 3))


def pixel_rows(bundle: Bundle, files: list[str], size: Size) -> Iterator[np.ndarray]:
    """Each image at `size`, flat in height, width, channel order. Holds one batch at a time."""

    def pixels(name: str) -> np.ndarray:
        image = _upright_rgb(bundle, name, max(size))
        return np.asarray(image.resize(size, Image.Resampling.BILINEAR)).ravel()

    with (
        _without_pillow_warnings(),
        ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS)) as pool,
        tqdm(total=len(files), desc="Decoding", delay=1, disable=None, leave=False) as progress,
    ):
        for start in range(0, len(files), _BATCH):
            for row in pool.map(pixels, files[start : start + _BATCH]):
                progress.update()
                yield row


def thumbnail(bundle: Bundle, name: str, side: int) -> Image.Image:
    with _without_pillow_warnings():
        image = _upright_rgb(bundle, name, side)
    scale = side / max(image.size)
    width, height = (max(1, round(length * scale)) for length in image.size)
    return image.resize((width, height), Image.Resampling.LANCZOS)


def _common_size(bundle: Bundle, files: list[str]) -> Size:
    """Small images that share a size keep it, so that their pixels are compared untouched."""
    with _without_pillow_warnings():
        sizes = (_upright_size(bundle, name) for name in files)
        first = next(sizes)
        if max(first) < DEFAULT_SIDE and all(size == first for size in sizes):
            return first
    return DEFAULT_SIDE, DEFAULT_SIDE


def _upright_size(bundle: Bundle, name: str) -> Size:
    with _opened(bundle, name) as image:
        if max(image.size) < DEFAULT_SIDE:
            ImageOps.exif_transpose(image, in_place=True)
        return image.size


def _upright_rgb(bundle: Bundle, name: str, side: int) -> Image.Image:
    """The image as a viewer shows it on white, with enough pixels to be shrunk to `side`."""
    with _opened(bundle, name) as image:
        # A JPEG can be decoded at down to 1/8 scale, several times faster.
        image.draft(None, (4 * side, 4 * side))
        ImageOps.exif_transpose(image, in_place=True)
        if image.mode.startswith(("I", "F")):
            return _eight_bit(image).convert("RGB")
        if image.has_transparency_data:
            white = Image.new("RGBA", image.size, "white")
            return Image.alpha_composite(white, image.convert("RGBA")).convert("RGB")
        return image.convert("RGB")


def _eight_bit(image: Image.Image) -> Image.Image:
    """Pillow's own conversion clips deep pixels at 255 instead of scaling them."""
    white = 1 if image.mode == "F" else 65535
    pixels = np.asarray(image, dtype=np.float32)
    if not 0 <= pixels.min() <= pixels.max() <= white:
        raise ValueError(f"its pixels are not all between 0 and {white}")
    return Image.fromarray(np.rint(pixels * (255 / white)).astype(np.uint8))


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
    """Pillow warns of odd metadata, and of sizes that are within the limit here."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"PIL\.")
        yield
