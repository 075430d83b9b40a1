"""Many lists of positions in two arrays, in the compressed sparse row (CSR) layout."""

from typing import Any, NamedTuple

import numpy as np

from kc_cli.numerics.jit import cgutils, in_kernels, inline, kernel, numba


class Lists(NamedTuple):
    """List i is members[starts[i] : starts[i + 1]]."""

    starts: np.ndarray  # int64
    members: np.ndarray  # uint32: with a sign, Numba would test each index for being negative


def _view_of_members(_context: Any, lists: Any, index: Any) -> Any:
    """A slice without Python's rules for its ends, which take long to compile."""

    def generate(target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        arrays = zip(lists, cgutils.unpack_tuple(builder, values[0]), strict=True)
        starts, view = (target.make_array(kind)(target, builder, value) for kind, value in arrays)
        first = builder.gep(starts.data, [target.cast(builder, values[1], index, numba.int64)])
        start, stop = (builder.load(cgutils.gep(builder, first, step)) for step in (0, 1))
        view.data, view.nitems = builder.gep(view.data, [start]), builder.sub(stop, start)
        view.shape = cgutils.pack_array(builder, [view.nitems])
        return view._getvalue()

    is_plain = lists[0].dtype == numba.int64 and lists[0].layout == lists[1].layout == "C"
    return (lists[1](lists, index), generate) if is_plain else None


@in_kernels(_view_of_members)
def members(lists: Lists, index: int) -> np.ndarray:
    return lists.members[lists.starts[index] : lists.starts[index + 1]]


def starts_of(sizes: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def sizes_of(lists: Lists) -> np.ndarray:
    return np.diff(lists.starts)


def only(lists: Lists, is_kept: np.ndarray) -> Lists:
    sizes = sizes_of(lists)
    return Lists(starts_of(sizes[is_kept]), lists.members[np.repeat(is_kept, sizes)])


def transposed(lists: Lists, count: int) -> Lists:
    """Return, for each of `count` positions, the lists that contain it, in rising order."""
    sizes = np.zeros(count, np.int64)
    _tally(lists.members, sizes)
    result = Lists(starts_of(sizes), np.empty_like(lists.members))
    _scatter(lists, result.starts[:-1].copy(), result.members)
    return result


@kernel
def _tally(positions: np.ndarray, counts: np.ndarray) -> None:
    for position in positions:
        counts[position] += 1


@kernel
def _scatter(lists: Lists, ends: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(lists.starts) - 1):
        for member in members(lists, index):
            out[np.uint64(ends[member])] = index
            ends[member] += 1


def sums_of(lists: Lists, values: np.ndarray) -> np.ndarray:
    """Return, for each list, the sum of the values at its positions."""
    sums = np.empty(len(lists.starts) - 1)
    _add_up(lists, values, sums)
    return sums


@kernel
def _add_up(lists: Lists, values: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = sum_at(values, members(lists, index))


@inline
def sum_at(values: np.ndarray, positions: np.ndarray) -> float:
    """Sum the values at `positions` in two accumulators, so that the additions overlap."""
    even, odd = 0.0, values[positions[-1]] if len(positions) & 1 else 0.0
    for pair in range(np.uint64(len(positions) >> 1)):
        even += values[positions[pair + pair]]
        odd += values[positions[pair + pair + np.uint64(1)]]
    return even + odd
