"""Sampling random terms of images from prefetched queues, to avoid a cache miss per sample.

Each point has its own stream of coordinates, whichever center it is measured against. So its
values at the next coordinates are copied to a queue in one pass over its row, and samples read
that queue in order. The answers are those of `terms.random_terms`, which serves all other data.
"""

import numpy as np

from kc_cli.numerics.jit import Pointer, address_of, inline, numba, pointer_to, prefetch
from kc_cli.numerics.rng import STEP, scramble, to_index
from kc_cli.oracles.terms import POWER, WIDTH

_LENGTH = 2048  # of a queue
_MIN_WIDTH = 3 * _LENGTH  # so that the queues add at most a third to the data
_MAX_COPIED = 65_536  # up to here a refill reads most cache lines of a row
_STREAMS, _LEFT, _QUEUES, _COORDINATES, _ROW_COPY = range(5)  # indices into the table of addresses


@inline
def _next_coordinates(stream: np.uint64, count: int, m: int, out: Pointer) -> None:
    for ahead in range(count):
        out[ahead] = to_index(scramble(stream + np.uint64(ahead + 1) * STEP), m)


@inline
def _head(table: Pointer, v: int, left: int) -> Pointer:
    """Point to the last `left` values in the queue of point v."""
    return pointer_to(table[_QUEUES] + (v + 1) * _LENGTH - left, np.uint8)


@inline
def _copy_of(table: Pointer, row: Pointer, m: int) -> Pointer:
    """Copy a row into the cache in order, which is several times faster than reading at random."""
    copy = pointer_to(table[_ROW_COPY], np.uint8)
    for j in range(m):
        copy[j] = row[j]
    return copy


@inline
def _term(x: np.uint8, y: np.uint8, power: int) -> int:
    difference = int(np.int64(x) - np.int64(y))
    return difference * difference if power == 2 else abs(difference)


@inline
def _sum_many(settings: Pointer, data: int, table: Pointer, v: int, s: int, count: int) -> int:
    m, power = settings[WIDTH], settings[POWER]
    streams, left = pointer_to(table[_STREAMS], np.uint64), pointer_to(table[_LEFT], np.int64)
    row, center = pointer_to(data + v * m, np.uint8), pointer_to(data + s * m, np.uint8)
    coordinates = pointer_to(table[_COORDINATES], np.uint32)
    if count > left[v] and m <= _MAX_COPIED:
        row = _copy_of(table, row, m)
    total = 0
    while count > 0:
        if left[v] > 0:
            _next_coordinates(streams[v], min(count, left[v]), m, coordinates)
        else:
            _next_coordinates(streams[v], _LENGTH, m, coordinates)
            queue, left[v] = _head(table, v, _LENGTH), _LENGTH
            for i in range(_LENGTH):
                queue[i] = row[coordinates[i]]
        head, taken = _head(table, v, left[v]), min(count, left[v])
        for i in range(taken):
            total += _term(head[i], center[coordinates[i]], power)
        streams[v] += np.uint64(taken) * STEP
        left[v] -= taken
        count -= taken
    prefetch(_head(table, v + 1, left[v + 1]), 0)  # Random Sampling takes the points in order
    return total


def _queued_terms(
    settings: Pointer, data: int, table: Pointer, v: int, s: int, count: int
) -> float:
    streams, left = pointer_to(table[_STREAMS], np.uint64), pointer_to(table[_LEFT], np.int64)
    head = _head(table, v, left[v])
    if count == 0:  # a hint that v is next
        prefetch(head, 0)
        prefetch(streams, v)
        return 0.0
    if count > 1 or left[v] == 0:
        return float(_sum_many(settings, data, table, v, s, count))
    streams[v] += STEP
    left[v] -= 1
    m = settings[WIDTH]
    center = pointer_to(data + s * m, np.uint8)
    return float(_term(head[0], center[to_index(scramble(streams[v]), m)], settings[POWER]))


class SampleQueues:
    """Replacements for a handle's `sample` and `streams`, for the values that it `supports`."""

    def __init__(self, streams: np.ndarray) -> None:
        n = len(streams)
        left, queues = np.zeros(n + 1, np.int64), np.empty((n, _LENGTH), np.uint8)
        coordinates, row_copy = np.empty(_LENGTH, np.uint32), np.empty(_MAX_COPIED, np.uint8)
        self._arrays = streams, left, queues, coordinates, row_copy
        self._table = np.array([array.ctypes.data for array in self._arrays], np.int64)
        integer, integers = numba.int64, numba.types.CPointer(numba.int64)
        self.sample = address_of(_queued_terms, integers, integer, integers, *[integer] * 3)
        self.streams = self._table.ctypes.data

    @staticmethod
    def supports(values: np.ndarray) -> bool:
        return values.dtype == np.uint8 and values.shape[1] >= _MIN_WIDTH
