"""Sampling random terms of images from prefetched queues, to avoid a cache miss per sample.

Each point has its own stream of coordinates, whichever center it is measured against. So its next
coordinates and its values at them are copied to a queue in one pass over its row, and samples read
that queue in order. The answers are those of `terms.random_terms`, which serves all other data.
"""

import numpy as np

from kc_cli.numerics.jit import Pointer, address_of, inline, numba, pointer_to, prefetch
from kc_cli.numerics.rng import STEP, scramble, to_index_in_simd
from kc_cli.oracles.terms import POWER, WIDTH

_LENGTH = 1024  # of a queue
_ENTRY_BYTES = 4  # an entry is a value in the lowest byte, and its coordinate above that
_MIN_WIDTH, _MAX_WIDTH = 6144, 1 << 24  # the queues add at most two thirds to the data
_MAX_COPIED = 65_536  # up to here a refill reads most cache lines of a row
_STREAMS, _LEFT, _QUEUES, _ROW_COPY = range(4)  # indices into the table of addresses


@inline
def _head(table: Pointer, v: int, left: int) -> Pointer:
    """Point to the last `left` entries in the queue of point v."""
    return pointer_to(table[_QUEUES] + ((v + 1) * _LENGTH - left) * _ENTRY_BYTES, np.uint32)


@inline
def _copy_of(table: Pointer, row: Pointer, m: int) -> Pointer:
    """Copy a row into the cache in order, which is several times faster than reading at random."""
    copy = pointer_to(table[_ROW_COPY], np.uint8)
    for j in range(m):
        copy[j] = row[j]
    return copy


@inline
def _refill(table: Pointer, v: int, row: Pointer, m: int) -> None:
    streams, queue = pointer_to(table[_STREAMS], np.uint64), _head(table, v, _LENGTH)
    state = streams[v]
    for i in range(_LENGTH):
        state += STEP
        queue[i] = to_index_in_simd(scramble(state), m)
    for i in range(_LENGTH):
        queue[i] = queue[i] << 8 | row[queue[i]]
    streams[v] = state


@inline
def _sum_terms(entries: Pointer, count: int, center: Pointer, power: int) -> int:
    total = np.int32(0)  # which a whole queue fits, and which takes half the lanes of an int64
    for i in range(count):
        difference = np.int64(entries[i] & 255) - np.int64(center[entries[i] >> 8])
        total = np.int32(total + (difference * difference if power == 2 else abs(difference)))
    return int(total)


def _queued_terms(
    settings: Pointer, data: int, table: Pointer, v: int, s: int, count: int
) -> float:
    m, left = settings[WIDTH], pointer_to(table[_LEFT], np.int64)
    if count == 0:  # a hint that v is next
        prefetch(_head(table, v, left[v]), 0)
        return 0.0
    row, center = pointer_to(data + v * m, np.uint8), pointer_to(data + s * m, np.uint8)
    if count > left[v] and m <= _MAX_COPIED:
        row = _copy_of(table, row, m)
    if count > 1:
        prefetch(_head(table, v + 1, left[v + 1]), 0)  # Random Sampling takes the points in order
    total = 0
    while count > 0:
        if left[v] == 0:
            _refill(table, v, row, m)
            left[v] = _LENGTH
        taken = min(count, left[v])
        total += _sum_terms(_head(table, v, left[v]), taken, center, settings[POWER])
        left[v] -= taken
        count -= taken
    return float(total)


class SampleQueues:
    """Replacements for a handle's `sample` and `streams`, for the values that it `supports`."""

    def __init__(self, streams: np.ndarray) -> None:
        n = len(streams)
        left, queues = np.zeros(n + 1, np.int64), np.empty((n, _LENGTH), np.uint32)
        self._arrays = streams, left, queues, np.empty(_MAX_COPIED, np.uint8)
        self._table = np.array([array.ctypes.data for array in self._arrays], np.int64)
        integer, integers = numba.int64, numba.types.CPointer(numba.int64)
        self.sample = address_of(_queued_terms, integers, integer, integers, *[integer] * 3)
        self.streams = self._table.ctypes.data

    @staticmethod
    def supports(values: np.ndarray) -> bool:
        return values.dtype == np.uint8 and _MIN_WIDTH <= values.shape[1] <= _MAX_WIDTH
