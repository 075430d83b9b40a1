"""Reading an input as places: of its columns, only the geometry or the two axes of a map count."""

from typing import Any

from kc_cli.datasets.dataset import Dataset
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.packed_cells import geometry_columns
from kc_cli.inputs.loading import open_table, read_any
from kc_cli.inputs.notices import collecting
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.tables.table import Table


def read_places(data: Any, options: ReadOptions, source: str) -> Dataset:
    if not isinstance(data, Dataset) and not options.columns:
        with collecting():  # the reading itself gives the notices
            table = open_table(data, "points", options, source)
        options = options.model_copy(update={"columns": place_columns_of(table)})
    return read_any(data, "points", options, source)


def place_columns_of(table: Table) -> tuple[str, ...] | None:
    if table.is_empty:
        return None
    headers = [table.header(i) if i in table.kept_columns else "" for i in range(table.width)]
    columns = geometry_columns(table)[:1] or sorted(vocabulary.place_headers(headers))
    return tuple(map(table.name_of, columns)) or None
