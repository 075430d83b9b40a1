"""Trigonometry by basic arithmetic, since a library's last digit varies with the processor."""

import math

import numpy as np

from kc_cli.numerics.simd import Simd

# Taylor series in the square of the argument, highest power first, to double precision.
_SINE = [(-1) ** i / math.factorial(2 * i + 1) for i in reversed(range(11))]  # up to 90 degrees
_ARCSINE = [math.comb(2 * i, i) / (4**i * (2 * i + 1)) for i in reversed(range(24))]  # up to 1/2
_ROWS_PER_PIECE = 16_384  # so that the temporary arrays stay in the cache


def unit_vectors(places: np.ndarray) -> np.ndarray:
    """Convert (n, 2) latitudes and longitudes in degrees to (n, 3) points on the unit sphere."""
    vectors = np.empty((len(places), 3))
    for start in range(0, len(places), _ROWS_PER_PIECE):
        piece = slice(start, start + _ROWS_PER_PIECE)
        latitudes, longitudes = places[piece].T
        longitudes = longitudes - 360 * np.rint(longitudes / 360)
        from_meridian, from_axis = np.abs(longitudes), _sine(90 - np.abs(latitudes))
        sideways = _sine(np.minimum(from_meridian, 180 - from_meridian))
        vectors[piece, 0] = from_axis * _sine(90 - from_meridian)
        vectors[piece, 1] = from_axis * np.copysign(sideways, longitudes)
        vectors[piece, 2] = _sine(latitudes)
    return vectors


def _sine(degrees: np.ndarray) -> np.ndarray:
    radians = degrees * (math.pi / 180)
    square, series = radians * radians, np.zeros_like(radians)
    for coefficient in _SINE:
        series *= square
        series += coefficient
    return radians * series


def angles_of(chords: np.ndarray) -> np.ndarray:
    """Return the angle that each chord of the unit sphere spans."""
    sines = (chords / 2).clip(max=1)
    is_small = sines <= 0.5
    reduced = np.where(is_small, sines, np.sqrt((1 - sines) / 2))
    halves = reduced * np.polyval(_ARCSINE, reduced * reduced)
    return 2 * np.where(is_small, halves, math.pi / 2 - 2 * halves)


def arcsine(x: Simd) -> Simd:
    """Compute asin on [0, 1]. Every term is positive, so it is monotonic even with rounding."""
    small = x <= 0.5
    reduced = small.select(x, ((x.like(1) - x) * 0.5).sqrt())
    square, series = reduced * reduced, x.like(0)
    for coefficient in _ARCSINE:
        series = series * square + coefficient
    angle = reduced * series
    return small.select(angle.min(math.pi / 6), (x.like(math.pi / 2) - angle * 2).max(math.pi / 6))
