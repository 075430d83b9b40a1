"""The metrics: their names, their formulas, and which of them can be sampled by coordinate."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from kc_cli.errors import InputError, suggest
from kc_cli.numerics.jit import Pointer
from kc_cli.numerics.simd import FLOAT64, Simd
from kc_cli.numerics.sphere import arcsine

EARTH_RADIUS_KM = 6371.0088  # the mean radius
_NEARLY_PARALLEL = 2.0**-20  # below this, 1 - cos has lost a third of its digits
_NO_SIZES = np.empty(0)


def read_only(values: np.ndarray) -> np.ndarray:
    """Return a read-only view, so Numba compiles one kernel for arrays and for mapped files."""
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view


class Formula(NamedTuple):
    """Points and the formula of their distance: `add` each coordinate in order, then `finish`.

    Every kernel is generated from these methods, so the class of this tuple selects its code. The
    methods run at compile time, when the fields are symbolic arrays and SIMD values. For a small
    job, `numerics/interpreted.py` runs them on NumPy's arrays.
    """

    values: Pointer  # (n, m)
    sizes: Pointer  # (n,), or empty if the formula needs no number for each item
    scale: Any

    @classmethod
    def of(cls, values: np.ndarray, sizes: np.ndarray | None = None, scale: float = 1) -> "Formula":
        return cls(read_only(values), _NO_SIZES if sizes is None else sizes, float(scale))

    def size(self, v: Simd) -> Simd:
        return self.scale.like(0)

    def add(self, total: Simd, x: Simd, y: Simd) -> Simd:
        raise NotImplementedError

    def merge(self, total: Simd, other: Simd) -> Simd:
        """Combine the totals of two disjoint sets of coordinates."""
        return total + other

    def merge_in_order(self, terms: np.ndarray) -> np.ndarray:
        """Apply `merge` along the first axis. NumPy's `sum` would choose an order of its own."""
        return reduce(np.add, terms)

    def finish(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        """Turn a total into the distance, which must not decrease as the total grows."""
        return total * self.scale

    def cancels(self) -> bool:
        """Return whether a distance can be a small difference of large numbers."""
        return False

    def reach(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        """Bound the sum of the terms' magnitudes, to which rounding errors are relative."""
        return total

    def is_rough(self, distance: Simd) -> Simd:
        """Return whether `refine` may change this distance. If not, it changes no greater one."""
        return distance < distance

    def refine(self, distance: Simd, v: Simd, s: Simd) -> Simd:
        """Return the distance of items v and s, recomputed if `finish` was too imprecise."""
        return distance


class Coordinatewise(Formula):
    """A distance that grows with each |x - y| and needs no sizes, so that boxes can bound it."""


class Sized(Formula):
    """A distance that also needs a precomputed size for each item, such as its norm."""

    def size(self, v: Simd) -> Simd:
        return self.sizes[v]


class Squares(Coordinatewise):
    """The sum of the squared differences, which is the squared Euclidean distance."""

    def add(self, total: Simd, x: Simd, y: Simd) -> Simd:
        difference = x - y
        return total + difference * difference


class Euclidean(Squares):
    def finish(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        return total.sqrt() * self.scale


class GreatCircle(Squares):
    """The great-circle distance between unit vectors, computed from their chord."""

    def finish(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        return arcsine((total.sqrt() * 0.5).min(1)) * (self.scale * 2)


class Manhattan(Coordinatewise):
    def add(self, total: Simd, x: Simd, y: Simd) -> Simd:
        return total + abs(x - y)


class Chebyshev(Coordinatewise):
    def add(self, total: Simd, x: Simd, y: Simd) -> Simd:
        return total.max(abs(x - y))

    def merge(self, total: Simd, other: Simd) -> Simd:
        return total.max(other)

    def merge_in_order(self, terms: np.ndarray) -> np.ndarray:
        return terms.max(axis=0)


class Hamming(Formula):
    """The share of coordinates that differ. It divides by the scale, so 3 in 10 is exactly 0.3."""

    def add(self, total: Simd, x: Simd, y: Simd) -> Simd:
        return x.equals(y).select(total, total + 1)

    def finish(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        return total / self.scale


class PackedHamming(Hamming):
    """The Hamming distance between rows of bits that are packed 64 to a word."""

    def add(self, total: Simd, x: Simd, y: Simd) -> Simd:
        return total + (x ^ y).count_ones()


class Tanimoto(Sized):
    """The bits that differ, as a share of those set in either item. A size is a count of bits."""

    def add(self, total: Simd, x: Simd, y: Simd) -> Simd:
        return total - (x & y).count_ones()

    def finish(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        either = total + size + other_size
        return (either + total) / either.max(1)


class Cosine(Sized):
    """The squared distance between the items' unit vectors, 2 - 2 cos. A size is a norm."""

    def add(self, total: Simd, x: Simd, y: Simd) -> Simd:
        return total - x * y

    def finish(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        return ((total / (size * other_size)).min(1) + 1) * (self.scale * 2)

    def cancels(self) -> bool:
        return True

    def reach(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        return size * other_size

    def is_rough(self, distance: Simd) -> Simd:
        return distance < self.scale * (2 * _NEARLY_PARALLEL)

    def refine(self, distance: Simd, v: Simd, s: Simd) -> Simd:
        """Recompute nearly parallel items from their differences, and give parallel ones 0."""

        def add_square(j: Simd, totals: list[Simd]) -> list[Simd]:
            x, y = (self.values[item][j].to(FLOAT64) / self.sizes[item] for item in (v, s))
            return [totals[0] + (x - y) * (x - y)]

        m, close = self.values.shape[1], self.is_rough(distance)
        (squares,) = close.select(m, 0).repeat([distance.like(0)], add_square)
        rounding = (m + 4).to(FLOAT64) * 2.0**-104
        return close.select((squares > rounding).select(squares * self.scale, 0), distance)


class MetricDefinition(NamedTuple):
    name: str
    formula: type[Formula]
    power: int  # values twice as large are 2 ** power times as far apart
    sampled: bool = False  # it is a sum with a term for each coordinate
    aliases: tuple[str, ...] = ()
    # The greatest distance over m coordinates of a given span, if it is not m times the span.
    extent: Callable[[int, float], float] | None = None


DEFINITIONS = (
    MetricDefinition("mean_squared", Squares, 2, sampled=True),
    MetricDefinition("sqeuclidean", Squares, 2, sampled=True),
    MetricDefinition(
        "euclidean", Euclidean, 1, aliases=("l2",), extent=lambda m, span: m**0.5 * span
    ),
    MetricDefinition("manhattan", Manhattan, 1, sampled=True, aliases=("l1", "cityblock")),
    MetricDefinition("chebyshev", Chebyshev, 1, aliases=("linf",), extent=lambda m, span: span),
    MetricDefinition("cosine", Cosine, 2, sampled=True),
    MetricDefinition("hamming", Hamming, 1, sampled=True, extent=lambda m, span: m),
    MetricDefinition("tanimoto", Tanimoto, 1, aliases=("jaccard",), extent=lambda m, span: 1),
    MetricDefinition("haversine", GreatCircle, 1, extent=lambda m, span: math.pi),
    MetricDefinition("gower", Manhattan, 1, sampled=True),  # on the coordinates of `gower.py`
)
# Spelled out for type checkers. A test compares it with the definitions.
Metric = Literal[
    "mean_squared", "sqeuclidean", "euclidean", "l2", "manhattan", "l1", "cityblock", "chebyshev",
    "linf", "cosine", "hamming", "tanimoto", "jaccard", "haversine", "gower",
]  # fmt: skip
METRICS: tuple[Metric, ...] = get_args(Metric)
_BY_NAME = {name: own for own in DEFINITIONS for name in (own.name, *own.aliases)}


def find_metric(name: str) -> MetricDefinition:
    if definition := _BY_NAME.get(name):
        return definition
    raise InputError(f"unknown metric '{name}'; {suggest(name, METRICS)}")
