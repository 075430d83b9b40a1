"""A block of numbers -> points."""

from dataclasses import replace

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind, Positions
from kc_cli.datasets.groups import NO_GROUP
from kc_cli.errors import InputError, counted
from kc_cli.inputs.building.groups import read_groups
from kc_cli.inputs.building.usage import TableUsage, read_weights, refuse_words
from kc_cli.inputs.notices import notice
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.arrays import as_points
from kc_cli.inputs.tables.numbers import NumericBlock, coordinates_of, read_numbers
from kc_cli.inputs.tables.table import MissingValueError, Table

_AXES = {"places": (["longitude", "latitude"], "haversine"), "geometry": (["x", "y"], "euclidean")}


def build_points(table: Table, kind: Kind, usage: TableUsage) -> Dataset:
    options, source = table.options, table.source
    numbers = _read(table)
    usage.start(numbers.parsed, coordinates_of(table))
    if kind == "images" and numbers.values.dtype != np.uint8:
        raise InputError(f"{source}: images must be uint8; for others, use {kind_option('points')}")
    if options.transpose and options.weight_column:
        raise InputError(f"{source}: the items are the columns, so no column holds their weights")
    values = as_points(numbers.values, source).reshape(len(numbers.values), -1)
    headers, metric = _AXES.get(options.cells or "", (numbers.headers, table.metric))
    dataset = Dataset(
        kind,
        values,
        numbers.labels or Positions(len(values)),
        numbers.values.shape[1:],
        headers,
        weights=read_weights(table),
        metric=metric,
        system=table.system if options.cells in _AXES else None,
        groups=read_groups(table),
    )
    has_more = dataset.weights is not None or dataset.groups is not None
    if not numbers.parsed.gap and options.missing_value is None and not has_more:
        return dataset
    is_gap = ~np.isfinite(values).all(axis=1)
    if dataset.weights is not None:
        is_gap |= np.isnan(dataset.weights)
    if dataset.groups is not None:
        is_gap |= dataset.groups.codes == NO_GROUP
    if options.missing != "drop" and is_gap.any():
        name = dataset.names[int(is_gap.argmax())]
        raise _with_way_out(InputError(f"{source}: a value of item '{name}' is missing"))
    if is_gap.all():
        raise InputError(
            f"{numbers.parsed.gap or source}, and no item is complete; "
            f"leave out the emptiest columns with {option('ignore')}"
        )
    refuse_words(table, numbers.parsed)
    if options.transpose and is_gap.any():
        usage.columns = [
            column for column, gap in zip(usage.columns, is_gap, strict=True) if not gap
        ]
        notice(source, f"skipped {counted(int(is_gap.sum()), 'column')} with a missing value")
    elif not options.transpose:
        usage.leave_out(is_gap, "with a missing value")
    return without_items(dataset, is_gap)


def without_items(dataset: Dataset, is_dropped: np.ndarray) -> Dataset:
    """The items that stay keep their positions."""
    if not is_dropped.any():
        return dataset
    kept = np.flatnonzero(~is_dropped)
    is_square = dataset.is_matrix and dataset.site_names is None
    return replace(
        dataset,
        values=dataset.values[np.ix_(kept, kept) if is_square else kept],
        names=[dataset.names[position] for position in kept.tolist()],
        directed=None if dataset.directed is None else dataset.directed[np.ix_(kept, kept)],
        weights=None if dataset.weights is None else dataset.weights[kept],
        groups=dataset.groups and dataset.groups.at(kept),
        positions=kept,
        dropped=int(is_dropped.sum()),
    )


def _read(table: Table) -> NumericBlock:
    if table.options.missing == "drop":
        return read_numbers(table)
    try:
        numbers = read_numbers(table, is_strict=True)
        if numbers.parsed.gap:
            raise numbers.parsed.gap
    except MissingValueError as gap:
        raise _with_way_out(gap) from None
    return numbers


def _with_way_out(error: InputError) -> InputError:
    return InputError(f"{error}; to leave out such items, use {option('missing', 'drop')}")
