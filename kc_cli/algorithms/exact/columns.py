"""Plain greedy, a column of distances for each center: for matrices, networks and small jobs."""

import numpy as np

from kc_cli.algorithms.exact.state import EVALUATED, TAKEN, TraversalState, record_step
from kc_cli.datasets.instance import Instance
from kc_cli.numerics import interpreted
from kc_cli.oracles.exact import distances_to

_TERMS_AT_ONCE = 1 << 13  # a whole table of so few costs about as much as two columns


class Columns:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._nearest = np.zeros(len(instance), np.int64)
        self._distances = np.full(len(instance), np.inf)

    def extend(self, state: TraversalState) -> None:
        index = state.counts[TAKEN]
        column = self._column(state.centers[index])
        self._nearest[column < self._distances] = index
        np.minimum(self._distances, column, out=self._distances)
        farthest = int(self._distances.argmax())
        state.counts[EVALUATED] += len(column)
        record_step(state, farthest, self._distances[farthest])

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._nearest.copy(), self._distances.copy()

    def _column(self, center: int) -> np.ndarray:
        return distances_to(self._instance, center, self._distances.max())


class InterpretedColumns(Columns):
    """For points so few that they need no compiler."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        items, self._table = np.arange(len(instance)), None
        self._points = interpreted.GatheredPoints(instance.rows, items)
        if len(instance) * instance.values.size <= _TERMS_AT_ONCE:
            self._table = interpreted.distances(instance.rows, items[None], items[:, None])

    def _column(self, center: int) -> np.ndarray:
        if self._table is not None:
            return self._table[center]
        return self._points.distances_to(np.array([center]))
