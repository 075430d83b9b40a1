"""Oracles that read an instance directly: whole distances, or one coordinate at a time."""

from functools import cached_property

import numpy as np

from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError
from kc_cli.numerics.distances import column
from kc_cli.numerics.jit import numba
from kc_cli.numerics.rng import new_streams
from kc_cli.oracles import distance_function, terms
from kc_cli.oracles.base import Model, Oracle, measure_pairs
from kc_cli.oracles.handle import QUERIES, Handle, compile_for
from kc_cli.oracles.queues import SampleQueues

_BYTES_PER_PIECE = 256 << 20  # read between two checks of the budget, which notice Ctrl-C


def require_finite(distances: np.ndarray | float) -> None:
    if np.max(distances, initial=0) == np.inf:
        raise InputError("the values are so large that a distance overflows; rescale them")


class ExactOracle(Oracle):
    """One query returns one true distance, in the user's units."""

    model: Model = "exact"
    _exact_cost = 1  # the queries that one distance takes

    def __init__(self, instance: Instance, max_queries: int | None = None) -> None:
        super().__init__(len(instance), max_queries)
        self.instance = instance
        self.site_count, self.is_symmetric = instance.site_count, instance.is_symmetric
        self._rows = instance.rows if instance.has_coordinates else None
        if instance.network:  # one search gives a whole column, and there is no handle
            self.width = self.n

    @cached_property
    def handle(self) -> Handle:  # type: ignore[override]
        """The handle, which is compiled on first use, since reading columns does not need it."""
        instance, rows = self.instance, self._rows
        if instance.network or not instance.is_symmetric:
            given = "a network" if instance.network else "separate sites or one-way distances"
            raise InputError(f"this algorithm asks for single pairs, so it cannot take {given}")
        self._settings = distance_function.new_settings(instance, rows)
        function = terms.matrix_entry if rows is None else distance_function.for_rows(rows)
        return Handle(
            self._counters,
            exact=compile_for(function, self._settings, instance.values),
            settings=self._settings.ctypes.data,
            data=instance.values.ctypes.data,
            scale=instance.factor if rows is None else 1.0,
            m=1,
        )

    def exact_column(self, points: np.ndarray, center: int) -> np.ndarray:
        piece = max(1, _BYTES_PER_PIECE // (self.instance.terms * self.instance.values.itemsize))
        pieces, done = [], 0
        while count := min(piece, len(points) - done, self.remaining // self._exact_cost):
            pieces.append(self._column(points[done : done + count], center))
            self._counters[QUERIES] += count * self._exact_cost
            done += count
        distances = pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0), *pieces])
        if self.instance.has_coordinates:  # elsewhere, infinity is an unreachable pair
            require_finite(distances)
        return distances

    def exact_row(self, item: int) -> np.ndarray:
        instance, sites = self.instance, np.arange(min(self.site_count, self.remaining))
        self.count(len(sites))
        if instance.is_matrix:
            return instance.values[item, sites] * instance.factor
        points, source = instance.site_points(sites), instance.item_points(np.array([item]))
        if instance.network:
            return instance.network.distances(source, np.inf, inward=True)[points]
        return column(self._rows, points, source[0])

    def measure(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        if self.is_symmetric and not self.instance.network:
            return super().measure(first, second)
        answers, count = np.full(len(first), np.nan), min(len(first), self.remaining)
        order = np.argsort(second[:count], kind="stable")
        sites, starts = np.unique(second[order], return_index=True)
        for site, indices in zip(sites.tolist(), np.split(order, starts[1:]), strict=False):
            answers[indices] = self.exact_column(first[indices], site)
        return answers

    def among(self, items: np.ndarray, sites: np.ndarray) -> "ExactOracle":
        """Return an oracle for some items and sites, which shares this one's count and halt."""
        part = ExactOracle(self.instance.among(items, sites), self.stated_budget)
        part._counters = self._counters
        return part

    def count(self, queries: int) -> None:
        """Count queries for distances that were read from the instance directly."""
        self._counters[QUERIES] += queries

    def _column(self, points: np.ndarray, center: int) -> np.ndarray:
        instance = self.instance
        if instance.is_matrix:
            line = instance.values[:, center] if instance.one_way else instance.values[center]
            return line[points] * instance.factor
        points, source = instance.item_points(points), instance.site_points(np.array([center]))
        if instance.network:
            return instance.network.distances(source, np.inf)[points]
        return column(self._rows, points, source[0])


class DimensionOracle(ExactOracle):
    """One query returns one term of a distance, scaled to [0, 1]. All m of them give it exactly."""

    model: Model = "dimension"

    def __init__(
        self, instance: Instance, seed: np.random.SeedSequence, max_queries: int | None = None
    ) -> None:
        instance.require_sampling()
        super().__init__(instance, max_queries)
        self._rows = instance.rows._replace(scale=1.0)  # so that a distance is a sum of terms
        self.unit, self.shape = instance.extent, instance.shape
        self._streams, self._exact_cost = new_streams(seed, self.n), instance.terms
        integers, floats = numba.types.CPointer(numba.int64), numba.types.CPointer(numba.float64)
        values, read_arguments = instance.sampled_values, (integers, numba.int64, floats)
        self.handle = self.handle._replace(
            sample=compile_for(terms.random_terms, self._settings, values, numba.int64),
            read=compile_for(terms.chosen_terms, self._settings, values, *read_arguments),
            data=values.ctypes.data,
            streams=self._streams.ctypes.data,
            scale=1 / instance.largest_term,
            m=instance.terms,
        )
        if SampleQueues.supports(values):
            self._queues = queues = SampleQueues(self._streams)
            self.handle = self.handle._replace(sample=queues.sample, streams=queues.streams)

    def sample(self, items: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return measure_pairs(self.handle._replace(m=0), items, sites)

    def _column(self, points: np.ndarray, center: int) -> np.ndarray:
        return super()._column(points, center) * self.handle.scale / self.handle.m


def distances_to(instance: Instance, center: int, horizon: float = np.inf) -> np.ndarray:
    """Return every item's true distance to `center`, uncounted: for references, not algorithms.

    Distances beyond `horizon` may be returned as infinity.
    """
    if instance.network:
        nodes = instance.network.distances(instance.site_points(np.array([center])), horizon)
        return nodes if instance.items is None else nodes[instance.items]
    return ExactOracle(instance).exact_column(np.arange(len(instance)), center)
