"""A radix sort that stops early, for when a rough order will do."""

import numpy as np

from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.threads import in_shares

_MOST_BITS = 11  # of one digit; more buckets than this would not stay in the cache
_KEYS_PER_BUCKET = 4  # that a digit aims at, where there are few keys
_KEYS_PER_THREAD = 30_000


@inline
def _distribute(keys: np.ndarray, out: np.ndarray, shift: int, ends: np.ndarray) -> None:
    """By the digit at `shift`, which has as many values as `ends` has places."""
    # Unsigned indices spare Numba its test for negative ones.
    last_digit, start = np.uint64(len(ends) - 1), 0
    for digit in range(len(ends)):
        ends[digit] = 0
    for key in keys:
        ends[np.uint64(key >> shift) & last_digit] += 1
    for digit in range(len(ends)):
        start, ends[digit] = start + ends[digit], start
    for key in keys:
        bucket = np.uint64(key >> shift) & last_digit
        out[np.uint64(ends[bucket])] = key
        ends[bucket] += 1


@kernel
def _split(keys: np.ndarray, out: np.ndarray, shift: int, ends: np.ndarray) -> None:
    _distribute(keys, out, shift, ends)


@kernel
def _sort_runs(
    keys: np.ndarray,
    spare: np.ndarray,
    runs: np.ndarray,
    count: int,
    low: int,
    enough: int,
    ends: np.ndarray,
) -> None:
    """`runs` is a stack of `count` rows (start, stop, the bit from which on its keys agree)."""
    while count:
        count -= 1
        start, stop, high = runs[count, 0], runs[count, 1], runs[count, 2]
        if stop - start <= enough or high <= low:
            continue
        bits = 1
        while bits < min(_MOST_BITS, high - low) and _KEYS_PER_BUCKET << bits < stop - start:
            bits += 1
        for i in range(start, stop):
            spare[np.uint64(i)] = keys[np.uint64(i)]
        _distribute(spare[start:stop], keys[start:stop], high - bits, ends[: 1 << bits])
        previous = 0
        for end in ends[: 1 << bits]:
            runs[count, 0], runs[count, 1] = start + previous, start + end
            runs[count, 2] = high - bits
            count += end - previous > enough
            previous = end


def roughly_sorted(keys: np.ndarray, low: int, high: int, enough: int) -> np.ndarray:
    """`keys` by their bits from `low` up to `high`, but for runs of at most `enough` keys.

    The argument is overwritten.
    """
    bits = min(_MOST_BITS, high - low)
    result, edges = np.empty_like(keys), np.zeros((1 << bits) + 1, np.int64)
    _split(keys, result, high - bits, edges[1:])

    def sort_share(start: int, stop: int) -> None:
        first, last = edges[:-1].searchsorted([start, stop])
        runs = np.empty(((high - low) // _MOST_BITS + 2 << _MOST_BITS, 3), np.int64)
        count = last - first
        runs[:count, 0], runs[:count, 1] = edges[first:last], edges[first + 1 : last + 1]
        runs[:count, 2] = high - bits
        _sort_runs(result, keys, runs, count, low, enough, np.empty(1 << _MOST_BITS, np.int64))

    in_shares(sort_share, len(keys), _KEYS_PER_THREAD)
    return result
