"""Build distances, measurements or a network from values on pairs, for matrices and lists alike."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import counted, some_of
from kc_cli.inputs.building.points import without_items
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.squares import ROUNDING
from kc_cli.inputs.tables.table import Table

Names = Sequence[str]
_NOISY = f"for noisy or incomplete distances, use {kind_option('measurements')}"
_UNREACHABLE = f"if it cannot be reached, use {option('missing', 'unreachable')}"


def sites_are_first(table: Table) -> bool:
    return table.options.sites_are in ("from", "rows")


def from_similarities(values: np.ndarray, table: Table) -> np.ndarray:
    """Convert similarities s to distances: 1 - s for scores up to 1, and otherwise max(s) - s."""
    values = np.asarray(values, float)
    highest = float(values.max(where=np.isfinite(values), initial=0))
    top = 1.0 if highest <= 1.001 else highest
    table.notice(f"read as similarities s, at distances {top:g} - s; see {option('similarity')}")
    return np.where(np.isinf(values), np.inf, np.maximum(top - values, 0))


def from_pairs(
    table: Table,
    kind: Kind,
    ends: np.ndarray,
    values: np.ndarray,
    names: Names,
    second_names: Names | None = None,
    weights: np.ndarray | None = None,
) -> Dataset:
    """Build a dataset from a value for each pair. A failed measurement is NaN.

    `ends` is (rows, 2) positions in `names`; the second is in `second_names`, if those are given.
    """
    sites_are = table.options.sites_are
    if kind == "distances":
        return _from_means(table, ends, values, names, second_names, weights)

    def refuse(wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            i, j = ends[wrong.argmax()]
            first, second = names[i], (second_names or names)[j]
            value = values[wrong.argmax()]
            raise table.refusal(f"'{first}' to '{second}' is {value:g}, but {cause}")

    is_kept = ends[:, 0] != ends[:, 1]
    if kind == "network":
        refuse(values < 0, "the length of an edge cannot be negative")
        is_kept &= np.isfinite(values)
        ends = ends[:, ::-1] if sites_are and not sites_are_first(table) else ends
    elif sites_are:
        is_kept = np.ones(len(ends), np.bool_)  # site 7 and item 7 may be different things
    elif table.options.missing == "stop":
        _refuse_absent_pairs(table, ends[is_kept], len(names))
    refuse(is_kept & np.isinf(values), "a measurement is a finite number")
    if kind == "measurements" and sites_are_first(table):
        ends = ends[:, ::-1]
        names, second_names = (second_names, names) if second_names else (names, None)
    rows = np.column_stack([ends, values])[is_kept].astype(float, copy=False)
    has_failed = np.isnan(rows[:, 2])
    return Dataset(
        kind,
        rows[~has_failed] if has_failed.any() else rows,
        names,
        one_way=bool(sites_are),
        site_names=second_names,
        weights=weights,
        failures=rows[has_failed] if has_failed.any() else None,
    )


def _refuse_absent_pairs(table: Table, ends: np.ndarray, n: int) -> None:
    if absent := n * (n - 1) // 2 - len(np.unique(ends.min(axis=1) * n + ends.max(axis=1))):
        raise table.refusal(f"has no value for {counted(absent, 'pair')}; see {option('missing')}")


def _from_means(
    table: Table,
    ends: np.ndarray,
    values: np.ndarray,
    names: Names,
    second_names: Names | None,
    weights: np.ndarray | None,
) -> Dataset:
    """Build a distance matrix in which each pair has the mean of its values."""
    n, m = len(names), len(second_names or names)
    table.check_size(8 * n * m, f"a matrix of {n:,} x {m:,} items")
    places = ends[:, 0] * m + ends[:, 1]
    counts = np.bincount(places, minlength=n * m).reshape(n, m)
    sums = np.bincount(places, values, n * m).reshape(n, m)
    means = sums / counts
    if not np.allclose(means.ravel()[places], values, rtol=ROUNDING, atol=0):
        table.notice("a pair has several values, so their mean is its distance")
    if table.options.sites_are:
        return finish_distances(table, means, names, second_names, weights)
    # Every value counts alike, in whichever direction it is.
    pooled = (sums + sums.T) / (counts + counts.T)
    means = np.where(counts > 0, means, pooled)
    for matrix in means, pooled:
        np.fill_diagonal(matrix, 0)
    dataset = finish_distances(table, pooled, names, None, weights)
    kept = np.arange(n) if dataset.positions is None else dataset.positions
    one_way = np.nan_to_num(means[np.ix_(kept, kept)], nan=np.inf, posinf=np.inf)
    return replace(dataset, directed=_if_directed(one_way, table))


def _if_directed(matrix: np.ndarray, table: Table) -> np.ndarray | None:
    """Return the matrix, with a notice, if its two directions differ beyond rounding."""
    if not (matrix - matrix.T > _tolerance(matrix)).any():
        return None
    table.notice(
        "the two directions of a pair differ, so their mean is its distance; "
        f"for one-way distances, use {option('sites_are', 'from or to')}"
    )
    return matrix


def _tolerance(matrix: np.ndarray) -> float:
    """Return the rounding error to allow. A tiny cosine distance has that of numbers near 1."""
    top = float(matrix.max(where=np.isfinite(matrix), initial=0))
    return max(ROUNDING * top, min(ROUNDING, 0.01 * top))


def finish_distances(
    table: Table, matrix: np.ndarray, rows: Names, columns: Names | None, weights: np.ndarray | None
) -> Dataset:
    """Check a [from, to] matrix, handle its missing entries (NaN), and make it a dataset.

    `columns` is None if they are the same items as the rows. The matrix is copied only if needed.
    """
    options = table.options
    is_clean = matrix.min() >= 0 and not options.sites_are and weights is None
    if is_clean and np.array_equal(matrix, matrix.T):
        return Dataset("distances", np.ascontiguousarray(matrix), rows)

    def refuse(wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            i, j = divmod(int(wrong.argmax()), matrix.shape[1])
            value = "missing" if np.isnan(matrix[i, j]) else f"{matrix[i, j]:.9g}"
            place = f"row '{rows[i]}', column '{(columns or rows)[j]}' is {value}"
            if options.from_column is not None:
                value = "have no value" if value == "missing" else f"are {value} apart"
                place = f"'{rows[i]}' and '{(columns or rows)[j]}' {value}"
            raise table.refusal(f"{place}{cause}")

    tolerance = _tolerance(matrix)
    marker = f"if it marks a gap, say so with {option('missing_value')}"
    refuse(matrix < -tolerance, f", but a distance cannot be negative; {marker}; {_NOISY}")
    matrix = np.maximum(matrix, 0)
    if columns is None:
        _fill_blank_diagonal(matrix, rows)
    else:
        _zero_shared_names(matrix, rows, columns, table)
    if options.missing == "unreachable":
        matrix[np.isnan(matrix)] = np.inf
    elif not options.sites_are and options.missing != "stop":
        # One direction stands for both if the other was not recorded.
        is_missing = np.isnan(matrix) | ((matrix == 0) & (tolerance < matrix.T))
        matrix = np.where(is_missing, matrix.T, matrix)
    if options.missing != "drop":
        refuse(np.isnan(matrix), f"; {_UNREACHABLE}; {_NOISY}")

    directed = None
    if not options.sites_are:
        matrix, directed = matrix / 2 + matrix.T / 2, _if_directed(matrix, table)
    elif sites_are_first(table):
        matrix, (rows, columns) = matrix.T, (columns, rows) if columns else (rows, None)
    dataset = Dataset(
        "distances",
        np.ascontiguousarray(matrix),
        rows,
        one_way=bool(options.sites_are),
        site_names=columns,
        directed=directed,
        weights=weights,
    )
    return _drop_incomplete_items(dataset, table) if options.missing == "drop" else dataset


def _fill_blank_diagonal(matrix: np.ndarray, names: Names) -> None:
    """Set blanks on the diagonal to 0, if rows and columns are evidently the same items."""
    diagonal = matrix.diagonal()
    is_blank = np.isnan(diagonal)
    if not diagonal[~is_blank].any() or not all(map(str.isdecimal, names)):
        np.fill_diagonal(matrix, np.where(is_blank, 0, diagonal))


def _zero_shared_names(matrix: np.ndarray, rows: Names, columns: Names, table: Table) -> None:
    """Put each name that is on both sides at distance 0 from itself, if no such pair is listed.

    A name that is a number is not enough to show that a site and an item are the same place.
    """
    column_of = {name: column for column, name in enumerate(columns)}
    shared = [(row, column_of[name]) for row, name in enumerate(rows) if name in column_of]
    if not shared or not all(np.isnan(matrix[pair]) for pair in shared):
        return
    if any(rows[row].isdecimal() for row, _ in shared):
        table.notice("the two sides differ, so the same number on both is not the same place")
    else:
        matrix[tuple(np.transpose(shared))] = 0
        table.notice(f"{counted(len(shared), 'name')} on both sides: each is at 0 from itself")


def _drop_incomplete_items(dataset: Dataset, table: Table) -> Dataset:
    """Drop items with a missing distance. In one set, the item that lacks the most goes first."""
    is_missing, weights = np.isnan(dataset.values), dataset.weights
    is_dropped = np.zeros(len(dataset), bool) if weights is None else np.isnan(weights)
    if dataset.site_names is not None:
        is_dropped |= is_missing.any(axis=1)
    else:
        is_missing = (is_missing | is_missing.T) & ~is_dropped & ~is_dropped[:, None]
        gaps = is_missing.sum(axis=1)
        while gaps[worst := gaps.argmax()] > 0:
            is_dropped[worst], gaps[worst] = True, 0
            gaps -= is_missing[worst]
    if is_dropped.all():
        raise table.refusal(f"every item has a missing distance; {_UNREACHABLE}")
    if names := [dataset.names[item] for item in np.flatnonzero(is_dropped).tolist()]:
        table.notice(f"skipped {counted(len(names), 'item')} with a gap: {some_of(names)}")
    return without_items(dataset, is_dropped)
