"""The column that puts the items in groups. It is never a coordinate."""

from kc_cli.datasets.groups import NO_GROUP, Groups
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.ids import encode
from kc_cli.inputs.tables.table import Table, WantedColumns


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


def read_groups(table: Table) -> Groups | None:
    """Read each row's group. A missing one is an error unless rows may be dropped."""
    if (column := table.column("group_column")) is None:
        return None
    parsed = table.parse(WantedColumns((), [column]))
    ids = encode(["" if cell == "nan" else cell for cell in map(str, parsed.texts[0])])
    groups = Groups.of(ids.names).at(ids.codes[:, 0])
    if table.options.missing != "drop" and groups.codes.min() == NO_GROUP:
        raise table.error(
            parsed.lines[int(groups.codes.argmin())],
            f"{table.describe(column)}: the group is missing; "
            f"to leave out such items, use {option('missing', 'drop')}",
            ", ",
        )
    return groups
