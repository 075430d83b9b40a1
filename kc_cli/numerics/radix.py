"""One step of a most-significant-digit radix sort, for when a rough order will do."""

import numpy as np

from kc_cli.numerics.jit import kernel

MAX_BUCKETS = 1 << 11  # more would not stay in the cache
UNSORTED = 32  # runs of up to this many keys are left unsorted
_KEYS_PER_BUCKET = 4  # the target that sets a digit's width in a short run


def new_runs(keys: int) -> np.ndarray:
    """Allocate a stack of unsorted runs: start, stop, and the bit from which their keys agree."""
    return np.empty((keys // UNSORTED + 2, 3), np.int64)


@kernel
def split(
    keys: np.ndarray, out: np.ndarray, runs: np.ndarray, top: int, low: int, ends: np.ndarray
) -> int:
    """Sort run `top` by its next digit above bit `low`, and replace it by its long buckets.

    Return the new height of the stack. `ends` has room for MAX_BUCKETS.
    """
    start, stop, high = runs[top, 0], runs[top, 1], runs[top, 2]
    buckets = 1
    while high > low and buckets < MAX_BUCKETS and _KEYS_PER_BUCKET * buckets < stop - start:
        buckets, high = 2 * buckets, high - 1
    # Unsigned indices spare Numba its test for negative ones.
    last_digit, edge = np.uint64(buckets - 1), start
    for digit in range(buckets):
        ends[digit] = 0
    for key in keys[start:stop]:
        ends[np.uint64(key >> high) & last_digit] += 1
    for digit in range(buckets):
        count, ends[digit] = ends[digit], edge
        if count > UNSORTED:
            runs[top, 0], runs[top, 1], runs[top, 2] = edge, edge + count, high
            top += 1
        edge += count
    for key in keys[start:stop]:
        bucket = np.uint64(key >> high) & last_digit
        out[np.uint64(ends[bucket])] = key
        ends[bucket] += 1
    return top
