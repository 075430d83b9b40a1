"""The relaxation of the whole problem, over the sites of the pool."""

import numpy as np

from kc_cli.algorithms.mean.incumbent import MeanIncumbent
from kc_cli.algorithms.mean.pool import SitePool
from kc_cli.algorithms.mean.relaxation import Ascent, Subproblem, as_costs

_FIRST_MULTIPLIER = 0.3  # of the way from an item's nearest center to its second
_MIN_SCALE = 0.01  # of the mean one


def root_ascent(pool: SitePool, incumbent: MeanIncumbent, multipliers: np.ndarray | None) -> Ascent:
    """Begin at these multipliers, or else at some that suit the incumbent."""
    lists, weights, is_cut = pool.lists_of(pool.sites), incumbent.weights, pool.is_cut
    for distances in (lists.distances, pool.reach[is_cut]):
        incumbent.is_whole = incumbent.is_whole and np.array_equal(distances, np.rint(distances))
    # An item whose list is complete must be served. Any cost above the best total says so.
    caps = np.where(weights > 0, 2 * incumbent.total, 0.0)
    caps[is_cut] = np.minimum(caps[is_cut], weights[is_cut] * pool.reach[is_cut])
    costs, k = as_costs(lists, weights), len(incumbent.centers)
    problem = Subproblem(pool.sites, costs, caps, np.empty(0, np.int64), k)
    if len(pool.kept):
        is_kept = np.isin(pool.sites, pool.kept)
        problem = problem.narrowed(~is_kept, is_kept)._replace(opened=pool.kept)

    # A multiplier ends between the two nearest centers, so their difference sets its scale.
    slots, nearest = pool.assignment(incumbent.centers)
    first, second = np.minimum(nearest, lists.distances.max(initial=0)).T
    greatest = np.divide(incumbent.total, weights, np.zeros(len(weights)), where=weights > 0)
    spread = np.minimum(second - first, greatest)  # a huge distance may stand for "no way"
    slots += 1
    typical = (np.bincount(slots, spread) / np.bincount(slots).clip(min=1))[slots]
    scales = weights * ((spread + typical) / 2 + _MIN_SCALE * (spread.mean() or first.mean()))
    if multipliers is None:
        multipliers = weights * (first + _FIRST_MULTIPLIER * spread)
    return Ascent(problem, multipliers, scales)
