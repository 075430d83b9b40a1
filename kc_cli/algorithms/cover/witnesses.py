"""Can so many centers cover all items within this radius? A few items, the witnesses, decide.

Cover the witnesses alone. If that is impossible, so is covering everyone. If the cover misses other
items, the worst of those become witnesses too.
"""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.highs import Solver, Verdict
from kc_cli.algorithms.cover.neighbors import Neighborhoods, Neighbors
from kc_cli.algorithms.cover.set_cover import SetCover, reduced_cover
from kc_cli.algorithms.cover.swaps import find_cover

_MOST_NEIGHBORS = 40_000_000  # of all witnesses together, at 12 bytes each
_LEAST_BATCH = 8  # new witnesses in a round, if there are that many far apart
_WORK_PER_ENTRY = 30  # of the local search, for each entry of the set cover
_LEAST_WORK = 200_000
_ROUNDS = 15  # of adding witnesses, before an attempt with the least effort is given up

Answer = Enum("Answer", ["REACHED", "IMPOSSIBLE", "UNKNOWN"])


class Effort(NamedTuple):
    search: int  # times the least work
    solver_seconds: float = 0
    adds_witnesses: bool = True


class Witnesses:
    """`found(centers, radius)` hears of all centers that are tried. `check` may raise to stop."""

    def __init__(
        self,
        neighborhoods: Neighborhoods,
        keep: Sequence[int],
        solver: Solver,
        rng: np.ndarray,
        found: Callable[[list[int], float], None],
        check: Callable[[], None],
    ) -> None:
        self._neighborhoods, self._keep, self._solver = neighborhoods, list(keep), solver
        self._rng, self._found, self._check = rng, found, check
        self._to_kept = neighborhoods.distances_to(keep)
        self._near: dict[int, Neighbors] = {}

    def add(self, item: int) -> Neighbors:
        self._near[item] = self._neighborhoods.of(item)
        return self._near[item]

    def next_radius(self, radius: float) -> float:
        """The least radius above this one at which anything changes for the witnesses."""
        lists = [self._to_kept[list(self._near)], *(near.distances for near in self._near.values())]
        return min(float(np.where(row > radius, row, np.inf).min(initial=np.inf)) for row in lists)

    def attempt(self, centers: Sequence[int], k: int, radius: float, effort: Effort) -> Answer:
        """Search from `centers` for k that reach `radius`; if that fails, ask the solver."""
        free, size = list(centers[len(self._keep) :]), k - len(self._keep)
        rows: dict[int, np.ndarray] = {}
        for _ in range(_ROUNDS * effort.search):
            self._check()
            rows = {
                item: rows[item] if item in rows else near.within(radius)
                for item, near in self._near.items()
                if self._to_kept[item] > radius
            }
            problem = reduced_cover(list(rows.values()), free, len(self._to_kept))
            columns = self._cover(problem, len(free), size, effort)
            if columns is None or columns is False:
                return Answer.UNKNOWN if columns is None else Answer.IMPOSSIBLE
            if not effort.adds_witnesses:
                break
            free = list(dict.fromkeys([*problem.items[columns].tolist(), *free]))[:size]
            nearest = np.minimum(self._to_kept, self._neighborhoods.distances_to(free))
            self._found([*self._keep, *free], float(nearest.max()))
            if nearest.max() <= radius:
                return Answer.REACHED
            self._make_room(nearest)
            self._add_missed(nearest, radius, max(_LEAST_BATCH, size))
        return Answer.UNKNOWN

    def _cover(self, problem: SetCover, centers: int, size: int, effort: Effort) -> Verdict:
        entries = len(problem.columns_of.members)
        if size == 0:
            return False if entries else np.empty(0, np.int64)
        work = effort.search * max(_LEAST_WORK, _WORK_PER_ENTRY * entries)
        columns = find_cover(problem, centers, size, work, self._rng, self._check)
        if columns is None and effort.solver_seconds:
            return self._solver.decide(problem, size, effort.solver_seconds)
        return columns

    def _add_missed(self, nearest: np.ndarray, radius: float, most: int) -> None:
        """The farthest items, but no two neighbors, which would say much the same."""
        missed = np.flatnonzero(nearest > radius)
        for _ in range(most):
            near = self.add(int(missed[nearest[missed].argmax()]))
            nearest[near.within(radius)] = 0
            if not len(missed := missed[nearest[missed] > radius]):
                return

    def _make_room(self, nearest: np.ndarray) -> None:
        """Forget the best covered witnesses if memory is short. Any set of them proves a bound."""
        total = sum(len(near.items) for near in self._near.values())
        if total > _MOST_NEIGHBORS:
            for item in sorted(self._near, key=nearest.item):
                total -= len(self._near.pop(item).items)
                if total < _MOST_NEIGHBORS * 3 // 4:
                    return
