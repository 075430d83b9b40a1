"""Plain greedy, a column of distances for each center: for matrices, networks and small jobs."""

import numpy as np

from kc_cli.algorithms.exact.walk import EVALUATED, TAKEN, Walk, record
from kc_cli.datasets.instance import Instance
from kc_cli.oracles.exact import distances_to


class Columns:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._nearest = np.zeros(len(instance), np.int64)
        self._distances = np.full(len(instance), np.inf)

    def extend(self, walk: Walk) -> None:
        place = walk.counts[TAKEN]
        column = distances_to(self._instance, walk.centers[place], self._distances.max())
        self._nearest[column < self._distances] = place
        np.minimum(self._distances, column, out=self._distances)
        farthest = self._distances.argmax()
        walk.counts[EVALUATED] += len(column)
        record(walk, farthest, self._distances[farthest])

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._nearest.copy(), self._distances.copy()
