"""A pandas frame as a table, so that it is read just as the same table in a file is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from kc_cli.datasets.molecules import is_fingerprint
from kc_cli.datasets.reading import Kind
from kc_cli.datasets.systems import system_named
from kc_cli.errors import InputError
from kc_cli.inputs.options import option
from kc_cli.inputs.tables.arrays import MemoryTable
from kc_cli.inputs.tables.arrow_frames import from_interface
from kc_cli.inputs.tables.cells import parse_cell
from kc_cli.inputs.tables.geometry import geometry_text
from kc_cli.inputs.tables.table import ParsedColumns, Table, WantedColumns
from kc_cli.numerics.finite import all_finite
from kc_cli.text import Row

_HEADER_LINE = -1


@dataclass(eq=False, kw_only=True)
class FrameTable(MemoryTable):
    """A frame. An index other than 0, 1, 2, ... is its first column, as `to_csv` writes it."""

    lines: Sequence[int] = ()  # each row's line number, if the frame came from a text file
    has_own_header: ClassVar[bool] = True

    def __post_init__(self) -> None:
        is_denied = self.options.header is False or self.options.header_rows == 0
        if is_denied and list(self.data.columns) != list(range(self.data.shape[1])):
            raise self.refusal(f"its columns have names; leave out {option('header')}")

    @property
    def unit(self) -> str:  # type: ignore[override]
        return "line" if self.lines else "row"

    @property
    def has_index(self) -> bool:
        index = self.data.index
        return self.cached("index", lambda: not index.equals(pd.RangeIndex(len(index))))

    @property
    def width(self) -> int:
        return self.has_index + self.data.shape[1]

    @property
    def header_rows(self) -> list[list[str]]:
        return [*self._levels()[:-1], *super().header_rows]

    def holds_text(self, column: int) -> bool:
        """Where categories count, so does a column of numbers whose type says it holds them."""
        is_typed = self.options.cells == "mixed" and column >= self.has_index
        is_typed = is_typed and self.data.dtypes.iloc[column - self.has_index] == "category"
        return is_typed or super().holds_text(column)

    def first_rows(self, count: int) -> list[Row]:
        rows = self.span[: count - 1]
        lines = (self.lines or range(len(self.data)))[rows.start : rows.stop]
        return [Row(_HEADER_LINE, self._levels()[-1]), *map(Row, lines, self._rows_as_text(rows))]

    def last_row(self) -> list[str]:
        return next(iter(self._rows_as_text(self.span[-1:])), [])

    def _levels(self) -> list[list[str]]:
        columns, corner = self.data.columns, [""] if self.has_index else []
        levels = map(columns.get_level_values, range(columns.nlevels))
        return [[*corner, *map(_cell_text, level)] for level in levels]

    def _rows_as_text(self, rows: range) -> list[list[str]]:
        part = self.data.iloc[rows.start : rows.stop]
        cells = [list(map(_cell_text, row)) for row in part.astype(object).to_numpy().tolist()]
        if not self.has_index:
            return cells
        return [[str(name), *row] for name, row in zip(part.index, cells, strict=True)]

    def _parse(self, wanted: WantedColumns, is_strict: bool) -> ParsedColumns:
        rows = self.body
        frame, lines = self.data.iloc[rows], (self.lines or range(len(self.data)))[rows]
        numbers, text_cells = self._numbers(frame, wanted.numbers)

        def cell_error(row: int, column: int) -> InputError:
            (cell,) = self._cells(frame[row:][:1], column)
            return self.cell_error(lines[row], column, _cell_text(cell))

        missing_error = None
        if numbers.size and not all_finite(numbers):
            row, place = divmod(int(np.isfinite(numbers).argmin()), numbers.shape[1])
            missing_error = cell_error(row, wanted.numbers[place])
        texts = [self._cells(frame, column) for column in wanted.texts]
        text_error = cell_error(*min(text_cells)) if text_cells else None
        return ParsedColumns(numbers, texts, lines, missing_error, text_error)

    def _cells(self, frame: pd.DataFrame, column: int) -> list[Any]:
        if self.has_index and column == 0:
            return list(map(str, frame.index))
        cells = frame.iloc[:, column - self.has_index].tolist()
        return [cell if isinstance(cell, np.ndarray | list) else _cell_text(cell) for cell in cells]

    def _numbers(
        self, frame: pd.DataFrame, columns: Sequence[int]
    ) -> tuple[np.ndarray, list[tuple[int, int]]]:
        """Return the columns' numbers, and the row and column of each cell that holds text."""
        places = [column - self.has_index for column in columns]
        if places and min(places) >= 0:
            chosen = frame if places == list(range(frame.shape[1])) else frame.iloc[:, places]
            types = set(chosen.dtypes)
            if all(dtype.kind in "biuf" for dtype in types):
                if len(types) == 1 and isinstance(types.pop(), np.dtype):
                    return chosen.to_numpy(), []  # in its own type, and with no copy if possible
                return chosen.to_numpy(float, na_value=np.nan), []
        numbers, text_cells = np.full((len(frame), len(places)), np.nan), []
        for place, column in enumerate(columns):
            if places[place] >= 0 and (series := frame.iloc[:, places[place]]).dtype.kind in "biuf":
                numbers[:, place] = series.to_numpy(float, na_value=np.nan)
                continue
            symbol = self.symbol(column)
            for row, cell in enumerate(map(_cell_text, self._cells(frame, column))):
                if (number := parse_cell(cell, self.options.decimal, symbol)) is None:
                    text_cells.append((row, column))
                else:
                    numbers[row, place] = number
        return numbers, text_cells


def frame_table(data: Any, kind: Kind | None, **fields: Any) -> Table:
    """Make a table of anything that passes `is_frame`, or of rows. A Series is one column."""
    if not isinstance(data, pd.DataFrame | pd.Series | list | np.ndarray):
        data, fields["system"] = from_interface(data, fields["source"])
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    shapes = [frame.iloc[:, i] for i, dtype in enumerate(frame.dtypes) if dtype.name == "geometry"]
    if shapes and (system := getattr(shapes[0].array, "crs", None)) is not None:  # GeoPandas
        fields |= {"system": system_named(system, fields["source"])}
    is_relation = kind not in (None, "points") or fields["options"].implies_relation
    return FrameTable(data=_with_index_as_columns(pd.DataFrame(frame), is_relation), **fields)


def _with_index_as_columns(frame: pd.DataFrame, is_relation: bool) -> pd.DataFrame:
    """Turn an index of pairs, as `stack` and `groupby` leave it, into columns."""
    index = frame.index
    if index.nlevels == 1 or frame.columns.nlevels > 1:
        return frame
    first, second = (index.get_level_values(level) for level in (0, 1))
    is_series = index.nlevels == 2 and frame.shape[1] == 1 and first.has_duplicates
    if not is_relation and not (is_series and first.isin(second).mean() > 0.5):
        return frame
    usual = ["from", "to", *map(str, range(2, index.nlevels))]
    keys = index.set_names(usual if None in index.names else index.names).to_frame(index=False)
    return pd.concat([keys, frame.reset_index(drop=True)], axis=1)


def _cell_text(cell: Any) -> str:
    """Return the cell as a CSV file would have it."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return "" if cell != cell else str(cell)
    if isinstance(cell, np.ndarray):
        return str(cell.ravel().tolist())
    if is_fingerprint(cell):
        return cell.ToBitString()
    return geometry_text(cell) or ("" if pd.isna(cell) is True else str(cell))
