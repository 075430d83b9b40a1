"""How much the triangle inequality could spare the winners, at best."""

import numpy as np

from kc_cli.theory.greedy import GreedyPath


def settled_by_triangles(path: GreedyPath, power: int) -> tuple[int, int]:
    """Count the winners' lower bounds that the triangle inequality gives, and all that they need.

    A winner w has to be shown farther from each center s than the runner-up is from its nearest.
    Another center u gives |d(w, u) - d(u, s)| as a bound, here with both distances known exactly.
    The `power`-th root of the path's distances must be a metric. Stage 1 has no other center.
    """
    lengths = path.distances ** (1 / power)
    settled = needed = 0
    for p, stage in enumerate(path.stages(), 1):
        if p > 1 and len(stage.challengers):
            bounds = np.abs(lengths[stage.winner, :p] - lengths[path.centers[:p], :p])  # by s, u
            np.fill_diagonal(bounds, 0.0)
            settled += int((bounds.max(axis=1) > stage.nearest.max() ** (1 / power)).sum())
            needed += p
    return settled, needed
