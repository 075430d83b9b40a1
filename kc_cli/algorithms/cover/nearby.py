"""Finding the item-site pairs within a cutoff distance, with a method for each kind of data."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeGuard

import numpy as np

from kc_cli.algorithms.cover.clusters import Clusters, clusters_of, has_tight_clusters
from kc_cli.algorithms.cover.schedule import Stopped
from kc_cli.datasets.metrics import Cosine, GreatCircle, Squares
from kc_cli.numerics.approximate import TILE, pairs_per_thread, tile_bounds, tile_of
from kc_cli.numerics.distances import Rows, fill_distances
from kc_cli.numerics.jit import kernel
from kc_cli.numerics.lists import Lists, members
from kc_cli.numerics.neighbors import Neighbors
from kc_cli.numerics.products import (
    OTHERS_PER_TILE,
    ProductScreen,
    mark_by_products,
)
from kc_cli.numerics.simd import Simd, SimdArray, lowest_bit, pack, simd_intrinsic
from kc_cli.numerics.threads import parallel_for
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.exact import ExactOracle, require_finite

_PAIRS_PER_CHUNK = 1 << 21  # pairs examined between two checks for a halt
_MIN_CLUSTERED = 4000  # with fewer points, measuring them all beats clustering or screening
_POINTS_PER_SCREEN = 64  # few enough to stay in the CPU cache while the others stream past
_BYTES_PER_WORK = 24
_WORK_PER_NODE = 60  # the work of visiting a node in a shortest-path search
_BYTES_PER_BLOCK = 1 << 19  # of rows that stay in the CPU cache while they are measured
_CLASSES = 0.25, 0.5, 0.7, 0.8, 0.9, 0.96, 0.99, 0.998, 1  # quantiles of the cutoffs on a network
_SPEED_OF_PRODUCTS = 4  # of screening by them, over measuring
_PAST_ROUNDING = 1 + 1e-9

Cutoff = float | np.ndarray  # one for all, or one for each item; a negative one skips the item


class NeighborFinder(ABC):
    """Finds the neighbors of items and sites. Each distance that it examines counts as a query."""

    work_per_list: float  # the rough work (see `schedule.py`) of one list, without pruning
    # Lists reach this multiple of the cutoff, so that uncovered items can be ranked by distance.
    cutoff_margin = 1.2
    near_miss_ratio = 1.0  # items beyond this multiple of the radius may become witnesses
    can_aggregate = False  # whether nearby items can be grouped into one row
    suits_samples = False  # whether skipping items saves their share of the work

    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.work = oracle, 0

    def sites_near(self, items: np.ndarray, cutoff: float) -> Neighbors:
        return self._in_chunks(items, cutoff, of_items=True)

    def items_near(self, sites: np.ndarray, cutoff: Cutoff) -> Neighbors:
        return self._in_chunks(sites, cutoff, of_items=False)

    def _in_chunks(self, positions: np.ndarray, cutoff: Cutoff, of_items: bool) -> Neighbors:
        cutoff, chunks = np.minimum(cutoff, sys.float_info.max), []  # infinity is never within it
        step = self._chunk_size(self.oracle.site_count if of_items else self.oracle.n)
        for start in range(0, len(positions), step):
            if self.oracle.is_halted:
                raise Stopped
            chunk = np.asarray(positions[start : start + step], np.int64)
            chunks.append(self._find(chunk, cutoff, of_items))
        return Neighbors.joined(chunks)

    def _chunk_size(self, others: int) -> int:
        return 1

    @abstractmethod
    def _find(self, positions: np.ndarray, cutoff: Cutoff, of_items: bool) -> Neighbors: ...


def finder_for(oracle: Oracle) -> NeighborFinder:
    if not has_free_queries(oracle):
        return _OracleFinder(oracle)
    if oracle.instance.is_matrix:
        return _MatrixFinder(oracle)
    if oracle.instance.network:
        return _NetworkFinder(oracle)
    if has_tight_clusters(oracle.instance):
        return _ClusterFinder(oracle)
    return _ScreeningFinder(oracle)


def has_free_queries(oracle: Oracle) -> TypeGuard[ExactOracle]:
    """Whether distances cost only computing time: the data is in memory and there is no budget."""
    return type(oracle) is ExactOracle and oracle.stated_budget is None


class _OracleFinder(NeighborFinder):
    def _find(self, positions: np.ndarray, cutoff: Cutoff, of_items: bool) -> Neighbors:
        oracle, position = self.oracle, int(positions[0])
        if of_items and not oracle.is_symmetric:
            distances, count = oracle.exact_row(position), oracle.site_count
        else:
            distances, count = oracle.exact_column(np.arange(oracle.n), position), oracle.n
        if len(distances) < count:
            raise Stopped
        return Neighbors.of_table(distances[None], cutoff)


class _InstanceFinder(NeighborFinder):
    def __init__(self, oracle: ExactOracle) -> None:
        super().__init__(oracle)
        self._instance, self._count = oracle.instance, oracle.count
        self.work_per_list = self._work_per_pair * oracle.site_count

    @property
    def _work_per_pair(self) -> int:
        return 4 + self._instance.terms * self._instance.values.itemsize // _BYTES_PER_WORK

    def _spend(self, pairs: int, speed: int = 1) -> None:
        self._count(pairs)
        self.work += pairs * self._work_per_pair // speed

    def _endpoints(self, positions: np.ndarray, of_items: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the points of these items and of all sites, or of these sites and all items."""
        if of_items:
            return self._instance.item_points(positions), self._site_points
        return self._instance.site_points(positions), self._item_points

    @cached_property
    def _item_points(self) -> np.ndarray:
        return self._instance.item_points(np.arange(len(self._instance)))

    @cached_property
    def _site_points(self) -> np.ndarray:
        return self._instance.site_points(self._instance.every_site)


class _MatrixFinder(_InstanceFinder):
    def _chunk_size(self, others: int) -> int:
        return max(1, _PAIRS_PER_CHUNK // others)

    def _find(self, positions: np.ndarray, cutoff: Cutoff, of_items: bool) -> Neighbors:
        instance = self._instance
        matrix = instance.values if of_items or not instance.one_way else instance.values.T
        table = matrix[positions]
        self._spend(table.size)
        return Neighbors.of_table(table * instance.factor, cutoff)


class _NetworkFinder(_InstanceFinder):
    can_aggregate = True
    _work_per_pair = _WORK_PER_NODE
    _latest = np.empty(0), np.empty(0)  # the items' cutoffs, and the sites' horizons for them

    def _horizons(self, cutoffs: np.ndarray) -> np.ndarray:
        """Return how far each site's search must go, which is less where cutoffs are small.

        The items fall into classes by their cutoffs. One search from a whole class finds the
        sites that may be within the cutoff of one of them.
        """
        assert self._instance.network
        if not np.array_equal(cutoffs, self._latest[0]):
            horizons, lower = np.zeros(len(self._site_points)), -np.inf
            for level in np.unique(np.quantile(cutoffs.clip(min=0), _CLASSES, method="higher")):
                nodes = self._item_points[(lower < cutoffs) & (cutoffs <= level)]
                distances = self._instance.network.distances(nodes, level, inward=True)
                horizons[distances[self._site_points] < np.inf], lower = level, level
            self._latest = cutoffs, horizons
        return self._latest[1]

    def _find(self, positions: np.ndarray, cutoff: Cutoff, of_items: bool) -> Neighbors:
        assert self._instance.network
        nodes, others = self._endpoints(positions, of_items)
        horizon = self._horizons(cutoff)[positions[0]] if isinstance(cutoff, np.ndarray) else cutoff
        distances = self._instance.network.distances(nodes, horizon, inward=of_items)
        is_all = (self._instance.sites if of_items else self._instance.items) is None
        near = Neighbors.of_table((distances if is_all else distances[others])[None], cutoff)
        self._spend(len(near.members))
        self.work += 5 * len(distances) + 200_000
        return near


class _ClusterFinder(_InstanceFinder):
    """A finder for low dimensions, which skips whole clusters by the triangle inequality."""

    can_aggregate = True

    def __init__(self, oracle: ExactOracle) -> None:
        super().__init__(oracle)
        self._clusters: dict[bool, Clusters] = {}

    def _chunk_size(self, others: int) -> int:
        return max(1, 4 * _PAIRS_PER_CHUNK // others)

    def _find(self, positions: np.ndarray, cutoff: Cutoff, of_items: bool) -> Neighbors:
        points, others = self._endpoints(positions, of_items)
        side = of_items or self._instance.is_symmetric
        if side not in self._clusters:
            count = 1 if len(others) < _MIN_CLUSTERED else 2 * round(len(others) ** 0.5)
            self._clusters[side] = clusters_of(self._instance, others, count)
        clusters, room = self._clusters[side], len(points) * len(others) + 1
        starts = np.zeros(len(points) + 1, np.int64)
        near = Neighbors(starts, np.empty(room, np.uint32), np.empty(room))
        pivots, limits = others[clusters.pivots], clusters.pruning_distances(cutoff)
        scratch = np.empty(len(pivots)), np.empty(len(others), np.int64), np.empty(len(others))
        cutoffs = np.broadcast_to(cutoff, len(others))
        arguments = points, others, pivots, limits, clusters.members, cutoffs, near, scratch
        self._spend(_scan_clusters(self._instance.rows, *arguments))
        end = near.starts[-1]
        return Neighbors(near.starts, near.members[:end].copy(), near.distances[:end].copy())


@kernel
def _scan_clusters(
    rows: Rows,
    points: np.ndarray,
    others: np.ndarray,
    pivots: np.ndarray,
    limits: np.ndarray,
    clusters: Lists,
    cutoffs: np.ndarray,
    near: Neighbors,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> int:
    (to_pivots, ends, distances), end, measured = scratch, 0, 0
    for place, point in enumerate(points):
        fill_distances(rows, pivots, point, to_pivots)
        for cluster in range(len(pivots)):
            if to_pivots[cluster] <= limits[cluster]:
                own = members(clusters, cluster)
                for index in range(len(own)):
                    ends[index] = others[own[index]]
                fill_distances(rows, ends[: len(own)], point, distances)
                measured += len(own)
                for index in range(len(own)):
                    near.members[end], near.distances[end] = own[index], distances[index]
                    end += distances[index] <= cutoffs[own[index]]
        near.starts[place + 1] = end
    return measured + len(points) * len(pivots)


class _ScreeningFinder(_InstanceFinder):
    """A finder for high dimensions, which screens pairs by fast bounds before measuring them."""

    suits_samples = True

    def __init__(self, oracle: ExactOracle) -> None:
        super().__init__(oracle)
        # Whole numbers are measured exactly as fast as they are screened.
        self._screens = oracle.instance.rows.values.dtype.kind == "f"
        if self._screens:  # most pairs are about equally far apart
            self.cutoff_margin, self.near_miss_ratio = 1.02, 0.97

    def _chunk_size(self, others: int) -> int:
        return min(max(8 * _PAIRS_PER_CHUNK // others, 4 * TILE), _POINTS_PER_SCREEN)

    def _find(self, positions: np.ndarray, cutoff: Cutoff, of_items: bool) -> Neighbors:
        rows, (points, others) = self._instance.rows, self._endpoints(positions, of_items)
        cutoffs = np.broadcast_to(cutoff, len(others))
        # A single point would waste most of each tile.
        is_screened = self._screens and len(points) > 1 and len(others) >= _MIN_CLUSTERED
        wanted = np.flatnonzero(cutoffs >= 0)
        others, cutoffs = others[wanted], cutoffs[wanted]
        table = np.empty((len(points), len(others)))
        block = TILE * (1 + _BYTES_PER_BLOCK // (TILE * rows.values[0].nbytes))
        screen = self._screen_for(points) if is_screened else None

        def fill(start: int, stop: int) -> None:
            marks = np.ones((block, _POINTS_PER_SCREEN), np.bool_)
            scratch = np.empty(block, np.int64), np.empty(block, np.int64), np.empty(block)
            for first in range(start, stop, block):
                own = slice(first, min(first + block, stop))
                if self.oracle.is_halted:
                    return
                if screen:
                    screen(others[own], cutoffs[own], marks)
                require_finite(_measure(rows, points, others[own], marks, scratch, table, first))

        parallel_for(fill, len(others), pairs_per_thread(rows) // len(points) + 1)
        if self.oracle.is_halted:
            raise Stopped
        self._spend(table.size, _SPEED_OF_PRODUCTS if is_screened and self._products else 1)
        near = Neighbors.of_table(table, cutoffs)
        return near._replace(members=wanted[near.members].astype(np.uint32))

    @cached_property
    def _products(self) -> ProductScreen | None:
        rows = self._instance.rows
        if not isinstance(rows, Squares | Cosine) or isinstance(rows, GreatCircle):
            return None
        return ProductScreen.of(rows.values, rows.sizes if isinstance(rows, Cosine) else None)

    def _screen_for(self, points: np.ndarray) -> Callable[..., None]:
        """Return a function that marks which of some others may be within their cutoffs."""
        rows, screen = self._instance.rows, self._products
        if screen is None:
            return partial(_screen, rows, points)
        panels = screen.panels_of(rows.values, points)
        exponent = 2 / self._instance.definition.power

        def mark(others: np.ndarray, cutoffs: np.ndarray, marks: np.ndarray) -> None:
            with np.errstate(over="ignore"):
                squares = (cutoffs / rows.scale) ** exponent * _PAST_ROUNDING
            products = np.empty((OTHERS_PER_TILE, panels.factors.shape[1]), rows.values.dtype)
            mark_by_products(rows, screen, panels, others, squares, products, marks)

        return mark


@simd_intrinsic(np.int64)
def _may_be_within(
    rows: Rows, points: SimdArray, i: Simd, others: SimdArray, j: Simd, cutoffs: SimdArray
) -> Simd:
    lows, _ = tile_bounds(rows, tile_of(points, i), tile_of(others, j))
    return ((lows <= pack(tile_of(cutoffs, j) * TILE)) | rows.is_rough(lows)).to_bitmask()


@kernel
def _screen(
    rows: Rows, points: np.ndarray, others: np.ndarray, cutoffs: np.ndarray, marks: np.ndarray
) -> None:
    marks[:] = False
    for j in range(0, len(others), TILE):
        for i in range(0, len(points), TILE):
            hits = _may_be_within(rows, points, i, others, j, cutoffs)
            while hits:
                hit = lowest_bit(hits)
                marks[j + hit % TILE, i + hit // TILE] = True
                hits &= hits - 1


@kernel
def _measure(
    rows: Rows,
    points: np.ndarray,
    others: np.ndarray,
    marks: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    table: np.ndarray,
    first: int,
) -> float:
    """Fill the table from the column `first` on, with infinity for the pairs that are not marked.

    Returns the greatest distance that was measured.
    """
    (places, ends, distances), greatest = scratch, 0.0
    for row, point in enumerate(points):
        count = 0
        for place in range(len(others)):
            places[count], ends[count] = place, others[place]
            table[row, first + place] = np.inf
            count += marks[place, row]
        fill_distances(rows, ends[:count], point, distances)
        for index in range(count):
            table[row, first + places[index]] = distances[index]
            greatest = max(greatest, distances[index])
    return greatest
