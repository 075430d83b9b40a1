"""Build points from a block of numbers. A column of their groups is never a coordinate."""

from dataclasses import replace

import numpy as np

from kc_cli.datasets.coordinates import located
from kc_cli.datasets.dataset import Dataset, Kind, Positions
from kc_cli.datasets.gower import Levels
from kc_cli.datasets.groups import NO_GROUP, Groups
from kc_cli.datasets.systems import DEGREES, Places, is_geographic
from kc_cli.errors import InputError, counted
from kc_cli.inputs.building.usage import TableUsage, read_weights, refuse_text_cells
from kc_cli.inputs.options import kind_option, option
from kc_cli.inputs.tables.arrays import as_points
from kc_cli.inputs.tables.geometry import read_geometries, system_of
from kc_cli.inputs.tables.ids import encode, folded
from kc_cli.inputs.tables.numbers import NumericBlock, numeric_columns_of, read_numbers
from kc_cli.inputs.tables.table import MissingValueError, Table, WantedColumns

_AXES = {"places": ["longitude", "latitude"], "geometry": ["x", "y"]}
_METRICS = {"places": "haversine", "geometry": "euclidean", "mixed": "gower", "smiles": "tanimoto"}


def build_points(table: Table, kind: Kind, usage: TableUsage) -> Dataset:
    options = table.options
    numbers = _read(table)
    usage.start(numbers.parsed, numeric_columns_of(table))
    if kind == "images" and numbers.values.dtype != np.uint8:
        raise table.refusal(f"images must be uint8; for others, use {kind_option('points')}")
    if options.transpose and options.weight_column:
        raise table.refusal("the items are the columns, so no column holds their weights")
    values = as_points(numbers.values, table).reshape(len(numbers.values), -1)
    dataset = Dataset(
        kind,
        values,
        numbers.labels or Positions(len(values)),
        numbers.values.shape[1:],
        _AXES.get(options.cells or "", numbers.headers),
        weights=read_weights(table),
        metric=_METRICS.get(options.cells or "", table.metric),
        groups=_read_groups(table),
        levels=numbers.levels or (),
    )
    dataset = _with_system(dataset, table)
    _warn_of_spellings(table, numbers.levels)
    has_extras = dataset.weights is not None or dataset.groups is not None
    if not numbers.parsed.missing_error and options.missing_value is None and not has_extras:
        return dataset
    is_missing = ~np.isfinite(values).all(axis=1)
    if dataset.weights is not None:
        is_missing |= np.isnan(dataset.weights)
    if dataset.groups is not None:
        is_missing |= dataset.groups.codes == NO_GROUP
    if options.missing != "drop" and is_missing.any():
        name = dataset.names[int(is_missing.argmax())]
        raise _with_drop_advice(table.refusal(f"a value of item '{name}' is missing"))
    if is_missing.all():
        raise InputError(
            f"{numbers.parsed.missing_error or table.source}, and no item is complete; "
            f"leave out the emptiest columns with {option('ignore')}"
        )
    refuse_text_cells(table, numbers.parsed)
    if options.transpose and is_missing.any():
        usage.columns = [i for i, lacks in zip(usage.columns, is_missing, strict=True) if not lacks]
        table.notice(f"skipped {counted(int(is_missing.sum()), 'column')} with a missing value")
    elif not options.transpose:
        usage.leave_out(is_missing, "with a missing value")
    return without_items(dataset, is_missing)


def _with_system(dataset: Dataset, table: Table) -> Dataset:
    """Give places their coordinate system, and the metric that it calls for."""
    cells = table.options.cells
    if cells in _AXES:
        named = read_geometries(table, numeric_columns_of(table)[0]).system
        system = system_of(table, Places(dataset.values, named))
        return replace(dataset, system=system or (DEGREES if cells == "places" else None))
    if not table.options.crs:
        return dataset
    if not (places := located(dataset)) or dataset.values.shape[1] != 2:
        raise table.refusal(
            f"{option('crs')} is for two coordinates; name them with {option('columns')}"
        )
    system = system_of(table, places)
    metric = "haversine" if system and is_geographic(system) else "euclidean"
    return replace(dataset, system=system, metric=metric)


def without_items(dataset: Dataset, is_dropped: np.ndarray) -> Dataset:
    """Drop the marked items. The rest keep their original positions, in `positions`."""
    if not is_dropped.any():
        return dataset
    kept = np.flatnonzero(~is_dropped)
    return replace(dataset.at(kept), positions=kept, dropped=int(is_dropped.sum()))


def ignoring_groups(table: Table) -> Table:
    """Return the table with its group column ignored. Its header must be known already."""
    if table.options.group_column is None:
        return table
    if (column := table.column("group_column")) is None:
        raise table.refusal("no column 'none' for --by")
    if table.options.transpose:
        raise table.refusal("the items are the columns, so no column has their groups")
    if column in table.columns("columns"):
        raise table.refusal(f"{table.describe(column)} is named by both --by and --column")
    if column in table.columns("ignore"):
        return table
    return table.with_options(ignore=(*(table.options.ignore or ()), table.name_of(column)))


def _read_groups(table: Table) -> Groups | None:
    """Read each row's group. A missing one is an error unless rows may be dropped."""
    if (column := table.column("group_column")) is None:
        return None
    parsed = table.parse(WantedColumns((), [column]))
    ids = encode(["" if cell == "nan" else cell for cell in map(str, parsed.texts[0])])
    groups = Groups.of(ids.names).at(ids.codes[:, 0])
    if table.options.missing != "drop" and groups.codes.min() == NO_GROUP:
        line = parsed.lines[int(groups.codes.argmin())]
        cause = f"{table.describe(column)}: the group is missing"
        raise _with_drop_advice(table.error(line, cause, ", "))
    return groups


def _warn_of_spellings(table: Table, levels: Levels) -> None:
    """Warn once of categories that are spelled nearly alike. They may differ, as Aa and aa do."""
    for own in levels:
        spellings: dict[str, str] = {}
        for level in own:
            if (other := spellings.setdefault(folded(level), level)) != level:
                table.notice(f"'{other}' and '{level}' count as different categories")
                return


def _read(table: Table) -> NumericBlock:
    """Read the numbers. A missing one is an error unless rows may be dropped."""
    if table.options.missing == "drop":
        return read_numbers(table)
    try:
        numbers = read_numbers(table, is_strict=True)
        if numbers.parsed.missing_error:
            raise numbers.parsed.missing_error
    except MissingValueError as missing_error:
        may_go = "--ignore" not in str(missing_error) and numeric_columns_of(table)[2:]
        other = f"; if the column is not needed, use {option('ignore')}" if may_go else ""
        raise InputError(f"{_with_drop_advice(missing_error)}{other}") from None
    return numbers


def _with_drop_advice(error: InputError) -> InputError:
    return InputError(f"{error}; to leave out such items, use {option('missing', 'drop')}")
