"""An upper bound on the radius from the answers alone. docs/proofs.md has the argument."""

import math

import numpy as np

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.budget.left_out import estimated_service
from kc_cli.algorithms.noisy.center_arms import ARM
from kc_cli.algorithms.noisy.mixture import new_mixture
from kc_cli.algorithms.noisy.race import bounds_of
from kc_cli.estimation.answers import Answers
from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles.base import Oracle

BOUND_SHARE = 0.15  # the fraction of the budget that is kept for the bound
_ROUNDS = 40
_GROWTH = 0.25  # a round adds this fraction to the answers of each item that it measures


class RadiusBound:
    """Upper confidence bounds on the distance to the centers, for each item that is not left out.

    `answers` are in the user's units, and the bounds are on the oracle's scale.
    """

    def __init__(self, oracle: Oracle, answers: Answers, result: Result, task: Task) -> None:
        assert result.assignment
        self._oracle, self._delta, pairing = oracle, task.delta, oracle.pairing
        self._mixture, self._log_penalties = new_mixture(oracle.variance), oracle.log_penalties()
        nearest, distances = map(np.array, result.assignment)
        is_open = ~np.isin(pairing.own_sites, result.centers)
        is_open[estimated_service(distances, task).excused] = False
        items = np.flatnonzero(is_open)
        self._pairs = np.column_stack([items, np.take(result.centers, nearest[items])])
        self._nodes = np.column_stack(pairing.nodes_of(self._pairs))
        self._arms = np.zeros(len(items), ARM)
        has_range = oracle.variance == BOUNDED and oracle.model != "exact"
        self._bounds = np.full(len(items), 1.0 if has_range else np.inf)

        centers, index_of = pairing.sites[result.centers], np.full(pairing.node_count, -1)
        index_of[self._nodes[:, 0]] = np.arange(len(items))
        slots, others, entries = answers.pairs_of(centers)
        is_used = index_of[others] >= 0
        nodes, entries = np.column_stack([others, centers[slots]])[is_used], entries[is_used]
        arms, indexes = np.zeros(len(nodes), ARM), index_of[nodes[:, 0]]
        arms["pulls"] = answers.counts[entries]
        arms["total"] = arms["pulls"] * (answers.means[entries] - oracle.origin) / oracle.unit
        np.minimum.at(self._bounds, indexes, self._upper_bounds(arms, nodes))
        is_served = self._nodes[indexes, 1] == nodes[:, 1]
        self._arms[indexes[is_served]] = arms[is_served]

    @property
    def value(self) -> float | None:
        """The bound on the radius, or None if some item has no finite bound."""
        highest = float(self._bounds.max(initial=-self._oracle.origin / self._oracle.unit))
        return highest if math.isfinite(highest) else None

    def next_pairs(self, count: int) -> np.ndarray:
        return self._pairs[self._next_arms(count)]

    def spend(self, budget: int) -> None:
        oracle, arms, end = self._oracle, self._arms, self._oracle.queries + budget
        for rounds_left in range(_ROUNDS, 0, -1):
            remaining = min(end - oracle.queries, oracle.remaining)
            untried = int(np.sum(arms["pulls"] + arms["lost"] == 0))
            if remaining <= 0 or not len(arms):
                return
            chosen = self._next_arms(min(max(-(-remaining // rounds_left), untried), remaining))
            values = oracle.sample(*self._pairs[chosen].T)
            if oracle.is_halted:
                return  # the answers that were cut off are the slow ones, and may be the high ones
            is_lost = np.isnan(values)
            np.add.at(arms["lost"], chosen[is_lost], 1)
            np.add.at(arms["pulls"], chosen[~is_lost], 1)
            np.add.at(arms["total"], chosen[~is_lost], values[~is_lost])
            changed = np.unique(chosen[~is_lost])
            latest = self._upper_bounds(arms[changed], self._nodes[changed])
            self._bounds[changed] = np.minimum(self._bounds[changed], latest)

    def _next_arms(self, count: int) -> np.ndarray:
        """Choose `count` measurements, of the items with the highest bounds first."""
        order = np.lexsort((self._arms["pulls"], -self._bounds))
        chosen = np.repeat(order, 1 + (_GROWTH * self._arms["pulls"][order]).astype(np.int64))
        return np.resize(chosen, count if len(chosen) else 0)

    def _upper_bounds(self, arms: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        bounds = arms["estimate"] = arms["total"] / arms["pulls"]
        log_risks, variance = self._log_risks(nodes), self._oracle.variance
        for log_risk in np.unique(log_risks).tolist() if self._oracle.model != "exact" else ():
            alike = log_risks == log_risk
            bounds[alike] = bounds_of(arms[alike], 1, self._mixture, variance, log_risk)
        return bounds

    def _log_risks(self, nodes: np.ndarray) -> np.ndarray:
        """Return each pair's log(1 / risk). Delta is split among the pairs and cut-off calls."""
        pairs = self._oracle.pairing.pair_count
        log_risks = np.full(len(nodes), math.log(pairs + 1) - math.log(self._delta))
        for place, ends in enumerate(nodes.tolist() if self._log_penalties else ()):
            if (penalty := self._log_penalties.get((min(ends), max(ends)))) is not None:
                log_risks[place] += math.log(pairs) + penalty
        return log_risks
