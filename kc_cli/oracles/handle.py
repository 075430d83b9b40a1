"""The interface between a compiled algorithm and an oracle.

A handle holds pointers to three C functions, so one compiled algorithm serves every oracle, a
user's Python function included, and has no way to reach the true distances. Every query that it
makes is counted here.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kc_cli.numerics.jit import address_of, call_address, inline, numba

QUERIES, BUDGET = 0, 1  # the indices into `counters`


class Handle(NamedTuple):
    """An oracle's C functions. Each takes (settings, data, streams, v, s) and gives raw units."""

    counters: np.ndarray
    sample: int = 0  # (..., count) -> the sum of `count` fresh samples
    exact: int = 0  # (...) -> the sum of all m terms
    read: int = 0  # (..., coordinates, count, out): writes the terms at chosen coordinates
    settings: int = 0
    data: int = 0
    streams: int = 0
    scale: float = 1.0  # raw units -> the oracle's scale, on which algorithms work
    m: int = 0  # the queries that an exact distance costs; 0 if the oracle has none


def compile_for(
    function: Callable[..., float], settings: np.ndarray, data: np.ndarray, *more_arguments: Any
) -> int:
    """Compile one of a handle's C functions for the types of these arrays. Return its address."""
    dtypes = settings.dtype, data.dtype, np.dtype(np.uint64)
    pointers = [numba.types.CPointer(numba.from_dtype(dtype)) for dtype in dtypes]
    return address_of(function, *pointers, numba.int64, numba.int64, *more_arguments)


@inline
def affordable(handle: Handle, queries: int) -> bool:
    """Test whether the budget allows these queries. An interrupted run has no budget left."""
    return handle.counters[QUERIES] + queries <= handle.counters[BUDGET]


@inline
def sample(handle: Handle, v: int, s: int, count: int) -> float:
    """Return the sum of `count` independent samples whose mean is d(v, s)."""
    handle.counters[QUERIES] += count
    arguments = (handle.settings, handle.data, handle.streams, v, s, count)
    return call_address(handle.sample, arguments) * handle.scale


@inline
def mean_of_terms(handle: Handle, raw_sum: float) -> float:
    """Convert a sum of all m raw terms to a distance. Integers sum exactly, so ties stay ties."""
    return raw_sum * handle.scale / handle.m


@inline
def exact(handle: Handle, v: int, s: int) -> float:
    handle.counters[QUERIES] += handle.m
    arguments = (handle.settings, handle.data, handle.streams, v, s)
    return mean_of_terms(handle, call_address(handle.exact, arguments))


@inline
def read(handle: Handle, v: int, s: int, coordinates: np.ndarray, out: np.ndarray) -> None:
    """Write the raw terms of d(v, s) at `coordinates` (int64) to `out` (float64)."""
    count = len(coordinates)
    handle.counters[QUERIES] += count
    source = (handle.settings, handle.data, handle.streams, v, s)
    call_address(handle.read, source + (coordinates.ctypes.data, count, out.ctypes.data))
