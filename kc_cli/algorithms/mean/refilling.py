"""Which pairs to measure before a round: more sites, better ones, or a longer reach.

Measuring gets work in proportion to all the work so far, so that a good plan comes early.
"""

import numpy as np

from kc_cli.algorithms.cover.nearby import has_free_queries
from kc_cli.algorithms.mean.incumbent import MeanIncumbent
from kc_cli.algorithms.mean.pool import SitePool
from kc_cli.algorithms.mean.pricing import Pricing
from kc_cli.algorithms.mean.relaxation import Ascent

_FIRST_WORK = 5e7
_WORK_GROWTH = 2
_WORK_FOR_ALL_SITES = 2e9  # if that is enough, they are not worth pricing first
_CORE_SITES_PER_CENTER, _MIN_CORE_SITES = 4, 100
_ENTERING_SITES = 3  # times the core
_SHORT_SHARE = 0.02  # of the items, whose reach may stay too short while the pool is full


def core_size(k: int) -> int:
    """Return how many of the relaxation's most open sites are likely to hold the best plan."""
    return max(_CORE_SITES_PER_CENTER * k, _MIN_CORE_SITES)


class Refilling:
    def __init__(self, pool: SitePool, incumbent: MeanIncumbent, rng: np.ndarray) -> None:
        self._pool, self._incumbent = pool, incumbent
        self.pricing = Pricing(pool, incumbent, rng)
        self._work_at_extension = 0.0

    def refill(self, root: Ascent | None, solver_work: float) -> bool:
        """Return whether the pool has changed. `root` is its relaxation, if it has one yet."""
        pool = self._pool
        if not has_free_queries(pool.finder.oracle):
            return self._buy_more(root)
        if root:
            return self._measure_more(root, solver_work)
        self.fill(pool.candidates, _FIRST_WORK)
        return True

    def fill(self, wanted: np.ndarray, work: float) -> None:
        """Fill an empty pool with the incumbent's centers, and in order as many others as fit."""
        self._pool.extend_reach(self._incumbent.centers, np.empty(0, np.int64))
        self._pool.load(self._incumbent.centers, wanted, work)

    def _buy_more(self, root: Ascent | None) -> bool:
        """Double a pool whose distances have a price."""
        pool, count = self._pool, len(self._pool.sites)
        if not len(more := pool.missing[:count]):
            return False
        if root and not pool.has_room_for(more):
            pool.load(self._incumbent.centers, self._next_sites(root, np.inf), np.inf)
            return True
        pool.load(pool.sites, more, np.inf)
        return len(pool.sites) > count

    def _measure_more(self, root: Ascent, solver_work: float) -> bool:
        pool, missing, too_short = self._pool, self._pool.missing, self._too_short(root)
        # A longer reach has every list measured again, so it waits until that is a small part.
        reload_work = pool.work_per_site * len(pool.sites)
        extends = len(too_short) > 0 and solver_work - self._work_at_extension >= reload_work
        if not (extends or len(missing)):
            return False
        work = _FIRST_WORK + _WORK_GROWTH * (solver_work + pool.finder.work)
        has_room = pool.has_room_for(missing)
        if has_room and pool.work_per_site * len(missing) <= max(2 * work, _WORK_FOR_ALL_SITES):
            extends = extends or len(missing) > 4 * len(pool.sites)
            wanted, work = pool.candidates, np.inf
        else:
            extends = extends and (has_room or len(too_short) > _SHORT_SHARE * len(pool.reach))
            wanted = self._next_sites(root, work)
        if extends:
            pool.extend_reach(self._incumbent.centers, too_short)
            self._work_at_extension, work = solver_work, work + reload_work
        pool.load(self._incumbent.centers, wanted, work)
        return True

    def _too_short(self, root: Ascent) -> np.ndarray:
        """Return the items whose reach hinders the swaps, or holds the bound down."""
        pool, incumbent = self._pool, self._incumbent
        has_no_second = pool.assignment(incumbent.centers)[1][:, 1] == np.inf
        is_at_cap = root.multipliers >= incumbent.weights * pool.reach
        return np.flatnonzero(pool.is_cut & (has_no_second | is_at_cap))

    def _next_sites(self, root: Ascent, work: float) -> np.ndarray:
        """Return the sites for the next pool, from the most promising on."""
        held, core = root.ranked_sites(), core_size(len(self._incumbent.centers))
        entering = self.pricing.entering(root.multipliers, work)
        entering = entering[~np.isin(entering, held[:core])][: _ENTERING_SITES * core]
        sites = [held[:core], entering, held[core:]]
        if not self._pool.finder.suits_samples:  # there, a site costs too much to try at random
            sites.append(self._pool.candidates)
        return np.concatenate(sites)
