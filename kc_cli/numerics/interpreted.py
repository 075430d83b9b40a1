"""A metric's `Formula` evaluated by NumPy, for jobs that end before a compiler would have loaded.

The formula's own methods run, on arrays in place of generated code. Each operation rounds as its
instruction does and the terms are added in the same order, so the digits are those of the kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from kc_cli.numerics.simd import FLOAT64, Element

_MAX_ITEMS = 1000  # more are common in loops over clouds, where a kernel repays its loading
_MAX_PAIRS = 1 << 16
_MAX_TERMS = 1 << 23  # some tens of milliseconds
_PAIRS_PER_CALL = 300  # one call of NumPy costs as much as a term of this many pairs
_BITS_IN_BYTE = np.array([byte.bit_count() for byte in range(256)])


def is_small(items: int, width: int, columns: int = 1) -> bool:
    """Return whether NumPy should measure these columns of distances. Only sizes decide."""
    terms = columns * width * (items + _PAIRS_PER_CALL)
    return items <= _MAX_ITEMS and columns * items <= _MAX_PAIRS and terms <= _MAX_TERMS


def _binary(function: Callable[[Any, Any], Any]) -> Callable[["Lanes", Any], "Lanes"]:
    return lambda self, other: Lanes(function(self.value, getattr(other, "value", other)))


class Lanes:
    """An array with those operations of `Simd` that a formula uses."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    __add__, __sub__ = _binary(operator.add), _binary(operator.sub)
    __mul__, __truediv__ = _binary(operator.mul), _binary(operator.truediv)
    __and__, __xor__ = _binary(operator.and_), _binary(operator.xor)
    __lt__, __le__, __gt__ = _binary(operator.lt), _binary(operator.le), _binary(operator.gt)
    equals, max, min = _binary(operator.eq), _binary(np.maximum), _binary(np.minimum)

    def like(self, number: float) -> "Lanes":
        return Lanes(self.value.dtype.type(number))

    def to(self, element: Element) -> "Lanes":
        assert element == FLOAT64
        return Lanes(np.asarray(self.value, float))

    def select(self, if_true: "Lanes", if_false: Any) -> "Lanes":
        return Lanes(np.where(self.value, if_true.value, getattr(if_false, "value", if_false)))

    def __abs__(self) -> "Lanes":
        return Lanes(np.abs(self.value))

    def sqrt(self) -> "Lanes":
        return Lanes(np.sqrt(self.value))

    def count_ones(self) -> "Lanes":
        in_bytes = np.ascontiguousarray(self.value)[..., None].view(np.uint8)
        return Lanes(_BITS_IN_BYTE[in_bytes].sum(axis=-1))

    def repeat(self, state: list["Lanes"], step: Callable[..., list["Lanes"]]) -> list["Lanes"]:
        for i in range(self.value.max()):
            state = list(map((self > i).select, step(Lanes(i), state), state))
        return state


class _Indexed:
    """An array that is indexed by `Lanes`, an axis at a time, as a `SimdArray` is by `Simd`."""

    def __init__(self, array: np.ndarray, indices: tuple[Any, ...] = ()) -> None:
        self._array, self._indices = array, indices
        self.shape = list(map(Lanes, array.shape[len(indices) :]))

    def __getitem__(self, index: Lanes) -> Any:
        indices = (*self._indices, index.value)
        return _Indexed(self._array, indices) if self.shape[1:] else Lanes(self._array[indices])


def _coordinates(rows: Any, items: np.ndarray) -> Lanes:
    dtype = np.int64 if rows.values.dtype == np.int64 else np.float64  # words of bits, or numbers
    # The rows are taken first: `take` on the transposed values would copy them all.
    return Lanes(rows.values.take(items.T, axis=0).T.astype(dtype, order="C"))


def _totals(rows: Any, x: Lanes, y: Lanes) -> np.ndarray:
    return rows.merge_in_order(rows.add(x.like(0), x, y).value).astype(float, copy=False)


def totals(rows: Any, points: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Sum the terms of each point and its center. The arrays of positions are broadcast."""
    with np.errstate(all="ignore"):
        return _totals(rows, _coordinates(rows, points), _coordinates(rows, centers))


def distances(rows: Any, points: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Measure from each point to its center. The arrays have as many axes, and are broadcast."""
    return GatheredPoints(rows, points).distances_to(centers)


class GatheredPoints:
    """Points whose coordinates are copied once, to be measured against many centers in turn."""

    def __init__(self, rows: Any, points: np.ndarray) -> None:
        scale = Lanes(np.float64(rows.scale))
        self._formula = type(rows)(_Indexed(rows.values), _Indexed(rows.sizes), scale)
        self._rows, self._points = rows, points
        self._x, self._sizes = _coordinates(rows, points), self._formula.size(Lanes(points))

    def distances_to(self, centers: np.ndarray) -> np.ndarray:
        rows, formula = self._rows, self._formula
        with np.errstate(all="ignore"):
            total = Lanes(_totals(rows, self._x, _coordinates(rows, centers)))
            found = formula.finish(total, self._sizes, formula.size(Lanes(centers)))
            if (is_rough := formula.is_rough(found).value).any():
                v, s = (own[is_rough] for own in np.broadcast_arrays(self._points, centers))
                # An item is at 0 from itself, which spares most columns a loop over coordinates.
                rough = Lanes(found.value[is_rough])
                is_self = (v == s).all()
                found.value[is_rough] = (
                    0 if is_self else formula.refine(rough, Lanes(v), Lanes(s)).value
                )
        return found.value
