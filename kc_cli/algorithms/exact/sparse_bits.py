"""Counting the bits that a sparse fingerprint shares with a panel of centers.

The panel has a row for each bit, with a byte for each center. Adding the rows of a point's few set
bits counts for all the centers at once, and needs no population count, which AVX2 lacks.
"""

from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.metrics import Tanimoto
from kc_cli.numerics import simd
from kc_cli.numerics.distances import Rows, rows_per_thread
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import Simd, SimdArray
from kc_cli.numerics.threads import parallel_for

_UNROLLED = 8  # bits that one pass of the loop adds
_MAX_WORDS = 128  # a panel for longer rows would not stay in the cache
_MAX_BITS_PER_WORD = 8  # on average; denser rows would have lists of over twice their own size


class SetBits(NamedTuple):
    """Point v's set bits are positions[starts[v] : starts[v + 1]], padded with one no row has."""

    starts: Any
    positions: Any


def is_sparse(rows: Rows) -> bool:
    words = rows.values.shape[1]
    is_short = isinstance(rows, Tanimoto) and words <= _MAX_WORDS
    return is_short and rows.sizes.mean() <= _MAX_BITS_PER_WORD * words


@kernel
def _list_bits(words: np.ndarray, bits: SetBits, start: int, stop: int) -> None:
    for v in range(start, stop):
        place = bits.starts[v]
        for j in range(words.shape[1]):
            word = words[v, j]
            while word:
                bits.positions[place] = 64 * j + simd.lowest_bit(word)
                word &= word - 1
                place += 1


def set_bits(rows: Rows) -> SetBits:
    n, words = rows.values.shape
    starts = np.append(0, np.cumsum(-(-rows.sizes.astype(np.int64) // _UNROLLED) * _UNROLLED))
    bits = SetBits(starts, np.full(starts[-1], 64 * words, np.int16))
    parallel_for(lambda a, b: _list_bits(rows.values, bits, a, b), n, rows_per_thread(rows))
    return bits


def unpacked(words: np.ndarray) -> np.ndarray:
    """Return a byte for each bit of these rows, and a last byte of 0 for the padding to read."""
    return np.unpackbits(words.view(np.uint8), 1, 64 * words.shape[1] + 1, bitorder="little")


def shared_bits(bits: SetBits, v: Simd, panel: SimdArray, lanes: int) -> Simd:
    """Count the bits that point v shares with each center of a panel of `unpacked` columns."""
    start = bits.starts[v]

    def add(step: Simd, counts: list[Simd]) -> list[Simd]:
        positions = (bits.positions[start + step * _UNROLLED + i] for i in range(_UNROLLED))
        # `panel[bit]` would multiply by a stride that the compiler does not know.
        first, *others = (panel[0].load(start.like(bit) * lanes, lanes) for bit in positions)
        return [counts[0] + sum(others, first)]

    zeros = v.like(0).to(bits.positions.element).broadcast(lanes)
    return simd.repeat((bits.starts[v + 1] - start) // _UNROLLED, [zeros], add)[0]
