"""An upper bound on the radius from the answers alone. docs/proofs.md has the argument."""

import math

import numpy as np

from kc_cli.algorithms.noisy.center_arms import ARM
from kc_cli.algorithms.noisy.mixture import new_mixture
from kc_cli.algorithms.noisy.race import bounds_of
from kc_cli.estimation.answers import Answers
from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles.base import Oracle

_ROUNDS = 40
_GROWTH = 0.25  # of an item's sample, in one round


def bound_radius(
    oracle: Oracle, answers: Answers, served_by: np.ndarray, budget: int, delta: float
) -> float | None:
    """Spend `budget` on the items whose distance to their center has the highest bound.

    `answers` are in the user's units, and the bound is on the oracle's scale. None if some item
    is left with no bound.
    """
    n, end = oracle.n, oracle.queries + budget
    items = np.flatnonzero(served_by != np.arange(n))
    if not len(items):
        return -oracle.origin / oracle.unit  # 0 in the user's units
    arms = np.zeros(n, ARM)
    for own, other in ((answers.first, answers.second), (answers.second, answers.first)):
        used = served_by[own] == other
        means = (answers.means[used] - oracle.origin) / oracle.unit
        arms["pulls"][own[used]] = answers.counts[used]
        arms["total"][own[used]] = answers.counts[used] * means
    arms, mixture = arms[items], new_mixture(oracle.variance)
    log_risks = _log_risks(oracle, items, served_by[items], delta)
    bounds = np.full(len(items), 1.0 if oracle.variance == BOUNDED else np.inf)
    changed = np.flatnonzero(arms["pulls"])
    for rounds_left in range(_ROUNDS, -1, -1):
        arms["estimate"][changed] = arms["total"][changed] / arms["pulls"][changed]
        for log_risk in np.unique(log_risks[changed]).tolist():
            alike = changed[log_risks[changed] == log_risk]
            latest = bounds_of(arms[alike], 1, mixture, oracle.variance, log_risk)
            bounds[alike] = np.minimum(bounds[alike], latest)
        left = min(end - oracle.queries, oracle.remaining)
        if left <= 0 or rounds_left == 0:
            break
        order = np.lexsort((arms["pulls"], -bounds))
        count = max(-(-left // rounds_left), int(np.sum(arms["pulls"] + arms["lost"] == 0)))
        due = np.repeat(order, 1 + (_GROWTH * arms["pulls"][order]).astype(np.int64))
        due = np.resize(due, min(count, left))
        values = oracle.measure(items[due], served_by[items[due]])
        if oracle.is_halted:
            break  # the answers that were cut off are the slow ones, which may be the high ones
        is_lost = np.isnan(values)
        np.add.at(arms["lost"], due[is_lost], 1)
        np.add.at(arms["pulls"], due[~is_lost], 1)
        np.add.at(arms["total"], due[~is_lost], values[~is_lost])
        changed = np.unique(due[~is_lost])
    return float(bounds.max()) if np.isfinite(bounds).all() else None


def _log_risks(oracle: Oracle, items: np.ndarray, centers: np.ndarray, delta: float) -> np.ndarray:
    """Delta has a share for each pair, and one more for all the ways in which calls are cut off."""
    pairs, prices = oracle.n * (oracle.n - 1) / 2, oracle.log_prices()
    log_risks = np.full(len(items), math.log(pairs + 1) - math.log(delta))
    for place, (item, center) in enumerate(zip(items.tolist(), centers.tolist(), strict=True)):
        if (price := prices.get((min(item, center), max(item, center)))) is not None:
            log_risks[place] += math.log(pairs) + price
    return log_risks
