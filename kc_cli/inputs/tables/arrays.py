"""Arrays and sparse matrices as tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from kc_cli.inputs.tables.ids import Ids
from kc_cli.inputs.tables.interchange import without_tensors
from kc_cli.inputs.tables.table import ParsedColumns, Table, WantedColumns
from kc_cli.numerics.finite import all_finite
from kc_cli.text import Row

_MIN_FILLED = 0.9  # a square sparse matrix with a smaller share of its pairs is a graph


@dataclass(eq=False, kw_only=True)
class MemoryTable(Table):
    """A table whose rows are in memory and can be sliced. Messages count them from 0."""

    data: Any
    unit: ClassVar[str] = "row"

    @property
    def span(self) -> range:
        """The rows of `data` between the skipped ones."""
        rows = range(self.data.shape[0])[self.options.skip_rows :]
        return rows[: max(0, len(rows) - (self.options.skip_footer or 0))]

    @property
    def is_empty(self) -> bool:
        return not self.width or not (self.span or self.has_own_header)

    @property
    def body(self) -> slice:
        rows = self.span[self.header_height - self.has_own_header :]
        return slice(rows.start, rows.stop)

    def has_at_most(self, rows: int) -> bool:
        return len(self.span) + self.has_own_header <= rows

    def skipped_lines(self) -> tuple[list[int], list[int]]:
        return list(range(self.span.start)), list(range(self.span.stop, self.data.shape[0]))


@dataclass(eq=False, kw_only=True)
class ArrayTable(MemoryTable):
    """An array as a table. The first axis lists the rows, and further axes are flattened."""

    axes: Sequence[str] = ()  # the headers of its columns

    def __post_init__(self) -> None:
        self.data = self._checked(self.data)

    def _checked(self, data: Any) -> Any:
        data = without_tensors(data, self.source)
        if np.ma.is_masked(data):
            raise self.refusal("has masked values; fill them or leave their rows out")
        try:
            values = np.asarray(data)
        except ValueError:
            raise self.refusal("the rows differ in length") from None
        if values.dtype.kind not in "biuf":
            is_opaque = values.dtype == object and not values.ndim  # a lazy frame, say
            found = f"a {type(data).__name__}" if is_opaque else f"values of type {values.dtype}"
            raise self.refusal(f"expected real numbers, found {found}")
        if not values.ndim:
            raise self.refusal(f"holds no items (its shape is {values.shape})")
        _check_size(values, self)
        return values

    @property
    def array(self) -> np.ndarray:
        return self.data

    @property
    def width(self) -> int:
        return math.prod(self.data.shape[1:])

    @property
    def header_rows(self) -> list[list[str]]:
        return [list(self.axes)] if self.axes else super().header_rows

    def first_rows(self, count: int) -> list[Row]:
        return [Row(i, list(map(str, self.array[i].ravel().tolist()))) for i in self.span[:count]]

    def last_row(self) -> list[str]:
        return []

    def _parse(self, wanted: WantedColumns, is_strict: bool) -> ParsedColumns:
        rows = self.body
        lines = range(self.data.shape[0])[rows]
        values = self.array[rows].reshape(len(lines), self.width)
        texts = [list(map(str, values[:, column].tolist())) for column in wanted.texts]
        is_whole = wanted.numbers == range(self.width)
        numbers = as_points(values if is_whole else values[:, list(wanted.numbers)], self)
        if not numbers.size or all_finite(numbers):
            return ParsedColumns(numbers, texts, lines)
        row, place = divmod(int(np.isfinite(numbers).argmin()), numbers.shape[1])
        column, value = wanted.numbers[place], numbers[row, place]
        cause = f"column {column} (from 0): {value} is not a finite number"
        return ParsedColumns(numbers, texts, lines, self.missing_error(lines[row], cause))

    def is_whole_in(self, column: int) -> bool:
        values = self.array[self.body].reshape(-1, self.width)[:, column]
        return bool(np.isfinite(values).all() and not (values % 1).any())

    def ids(self, wanted: WantedColumns) -> tuple[Ids, ParsedColumns]:
        parsed = self.parse(wanted._replace(texts=()))
        values = self.array[self.body].reshape(-1, self.width)[:, list(wanted.texts)]
        if not all(map(self.is_whole_in, wanted.texts)):
            raise self.refusal("in an array, the ids of items are whole numbers")
        ids, codes = np.unique(values, return_inverse=True)
        return Ids(codes.reshape(values.shape), [str(int(item)) for item in ids]), parsed


@dataclass(eq=False, kw_only=True)
class SparseTable(ArrayTable):
    """A sparse matrix. An absent entry is a zero for points, but an unknown distance in a graph."""

    def _checked(self, data: Any) -> Any:
        if data.dtype.kind not in "biuf" or data.ndim != 2:
            raise self.refusal("expected a matrix of real numbers")
        self.check_size(8 * max(data.shape), f"a matrix of {data.shape}")
        return data.tocsr()

    @property
    def array(self) -> np.ndarray:
        return self.cached("dense", self._dense)

    @property
    def is_graph(self) -> bool:
        """Whether the matrix is square, with an empty diagonal and many pairs absent."""
        matrix, n = self.data, self.data.shape[0]
        if matrix.shape != (n, n) or n < 3 or matrix.diagonal().any():
            return False
        return (abs(matrix) + abs(matrix.T)).count_nonzero() < _MIN_FILLED * n * (n - 1)

    def _dense(self) -> np.ndarray:
        """Make the matrix dense. If all values are whole and from 0 to 255, each takes a byte."""
        matrix = self.data
        matrix.sum_duplicates()
        if ((matrix.data >= 0) & (matrix.data <= 255) & (matrix.data % 1 == 0)).all():
            matrix = matrix.astype(np.uint8)
        size = math.prod(matrix.shape) * matrix.dtype.itemsize
        self.check_size(size, "filling in its zeros", "reduce its columns first")
        return matrix.toarray()


def as_points(values: np.ndarray, table: Table) -> np.ndarray:
    """Return the values in C order and of a type that kernels take, copying only if needed."""
    dtype = _check_size(values, table)
    return np.ascontiguousarray(values.view(np.uint8) if values.dtype == bool else values, dtype)


def _check_size(values: np.ndarray, table: Table) -> type:
    """Return the type that kernels need, and fail if converting to it would pass the limit."""
    kind, size = values.dtype.kind, values.dtype.itemsize
    is_byte, is_single = kind in "bu" and size == 1, kind == "f" and size <= 4
    dtype: type = np.uint8 if is_byte else np.float32 if is_single else np.float64
    if not ((is_byte or values.dtype == dtype) and values.flags.c_contiguous):
        advice = "save it as a C-ordered float32 array, which is used in place"
        table.check_size(values.size * np.dtype(dtype).itemsize, "converting it", advice)
    return dtype
