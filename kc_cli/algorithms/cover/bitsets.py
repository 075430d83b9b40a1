"""Depth-first search for a cover of a few dozen rows, with each set of rows as one integer.

A node takes microseconds, so a tiny problem is decided before `dense` would have reduced it.
"""

import numpy as np

_MAX_ROWS = 62
_MAX_NODES = 200


class Undecided(Exception):
    """The problem has too many rows, or needs too many nodes."""


def cover_all(covers: np.ndarray, k: int) -> list[int] | None:
    """Return at most `k` columns that cover every row, or None if there are none."""
    if len(covers) > _MAX_ROWS:
        raise Undecided
    covers = covers[covers.sum(axis=1).argsort(kind="stable")]  # the lowest bit is the hardest row
    masks = (1 << np.arange(len(covers), dtype=np.int64)) @ covers
    rows_of = masks.tolist()
    # For each row, the rows that share a column with it.
    neighbors = np.bitwise_or.reduce(covers * masks, axis=1).tolist()
    open_nodes: list[tuple[int, list[int]]] = [((1 << len(covers)) - 1, [])]
    for _ in range(_MAX_NODES):
        if not open_nodes:
            return None
        uncovered, taken = open_nodes.pop()
        if not uncovered:
            return taken
        if _needs_more_than(k - len(taken), uncovered, neighbors):
            continue
        hardest = uncovered & -uncovered
        columns = {
            rows & uncovered: column for column, rows in enumerate(rows_of) if rows & hardest
        }
        maximal: list[int] = []
        for rows in sorted(columns, key=int.bit_count, reverse=True):
            if all(rows & ~other for other in maximal):
                maximal.append(rows)
        open_nodes += [(uncovered ^ rows, [*taken, columns[rows]]) for rows in reversed(maximal)]
    raise Undecided


def _needs_more_than(count: int, rows: int, neighbors: list[int]) -> bool:
    """Look for more than `count` of these rows, no two of which share a column."""
    for _ in range(count):
        if not rows:
            break
        rows &= ~neighbors[(rows & -rows).bit_length() - 1]
    return rows != 0
