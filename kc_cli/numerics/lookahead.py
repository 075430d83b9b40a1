"""The draws of `rng.py`, for a loop that makes little else.

A stream's next words depend only on its state, so they are made in blocks, by vector instructions.
Nearly every draw is accepted at its first try, and is then read off those words. Any other draw is
left to `rng.py`, from the same state. So the numbers are the same, and the two may take turns.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.numerics.hints import seldom_called
from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.rng import (
    EDGES,
    STEP,
    beta,
    is_squeezed,
    normal,
    scramble,
    ziggurat_place,
)

_BLOCK = 512  # words
_PER_STEP = np.uint64(pow(int(STEP), -1, 2**64))  # a change of state, times this, counts its words
_ONE, _TWO, _FOUR = np.uint64(1), np.uint64(2), np.uint64(4)  # unsigned, for indices with no test
_SPREADS = 1 / np.sqrt(9 * (np.arange(1 << 13).clip(1) - 1 / 3))  # of `gamma`, by shape


class Lookahead(NamedTuple):
    rng: np.ndarray
    start: np.ndarray  # the state before the block's first word
    layers: np.ndarray  # `ziggurat_place` of each word
    shares: np.ndarray


def look_ahead(rng: np.ndarray) -> Lookahead:
    ahead = Lookahead(rng, rng.copy(), np.empty(_BLOCK, np.uint64), np.empty(_BLOCK))
    _refill(ahead.start, rng[0], ahead.layers, ahead.shares)
    return ahead


@kernel
def _refill(start: np.ndarray, state: np.uint64, layers: np.ndarray, shares: np.ndarray) -> None:
    seldom_called()
    start[0] = state
    for j in range(_BLOCK):
        layers[j], shares[j] = ziggurat_place(scramble(state + np.uint64(j + 1) * STEP))


@inline
def _next_place(ahead: Lookahead) -> np.uint64:
    """Where the stream's next four words are in the block."""
    j = (ahead.rng[0] - ahead.start[0]) * _PER_STEP
    if j > np.uint64(_BLOCK) - _FOUR:
        _refill(ahead.start, ahead.rng[0], ahead.layers, ahead.shares)
        return np.uint64(0)
    return j


@inline
def _try_normal(ahead: Lookahead, j: np.uint64) -> tuple[float, bool]:
    layer = ahead.layers[j]
    x = ahead.shares[j] * EDGES[layer]
    return x, abs(x) < EDGES[layer + _ONE]


@inline
def _try_gamma(ahead: Lookahead, j: np.uint64, shape: int) -> tuple[float, bool]:
    mode, is_tabulated = shape - 1 / 3, np.uint64(shape) < np.uint64(len(_SPREADS))
    spread = _SPREADS[np.uint64(shape)] if is_tabulated else 1 / math.sqrt(9 * mode)
    x, is_inner = _try_normal(ahead, j)
    room = (1 - ahead.shares[j + _ONE]) / 2  # 1 less the uniform of that word
    return mode * (1 + spread * x) ** 3, is_inner and is_squeezed(x, spread, room)


@kernel
def _plain_beta(rng: np.ndarray, a: int, b: int) -> float:
    seldom_called()
    return beta(rng, float(a), float(b))


@inline
def quick_normal(ahead: Lookahead) -> float:
    x, is_accepted = _try_normal(ahead, _next_place(ahead))
    if not is_accepted:
        return normal(ahead.rng)
    ahead.rng[0] += STEP
    return x


@inline
def quick_beta(ahead: Lookahead, a: int, b: int) -> float:
    """For whole numbers, whose roots and reciprocals are looked up."""
    j = _next_place(ahead)
    first, is_accepted = _try_gamma(ahead, j, a)
    if is_accepted:
        second, is_accepted = _try_gamma(ahead, j + _TWO, b)
        if is_accepted:
            ahead.rng[0] += _FOUR * STEP
            return first / (first + second)
    return _plain_beta(ahead.rng, a, b)
