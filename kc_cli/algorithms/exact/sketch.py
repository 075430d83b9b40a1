"""Ruling out pairs on 16-bit quantized rows, which multiply three times as fast as floats.

Rows are rounded to a grid, which moves each by at most half a cell's diagonal. So the distance of
two rounded rows, an exact integer sum, is within one diagonal of their Euclidean distance. Only
the centers and the points in progress are ever copied.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.metrics import Cosine, Euclidean, Squares
from kc_cli.numerics import simd
from kc_cli.numerics.approximate import TILE
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import Simd, SimdArray, simd_intrinsic, vector_bytes

_CELLS = 32_000  # from the first center to the farthest row, so that no sum overflows 32 bits
_PADDING = 32  # the length of a row is padded to a multiple of the widest vector
_MIN_CENTERS = 64  # for fewer, rounding the rows costs what it saves
_MIN_DIAGONALS = 32  # per typical distance; a coarser grid would rule out too little
_MIN_REACH, _MIN_ANGLE = 1e-100, 1e-6  # with less, floats are too coarse for the cells


class Quantized(NamedTuple):
    cells: Any  # (rows, m padded with zeros) int16
    squares: Any  # each row's squared norm


class Sketch(NamedTuple):
    """A squared distance is at least `slope` times the quantized one, less `offset`."""

    used: Any
    origin: Any
    cells_per_unit: Any
    slope: Any
    offset: Any
    centers: Quantized  # in the order of the centers
    points: Quantized
    slots: Any  # for each item in progress, its row in `points`


def _is_euclidean(rows: Rows) -> bool:
    """Test whether the distance is Euclidean or its square, as cosine is on unit vectors."""
    return type(rows) in (Squares, Euclidean, Cosine)


@simd_intrinsic()
def round_row(rows: Rows, sketch: Sketch, v: Simd, copies: Quantized, slot: Simd) -> None:
    if not _is_euclidean(rows):
        return

    def rounding(load: Any, first: Simd) -> Any:
        def add(step: Simd, totals: list[Simd]) -> list[Simd]:
            start = first + step * _PADDING
            x = load(rows.values[v], start, _PADDING).to(simd.FLOAT64)
            if isinstance(rows, Cosine):
                x *= rows.scale.like(1) / rows.sizes[v]
            x -= sketch.origin.load(start, _PADDING)
            cells = (x * sketch.cells_per_unit).nearest_integer()
            copies.cells[slot].store(start, cells)
            return [totals[0] + cells * cells]

        return add

    m = rows.values.shape[1]
    rest, totals = m & (_PADDING - 1), [m.like(0).to(simd.INT32).broadcast(_PADDING)]
    totals = simd.repeat(m // _PADDING, totals, rounding(SimdArray.load, m.like(0)))
    (total,) = simd.repeat(rest.min(1), totals, rounding(SimdArray.load_masked, m - rest))
    copies.squares.store(slot, total.reduce(Simd.__add__))


@simd_intrinsic(np.int64)
def surviving_pairs(
    rows: Rows, sketch: Sketch, highs: SimdArray, group: SimdArray, index: Simd
) -> Simd:
    """Return a bit for each pair of a tile that may be nearer than its point's upper bound."""
    if not _is_euclidean(rows):
        return index.like(0)
    points = [group[index.like(i).min(group.shape[0] - 1)] for i in range(TILE)]
    slots, indices = [sketch.slots[v] for v in points], [index + i for i in range(TILE)]
    width = vector_bytes() // 2

    def add(some: list[Simd], step: Simd, totals: list[Simd]) -> list[Simd]:
        xs = [sketch.points.cells[i].load(step * width, width).to(simd.INT32) for i in some]
        ys = [sketch.centers.cells[i].load(step * width, width).to(simd.INT32) for i in indices]
        # Multiplying and adding adjacent products compiles to one instruction.
        evens, odds = range(0, width, 2), range(1, width, 2)
        sums = [p.shuffle(evens) + p.shuffle(odds) for p in (x * y for x in xs for y in ys)]
        return [total + more for total, more in zip(totals, sums, strict=True)]

    def sums_of(some: list[Simd]) -> list[Simd]:
        zeros = [index.like(0).to(simd.INT32).broadcast(width // 2)] * (len(some) * TILE)
        return simd.repeat(sketch.points.cells.shape[1] // width, zeros, partial(add, some))

    totals = simd.sum_in_passes(slots, sums_of, TILE * vector_bytes())
    squares = simd.pack([sketch.points.squares[i] for i in slots for _ in indices])
    squares += sketch.centers.squares.load(index, TILE).shuffle([*range(TILE)] * TILE)
    squares -= simd.reduce_each(totals, Simd.__add__).to(simd.FLOAT64) * 2
    limits = simd.pack([highs[v] for v in points for _ in indices])
    if isinstance(rows, Euclidean):
        limits *= limits
    return (squares * sketch.slope - sketch.offset < limits).to_bitmask()


@kernel
def _round_centers(rows: Rows, sketch: Sketch, centers: np.ndarray, start: int) -> None:
    for index in range(start, len(centers)):
        round_row(rows, sketch, centers[index], sketch.centers, index)


def _new_quantized(count: int, m: int) -> Quantized:
    cells = simd.aligned_empty(count * m, np.dtype(np.int16)).reshape(count, m)
    return Quantized(cells, np.full(count, np.inf))  # a row that is not there yet is never near


class Sketcher:
    """Chooses the grid, and keeps the quantized centers from round to round."""

    def __init__(self, rows: Rows) -> None:
        n, m = rows.values.shape
        self._rows, self._width, self._rounded = rows, -(-m // _PADDING) * _PADDING, 0
        self._power = 1 if isinstance(rows, Euclidean) else 2
        self._diagonal = 1.01 * math.sqrt(m)  # the excess covers all rounding of floats
        self._none = _new_quantized(0, self._width)
        origin, slots = np.zeros(self._width), np.empty(n, np.int64)
        self._sketch = Sketch(False, origin, 0.0, 0.0, 0.0, self._none, self._none, slots)

    def update(self, centers: np.ndarray, first_radius: float, typical: float) -> None:
        """Prepare for a round whose upper bounds are near `typical`, or switch the sketch off."""
        rows, m = self._rows, self._rows.values.shape[1]
        self._sketch = self._sketch._replace(used=False)
        if not _is_euclidean(rows) or len(centers) < _MIN_CENTERS:
            return
        reach, on_sphere = self._length(first_radius), isinstance(rows, Cosine)
        if not (_MIN_ANGLE if on_sphere else _MIN_REACH) < reach < 1 / _MIN_REACH:
            return
        cells_per_unit = _CELLS / reach
        cells = self._length(typical) * cells_per_unit
        if not _MIN_DIAGONALS * self._diagonal < cells < np.inf:
            return
        self._sketch.origin[:m] = rows.values[centers[0]]
        self._sketch.origin[:m] /= rows.sizes[centers[0]] if on_sphere else 1
        # For any c > 0, (d - e) ** 2 >= d ** 2 (1 - e / c) - e c, which is tight near d = c.
        unit = rows.scale ** (2 / self._power) / cells_per_unit**2
        self._sketch = self._sketch._replace(
            used=True,
            cells_per_unit=cells_per_unit,
            slope=unit * (1 - self._diagonal / cells),
            offset=unit * self._diagonal * cells,
        )
        if len(self._sketch.centers.cells) < len(centers) + TILE:
            copies, self._rounded = _new_quantized(2 * len(centers), self._width), 0
            self._sketch = self._sketch._replace(centers=copies)
        _round_centers(rows, self._sketch, centers, self._rounded)
        self._rounded = len(centers)

    def for_thread(self, points: int) -> Sketch:
        """Return the sketch with a private buffer for this many points."""
        if not self._sketch.used:
            return self._sketch
        return self._sketch._replace(points=_new_quantized(points, self._width))

    def _length(self, distance: float) -> float:
        return float(distance / self._rows.scale) ** (1 / self._power)
