"""The main loop: measure what may matter, raise the bound, and kick the best centers.

The bound and the swaps help each other. The sites that the bound opens are starts for the swaps,
and a low total lets the bound rule out sites. Once the bound has settled, branch and bound takes
its place. Turns go by counted work on one thread, so the clock decides only when a run ends.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from kc_cli.algorithms.cover.schedule import Stopped
from kc_cli.algorithms.mean.branching import MeanTree
from kc_cli.algorithms.mean.incumbent import MeanIncumbent
from kc_cli.algorithms.mean.pool import SitePool
from kc_cli.algorithms.mean.refilling import Refilling, core_size
from kc_cli.algorithms.mean.relaxation import Ascent
from kc_cli.algorithms.mean.root import root_ascent

_BOXES_PER_ROUND = 5
_MIN_TREE_WORK, _MAX_TREE_WORK = 2e6, 5e8  # in a round, which has a quarter of all work so far
_DIVE_SHARE = 0.2  # of all work
_KICK_SHARE, _KICK_SHARE_OF_A_PART = 0.5, 0.1  # of a round, with all sites in the pool or not
_WORK_OF_A_CALL = 200_000


class MeanRounds:
    """With a `tolerance`, it proves nothing, and ends once the bound is that near the total.

    It then rules out no site either, so that its multipliers suit them all.
    """

    def __init__(
        self, pool: SitePool, incumbent: MeanIncumbent, rng: np.ndarray, tolerance: float = 0
    ) -> None:
        self.pool, self.incumbent, self._rng, self._tolerance = pool, incumbent, rng, tolerance
        self.refilling = Refilling(pool, incumbent, rng)
        self.root: Ascent | None = None
        self._tree: MeanTree | None = None
        self._work = self._dive_work = 0.0

    def run(self) -> None:
        incumbent, is_last = self.incumbent, False
        while not (incumbent.is_optimal or is_last):
            has_changed = self.refilling.refill(self.root, self._work)
            if has_changed or not self.root:
                self.restart(self.root.multipliers if self.root else None)
            assert self.root
            before, lacks_sites = self._work, len(self.pool.missing) > 0
            if self._tree:
                self._branch(self._tree)
            else:
                self._ascend(self.root, proves=not (lacks_sites or self._tolerance))
            if not incumbent.is_optimal:
                share = _KICK_SHARE_OF_A_PART if lacks_sites else _KICK_SHARE
                self._kick(self.root, share * (self._work - before))
            if lacks_sites:
                is_last = not has_changed  # the queries have run out
            elif self._tolerance:
                is_last = self._is_done(self.root, (1 - self._tolerance) * incumbent.total)

    def try_plan(self, centers: np.ndarray) -> None:
        self.incumbent.offer(centers, self.pool.true_distances(centers))

    def restart(self, multipliers: np.ndarray | None) -> None:
        """Begin the search and the bound anew, on a pool that has changed."""
        self.root = self._tree = None  # which frees their memory
        self._search(self.pool.sites, self.incumbent.centers)
        self.root = root_ascent(self.pool, self.incumbent, multipliers)

    def _ascend(self, root: Ascent, proves: bool) -> None:
        incumbent = self.incumbent
        for _ in range(_BOXES_PER_ROUND):
            if self._is_done(root, incumbent.cutoff):
                if proves:
                    self._tree = MeanTree(root, incumbent, self.try_plan, self._dive)
                return
            self._spend(root.advance(incumbent.total, incumbent.cutoff))
            self._dive(root)
            if proves:
                incumbent.raise_bound(root.bound)
                if incumbent.is_optimal:
                    return
                root.reduce(incumbent.cutoff)
                self.pool.keep_candidates(root.ranked_sites())

    @staticmethod
    def _is_done(root: Ascent, goal: float) -> bool:
        return root.bound > goal or root.is_settled or not root.problem.leaves_a_choice

    def _branch(self, tree: MeanTree) -> None:
        end = self._work + np.clip(self._work / 4, _MIN_TREE_WORK, _MAX_TREE_WORK)
        while self._work < end and tree.is_open:
            self._spend(tree.solve_next())
        self.incumbent.raise_bound(tree.bound)

    def _dive(self, ascent: Ascent) -> None:
        """Descend from the sites that a relaxation opens, if such descents are due some work."""
        if self._dive_work <= _DIVE_SHARE * self._work:
            before, ranked, k = self._work, ascent.ranked_sites(), len(self.incumbent.centers)
            self._search(ranked[: core_size(k)], ranked[:k])
            self._dive_work += self._work - before

    def _kick(self, root: Ascent, work: float) -> None:
        """Kick among the most open sites, where that goes fastest, and then among all."""
        ranked = root.ranked_sites()
        for sites in (ranked[: core_size(len(self.incumbent.centers))], ranked):
            self._search(sites, self.incumbent.centers, work / 2)

    def _search(self, sites: np.ndarray, start: np.ndarray, kick_work: float = 0) -> None:
        """Descend from `start` among these sites, and then kick."""
        sites = np.append(sites, start[~np.isin(start, sites)])
        search, order = self.pool.search_among(sites), np.argsort(sites)
        places = order[np.searchsorted(sites, start, sorter=order)]
        for work in chain(search.descend(places), search.kick(self._rng, kick_work)):
            self.incumbent.offer(sites[search.chosen], search.distances)
            self._spend([work + _WORK_OF_A_CALL])

    def _spend(self, slices: Iterable[int]) -> None:
        for work in slices:
            self._work += work
            if self.pool.finder.oracle.is_halted:
                raise Stopped
