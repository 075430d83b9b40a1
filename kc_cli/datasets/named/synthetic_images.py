"""A generated stand-in for Tiny ImageNet, with the statistics of photographs.

It is the same on every machine; `draws.py` says which arithmetic keeps it so.
"""

import logging
from collections.abc import Iterator

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.named.cache import cached_images
from kc_cli.datasets.named.draws import exp, normal
from kc_cli.datasets.named.entry import Entry

log = logging.getLogger("kc")

COUNT = 10_000
SIDE = 64
_BATCH = 20  # small enough to stay in the processor's cache
_SEED = 0
_RECIPE = 2  # Raise this with any change to the pixels, so that caches are built again.

# Rows are the RGB directions of brightness, warm against cool, and green against magenta.
_COLOUR_AXES = np.array([[1, 1, 1], [1.2, 0, -1.2], [-0.7, 1.4, -0.7]], np.float32)
# Along those axes: the average image, the spread between images, the spread within one, and the
# spread between images of the logarithm of that.
_MEAN = np.array([0.44, 0.035, 0.005])
_BETWEEN = np.array([0.125, 0.06, 0.022])
_WITHIN = np.array([0.225, 0.05, 0.02])
_WITHIN_LOG_SPREAD = np.array([0.35, 0.5, 0.5])
# The strength of the noise at 2, 4, ... 64 pixels a side. Interpolation weakens all but the last.
_OCTAVES = (8, 8, 8, 8, 8, 5)


def load() -> Dataset:
    def build() -> tuple[list[str], Iterator[np.ndarray]]:
        log.info("Generating %s stand-in images, once", f"{COUNT:,}")
        rng = np.random.RandomState(_SEED)
        batches = (generate(rng, _BATCH) for _ in range(COUNT // _BATCH))
        return [f"synthetic_{i}" for i in range(COUNT)], batches

    return cached_images("synthetic_images", f"{_RECIPE} {COUNT}", (SIDE, SIDE, 3), build)


def generate(rng: np.random.RandomState, count: int) -> np.ndarray:
    """(count, 64, 64, 3) uint8 images, each with its own brightness, contrast and colour."""
    level = _MEAN + _BETWEEN * normal(rng, count, 3)
    contrast = _WITHIN * exp(_WITHIN_LOG_SPREAD * normal(rng, count, 3))
    noise = _pink_noise(rng, count)
    mean, deviation = _mean_and_deviation(noise)
    gain = contrast / deviation
    planes = noise * (255 * gain[..., None]).astype(np.float32)
    planes += (255 * (level - gain * mean)[..., None]).astype(np.float32)

    pixels = np.empty((count, SIDE * SIDE, 3), np.uint8)
    for channel, weights in enumerate(_COLOUR_AXES.T):
        mixed = np.full((count, SIDE * SIDE), 0.5, np.float32)  # so that cutting off rounds
        for axis, weight in enumerate(weights):
            mixed += weight * planes[:, axis]
        pixels[..., channel] = mixed.clip(0, 255, out=mixed)
    return pixels.reshape(count, SIDE, SIDE, 3)


def _pink_noise(rng: np.random.RandomState, count: int) -> np.ndarray:
    """(count, 3, 64 * 64) planes of integers whose amplitude falls as 1 / frequency.

    They are a sum of octaves: each doubling of the resolution adds white noise.
    """
    planes = np.zeros((count, 3, 1, 1), np.int16)
    for strength in _OCTAVES:
        planes = _with_rows_doubled(_with_rows_doubled(planes).swapaxes(2, 3).copy())
        white = np.frombuffer(rng.bytes(planes.size), np.int8).reshape(planes.shape)
        planes += strength * white.astype(np.int16)
    return planes.reshape(count, 3, -1)


def _with_rows_doubled(planes: np.ndarray) -> np.ndarray:
    """Twice as many rows, by linear interpolation."""
    padded = np.concatenate([planes[:, :, :1], planes, planes[:, :, -1:]], axis=2)
    halves = [(3 * planes + neighbors) >> 2 for neighbors in (padded[:, :, :-2], padded[:, :, 2:])]
    return np.stack(halves, axis=3).reshape(len(planes), 3, -1, planes.shape[3])


def _mean_and_deviation(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of each plane, from exact sums."""
    mean = planes.sum(axis=2, dtype=np.int64) / SIDE**2
    mean_square = np.square(planes, dtype=np.int32).sum(axis=2, dtype=np.int64) / SIDE**2
    return mean, np.sqrt(mean_square - mean * mean)


ENTRY = Entry(kind="images", summary="a stand-in for tiny_imagenet", load=load)
