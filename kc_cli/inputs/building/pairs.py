"""Build distances, measurements or a network from a list of pairs."""

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import counted
from kc_cli.inputs.building.relations import from_pairs, from_similarities, sites_are_first
from kc_cli.inputs.building.usage import TableUsage, read_weights, refuse_text_cells
from kc_cli.inputs.options import option
from kc_cli.inputs.ordering import natural_argsort
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.ids import Ids, folded
from kc_cli.inputs.tables.numbers import without_placeholder
from kc_cli.inputs.tables.table import Table, WantedColumns


def no_measurements() -> Dataset:
    return Dataset("measurements", np.empty((0, 3)), [])


def build_pairs(table: Table, kind: Kind, usage: TableUsage) -> Dataset:
    options = table.options
    first, second, value = (table.column(f"{role}_column") for role in ("from", "to", "value"))
    if first is None or second is None or (value is None and kind == "distances"):
        needed = ", ".join(option(f"{role}_column") for role in ("from", "to", "value"))
        raise table.refusal(f"to state a list of pairs, give {needed}")
    ids, parsed = table.ids(WantedColumns((), (first, second), is_ragged=True))
    reverse = table.column("reverse_column")
    used = {first: "from", second: "to", value: "value", reverse: "reverse"}
    columns = [column for column in used if column is not None]
    usage.start(parsed, columns, [used[column] for column in columns])
    if not len(parsed.lines):
        if kind == "measurements":
            return no_measurements()
        raise table.refusal("holds a header but no rows")
    ways = [value] if reverse is None else [value, reverse]
    values = np.column_stack([_values(table, kind, way, len(parsed.lines)) for way in ways])
    if options.similarity and value is not None and not np.isnan(values).all():
        values = from_similarities(values, table)
    weights = read_weights(table, True)
    if options.match_case is False:
        ids = _in_usual_spelling(ids)

    has_blank = ids.has_blank
    if options.missing != "drop":
        usage.refuse(has_blank, "an item is missing")
    is_named = usage.leave_out(has_blank, "with no item")
    if not is_named.any():
        raise table.refusal("no row names two items")
    codes, values = ids.codes[is_named], values[is_named]
    has_sides = kind != "network" and bool(options.sites_are)
    has_two_sets = has_sides and reverse is None and np.setxor1d(codes[:, 0], codes[:, 1]).size > 0
    ends, names = _number_items(codes, ids.names, has_two_sets)
    if weights is not None:
        weights = _weights_of_items(table, ends, weights[is_named], names)

    is_pair = (ends[:, 0] != ends[:, 1]) | has_two_sets
    has_no_value = np.isnan(values).all(axis=1) & is_pair
    if kind == "measurements":
        usage.refuse(np.isinf(values).any(axis=1) & is_pair, "the value is not a finite number")
    if options.missing == "stop" or (kind == "network" and not options.missing):
        usage.refuse(has_no_value, f"the value is missing; see {option('missing')}")
    placeholder = "" if options.missing_value is None else f" or {options.missing_value:g}"
    may_fail = kind == "measurements" and value is not None
    effect = "; such a row counts as a failed measurement" if may_fail else ""
    usage.leave_out(has_no_value, f"with no value{placeholder}", effect)
    ends, values = np.vstack([ends, ends[:, ::-1]][: len(ways)]), values.T.ravel()
    is_kept = ~np.isnan(values) | may_fail
    second_names = names[1] if has_two_sets else None
    return from_pairs(table, kind, ends[is_kept], values[is_kept], names[0], second_names, weights)


def _values(table: Table, kind: Kind, column: int | None, rows: int) -> np.ndarray:
    """Read each pair's value. With no column, an edge has length 1 and a measurement is NaN."""
    if column is None:
        return np.full(rows, 1.0 if kind == "network" else np.nan)
    parsed = table.parse(WantedColumns([column], (), is_ragged=True))
    refuse_text_cells(table, parsed)
    values = without_placeholder(table, parsed.numbers[:, 0].astype(float))
    return _false_as_missing(table, column, values)


def _false_as_missing(table: Table, column: int, values: np.ndarray) -> np.ndarray:
    """Take False among quantities as missing, not 0: ping libraries return it on a failure."""
    zeros = np.flatnonzero(values == 0).tolist()
    if not zeros or np.isin(values[~np.isnan(values)], (0, 1)).all():
        return values
    if isinstance(table, TextTable) and "false" not in table.text.lower():
        return values  # a search is much quicker than parsing the column again
    (cells,) = table.parse(WantedColumns((), [column], is_ragged=True)).texts
    if falses := [row for row in zeros if cells[row].lower() == "false"]:
        table.notice(f"took {counted(len(falses), 'value')} of False for a gap")
        values[falses] = np.nan
    return values


def _in_usual_spelling(ids: Ids) -> Ids:
    """Merge names that differ only in case, width or spacing, under the commonest spelling."""
    mentions = np.bincount(ids.codes.ravel(), minlength=len(ids.names))
    rarest_first = [ids.names[code] for code in np.argsort(-mentions, kind="stable")[::-1]]
    usual = {folded(name): name for name in rarest_first}
    return ids.merged(usual[folded(name)] for name in ids.names)


def _number_items(
    codes: np.ndarray, ids: list[str], has_two_sets: bool
) -> tuple[np.ndarray, list[list[str]]]:
    """Return each pair's ends as positions, and the names on each side.

    Items keep the order of the matrix that the list was written from, or else are in natural order.
    """

    def numbered(orders: list[np.ndarray]) -> np.ndarray:
        position = np.zeros((2, len(ids)), np.int64)
        for side, order in enumerate(orders):
            position[side, order] = np.arange(len(order))
        return position[[0, 1], codes]

    def by_first_appearance(cells: np.ndarray) -> np.ndarray:
        first = np.full(len(ids), len(cells))
        np.minimum.at(first, cells, np.arange(len(cells)))
        return cells[np.sort(first[first < len(cells)])]

    if has_two_sets:
        appearances = [[by_first_appearance(side) for side in codes.T]]
        is_full = len(codes) == len(appearances[0][0]) * len(appearances[0][1])
    else:
        appearances = [[by_first_appearance(ends.ravel())] * 2 for ends in (codes, codes[:, ::-1])]
        is_full = len(codes) >= len(appearances[0][0]) * (len(appearances[0][0]) - 1) // 2
    for orders in appearances if is_full and not all(map(str.isdecimal, ids)) else ():
        i, j = numbered(orders).T
        if (np.diff(i * len(ids) + j) > 0).all() or (np.diff(j * len(ids) + i) > 0).all():
            break
    else:
        natural = natural_argsort(ids)
        orders = [natural[np.isin(natural, side)] for side in appearances[0]]
    return numbered(orders), [[ids[code] for code in order.tolist()] for order in orders]


def _weights_of_items(
    table: Table, ends: np.ndarray, by_row: np.ndarray, names: list[list[str]]
) -> np.ndarray:
    """Return each item's weight, which all its rows repeat. In one set, either end may have it."""
    for side in [int(sites_are_first(table))] if table.options.sites_are else [1, 0]:
        weights = np.full(len(names[side]), np.nan)
        weights[ends[:, side]] = by_row
        if np.array_equal(weights[ends[:, side]], by_row) and not np.isnan(weights).any():
            return weights
    raise table.refusal(
        f"{table.describe(table.column('weight_column') or 0)} does not give each "
        "item one weight; give --weights a file of names and weights"
    )
