"""The set cover matrix, with the removal of dominated rows and columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.lists import Lists, members, only, sizes_of, transposed

_NONE = -1
_MAX_SIGNATURE_WORDS = 16


class SetCover(NamedTuple):
    """A sparse 0/1 matrix, stored both ways. Rows are items and columns are sites."""

    sites: np.ndarray  # the site that each column stands for
    rows_of: Lists
    columns_of: Lists


class _SiteClasses(NamedTuple):
    """A partition of the sites by the rows they cover, refined row by row from one class."""

    of_site: np.ndarray
    sizes: np.ndarray
    hits: np.ndarray  # how many sites of each class cover the current row
    moves_to: np.ndarray


def reduced_cover(sites_of: Lists, centers: Sequence[int], site_count: int) -> SetCover:
    """Build a set cover from each row's sites, overwriting `sites_of`. `centers` come first.

    A site is dropped only if another covers every row that it does, so the optimum is unchanged.
    """
    is_candidate = np.zeros(site_count, np.bool_)
    is_candidate[_one_of_each_class(sites_of, site_count)] = True
    is_candidate[list(centers)] = False
    sites = np.concatenate([centers, np.flatnonzero(is_candidate)]).astype(np.int64)
    column_of = np.full(site_count, _NONE, np.int32)
    column_of[sites] = np.arange(len(sites))
    _renumber(sites_of, column_of)
    columns_of = Lists(sites_of.starts, sites_of.members[: sites_of.starts[-1]])
    return without_dominated(sites, columns_of, len(centers))


def without_dominated(sites: np.ndarray, columns_of: Lists, pinned: int) -> SetCover:
    """Build a set cover without dominated columns, but keep the first `pinned` in any case."""
    cover = SetCover(sites, transposed(columns_of, len(sites)), columns_of)
    return with_columns(cover, undominated_columns(cover) | (np.arange(len(sites)) < pinned))


def undominated_columns(cover: SetCover) -> np.ndarray:
    """Mark the nonempty columns that no other contains. Of equal columns, mark the first."""
    is_kept = np.zeros(len(cover.sites), np.bool_)
    _mark_columns(
        cover.rows_of,
        np.argsort(-sizes_of(cover.rows_of), kind="stable"),
        Lists(cover.columns_of.starts, np.empty_like(cover.columns_of.members)),
        np.zeros(row_count(cover), np.int64),
        _signatures(cover.rows_of, row_count(cover)),
        is_kept,
    )
    return is_kept


def with_columns(cover: SetCover, is_kept: np.ndarray) -> SetCover:
    rows_of = only(cover.rows_of, is_kept)
    return SetCover(cover.sites[is_kept], rows_of, transposed(rows_of, row_count(cover)))


def with_rows(cover: SetCover, is_kept: np.ndarray) -> SetCover:
    columns_of = only(cover.columns_of, is_kept)
    return SetCover(cover.sites, transposed(columns_of, len(cover.sites)), columns_of)


def row_count(cover: SetCover) -> int:
    return len(cover.columns_of.starts) - 1


def undominated_rows(cover: SetCover, is_required: np.ndarray) -> np.ndarray:
    """Mark the rows to keep. A row is dominated if it has all the columns of a required row."""
    is_needed = np.ones(row_count(cover), np.bool_)
    smallest_first = np.argsort(sizes_of(cover.columns_of), kind="stable")
    signatures = _signatures(cover.columns_of, len(cover.sites))
    _unmark_rows(cover, smallest_first[is_required[smallest_first]], signatures, is_needed)
    return is_needed


def components_of(cover: SetCover) -> np.ndarray:
    """Label each row with its connected component, numbered from 0."""
    labels = np.full(row_count(cover), _NONE)
    _flood_fill(cover, labels, np.empty_like(labels), np.zeros(len(cover.sites), np.bool_))
    return labels


@kernel
def _flood_fill(
    cover: SetCover, labels: np.ndarray, stack: np.ndarray, is_seen: np.ndarray
) -> None:
    label = _NONE
    for first in range(len(labels)):
        if labels[first] != _NONE:
            continue
        label += 1
        labels[first], stack[0], height = label, first, 1
        while height:
            height -= 1
            for column in members(cover.columns_of, stack[height]):
                if not is_seen[column]:
                    is_seen[column] = True
                    for row in members(cover.rows_of, column):
                        if labels[row] == _NONE:
                            labels[row], stack[height], height = label, row, height + 1


def _one_of_each_class(sites_of: Lists, site_count: int) -> np.ndarray:
    classes = _SiteClasses(*np.zeros((4, site_count), np.uint32))
    classes.sizes[0] = site_count
    first = np.full(_refine(classes, sites_of), site_count)
    np.minimum.at(first, classes.of_site, np.arange(site_count))
    return first


@kernel
def _refine(classes: _SiteClasses, sites_of: Lists) -> int:
    """Split the classes by each row in turn, and return the number of classes."""
    count = 1
    for row in range(len(sites_of.starts) - 1):
        for site in members(sites_of, row):
            classes.hits[classes.of_site[site]] += 1
        for site in members(sites_of, row):
            old = classes.of_site[site]
            hits = classes.hits[old]
            if hits > 0:  # the first of its class
                classes.hits[old], classes.moves_to[old] = 0, old
                if hits < classes.sizes[old]:
                    classes.sizes[old] -= hits
                    classes.sizes[count], classes.moves_to[old] = hits, count
                    count += 1
            classes.of_site[site] = classes.moves_to[old]
    return count


@kernel
def _renumber(sites_of: Lists, column_of: np.ndarray) -> None:
    start, end = 0, 0
    for row in range(1, len(sites_of.starts)):
        for site in sites_of.members[start : sites_of.starts[row]]:
            sites_of.members[np.uint64(end)] = column_of[site]
            end += column_of[site] != _NONE
        start, sites_of.starts[row] = sites_of.starts[row], end


def _signatures(lists: Lists, count: int) -> np.ndarray:
    """Hash each list into a bit set, so that most subset tests fail without reading the lists."""
    useful_bits = min(count, 8 * len(lists.members) // len(lists.starts))
    words = min(1 << (useful_bits // 64).bit_length(), _MAX_SIGNATURE_WORDS)
    signatures = np.zeros((len(lists.starts) - 1, words), np.uint64)
    _set_bits(lists, signatures)
    return signatures


@kernel
def _set_bits(lists: Lists, signatures: np.ndarray) -> None:
    for index in range(len(signatures)):
        for member in members(lists, index):
            word = (member >> 6) & (signatures.shape[1] - 1)
            signatures[index, word] |= np.uint64(1) << np.uint64(member & 63)


@inline
def _is_subset(lists: Lists, signatures: np.ndarray, small: int, large: int) -> bool:
    """Whether list `small` is a subset of list `large`. Both must be sorted."""
    for word in range(signatures.shape[1]):
        if signatures[small, word] & ~signatures[large, word]:
            return False
    place, others = 0, members(lists, large)
    for member in members(lists, small):
        while place < len(others) and others[place] < member:
            place += 1
        if place == len(others) or others[place] != member:
            return False
    return True


@kernel
def _mark_columns(
    rows_of: Lists,
    largest_first: np.ndarray,
    kept_of: Lists,  # filled here: the maximal columns of each row so far
    counts: np.ndarray,  # and how many those are
    signatures: np.ndarray,
    is_kept: np.ndarray,
) -> None:
    for column in largest_first:
        rows = members(rows_of, column)
        if len(rows) == 0:
            return
        rarest = rows[0]
        for row in rows:
            if counts[row] < counts[rarest]:
                rarest = row
        for other in members(kept_of, rarest)[: counts[rarest]]:
            if _is_subset(rows_of, signatures, column, other):
                break
        else:
            is_kept[column] = True
            for row in rows:
                kept_of.members[kept_of.starts[row] + counts[row]] = column
                counts[row] += 1


@kernel
def _unmark_rows(
    cover: SetCover, smallest_first: np.ndarray, signatures: np.ndarray, is_needed: np.ndarray
) -> None:
    for row in smallest_first:
        columns = members(cover.columns_of, row)
        if is_needed[row] and len(columns):
            rarest = columns[0]
            for column in columns:
                if len(members(cover.rows_of, column)) < len(members(cover.rows_of, rarest)):
                    rarest = column
            for other in members(cover.rows_of, rarest):
                if other != row and is_needed[other]:
                    is_needed[other] = not _is_subset(cover.columns_of, signatures, row, other)
