"""Ordering points along a Z-curve, so that neighbours in the order are close in space."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lanes import FLOAT64, INT64, Lanes, Memory, emitted, joined, repeat
from kc_cli.numerics.radix import roughly_sorted
from kc_cli.numerics.threads import in_shares

POINTS_PER_THREAD = 30_000
_SIDE_BY_SIDE = 8
_SPREADS = (8, 4, 2, 1)  # the bits of a cell number are moved apart in groups of these sizes
_UNSORTED = 32  # so many neighbours on the curve may be in any order
_SAMPLE = 1024  # points that set the grid; the few outside it go to its edge
_CROWD_SHARE, _LEAST_CROWD = 256, 1024  # a cell with more points gets a grid of its own


class _Grid(NamedTuple):
    origin: Any
    cells_per_unit: Any
    last_cell: Any
    masks: Any  # where the bits lie after each of the spreads
    position_bits: Any


@emitted()
def _encode_next(rows: Rows, grid: _Grid, start: Lanes, stop: Lanes, keys: Memory) -> None:
    """A key is the interleaved bits of a point's cell numbers, and below them its position."""
    m, points = rows.values.shape[1], [(start + i).min(stop - 1) for i in range(_SIDE_BY_SIDE)]

    def interleave(j: Lanes, codes: list[Lanes]) -> list[Lanes]:
        x = joined([rows.values[v][j] for v in points]).to(FLOAT64)
        cells = ((x - grid.origin[j]) * grid.cells_per_unit).max(0).min(grid.last_cell).to(INT64)
        for step, group in enumerate(_SPREADS):
            cells = (cells | cells << ((m - 1) * group).min(63)) & grid.masks[step]
        return [codes[0] << 1 | cells]

    (codes,) = repeat(m, [joined(points).like(0)], interleave)
    packed = codes << grid.position_bits | joined(points)
    for lane, v in enumerate(points):
        keys.store(v, packed.lane(lane))


@kernel
def _encode(rows: Rows, grid: _Grid, start: int, stop: int, keys: np.ndarray) -> None:
    for first in range(start, stop, _SIDE_BY_SIDE):
        _encode_next(rows, grid, first, stop, keys)


@cache
def _masks(m: int, bits: int) -> np.ndarray:
    return np.array(
        [
            sum(1 << (bit - bit % group) * m + bit % group for bit in range(bits))
            for group in _SPREADS
        ]
    )


def _grid_over(sample: np.ndarray, n: int) -> _Grid:
    m, position_bits = sample.shape[1], n.bit_length()
    bits = min(2 * _SPREADS[0], (63 - position_bits) // m)
    coordinates = np.array(sample.T, float, order="C")
    lows = coordinates.min(axis=1)
    with np.errstate(all="ignore"):  # any grid gives an order, and only speed depends on it
        cells_per_unit = 2**bits / (coordinates.max(axis=1) - lows).max()
    return _Grid(lows, float(cells_per_unit), 2**bits - 1, _masks(m, bits), position_bits)


def z_order(rows: Rows, from_sample: bool = True) -> np.ndarray:
    """The positions of the points, in order along the curve."""
    n = len(rows.values)
    grid = _grid_over(rows.values[:: n // _SAMPLE + 1] if from_sample else rows.values, n)
    keys = np.empty(n, np.int64)
    in_shares(lambda start, stop: _encode(rows, grid, start, stop, keys), n, POINTS_PER_THREAD)
    code_bits = rows.values.shape[1] * grid.last_cell.bit_length()
    keys = roughly_sorted(keys, grid.position_bits, grid.position_bits + code_bits, _UNSORTED)
    probes = keys[:: max(n // _CROWD_SHARE, _LEAST_CROWD)] >> grid.position_bits
    cells = np.unique(probes[1:][probes[1:] == probes[:-1]])[:, None]
    all_positions = (1 << grid.position_bits) - 1
    # The search is sound on keys in rough order: all before a crowd are less, all after greater.
    crowds = keys.searchsorted(cells << grid.position_bits | [0, all_positions])
    keys &= all_positions
    for start, stop in crowds:
        if from_sample or stop - start < n:  # or else they are all one point
            crowd = keys[start:stop]
            crowd[:] = crowd[z_order(rows.of(rows.values[crowd]), from_sample=False)]
    return keys
