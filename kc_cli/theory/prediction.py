"""What a run under noise will cost, from the true distances alone. Nothing here is fitted."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.bandit.intervals import KLParams, log_risk
from kc_cli.algorithms.noisy.weights import optimal_pulls
from kc_cli.numerics.kl import BOUNDED
from kc_cli.theory.greedy import GreedyPath


class Prediction(NamedTuple):
    tracking: float  # NS-TandS; NS-GLR takes less
    intervals: float  # NS-TS and NS-UCB
    random: float

    def of(self, algorithm: str) -> float:
        """Return an algorithm's predicted queries, or NS-TS's if it has no cost model."""
        known = ALGORITHMS.get(algorithm)
        return getattr(self, (known and known.cost_model) or "intervals")


def predict(path: GreedyPath, variance: float, delta: float, epsilon: float = 0.0) -> Prediction:
    """Multiply the pulls for one unit of evidence (T*) by the evidence that each rule needs."""
    n, arms_per_point = path.distances.shape
    if epsilon > 0 and variance == BOUNDED:
        variance = 0.25
    kl, risk = KLParams(), log_risk(n, delta)

    def interval_level(pulls: float) -> float:
        # Two intervals come apart only with twice the evidence that a joint test needs.
        return 2 * (risk + math.log(kl.k1) + kl.alpha * math.log(pulls))

    # An arm keeps its samples, so its hardest stage counts.
    unit_pulls = np.zeros((n, arms_per_point))
    opened, clock, random = [], 0.0, 0.0  # Random Sampling's clock ticks once for each live arm
    for stage in path.stages():
        p, winner_box = len(stage.winner_box), stage.winner_box + epsilon
        points = np.append(np.full(p, stage.winner), stage.challengers)
        arms = points, np.append(range(p), stage.nearest_centers)
        needed = optimal_pulls(winner_box, stage.nearest, variance)
        if np.isinf(needed).any():
            return Prediction(math.inf, math.inf, math.inf)
        unit_pulls[arms] = np.maximum(unit_pulls[arms], needed)
        opened.append(clock)
        if len(stage.challengers):
            closest = winner_box.min(keepdims=True), stage.nearest.max(keepdims=True)
            pair = optimal_pulls(*closest, variance)
            later = max(winner_box.argmin(), stage.nearest_centers[stage.nearest.argmax()])
            clock = max(clock, opened[later] + _pulls_to_reach(pair.mean(), interval_level))
        random += (clock - opened[-1]) * (n - p) * p
    total, first_pulls = float(unit_pulls.sum()), n * arms_per_point
    return Prediction(
        tracking=first_pulls + _pulls_to_reach(total, lambda t: risk + math.log(t)),
        intervals=first_pulls + _pulls_to_reach(total, lambda t: interval_level(t / 2)),
        random=first_pulls + float(random),
    )


def _pulls_to_reach(unit_pulls: float, level: Callable[[float], float]) -> float:
    """Solve t = unit_pulls * level(t). The level is a log, so iteration is quick."""
    pulls = unit_pulls
    for _ in range(5):
        pulls = unit_pulls * level(max(pulls, 2.0))
    return pulls
