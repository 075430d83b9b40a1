"""Aggregation: groups of items as rows, for when outliers would need too many witnesses.

The search treats a group as one item with the group's weight; its solutions are checked on all
items. The proof counts a group as covered if any member may be, which is a relaxation. Nearby sites
are merged in the same two ways. Data with no tight clusters is sampled instead: the search scales
the sample's weights up, and the proof keeps them as they are, with the whole allowance.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.cover.clusters import clusters_of, grouped
from kc_cli.algorithms.cover.gaps import Target
from kc_cli.algorithms.cover.neighbor_cache import lower_to
from kc_cli.algorithms.cover.schedule import Job
from kc_cli.algorithms.cover.witnesses import Formulation, RowTable, Witnesses
from kc_cli.datasets.instance import Instance
from kc_cli.numerics.lists import Lists, members, sizes_of, sums_of
from kc_cli.numerics.neighbors import Neighbors
from kc_cli.oracles.exact import ExactOracle

_SAMPLED_PER_SLICE = 64


class Partition(NamedTuple):
    pivots: np.ndarray  # one representative member of each group
    members: Lists


class Aggregation(Witnesses):
    """A fixed table of aggregated rows, used in place of the witnesses of `base`."""

    is_complete = True  # the aggregates represent every item, so no rows are generated

    def __init__(self, base: Witnesses, table: RowTable, is_estimate: bool) -> None:
        super().__init__(base.incumbent, base.cache)
        self.table, self._is_estimate = table, is_estimate

    def formulate(
        self, target: Target, centers: Sequence[int] = (), is_offered: np.ndarray | None = None
    ) -> Formulation:
        """Build the set cover. An estimate's allowance is corrected by its error on `centers`."""
        model = super().formulate(target, centers, is_offered)
        if not self._is_estimate:
            return model
        is_start = np.arange(len(model.cover.sites)) < len(centers)
        uncovered = int(model.units[sums_of(model.cover.columns_of, is_start * 1.0) == 0].sum())
        distances = self.cache.distances_to([*self._keep, *centers])
        error = self.incumbent.demand.left_out(distances, target.radius) - uncovered
        return model._replace(allowance=max(target.allowance - error, 0))


def aggregate(base: Witnesses, count: int) -> Job[tuple[Aggregation, Aggregation]]:
    """Build about `count` rows, twice: an estimate for the search, a relaxation for the proof."""
    finder = base.cache.finder
    assert isinstance(finder.oracle, ExactOracle)
    make = _clustered if finder.can_aggregate else _sampled
    estimate, relaxed = yield from make(base, finder.oracle.instance, count)
    for_search = Aggregation(base, estimate, is_estimate=True)
    return for_search, Aggregation(base, relaxed, is_estimate=False)


def _sampled(base: Witnesses, instance: Instance, count: int) -> Job[tuple[RowTable, RowTable]]:
    finder, units, parts = base.cache.finder, base.incumbent.demand.units, []
    items = _sample(len(instance), count)
    for first in range(0, len(items), _SAMPLED_PER_SLICE):
        parts.append(finder.sites_near(items[first:][:_SAMPLED_PER_SLICE], base.incumbent.cutoff))
        yield 0
    sample = RowTable(items, units[items], base.to_kept[items], tuple(parts))
    scaled = np.ceil(sample.units * (units.sum() / max(sample.units.sum(), 1))).astype(np.int64)
    return sample._replace(units=scaled), sample


def _clustered(base: Witnesses, instance: Instance, count: int) -> Job[tuple[RowTable, RowTable]]:
    incumbent, site_count = base.incumbent, instance.site_count
    site_points = instance.site_points(np.arange(site_count))
    groups, rows = (_group_nodes if instance.network else _group_points)(base, instance, count)
    if instance.is_symmetric:
        site_groups = groups
    elif instance.network:
        site_groups = _voronoi_cells(instance, site_points, count)
    else:
        site_groups = Partition(*clusters_of(instance, site_points, count)[:2])
    group_of = np.empty(site_count, np.uint32)
    sizes = sizes_of(site_groups.members)
    group_of[site_groups.members.members] = np.repeat(np.arange(len(sizes)), sizes)
    is_offered = np.zeros(site_count, np.bool_)
    is_offered[site_groups.pivots] = is_offered[incumbent.centers] = True
    estimates, relaxed = [], []
    for sites, distances, lower_bounds in rows:
        is_near = is_offered[sites] & (distances <= incumbent.cutoff)
        estimates.append(Neighbors.of(sites[is_near], distances[is_near]))
        least = np.full(len(sizes), np.inf)
        lower_to(least, group_of[sites], lower_bounds)
        is_near = least <= min(incumbent.cutoff, np.finfo(float).max)
        relaxed.append(Neighbors.of(site_groups.pivots[is_near], least[is_near]))
        yield 0
    order, starts = groups.members.members, groups.members.starts[:-1]
    units = np.add.reduceat(incumbent.demand.units[order], starts)
    nearest_to_kept = np.minimum.reduceat(base.to_kept[order], starts)
    return (
        RowTable(groups.pivots, units, base.to_kept[groups.pivots], (Neighbors.joined(estimates),)),
        RowTable(groups.pivots, units, nearest_to_kept, (Neighbors.joined(relaxed),)),
    )


# For each group: the nearby sites, their estimated distances, and lower bounds over its members.
_Distances = Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]


def _group_points(base: Witnesses, instance: Instance, count: int) -> tuple[Partition, _Distances]:
    clusters = clusters_of(instance, instance.item_points(np.arange(len(instance))), count)

    def rows() -> _Distances:
        for index, cutoff in enumerate(clusters.pruning_distances(base.incumbent.cutoff)):
            pivot = clusters.pivots[index : index + 1]
            _, sites, distances = base.cache.finder.sites_near(pivot, cutoff)
            yield sites, distances, clusters.member_lower_bounds(index, distances)

    return Partition(clusters.pivots, clusters.members), rows()


def _group_nodes(base: Witnesses, instance: Instance, count: int) -> tuple[Partition, _Distances]:
    network, nodes = instance.network, instance.item_points(np.arange(len(instance)))
    site_nodes = instance.site_points(instance.every_site)
    groups = _voronoi_cells(instance, nodes, count)

    def rows() -> _Distances:
        assert network
        for index in range(len(groups.pivots)):
            own = nodes[members(groups.members, index)]
            distances = network.distances(own, base.incumbent.cutoff, inward=True)[site_nodes]
            sites = np.flatnonzero(distances < np.inf)
            yield sites, distances[sites], distances[sites]

    return groups, rows()


def _voronoi_cells(instance: Instance, nodes: np.ndarray, count: int) -> Partition:
    """Group the nodes by the nearest of `count` random seeds. Unreachable nodes form one group."""
    assert instance.network
    seeds = _sample(len(nodes), count)
    nearest, distances = (values[nodes] for values in instance.network.assign(nodes[seeds]))
    nearest = np.where(distances < np.inf, seeds[nearest], -1)
    _, pivots, labels = np.unique(nearest, return_index=True, return_inverse=True)
    is_own = nearest == np.arange(len(nodes))
    pivots[labels[is_own]] = np.flatnonzero(is_own)
    return Partition(pivots, grouped(labels))


def _sample(size: int, count: int) -> np.ndarray:
    # RandomState, because NumPy promises that its streams never change.
    return np.sort(np.random.RandomState(0).permutation(size)[:count])
