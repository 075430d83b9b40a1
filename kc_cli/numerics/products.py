"""Screening pairs by their inner products, for the metrics that are sums of squares.

A product takes one instruction for each term, where a squared difference takes two. The screen
allows for all its rounding, so it passes every pair within the cutoff on every processor.
"""

from typing import NamedTuple

import numpy as np

from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import FLOAT32, Simd, SimdArray, repeat, simd_intrinsic, vector_bytes

OTHERS_PER_TILE = 6  # by two vectors of points, which leaves four of 16 registers for the terms
_EXTRA_ROUNDINGS = 16
_MIN_SQUARE, _MAX_SQUARE = 1e-20, 1e20  # so that nothing overflows, and underflow does no harm
_MAX_ERROR = 1e-3  # of a typical squared distance; with more, the screen passes too many pairs
_TYPICAL_ROWS = 256


class ProductPanels(NamedTuple):
    """Some points, with one in each SIMD lane. Copies of the last one fill its panel."""

    coordinates: np.ndarray  # (panels, m, lanes)
    factors: np.ndarray  # (panels, lanes), doubled
    squares: np.ndarray


class ProductScreen(NamedTuple):
    """For the squared distance of the points, or of their unit vectors."""

    factors: np.ndarray  # by which each point is scaled
    squares: np.ndarray  # each scaled point's squared length, less its share of the error

    @classmethod
    def of(cls, values: np.ndarray, lengths: np.ndarray | None) -> "ProductScreen | None":
        """Return None if the points are too far from the origin for products to tell them apart."""
        squares = np.einsum("ij,ij->i", values, values, dtype=float)
        if squares.max() > _MAX_SQUARE or values[squares < _MIN_SQUARE].any():
            return None
        factors = np.ones(len(values)) if lengths is None else 1 / lengths
        squares *= factors * factors
        error = 2 * (values.shape[1] + _EXTRA_ROUNDINGS) * float(np.finfo(values.dtype).eps)
        some = slice(None, None, 1 + len(values) // _TYPICAL_ROWS)
        typical = (values[some] * factors[some, None]).var(axis=0).sum()
        if error * squares[some].mean() > _MAX_ERROR * typical:
            return None
        return cls(factors, squares * (1 - error))

    def panels_of(self, values: np.ndarray, points: np.ndarray) -> ProductPanels:
        lanes = 2 * vector_bytes() // values.itemsize
        padded = np.pad(points, (0, -len(points) % lanes), mode="edge").reshape(-1, lanes)
        coordinates = np.ascontiguousarray(values[padded].transpose(0, 2, 1))
        return ProductPanels(coordinates, 2 * self.factors[padded], self.squares[padded])


@simd_intrinsic()
def _multiply(rows: Rows, panel: SimdArray, others: SimdArray, first: Simd, out: SimdArray) -> None:
    lanes = 2 * vector_bytes() // (4 if panel.element == FLOAT32 else 8)
    tile = [others[(first + i).min(others.shape[0] - 1)] for i in range(OTHERS_PER_TILE)]

    def add(j: Simd, totals: list[Simd]) -> list[Simd]:
        x = panel[j].load(0, lanes).fusable()
        pairs = zip(totals, tile, strict=True)
        return [total.fusable() + x * x.like(rows.values[other][j]) for total, other in pairs]

    zeros = first.like(0).to(panel.element).broadcast(lanes)
    for i, total in enumerate(repeat(rows.values.shape[1], [zeros] * len(tile), add)):
        out[i].store(0, total)


@kernel
def mark_by_products(
    rows: Rows,
    screen: ProductScreen,
    panels: ProductPanels,
    others: np.ndarray,
    cutoffs: np.ndarray,
    products: np.ndarray,
    marks: np.ndarray,
) -> None:
    """Set `marks[other, point]` if their squared distance may be within the other's cutoff."""
    lanes = products.shape[1]
    for first in range(0, len(others), OTHERS_PER_TILE):
        for panel in range(len(panels.squares)):
            _multiply(rows, panels.coordinates[panel], others, first, products)
            for place in range(first, min(first + OTHERS_PER_TILE, len(others))):
                factor, square = screen.factors[others[place]], screen.squares[others[place]]
                own, cutoff = marks[place, panel * lanes :], cutoffs[place]
                for lane in range(lanes):
                    product = products[place - first, lane] * panels.factors[panel, lane] * factor
                    own[lane] = panels.squares[panel, lane] + square - product <= cutoff
