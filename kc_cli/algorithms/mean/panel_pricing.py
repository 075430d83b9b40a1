"""The worths of all sites for points with few coordinates, several times faster than by lists.

Items and sites are put in the order of a k-d tree and cut into blocks. A block of sites skips the
panels of items whose box is beyond their multipliers, and meets the others a panel at a time.
"""

from typing import Any, NamedTuple

import numpy as np

from kc_cli.algorithms.cover.schedule import Stopped
from kc_cli.datasets.metrics import GreatCircle, Squares
from kc_cli.numerics.distances import Rows
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.simd import FLOAT64, Simd, SimdArray, repeat, simd_intrinsic
from kc_cli.numerics.threads import parallel_for
from kc_cli.oracles.exact import ExactOracle

_PANEL = 32  # items or sites
_PAST_ROUNDING = 1 + 1e-9


class _ShortArc(Squares):
    """A lower bound on a great circle's length, from the first few terms of the arcsine's series.

    It takes a fraction of the time, and is short by less than a millionth up to 3,000 km.
    """

    def finish(self, total: Simd, size: Simd, other_size: Simd) -> Simd:
        square = total.min(4) * 0.25
        series = ((square * (15 / 336) + 3 / 40) * square + 1 / 6) * square + 1
        return square.sqrt() * series * (self.scale * (2 - 1e-12))


class _ItemPanels(NamedTuple):
    coordinates: Any  # (panels, m, _PANEL)
    weights: Any  # (panels, _PANEL)
    multipliers: Any
    boxes: Any  # (panels, 2, m): the least and the greatest coordinates
    cutoffs: Any  # no item of the panel adds to the worth of a site that is farther


def worths_by_panels(
    oracle: ExactOracle,
    sites: np.ndarray,
    weights: np.ndarray,
    multipliers: np.ndarray,
    limit: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each site's worth, and the number of its block of close sites."""
    instance, wanted = oracle.instance, np.flatnonzero(multipliers > 0)
    points, worths = instance.site_points(sites), np.zeros(len(sites))
    blocks, _, boxes = _blocks(instance.values[points])
    numbers = np.empty(len(sites), np.int64)
    numbers[blocks] = np.arange(len(blocks))[:, None]
    if not len(wanted):
        return worths, numbers
    places, coordinates, item_boxes = _blocks(instance.values[instance.item_points(wanted)])
    own_weights, own_multipliers = weights[wanted[places]], multipliers[wanted[places]]
    own_multipliers.flat[len(wanted) :] = 0  # the copies that fill the last panel
    cutoffs = (own_multipliers / own_weights).max(axis=1) * _PAST_ROUNDING
    panels = _ItemPanels(coordinates, own_weights, own_multipliers, item_boxes, cutoffs)

    rows = _ShortArc(*instance.rows) if isinstance(instance.rows, GreatCircle) else instance.rows

    def fill(start: int, stop: int) -> int:
        near, out, pairs = np.empty(len(cutoffs), np.int64), np.empty(_PANEL), 0
        for block, box in zip(blocks[start:stop], boxes[start:stop], strict=True):
            if oracle.is_halted:
                break
            pairs += _fill_block(rows, points[block], box, panels, limit, near, out)
            worths[block] = out
        return pairs

    oracle.count(sum(parallel_for(fill, len(blocks), 1)))
    if oracle.is_halted:
        raise Stopped
    return worths, numbers


def _blocks(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the places of the points in each block, their coordinates, and its box."""
    from scipy.spatial import KDTree

    order = KDTree(points, leafsize=_PANEL // 4).indices
    places = np.pad(order, (0, -len(order) % _PANEL), mode="edge").reshape(-1, _PANEL)
    coordinates = np.ascontiguousarray(points[places].transpose(0, 2, 1), float)
    return places, coordinates, np.stack([coordinates.min(axis=2), coordinates.max(axis=2)], axis=1)


@simd_intrinsic(np.float64)
def _box_distance(rows: Rows, box: SimdArray, panels: _ItemPanels, panel: Simd) -> Simd:
    other, zero = panels.boxes[panel], rows.scale.like(0)

    def add(j: Simd, totals: list[Simd]) -> list[Simd]:
        gap = (box[0][j] - other[1][j]).max(other[0][j] - box[1][j]).max(0)
        return [rows.add(totals[0], gap, zero)]

    return rows.finish(repeat(rows.values.shape[1], [zero], add)[0], zero, zero)


@simd_intrinsic(np.float64)
def _worth(rows: Rows, point: Simd, panels: _ItemPanels, near: SimdArray, limit: Simd) -> Simd:
    """Each lane's distance is summed as in `numerics/distances.py`, so it is the same number."""
    zeros = limit.like(0).broadcast(_PANEL)

    def add_panel(turn: Simd, sums: list[Simd]) -> list[Simd]:
        panel = near[turn]

        def add(j: Simd, totals: list[Simd]) -> list[Simd]:
            x = panels.coordinates[panel][j].load(0, _PANEL)
            return [rows.add(totals[0], x, x.like(rows.values[point][j].to(FLOAT64)))]

        distances = rows.finish(repeat(rows.values.shape[1], [zeros], add)[0], zeros, zeros)
        costs = panels.weights[panel].load(0, _PANEL) * distances
        savings = (panels.multipliers[panel].load(0, _PANEL) - costs).max(0)
        return [sums[0] + (distances <= limit).select(savings, 0)]

    return repeat(near.shape[0], [zeros], add_panel)[0].reduce(Simd.__add__)


@kernel
def _fill_block(
    rows: Rows,
    points: np.ndarray,
    box: np.ndarray,
    panels: _ItemPanels,
    limit: float,
    near: np.ndarray,
    out: np.ndarray,
) -> int:
    """Fill in the worths of a block of sites, and return how many pairs that took."""
    count = 0
    for panel in range(len(near)):
        near[count] = panel
        count += _box_distance(rows, box, panels, panel) <= panels.cutoffs[panel]
    for place, point in enumerate(points):
        out[place] = _worth(rows, point, panels, near[:count], limit)
    return count * _PANEL * len(points)
