"""The worths of more sites than the pool can hold, from a pass that keeps no distances.

They give a bound for all the sites, and show which ones should enter the pool.
"""

import numpy as np

from kc_cli.algorithms.cover.clusters import has_tight_clusters
from kc_cli.algorithms.cover.nearby import has_free_queries
from kc_cli.algorithms.mean.incumbent import MeanIncumbent
from kc_cli.algorithms.mean.panel_pricing import worths_by_panels
from kc_cli.algorithms.mean.pool import SitePool
from kc_cli.algorithms.mean.relaxation import as_costs, fill_worths, forced_bounds, safe_bound
from kc_cli.numerics.rng import uniforms
from kc_cli.oracles.exact import ExactOracle

_PAST_ROUNDING = 1 + 1e-12
_SPEED_OF_PANELS = 20  # over lists, which also reach farther than the multipliers


class Pricing:
    def __init__(self, pool: SitePool, incumbent: MeanIncumbent, rng: np.ndarray) -> None:
        self._pool, self._incumbent, self._rng = pool, incumbent, rng
        self._oracle = oracle = pool.finder.oracle
        self.uses_panels = has_free_queries(oracle) and has_tight_clusters(oracle.instance)

    def entering(self, multipliers: np.ndarray, work: float) -> np.ndarray:
        """Return the sites from the most promising on, or none if that takes much more work."""
        pool = self._pool
        sites = pool.candidates
        speed = _SPEED_OF_PANELS if self.uses_panels else 1
        share = speed * work / max(pool.work_per_site * len(sites), 1)
        if share >= 0.5:
            worths, homes = self._price(sites, multipliers)
            self._prove(sites, worths, multipliers)
        elif pool.finder.suits_samples:
            sample = multipliers * (uniforms(self._rng, len(multipliers)) < share)
            worths, homes = self._price(sites, sample)
            if self._oracle.is_symmetric:  # what a site is worth to its own item needs no sample
                worths += share * multipliers[sites] - sample[sites]
        else:
            return sites[:0]
        # The best sites may all lie together, so they alternate with the best of each home.
        order = np.lexsort([-worths, homes])
        turns = np.arange(len(order)) - np.searchsorted(homes[order], homes[order])
        by_turns = order[np.lexsort([-worths[order], turns])]
        if self.uses_panels:
            return sites[by_turns]
        return sites[np.column_stack([np.argsort(-worths, kind="stable"), by_turns]).ravel()]

    def _price(self, sites: np.ndarray, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each site's worth, and a number that it shares with the sites near it."""
        pool, weights = self._pool, self._incumbent.weights
        if self.uses_panels:
            assert isinstance(self._oracle, ExactOracle)
            return worths_by_panels(self._oracle, sites, weights, multipliers, pool.limit)
        cutoffs = np.full(len(weights), -1.0)
        np.divide(multipliers * _PAST_ROUNDING, weights, cutoffs, where=multipliers > 0)
        worths, anchors = np.empty(len(sites)), np.empty(len(sites), np.int64)
        for first in range(0, len(sites), pool.chunk_size):
            chunk = slice(first, first + pool.chunk_size)
            near = pool.finder.items_near(sites[chunk], cutoffs.clip(max=pool.limit))
            fill_worths(as_costs(near, weights), multipliers, worths[chunk])
            anchors[chunk] = near.nearest_members()
        return worths, pool.assignment(self._incumbent.centers)[0][anchors]

    def _prove(self, sites: np.ndarray, worths: np.ndarray, multipliers: np.ndarray) -> None:
        """Raise the bound, and rule out the sites that no better plan has."""
        incumbent, is_kept = self._incumbent, np.isin(sites, self._pool.kept)
        sites, free = sites[~is_kept], worths[~is_kept]
        k = len(incumbent.centers) - len(self._pool.kept)
        if len(sites) > k:
            best = worths[is_kept].sum() + np.sort(free)[-k:].sum()
            bound = safe_bound(multipliers.sum(), best, len(multipliers) + len(incumbent.centers))
            # Distances outside the pool need not be whole, so nothing is rounded here.
            incumbent.raise_bound(bound, may_round=False)
            self._pool.keep_candidates(sites[forced_bounds(bound, free, k)[0] <= incumbent.total])
