"""Gower's distance between rows of numbers and categories, as a Manhattan distance.

A column of categories holds codes: the position of each row's category among the column's levels.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from kc_cli.errors import InputError

Levels = Sequence[Sequence[str]]  # each column's categories; none for a column of numbers
_MAX_BYTES = 8 << 30


def codes_of(categories: Iterable[str], levels: Sequence[str], default: float) -> np.ndarray:
    """Return the code of each category, or `default` for one that is not among the levels."""
    code_of = {level: code for code, level in enumerate(levels)}
    return np.array([code_of.get(category, default) for category in categories], float)


def with_shared_levels(values: np.ndarray, own: Levels, other: Levels) -> tuple[np.ndarray, Levels]:
    """Recode rows to another table's levels. Return them, and those levels with any new ones."""
    values, shared = values.astype(float), []
    for column, (ours, theirs) in enumerate(zip(own, other, strict=True)):
        if bool(ours) != bool(theirs):
            raise InputError(
                f"coordinate {column + 1} holds categories in only one of the items and the sites"
            )
        shared.append(list(dict.fromkeys([*theirs, *ours])))
        if ours:
            values[:, column] = codes_of(ours, shared[-1], np.nan)[values[:, column].astype(int)]
    return values, shared


def manhattan_coordinates(values: np.ndarray, levels: Levels, reference: np.ndarray) -> np.ndarray:
    """Return coordinates whose Manhattan distance is the sum of Gower's terms.

    A number counts by its share of its column's range in the rows of `reference`, or not at all if
    it is constant there. Each category gets a column, in which its rows have 1/2 and others 0.
    """
    counts = list(map(len, levels)) or [0] * values.shape[1]
    widths = [count if count > 2 else 1 for count in counts]  # two codes are already 1 apart
    if 8 * len(values) * sum(widths) > _MAX_BYTES:
        raise InputError(
            f"metric 'gower' would need over {_MAX_BYTES >> 30} GiB, as coordinate "
            f"{np.argmax(counts) + 1} has {max(counts):,} categories; leave out that column"
        )
    coordinates, start = np.zeros((len(values), sum(widths))), 0
    for column, known, count, width in zip(values.T, reference.T, counts, widths, strict=True):
        low, high = (0.0, 1.0) if count else (float(known.min()), float(known.max()))
        if width > 1:
            coordinates[np.arange(len(values)), start + column.astype(int)] = 0.5
        elif low < high:
            coordinates[:, start] = (column.astype(float) - low) / (high - low)
        start += width
    return coordinates
