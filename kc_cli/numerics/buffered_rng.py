"""The random draws of `rng.py` from a buffer, for loops that do little but draw.

A stream's next words depend only on its state, so a block of them is generated with SIMD. Nearly
every draw is accepted at its first try, and is then read from the block. Any other draw is left to
`rng.py`, from the same state. So both give the same numbers, and calls to them may be mixed.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.numerics.compiler_hints import never_inline
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.rng import EDGES, STEP, beta, is_squeezed, normal, scramble, ziggurat_point

_BLOCK = 512  # words
_INVERSE_STEP = np.uint64(pow(int(STEP), -1, 2**64))  # turns a change of state into a word count
_ONE, _TWO, _FOUR = np.uint64(1), np.uint64(2), np.uint64(4)  # unsigned, for indices with no test
_GAMMA_SCALES = 1 / np.sqrt(9 * (np.arange(1 << 13).clip(1) - 1 / 3))  # `gamma`'s scale, by shape


class BufferedRng(NamedTuple):
    rng: np.ndarray
    start: np.ndarray  # the state before the block's first word
    layers: np.ndarray  # `ziggurat_point` of each word
    fractions: np.ndarray


def new_buffered_rng(rng: np.ndarray) -> BufferedRng:
    buffer = BufferedRng(rng, rng.copy(), np.empty(_BLOCK, np.uint64), np.empty(_BLOCK))
    _refill(buffer.start, rng[0], buffer.layers, buffer.fractions)
    return buffer


@kernel
def _refill(start: np.ndarray, state: np.uint64, layers: np.ndarray, fractions: np.ndarray) -> None:
    never_inline()
    start[0] = state
    for j in range(_BLOCK):
        layers[j], fractions[j] = ziggurat_point(scramble(state + np.uint64(j + 1) * STEP))


@inline
def _next_index(buffer: BufferedRng) -> np.uint64:
    """Return the index of the stream's next word, refilling if fewer than four are left."""
    j = (buffer.rng[0] - buffer.start[0]) * _INVERSE_STEP
    if j > np.uint64(_BLOCK) - _FOUR:
        _refill(buffer.start, buffer.rng[0], buffer.layers, buffer.fractions)
        return np.uint64(0)
    return j


@inline
def _try_normal(buffer: BufferedRng, j: np.uint64) -> tuple[float, bool]:
    layer = buffer.layers[j]
    x = buffer.fractions[j] * EDGES[layer]
    return x, abs(x) < EDGES[layer + _ONE]


@inline
def _try_gamma(buffer: BufferedRng, j: np.uint64, shape: int) -> tuple[float, bool]:
    mode, is_tabulated = shape - 1 / 3, np.uint64(shape) < np.uint64(len(_GAMMA_SCALES))
    scale = _GAMMA_SCALES[np.uint64(shape)] if is_tabulated else 1 / math.sqrt(9 * mode)
    x, is_inner = _try_normal(buffer, j)
    one_minus_u = (1 - buffer.fractions[j + _ONE]) / 2  # 1 less the uniform of that word
    return mode * (1 + scale * x) ** 3, is_inner and is_squeezed(x, scale, one_minus_u)


@kernel
def _plain_beta(rng: np.ndarray, a: int, b: int) -> float:
    never_inline()
    return beta(rng, float(a), float(b))


@inline
def buffered_normal(buffer: BufferedRng) -> float:
    x, is_accepted = _try_normal(buffer, _next_index(buffer))
    if not is_accepted:
        return normal(buffer.rng)
    buffer.rng[0] += STEP
    return x


@inline
def buffered_beta(buffer: BufferedRng, a: int, b: int) -> float:
    """Draw from Beta(a, b) for integers a and b, whose scale factors come from a table."""
    j = _next_index(buffer)
    first, is_accepted = _try_gamma(buffer, j, a)
    if is_accepted:
        second, is_accepted = _try_gamma(buffer, j + _TWO, b)
        if is_accepted:
            buffer.rng[0] += _FOUR * STEP
            return first / (first + second)
    return _plain_beta(buffer.rng, a, b)
