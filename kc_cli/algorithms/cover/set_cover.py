"""Covering the witnesses at one radius, as a set cover with no needless candidate."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from kc_cli.numerics.jit import inline, kernel

_NONE = -1


class Lists(NamedTuple):
    """List i is members[starts[i] : starts[i + 1]]."""

    starts: np.ndarray  # int64
    members: np.ndarray  # int32


class SetCover(NamedTuple):
    """Rows are witnesses and columns are candidates. The current centers are the first columns."""

    items: np.ndarray  # of each column
    rows_of: Lists
    columns_of: Lists


class _Classes(NamedTuple):
    """Items that cover the same rows so far. Class 0 starts with all of them."""

    of_item: np.ndarray
    sizes: np.ndarray
    near: np.ndarray  # how many of a class are near the row in hand
    moves_to: np.ndarray


@numba.njit(inline="always")  # before typing, as a kernel cannot return an array
def members(lists: Lists, index: int) -> np.ndarray:
    return lists.members[lists.starts[index] : lists.starts[index + 1]]


def reduced_cover(rows: Sequence[np.ndarray], centers: Sequence[int], n: int) -> SetCover:
    """`rows` has, for each witness, the items that cover it, as int32.

    An item is left out only if another covers every row that it does, so a cover of a given size
    exists here exactly if it does among all items.
    """
    candidates = _one_of_each_class(rows, n)
    items = np.concatenate([centers, candidates[~np.isin(candidates, centers)]]).astype(np.int64)
    column_of = np.full(n, _NONE, np.int32)
    column_of[items] = np.arange(len(items))
    starts = np.zeros(len(rows) + 1, np.int64)
    columns = np.empty(sum(min(len(row), len(items)) for row in rows), np.int32)
    for index, row in enumerate(rows):
        starts[index + 1] = _append_columns(row, column_of, columns, starts[index])
    return without_dominated(items, Lists(starts, columns[: starts[-1]]), len(centers))


def without_dominated(items: np.ndarray, columns_of: Lists, pinned: int) -> SetCover:
    """Drop each column whose rows another has too, but none of the first `pinned`."""
    rows_of, row_count = _transposed(columns_of, len(items)), len(columns_of.starts) - 1
    sizes = np.diff(rows_of.starts)
    is_kept = np.arange(len(items)) < pinned
    _mark_maximal(
        rows_of,
        np.argsort(-sizes, kind="stable"),
        Lists(columns_of.starts, np.empty_like(columns_of.members)),
        np.zeros(row_count, np.int64),
        np.zeros(len(items), np.uint64),
        is_kept,
    )
    kept = Lists(starts_of(sizes[is_kept]), rows_of.members[np.repeat(is_kept, sizes)])
    return SetCover(items[is_kept], kept, _transposed(kept, row_count))


def starts_of(sizes: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes)])


def _transposed(lists: Lists, count: int) -> Lists:
    starts = starts_of(np.bincount(lists.members, minlength=count))
    transposed = np.empty_like(lists.members)
    _scatter(lists, starts[:-1].copy(), transposed)
    return Lists(starts, transposed)


def _one_of_each_class(rows: Sequence[np.ndarray], n: int) -> np.ndarray:
    classes, count = _Classes(*np.zeros((4, n), np.int32)), 1
    classes.sizes[0] = n
    for row in rows:
        count = _split(classes, count, row)
    first = np.full(count, n)
    np.minimum.at(first, classes.of_item, np.arange(n))
    return first


@kernel
def _split(classes: _Classes, count: int, near_items: np.ndarray) -> int:
    """Part each class into those that are near a row and the rest; return the new count."""
    for item in near_items:
        classes.near[classes.of_item[item]] += 1
    for item in near_items:
        old = classes.of_item[item]
        near = classes.near[old]
        if near > 0:  # the first of its class
            classes.near[old], classes.moves_to[old] = 0, old
            if near < classes.sizes[old]:
                classes.sizes[old] -= near
                classes.sizes[count], classes.moves_to[old] = near, count
                count += 1
        classes.of_item[item] = classes.moves_to[old]
    return count


@kernel
def _append_columns(items: np.ndarray, column_of: np.ndarray, out: np.ndarray, end: int) -> int:
    for item in items:
        if column_of[item] != _NONE:
            out[end] = column_of[item]
            end += 1
    return end


@kernel
def _scatter(lists: Lists, ends: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(lists.starts) - 1):
        for member in members(lists, index):
            out[ends[member]] = index
            ends[member] += 1


@inline
def _is_subset(small: np.ndarray, large: np.ndarray) -> bool:
    """Both are sorted."""
    place = 0
    for row in small:
        while place < len(large) and large[place] < row:
            place += 1
        if place == len(large) or large[place] != row:
            return False
    return True


@kernel
def _mark_maximal(
    rows_of: Lists,
    largest_first: np.ndarray,
    maximal_of: Lists,  # filled here: the maximal columns of each row so far
    counts: np.ndarray,  # and how many those are
    sketches: np.ndarray,  # a bit for each row, modulo 64, to rule out most supersets at once
    is_kept: np.ndarray,
) -> None:
    for column in largest_first:
        rows = members(rows_of, column)
        if len(rows) == 0:
            return
        rarest = rows[0]
        for row in rows:
            sketches[column] |= np.uint64(1) << np.uint64(row & 63)
            if counts[row] < counts[rarest]:
                rarest = row
        for other in members(maximal_of, rarest)[: counts[rarest]]:
            if not sketches[column] & ~sketches[other] and _is_subset(
                rows, members(rows_of, other)
            ):
                break
        else:
            is_kept[column] = True
            for row in rows:
                maximal_of.members[maximal_of.starts[row] + counts[row]] = column
                counts[row] += 1
