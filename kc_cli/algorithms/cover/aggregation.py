"""Groups in place of items, where too many are left out for witnesses to hold them.

The search sees a group as one item of the group's weight, and is checked on all items. The proof
counts a group as covered once any of its members may be, which can only lower the bound. Near
sites are merged in the same two ways. Where groups would be too wide, a sample takes their place.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.clusters import clusters_of, grouped
from kc_cli.algorithms.cover.gaps import Aim
from kc_cli.algorithms.cover.nearby import Near
from kc_cli.algorithms.cover.neighbor_cache import lower_to
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.algorithms.cover.witnesses import Posed, Table, Witnesses
from kc_cli.datasets.instance import Instance
from kc_cli.numerics.lists import Lists, members, sizes_of, sums_of
from kc_cli.oracles.exact import ExactOracle

_SAMPLED_PER_SLICE = 64


class Groups(NamedTuple):
    hubs: np.ndarray  # a member of each
    members: Lists


class StandIns(Witnesses):
    """A fixed table in place of the witnesses of `exact`."""

    def __init__(self, exact: Witnesses, table: Table, is_estimate: bool) -> None:
        super().__init__(exact.standing, exact.neighborhoods)
        self.table, self._is_estimate = table, is_estimate

    def pose(
        self, aim: Aim, centers: Sequence[int] = (), is_offered: np.ndarray | None = None
    ) -> Posed:
        """An estimate is corrected by its error on the latest centers."""
        posed = super().pose(aim, centers, is_offered)
        if not self._is_estimate:
            return posed
        is_start = np.arange(len(posed.cover.sites)) < len(centers)
        left = int(posed.units[sums_of(posed.cover.columns_of, is_start * 1.0) == 0].sum())
        distances = self.neighborhoods.distances_to([*self._keep, *centers])
        error = self.standing.demand.left_out(distances, aim.radius) - left
        return posed._replace(allowance=max(aim.allowance - error, 0))

    @property
    def are_all(self) -> bool:
        """They stand for all, so none is added."""
        return True


def stand_ins(exact: Witnesses, count: int) -> Job[tuple[StandIns, StandIns]]:
    """About `count` of them: as an estimate for the search, and as a relaxation for the proof."""
    finder = exact.neighborhoods.finder
    assert isinstance(finder.oracle, ExactOracle)
    make = _grouped if finder.can_group else _sampled
    estimate, relaxed = yield from make(exact, finder.oracle.instance, count)
    return StandIns(exact, estimate, is_estimate=True), StandIns(exact, relaxed, is_estimate=False)


def _sampled(exact: Witnesses, instance: Instance, count: int) -> Job[tuple[Table, Table]]:
    finder, units, parts = exact.neighborhoods.finder, exact.standing.demand.units, []
    items = _drawn(len(instance), count)
    for first in range(0, len(items), _SAMPLED_PER_SLICE):
        parts.append(finder.sites_near(items[first:][:_SAMPLED_PER_SLICE], exact.standing.horizon))
        yield 0
    sample = Table(items, units[items], exact.to_kept[items], tuple(parts))
    scaled = np.ceil(sample.units * (units.sum() / max(sample.units.sum(), 1))).astype(np.int64)
    return sample._replace(units=scaled), sample


def _grouped(exact: Witnesses, instance: Instance, count: int) -> Job[tuple[Table, Table]]:
    standing, site_count = exact.standing, instance.site_count
    site_points = instance.site_points(np.arange(site_count))
    groups, rows = (_of_nodes if instance.network else _of_points)(exact, instance, count)
    if instance.is_symmetric:
        site_groups = groups
    elif instance.network:
        site_groups = _cells(instance, site_points, count)
    else:
        site_groups = Groups(*clusters_of(instance, site_points, count)[:2])
    group_of = np.empty(site_count, np.uint32)
    sizes = sizes_of(site_groups.members)
    group_of[site_groups.members.members] = np.repeat(np.arange(len(sizes)), sizes)
    is_offered = np.zeros(site_count, np.bool_)
    is_offered[site_groups.hubs] = is_offered[standing.centers] = True
    estimates, relaxed = [], []
    for sites, distances, lower_bounds in rows:
        is_near = is_offered[sites] & (distances <= standing.horizon)
        estimates.append(Near.of(sites[is_near], distances[is_near]))
        least = np.full(len(sizes), np.inf)
        lower_to(least, group_of[sites], lower_bounds)
        is_near = least <= min(standing.horizon, np.finfo(float).max)
        relaxed.append(Near.of(site_groups.hubs[is_near], least[is_near]))
        yield 0
    order, starts = groups.members.members, groups.members.starts[:-1]
    units = np.add.reduceat(standing.demand.units[order], starts)
    nearest_to_kept = np.minimum.reduceat(exact.to_kept[order], starts)
    return (
        Table(groups.hubs, units, exact.to_kept[groups.hubs], (Near.joined(estimates),)),
        Table(groups.hubs, units, nearest_to_kept, (Near.joined(relaxed),)),
    )


# For each group: the sites near it, about how far they are, and how near they can be to a member.
_Rows = Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]


def _of_points(exact: Witnesses, instance: Instance, count: int) -> tuple[Groups, _Rows]:
    clusters = clusters_of(instance, instance.item_points(np.arange(len(instance))), count)

    def rows() -> _Rows:
        for index, horizon in enumerate(clusters.farthest_hubs(exact.standing.horizon)):
            hub = clusters.hubs[index : index + 1]
            _, sites, distances = exact.neighborhoods.finder.sites_near(hub, horizon)
            yield sites, distances, clusters.nearest_members(index, distances)

    return Groups(clusters.hubs, clusters.members), rows()


def _of_nodes(exact: Witnesses, instance: Instance, count: int) -> tuple[Groups, _Rows]:
    network, nodes = instance.network, instance.item_points(np.arange(len(instance)))
    site_nodes = instance.site_points(np.arange(instance.site_count))
    groups = _cells(instance, nodes, count)

    def rows() -> _Rows:
        assert network
        for index in range(len(groups.hubs)):
            own = nodes[members(groups.members, index)]
            distances = network.distances(own, exact.standing.horizon, inward=True)[site_nodes]
            sites = np.flatnonzero(distances < np.inf)
            yield sites, distances[sites], distances[sites]

    return groups, rows()


def _cells(instance: Instance, nodes: np.ndarray, count: int) -> Groups:
    """Each node goes with the nearest of some that are drawn, and the unreached go together."""
    assert instance.network
    seeds = _drawn(len(nodes), count)
    nearest, distances = (values[nodes] for values in instance.network.assign(nodes[seeds]))
    nearest = np.where(distances < np.inf, seeds[nearest], -1)
    _, hubs, labels = np.unique(nearest, return_index=True, return_inverse=True)
    is_own = nearest == np.arange(len(nodes))
    hubs[labels[is_own]] = np.flatnonzero(is_own)
    return Groups(hubs, grouped(labels))


def _drawn(size: int, count: int) -> np.ndarray:
    # RandomState, because NumPy promises that its streams never change.
    return np.sort(np.random.RandomState(0).permutation(size)[:count])
