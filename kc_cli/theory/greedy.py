"""The exact reference: greedy's centers, and what each of its stages has to tell apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.exact.traversal import Coverage, traverse
from kc_cli.datasets.instance import Instance
from kc_cli.oracles.exact import distances_to
from kc_cli.progress import without_bars


class Greedy(NamedTuple):
    centers: list[int]
    radii: list[float]  # the bottleneck distance of the first 1, 2, ..., k centers


def exact_greedy(
    instance: Instance, k: int, first_center: int | Sequence[int] = 0, radius: float | None = None
) -> Greedy:
    with without_bars():  # a reference is part of a run, and the runs have a bar of their own
        found = traverse(instance, k, np.atleast_1d(first_center).tolist(), radius)
    return Greedy(found.centers, found.radii)


def coverage(instance: Instance, centers: Sequence[int]) -> Coverage:
    """Assign each item to its nearest center. Ties go to the first, but a center keeps itself.

    An item that no center reaches is assigned to the first, at an infinite distance.
    """
    if instance.is_symmetric:
        with without_bars():
            return traverse(instance, len(centers), centers).coverage()
    nearest, distances = np.zeros(len(instance), np.int64), np.full(len(instance), np.inf)
    radii = [np.inf]
    for index, center in enumerate(centers):
        column = distances_to(instance, center, radii[-1])
        nearest[column < distances] = index
        radii.append(float(np.minimum(distances, column, out=distances).max()))
    return Coverage(nearest, distances, radii[1:])


class Stage(NamedTuple):
    """The stage with p centers as a maximin bandit."""

    winner: int
    winner_box: np.ndarray  # (p,): the winner's distances to the centers
    challengers: np.ndarray  # the other candidates
    nearest_centers: np.ndarray  # each challenger's nearest center
    nearest: np.ndarray  # each challenger's distance to that center

    @property
    def gap(self) -> float:
        return float(self.winner_box.min() - self.nearest.max(initial=-np.inf))


@dataclass(frozen=True)
class GreedyPath:
    centers: list[int]
    distances: np.ndarray  # (n, k - 1), to all centers but the last, on the oracle's scale

    def stages(self) -> Iterator[Stage]:
        for p, winner in enumerate(self.centers[1:], 1):
            challengers = np.delete(np.arange(len(self.distances)), self.centers[: p + 1])
            winner_box, boxes = self.distances[winner, :p], self.distances[challengers, :p]
            yield Stage(winner, winner_box, challengers, boxes.argmin(1), boxes.min(1))


def greedy_path(instance: Instance, k: int, first_center: int = 0) -> GreedyPath:
    centers = exact_greedy(instance, k, first_center).centers
    distances = np.empty((len(instance), k - 1))
    for i, center in enumerate(centers[:-1]):
        distances[:, i] = distances_to(instance, center) / instance.extent
    return GreedyPath(centers, distances.clip(max=1))
