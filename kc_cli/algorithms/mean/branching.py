"""Branch and bound on which sites are open, with the Lagrangian bound at each node."""

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.mean.incumbent import MeanIncumbent
from kc_cli.algorithms.mean.relaxation import Ascent

_NODE_STEP = 0.5
_MAX_BOXES_PER_NODE = 10
_LEAST_PROGRESS = 0.2  # of a node's gap, that a box must close for the node to get another
_MAX_WAITING_BYTES = 1 << 27  # beyond this the search goes depth first, which needs no more


class _MeanNode(NamedTuple):
    priority: tuple[float, int]
    bound: float
    is_free: np.ndarray  # among the root's free sites
    is_opened: np.ndarray
    multipliers: np.ndarray  # its parent's


class MeanTree:
    """Takes the node with the least bound first.

    `try_plan` gets the plans that are left when no choice is. `dive` gets each node that is
    split, as a hint of where better plans may be.
    """

    def __init__(
        self,
        root: Ascent,
        incumbent: MeanIncumbent,
        try_plan: Callable[[np.ndarray], None],
        dive: Callable[[Ascent], None],
    ) -> None:
        self._root, self._scales, self._incumbent = root.problem, root.scales, incumbent
        self._try_plan, self._dive = try_plan, dive
        self._numbers = count()
        self._waiting: list[_MeanNode] = []
        self._branch(root, root.bound)

    @property
    def is_open(self) -> bool:
        return bool(self._waiting)

    @property
    def bound(self) -> float:
        return min((node.bound for node in self._waiting), default=np.inf)

    def solve_next(self) -> Iterator[int]:
        """Close the next node or split it, and yield the work. `bound` holds after that."""
        node, incumbent = heapq.heappop(self._waiting), self._incumbent
        if node.bound > incumbent.cutoff:
            return
        problem = self._root.narrowed(node.is_free, node.is_opened)
        ascent = Ascent(problem, node.multipliers, self._scales, _NODE_STEP)
        yield len(self._root.costs.members) + 200_000
        for _ in range(_MAX_BOXES_PER_NODE):
            if not ascent.problem.leaves_a_choice:
                break
            gap = incumbent.cutoff - ascent.bound
            yield from ascent.advance(incumbent.total, incumbent.cutoff)
            if ascent.bound > incumbent.cutoff:
                return
            ascent.reduce(incumbent.cutoff)
            if incumbent.cutoff - ascent.bound > (1 - _LEAST_PROGRESS) * gap:
                break
        self._dive(ascent)
        self._branch(ascent, max(node.bound, ascent.bound))

    def _branch(self, ascent: Ascent, bound: float) -> None:
        """Split on the site whose openness is nearest to a half."""
        problem = ascent.problem
        if not problem.leaves_a_choice:
            self._try_plan(np.append(problem.opened, problem.sites[: problem.k]))
            return
        site = problem.sites[np.abs(ascent.openness - 0.5).argmin()]
        is_free = np.isin(self._root.sites, problem.sites) & (self._root.sites != site)
        is_crowded = len(self._waiting) * ascent.multipliers.nbytes > _MAX_WAITING_BYTES
        for opened in (problem.opened, np.append(problem.opened, site)):
            priority = -np.inf if is_crowded else bound, -next(self._numbers)
            is_opened = np.isin(self._root.sites, opened)
            node = _MeanNode(priority, bound, is_free, is_opened, ascent.multipliers)
            heapq.heappush(self._waiting, node)
