"""A pandas frame as a grid, so that it is recognized just as the same table in a file is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kc_cli.errors import InputError
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.tables.cells import parse_cell
from kc_cli.inputs.tables.grid import Grid, Parsed, Wanted
from kc_cli.numerics.finite import all_finite
from kc_cli.text import Row

_HEADER_LINE = -1


class Frame(Grid):
    """An index other than 0, 1, 2, ... is the first column, as `to_csv` writes it.

    Messages count rows from 0, unless the `lines` that they came from are given.
    """

    def __init__(
        self, frame: pd.DataFrame, source: str, options: ReadOptions, lines: list[int] | None = None
    ) -> None:
        self.source, self._frame = source, frame
        self.options = options.model_copy(update={"header": True, "header_rows": None})
        self.unit = "line" if lines else "row"
        self._lines: Sequence[int] = lines or range(len(frame))
        self.has_own_index = not frame.index.equals(pd.RangeIndex(len(frame)))
        self.width = self.has_own_index + frame.shape[1]
        if not frame.shape[1]:
            raise InputError(f"{source}: has no columns")
        *self.above, titles = (
            [""] * self.has_own_index + list(map(_spell, frame.columns.get_level_values(level)))
            for level in range(frame.columns.nlevels)
        )
        top = frame.iloc[: self.sample_size - 1]
        rows = [list(map(_spell, cells)) for cells in top.to_numpy(object).tolist()]
        if self.has_own_index:
            rows = [[str(name), *cells] for name, cells in zip(top.index, rows, strict=True)]
        self.sample = [Row(_HEADER_LINE, titles), *map(Row, self._lines, rows)]

    def parse(self, wanted: Wanted) -> Parsed:
        skipped = max(0, wanted.header_rows - 1)
        frame, lines = self._frame.iloc[skipped:], self._lines[skipped:]
        numbers, gap = self._numbers(frame, wanted), None
        if numbers.size and not all_finite(numbers):
            row, place = divmod(int(np.isfinite(numbers).argmin()), numbers.shape[1])
            cell = _spell(numbers[row, place])
            gap = self.fault(wanted, lines[row], wanted.numbers[place], cell, None)
            if len(numbers) > wanted.rows_with_gaps:
                raise gap
        return Parsed(numbers, [self._cells(frame, column) for column in wanted.texts], lines, gap)

    def _cells(self, frame: pd.DataFrame, column: int) -> list[Any]:
        if self.has_own_index and column == 0:
            return list(map(str, frame.index))
        cells = frame.iloc[:, column - self.has_own_index].tolist()
        return [cell if isinstance(cell, np.ndarray | list) else _spell(cell) for cell in cells]

    def _numbers(self, frame: pd.DataFrame, wanted: Wanted) -> np.ndarray:
        places = [column - self.has_own_index for column in wanted.numbers]
        if places and min(places) >= 0:
            chosen = frame if len(places) == frame.shape[1] else frame.iloc[:, places]
            types = set(chosen.dtypes)
            if all(dtype.kind in "biuf" for dtype in types):
                if len(types) == 1 and isinstance(types.pop(), np.dtype):
                    return chosen.to_numpy()  # in its own type, and with no copy if possible
                return chosen.to_numpy(float, na_value=np.nan)
        numbers, decimal = np.empty((len(frame), len(places))), self.decimal_mark(wanted)
        lines = self._lines[len(self._frame) - len(frame) :]
        for place, column in enumerate(wanted.numbers):
            if places[place] >= 0 and (series := frame.iloc[:, places[place]]).dtype.kind in "biuf":
                numbers[:, place] = series.to_numpy(float, na_value=np.nan)
                continue
            for row, cell in enumerate(map(_spell, self._cells(frame, column))):
                if (number := parse_cell(cell, decimal)) is None:
                    raise self.fault(wanted, lines[row], column, cell, decimal)
                numbers[row, place] = number
        return numbers


def as_frame(data: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """A Series is one column. Pairs in an index, as `stack` leaves them, become two more."""
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    if frame.index.nlevels == 2 and frame.shape[1] == 1:
        first, second = (frame.index.get_level_values(level) for level in (0, 1))
        are_names = not pd.api.types.is_numeric_dtype(first)
        if are_names and first.has_duplicates and first.isin(second).mean() > 0.5:
            return pd.DataFrame({"from": first, "to": second}).join(frame.reset_index(drop=True))
    return frame


def _spell(cell: Any) -> str:
    """The cell as a CSV file would have it."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return "" if cell != cell else str(cell)
    if isinstance(cell, np.ndarray):
        return str(cell.ravel().tolist())
    return "" if pd.isna(cell) is True else str(cell)
