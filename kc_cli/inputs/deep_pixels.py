"""Images of more than 8 bits a channel, which Pillow's own conversions clip or truncate."""

import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from PIL.TiffImagePlugin import BITSPERSAMPLE, PHOTOMETRIC_INTERPRETATION, SAMPLEFORMAT

_WHITE_IS_ZERO, _UNSIGNED = 0, 1
_DEEP_COLOUR = re.compile(r"RGB[AX]?;16[BLN]")
_OTHER_ORDER = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}


class DeepImage(NamedTuple):
    pixels: np.ndarray  # (height, width, 1 or 3)
    white: float  # the format's white level; pixels may lie far below it, or out of range

    @property
    def is_in_range(self) -> bool:
        return bool(0 <= self.pixels.min() <= self.pixels.max() <= self.white)

    def eight_bit(self) -> Image.Image:
        if self.pixels.shape[2] == 3:  # the high byte, as Pillow has it
            levels = self.pixels // ((self.white + 1) / 256)
        else:
            levels = np.rint(self.pixels[..., 0].astype(np.float32) * (255 / self.white))
        return Image.fromarray(levels.clip(0, 255).astype(np.uint8)).convert("RGB")

    def stretched(self) -> "DeepImage":
        """Stretch the contrast to the full range, unless the pixels span most of it already."""
        low, span = float(self.pixels.min()), float(self.pixels.max()) - float(self.pixels.min())
        if not span or (self.is_in_range and span > self.white / 2):
            return self
        return DeepImage((self.pixels - low) * (65535 / span), 65535)

    def resized(self, size: tuple[int, int]) -> "DeepImage":
        low = float(self.pixels.min())  # subtracted, since Pillow resizes in single precision
        channels = [
            Image.fromarray((channel - low).astype(np.float32)).resize(
                size, Image.Resampling.BILINEAR
            )
            for channel in np.moveaxis(self.pixels, 2, 0)
        ]
        return DeepImage(np.dstack(list(map(np.asarray, channels))).astype(float) + low, self.white)


def is_deep(image: Image.Image) -> bool:
    """Return whether an image, which must not be loaded yet, has over 8 bits a channel."""
    tiles = getattr(image, "tile", None)
    return image.mode.startswith(("I", "F")) or bool(
        tiles and _DEEP_COLOUR.fullmatch(_raw_mode(tiles[0]))
    )


def deep_pixels(
    image: Image.Image, again: Image.Image, upright: Callable[[Image.Image], Image.Image]
) -> DeepImage:
    """Decode at full depth. `image` and `again` are one file, opened twice and not yet loaded."""
    if image.mode.startswith("RGB"):
        _swap_bytes(again)
        high, low = (np.asarray(upright(part), np.uint16) for part in (image, again))
        pixels = high << 8 | low
        if image.mode == "RGBA":
            pixels = 65535 - (65535 - pixels[..., :3]) * (pixels[..., 3:] / 65535)
        return DeepImage(pixels[..., :3], 65535)

    tags = getattr(image, "tag_v2", {})
    bits, gray = tags.get(BITSPERSAMPLE, (16,))[0], np.asarray(upright(image))
    if image.mode == "I" and bits == 32 and tags.get(SAMPLEFORMAT, (_UNSIGNED,))[0] == _UNSIGNED:
        gray = gray.view(np.uint32)  # Pillow has only a signed mode
    if not np.isfinite(gray).all():
        raise ValueError("some of its pixels are not finite numbers")
    white = 1 if image.mode == "F" else 2 ** min(bits, 16) - 1
    if tags.get(PHOTOMETRIC_INTERPRETATION) == _WHITE_IS_ZERO:
        gray = white - gray.astype(float)
    return DeepImage(gray[..., None], white)


def _raw_mode(tile: Any) -> str:
    arguments = tile[3]
    return str(arguments[0] if isinstance(arguments, tuple) and arguments else arguments)


def _swap_bytes(image: Any) -> None:
    """Reverse the declared byte order, so Pillow keeps the low byte of 16-bit colour."""
    for place, tile in enumerate(image.tile):
        mode = _raw_mode(tile)
        mode = mode[:-1] + _OTHER_ORDER[mode[-1]]
        fields = (*tile[:3], (mode, *tile[3][1:]) if isinstance(tile[3], tuple) else mode)
        image.tile[place] = tile._make(fields) if hasattr(tile, "_make") else fields
