"""Convert coordinates to the forms that metrics need: z-scores, packed bits or degrees."""

import re
from dataclasses import replace

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.metrics import Cosine, Tanimoto
from kc_cli.datasets.systems import DEGREES, Places
from kc_cli.errors import InputError
from kc_cli.numerics.distances import own_totals
from kc_cli.numerics.threads import parallel_for

_LATITUDE, _LONGITUDE = {"lat", "latitude"}, {"lon", "lng", "long", "longitude"}
_NORTHING = {"y", "northing"}
_SAFE_LENGTHS = 1e-100, 1e100  # products of norms in this range neither overflow nor underflow
_VALUES_PER_PIECE = 1 << 19  # few enough to stay in the cache between checking and packing


def standardized(values: np.ndarray, count: int | None = None) -> np.ndarray:
    """Return a copy whose columns have mean 0 and variance 1, or are 0 if they were constant.

    The statistics are those of the first `count` rows.
    """
    lows, highs = values[:count].min(axis=0).astype(float), values[:count].max(axis=0).astype(float)
    # Scaling by a power of two changes no digit, and keeps the squares in range.
    scores = np.ldexp(values, -np.frexp(np.maximum(highs, -lows))[1], dtype=float)
    scores -= scores[:count].mean(axis=0)
    scores /= np.where(lows < highs, np.sqrt(np.square(scores[:count]).mean(axis=0)), np.inf)
    return scores


def with_lengths(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and each row's norm. Rows are rescaled, in a copy, if a norm is extreme."""
    values = dataset.values
    lengths = _lengths(values)
    if _SAFE_LENGTHS[0] < lengths.min() and lengths.max() < _SAFE_LENGTHS[1]:
        return values, lengths
    magnitudes = _max_magnitudes(values)
    if not magnitudes.all():
        name = dataset.names[int(magnitudes.argmin())]
        raise InputError(f"item '{name}' is all zeros, so it has no cosine distance")
    values = np.ldexp(values, -np.frexp(magnitudes)[1][:, None])
    return values, _lengths(values)


def unit_rows(values: np.ndarray) -> np.ndarray:
    rows = values / _max_magnitudes(values)[:, None]  # so that multiples of a row become equal
    rows /= _lengths(rows)[:, None]
    return rows


def _lengths(values: np.ndarray) -> np.ndarray:
    return np.sqrt(-own_totals(Cosine.of(values)))


def _max_magnitudes(values: np.ndarray) -> np.ndarray:
    return np.maximum(values.max(axis=1).astype(float), -values.min(axis=1).astype(float))


def are_bits(values: np.ndarray) -> bool:
    if values.dtype == np.uint8:
        return bool(values.max() <= 1)
    return bool(((values == 0) | (values == 1)).all())


def packed_bits(values: np.ndarray) -> np.ndarray | None:
    """Pack the rows into 64-bit words. Return None unless every value is 0 or 1."""
    n, m = values.shape
    packed, step = np.zeros((n, 8 * -(-m // 64)), np.uint8), max(1, _VALUES_PER_PIECE // m)

    def pack(start: int, stop: int) -> bool:
        for first in range(start, stop, step):
            piece = slice(first, min(first + step, stop))
            if not are_bits(values[piece]):
                return False
            bits = values[piece].astype(np.uint8, copy=False)
            packed[piece, : -(-m // 8)] = np.packbits(bits, axis=1, bitorder="little")
        return True

    return packed.view(np.int64) if all(parallel_for(pack, n, 4 * step)) else None


def require_bits(dataset: Dataset) -> np.ndarray:
    words = packed_bits(dataset.values)
    if words is None:
        row = next(row for row, values in enumerate(dataset.values) if not are_bits(values))
        value = next(value for value in dataset.values[row] if value not in (0, 1))
        raise InputError(
            f"metric 'tanimoto' needs values of 0 and 1, one bit a column, "
            f"but item '{dataset.names[row]}' has {value:g}"
        )
    return words


def bit_counts(words: np.ndarray) -> np.ndarray:
    return -own_totals(Tanimoto.of(words))


def _words(header: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower()))


def place_columns(dataset: Dataset) -> tuple[int, int] | None:
    """Return the columns of latitude and longitude, if the headers name exactly one of each."""
    words = list(map(_words, dataset.columns))
    latitudes = [column for column, own in enumerate(words) if own & _LATITUDE]
    longitudes = [column for column, own in enumerate(words) if own & _LONGITUDE]
    if len(latitudes) == len(longitudes) == 1 and latitudes != longitudes:
        return latitudes[0], longitudes[0]
    return None


def located(dataset: Dataset, metric: str | None = None) -> Places | None:
    """Return the items' places on a map, if they have a latitude and longitude, or two values."""
    if dataset.kind != "points" or dataset.levels:
        return None
    if columns := place_columns(dataset):
        xy = dataset.values.take(columns[::-1], axis=1).astype(float)
        return Places(xy, dataset.system or (None if (abs(xy) > (360, 90)).any() else DEGREES))
    if dataset.values.shape[1] != 2:
        return None
    if metric == "haversine" and not dataset.system:
        return Places(places(dataset)[:, ::-1], DEGREES)
    is_y_first = bool(dataset.columns) and not _NORTHING.isdisjoint(_words(dataset.columns[0]))
    return Places(dataset.values[:, :: -1 if is_y_first else 1].astype(float), dataset.system)


def places(dataset: Dataset) -> np.ndarray:
    """Return (n, 2) latitudes and longitudes, found by their headers or as the only two columns."""
    columns, m = place_columns(dataset), dataset.values.shape[1]
    if dataset.system and (found := located(dataset)):
        dataset, columns = replace(dataset, values=found.in_degrees().xy), (1, 0)
    if columns is None and m != 2:
        raise InputError(
            f"metric 'haversine' needs a latitude and a longitude, but there are {m} coordinates; "
            "head one column 'latitude' and one 'longitude'"
        )
    if columns is None and [header.lower() for header in dataset.columns] == ["x", "y"]:
        columns = 1, 0  # as on a map
    degrees = dataset.values.take(columns or (0, 1), axis=1).astype(float, copy=False)
    for name, limit, values in zip(("latitude", "longitude"), (90, 360), degrees.T, strict=True):
        row = int(np.abs(values).argmax())
        if abs(values[row]) > limit:
            order = "" if columns else "; without headers to say so, latitude comes first"
            raise InputError(
                f"item '{dataset.names[row]}' has {name} {values[row]:g}, but metric 'haversine' "
                f"needs degrees from -{limit} to {limit}{order}"
            )
    return degrees
