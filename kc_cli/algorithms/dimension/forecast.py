"""Forecasts of an arm's unread terms from those read nearby, for use as control variates.

Neighbouring pixels are alike, so a term is best guessed from its patch. A good forecast lowers
the variance that a bet faces; a bad one costs queries and never the guarantee.
"""

from typing import NamedTuple

import numpy as np

from kc_cli.numerics.jit import inline, kernel

_FIRST_CAPACITY = 64  # terms; an arm with fewer gets one forecast for all its terms
_TERMS_PER_CELL = 2
_PARENT_WEIGHT = 2.0  # a cell's forecast is shrunk to its parent's, weighted as this many terms
_LEVELS = 255  # terms are remembered as bytes; a forecast needs no more


class TermHistory(NamedTuple):
    """The terms that each arm has read, in one shared pool of memory."""

    ranks: np.ndarray  # Morton rank of the t-th coordinate read; empty if items are not images
    pool: np.ndarray
    used: np.ndarray  # (1,): how much of the pool is taken
    starts: np.ndarray  # (n, arms per point): where each arm's terms start in the pool
    tree: np.ndarray  # scratch: (sum, count, forecast) by cell; cell c has children 4c+1..4c+4


class ForecastSummary(NamedTuple):
    total: float  # over all unread terms
    least: float
    most: float


def new_history(
    shape: tuple[int, ...], order: np.ndarray, n: int, arms_per_point: int
) -> TermHistory:
    ranks = _morton_ranks(shape)[order] if len(shape) > 1 else order[:0]
    pool, used = np.empty(4 * len(ranks), np.uint8), np.zeros(1, np.int64)
    tree = np.empty((3, 3 * len(ranks) + 8))
    return TermHistory(ranks, pool, used, np.zeros((n, arms_per_point), np.int64), tree)


def enlarged(history: TermHistory) -> TermHistory:
    return history._replace(pool=np.concatenate([history.pool, np.empty_like(history.pool)]))


def _morton_ranks(shape: tuple[int, ...]) -> np.ndarray:
    """Rank the coordinates in Morton order, channel by channel, so that a range is a patch."""
    row, column, channel = np.indices((*shape[:2], int(np.prod(shape[2:])))).reshape(3, -1)
    key = channel
    for bit in reversed(range(max(shape[:2]).bit_length())):
        key = key << 2 | (row >> bit & 1) << 1 | column >> bit & 1
    return key.argsort().argsort()


@inline
def is_full(history: TermHistory) -> bool:
    return history.used[0] + len(history.ranks) > len(history.pool)


@inline
def _capacity(terms: int, m: int) -> int:
    capacity = _FIRST_CAPACITY
    while capacity < terms:
        capacity *= 4
    return min(capacity, m)


@inline
def append_terms(history: TermHistory, v: int, i: int, read: int, terms: np.ndarray) -> None:
    """Append `terms` to the `read` terms of arm [v, i], moving them if they outgrow their space."""
    m, pool, start = len(history.ranks), history.pool, history.starts[v, i]
    if m == 0:
        return
    if read == 0 or read + len(terms) > _capacity(read, m):
        for t in range(read):
            pool[history.used[0] + t] = pool[start + t]
        start = history.starts[v, i] = history.used[0]
        history.used[0] += _capacity(read + len(terms), m)
    for t, term in enumerate(terms):
        pool[start + read + t] = int(term * _LEVELS + 0.5)


@kernel
def predict(
    history: TermHistory, v: int, i: int, read: int, total: float, m: int, out: np.ndarray
) -> ForecastSummary:
    """Forecast all unread terms from the `read` so far, and write the next few to `out`."""
    mean = (total + 0.25) / (read + 1)  # a pseudo-count keeps it inside (0, 1)
    if read < _FIRST_CAPACITY or len(history.ranks) == 0:
        for t in range(len(out)):
            out[t] = mean
        return ForecastSummary(mean * (m - read), mean, mean)
    shift = 0  # a leaf holds 2^shift coordinates
    while (m >> shift) * _TERMS_PER_CELL > read:
        shift += 2
    leaves, first_leaf = ((m - 1) >> shift) + 1, 0
    while 3 * first_leaf + 1 < leaves:
        first_leaf = 4 * first_leaf + 1
    sums, counts, forecasts = history.tree[0], history.tree[1], history.tree[2]
    for cell in range(first_leaf + leaves):
        sums[cell] = counts[cell] = 0.0
    for t in range(read):
        cell = first_leaf + (history.ranks[t] >> shift)
        sums[cell] += history.pool[history.starts[v, i] + t] * (1 / _LEVELS)
        counts[cell] += 1
    for cell in range(first_leaf + leaves - 1, 0, -1):
        sums[(cell - 1) >> 2] += sums[cell]
        counts[(cell - 1) >> 2] += counts[cell]
    forecasts[0] = mean
    for cell in range(1, first_leaf + leaves):
        prior = _PARENT_WEIGHT * forecasts[(cell - 1) >> 2]
        forecasts[cell] = (sums[cell] + prior) / (counts[cell] + _PARENT_WEIGHT)
    unread_total, least, most = 0.0, mean, mean
    for leaf in range(leaves):
        forecast = forecasts[first_leaf + leaf]
        size = min(m, (leaf + 1) << shift) - (leaf << shift)
        unread_total += forecast * (size - counts[first_leaf + leaf])
        least, most = min(least, forecast), max(most, forecast)
    for t in range(len(out)):
        out[t] = forecasts[first_leaf + (history.ranks[read + t] >> shift)]
    return ForecastSummary(unread_total, least, most)
