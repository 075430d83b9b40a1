"""The C functions that read an instance's values: matrix entries, and terms of distances."""

import numpy as np

from kc_cli.numerics.jit import Pointer, inline, prefetch
from kc_cli.numerics.rng import STEP, scramble, to_index

WIDTH, POWER = 0, 1  # the indices into `settings`
_LOOKAHEAD = 4  # samples to prefetch ahead, which about covers the latency of memory
_LINE = 64  # bytes in a cache line, and so at most that many values


@inline
def _term(x: float, y: float, power: int) -> float:
    difference = np.float64(x) - np.float64(y)
    return float(difference * difference if power == 2 else abs(difference))


@inline
def _coordinate(state: np.uint64, ahead: int, m: int) -> int:
    return to_index(scramble(state + np.uint64(ahead) * STEP), m)


def matrix_entry(settings: Pointer, data: Pointer, streams: Pointer, v: int, s: int) -> float:
    return data[s * settings[WIDTH] + v]


def all_float_terms(settings: Pointer, data: Pointer, streams: Pointer, v: int, s: int) -> float:
    """Kept for programs written against 0.1. kc sums all the terms in `distance_function.py`."""
    m, total = settings[WIDTH], 0.0
    for j in range(m):
        total += _term(data[v * m + j], data[s * m + j], settings[POWER])
    return total


all_byte_terms = all_float_terms


def random_terms(
    settings: Pointer, data: Pointer, streams: Pointer, v: int, s: int, count: int
) -> float:
    """Sum `count` random terms. Each point has its own stream, so they can be prefetched."""
    m, power = settings[WIDTH], settings[POWER]
    state, total = streams[v], 0.0
    if 2 * count * _LINE > m:  # most of the point will be read, and that is quicker in order
        for j in range(0, m, _LINE):
            prefetch(data, v * m + j)
    else:
        for ahead in range(1, count):
            prefetch(data, v * m + _coordinate(state, ahead + 1, m))
    for ahead in range(count):
        j = _coordinate(state, ahead + 1, m)
        total += _term(data[v * m + j], data[s * m + j], power)
    streams[v] = state + np.uint64(count) * STEP
    prefetch(data, v * m + _coordinate(state, count + _LOOKAHEAD, m))
    return total


def chosen_terms(
    settings: Pointer,
    data: Pointer,
    streams: Pointer,
    v: int,
    s: int,
    coordinates: Pointer,
    count: int,
    out: Pointer,
) -> float:
    m, power = settings[WIDTH], settings[POWER]
    for i in range(count):
        out[i] = _term(data[v * m + coordinates[i]], data[s * m + coordinates[i]], power)
    return 0.0
