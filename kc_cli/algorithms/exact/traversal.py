"""Exact greedy on data in memory, by the method that suits the data. All give the same answer."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.exact import diameter
from kc_cli.algorithms.exact.methods import method_for
from kc_cli.algorithms.exact.state import TAKEN, TraversalMethod, TraversalState, is_unfinished
from kc_cli.datasets.instance import Instance
from kc_cli.errors import InputError
from kc_cli.numerics.thread_pool import raise_if_cancelled
from kc_cli.oracles.exact import ExactOracle, distances_to, require_finite
from kc_cli.progress import progress

_MAX_CLUSTERS = 512  # in the search for the farthest pair
_FIRST_CAPACITY = 1 << 14  # centers; k can be far more than a target radius will need
# The type of `TraversalMethod.assign`.
Assign = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Coverage(NamedTuple):
    nearest: np.ndarray  # for each item, a position in the list of centers
    distances: np.ndarray
    radii: list[float]


class TraversalJob(NamedTuple):
    """The arguments of `traverse`."""

    instance: Instance
    k: int
    start: Sequence[int]
    radius: float | None = None

    def checked(self) -> "TraversalJob":
        """Validate the job, and clamp k between the size of `start` and the number of items."""
        instance, k, start, radius = self
        if not instance.is_symmetric:
            raise InputError(
                "greedy needs the sites to be the items, and the same distance both ways"
            )
        return TraversalJob(instance, max(min(k, len(instance)), len(start)), start, radius)


class Traversal:
    """The result of greedy. Its lists are built lazily, as they cost more than a small run."""

    def __init__(
        self,
        job: TraversalJob,
        centers: np.ndarray,
        radii: np.ndarray,
        evaluated: int,
        assign: Assign,
    ) -> None:
        self._job, self._assign, self._computed = job, assign, len(centers)
        if (missing := job.k - len(centers)) and job.radius is None:
            # Every item is at a center, so all are equally far.
            unused = np.setdiff1d(np.arange(job.k), centers)[:missing]
            centers, radii = np.append(centers, unused), np.pad(radii, (0, missing))
        self._radii = radii
        self.centers: list[int] = centers.tolist()
        self.evaluated = evaluated  # how many distances were computed

    def radius(self, centers: int = 0) -> float:
        """Return the covering radius of the first `centers` centers, or by default of all."""
        return self._radii.item(centers - 1)

    @cached_property
    def radii(self) -> list[float]:
        """The covering radius of the first 1, 2, ... centers."""
        return self._radii.tolist()

    @cached_property
    def gaps(self) -> list[float]:
        """The distance from each center after the first to those before it."""
        oracle, given = ExactOracle(self._job.instance), np.array(self._job.start)
        among_given = [
            float(oracle.exact_column(given[:i], given[i]).min()) for i in range(1, len(given))
        ]
        return among_given + self.radii[len(given) - 1 : -1]

    def coverage(self) -> Coverage:
        centers = np.array(self.centers)
        nearest, distances = self._assign(centers[: self._computed])
        nearest[centers] = np.arange(len(centers))  # rather than an earlier duplicate
        return Coverage(nearest, distances, self.radii)


def traverse(
    instance: Instance,
    k: int,
    start: Sequence[int],
    radius: float | None = None,
    choose: Callable[[Instance, int], Callable[[Instance], TraversalMethod]] | None = None,
) -> Traversal:
    """Take all of `start`, then the farthest item each time, until k centers or `radius`.

    Ties go to the first item, and no item is taken twice.
    """
    job = TraversalJob(instance, k, start, radius).checked()
    method = (choose or method_for)(instance, job.k)(instance)
    state = _run(method, job)
    taken, evaluated = state.counts.tolist()
    return Traversal(job, state.centers[:taken], state.radii[:taken], evaluated, method.assign)


def _run(method: TraversalMethod, job: TraversalJob) -> TraversalState:
    """Extend the traversal until it has k centers or reaches the radius, which is by default 0."""
    instance, k, start, radius = job
    capacity, counts = min(k, len(start) + _FIRST_CAPACITY), np.zeros(2, np.int64)
    centers, radii = np.empty(capacity + 1, np.int64), np.empty(capacity)
    centers[: len(start)] = start
    state, taken = TraversalState(centers, radii, counts, len(start), float(radius or 0)), 0
    with progress("Selecting", k if radius is None else None, "centers") as show:
        while is_unfinished(state):
            raise_if_cancelled()
            method.extend(state)
            taken = counts.item(TAKEN)
            if taken and instance.has_coordinates:
                require_no_overflow(state.radii.item(0))  # radii only fall
            if taken == len(state.radii) < k:
                capacity = min(k, 2 * taken)
                centers, radii = np.resize(centers, capacity + 1), np.resize(radii, capacity)
                state = state._replace(centers=centers, radii=radii)
            show(taken)
    return state


def require_no_overflow(radius: float) -> None:
    if radius == math.inf:
        require_finite(radius)


def farthest_pair(instance: Instance) -> tuple[int, int]:
    """Return the first pair of items that are farthest apart, with the lower position first."""
    n = len(instance)
    if instance.network or not instance.is_symmetric:
        raise InputError("the farthest pair needs points or a symmetric matrix, and no other sites")
    if instance.is_matrix:
        pair = divmod(int(instance.values.argmax()), n)
    else:
        clusters = traverse(instance, min(math.isqrt(n) + 1, _MAX_CLUSTERS), [0], radius=0)
        nearest, distances, _ = clusters.coverage()
        power = instance.definition.power
        pair = diameter.search(instance.rows, power, clusters.centers, nearest, distances)
        require_finite(distances_to(instance, pair[0]))
    return pair if pair[0] < pair[1] else (0, min(1, n - 1))  # all the items are alike
