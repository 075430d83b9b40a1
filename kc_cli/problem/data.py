"""The data of one problem, whether its distances are at hand or have to be measured."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets import Dataset
from kc_cli.datasets.coordinates import located
from kc_cli.datasets.instance import Instance, with_metric
from kc_cli.datasets.roads import Roads
from kc_cli.datasets.systems import Places
from kc_cli.errors import InputError
from kc_cli.estimation.pairing import Pairing
from kc_cli.inputs import ReadOptions
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.weights import WEIGHTS, amounts_of, weight_column
from kc_cli.numerics.whole_units import in_whole_units

NO_ROWS = np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Measurements:
    """The pairs that can be measured, and what is recorded of them. Items and sites are nodes."""

    pairing: Pairing
    names: Sequence[str]  # of the nodes
    sites_come_first: bool  # in a call, or in a row of a file
    is_log: bool = False  # otherwise a function is still to make them
    rows: np.ndarray = field(default_factory=NO_ROWS.copy)  # two nodes and a value
    failures: np.ndarray = field(default_factory=NO_ROWS.copy)  # the same, with NaN
    own_rows: np.ndarray = field(default_factory=NO_ROWS.copy)  # of a place with itself

    def with_rows(self, rows: np.ndarray) -> "Measurements":
        """Record rows of two nodes and a value, which is NaN if the measurement failed."""
        first, second = self.pairing.places[rows[:, :2].astype(np.int64)].T
        is_pair, has_failed = first != second, ~np.isfinite(rows[:, 2])
        return replace(
            self,
            is_log=True,
            rows=rows[is_pair & ~has_failed],
            failures=rows[is_pair & has_failed],
            own_rows=rows[~is_pair & ~has_failed],
        )


class Group(NamedTuple):
    """Some of an input's items and sites, with the positions that they have among all."""

    name: str
    items: NameIndex
    sites: NameIndex


@dataclass(frozen=True, eq=False)
class ProblemData:
    """The items to serve, their weights, and the sites to choose from."""

    dataset: Dataset
    site_points: Dataset | None = None  # if the sites have an input of their own
    item_rows: np.ndarray | None = None  # if only some of the dataset's items are served
    site_rows: np.ndarray | None = None  # if only some of its sites may be centers
    weights: np.ndarray | None = None  # of the items that are served
    group: Group | None = None  # if the dataset is one group of an input
    measurements: Measurements | None = None  # if the distances are not at hand
    capacities: np.ndarray | float | None = None  # of the sites; or one for all
    roads: Roads | None = None  # if the items and sites are places, and travel is along these

    @property
    def has_coordinates(self) -> bool:
        """Whether the distances come from coordinates."""
        return self.dataset.kind in ("points", "images") and not self.roads

    @property
    def are_apart(self) -> bool:
        """Whether the sites are not simply the items."""
        sites_are_own = self.site_points is not None or self.dataset.site_names is not None
        return sites_are_own or self.item_rows is not None or self.site_rows is not None

    @property
    def is_symmetric(self) -> bool:
        """Whether the sites are the items, and a distance is the same both ways."""
        return not (self.are_apart or self.dataset.one_way or self.roads)

    @cached_property
    def items(self) -> NameIndex:
        if self.group:
            return self.group.items
        return _renumbered(_index_of(self.dataset, "item"), self.item_rows)

    @cached_property
    def sites(self) -> NameIndex:
        if not self.are_apart:
            return self.items
        if self.group:
            return self.group.sites
        if self.site_points is not None:
            return _index_of(self.site_points, "site")
        if self.dataset.site_names is not None:
            return _renumbered(NameIndex(self.dataset.site_names, "site"), self.site_rows)
        return _renumbered(_index_of(self.dataset, "site"), self.site_rows)

    @property
    def total_weight(self) -> float:
        if self.weights is None:
            return float(len(self.items))
        units, scale = in_whole_units(self.weights, float(self.weights.sum()))
        return float(units.sum()) / scale  # as the solver adds them

    def rows_of_items(self) -> np.ndarray:
        """Where each item is in the dataset."""
        return np.arange(len(self.items)) if self.item_rows is None else self.item_rows

    def rows_of_sites(self) -> np.ndarray:
        """Where each site is among the site points, or else among the dataset's sites."""
        return np.arange(len(self.sites)) if self.site_rows is None else self.site_rows

    def items_at(self, sites: list[int]) -> list[int] | None:
        """The item that each of these sites is, or None unless every site is one of the items."""
        if not self.are_apart:
            return sites
        if self.site_points is not None or self.dataset.site_names is not None:
            return None
        item_at = np.full(len(self.dataset), -1)
        item_at[self.rows_of_items()] = np.arange(len(self.items))
        items = item_at[self.rows_of_sites()]
        return None if items.min() < 0 else items[sites].tolist()

    def places(self, metric: str | None = None) -> tuple[Places | None, Places | None]:
        """The places of the items and of the sites, if they have any."""
        items = located(self.dataset, metric)
        sites = items if self.site_points is None else located(self.site_points, metric)
        return (
            items and items._replace(xy=items.xy[self.rows_of_items()]),
            sites and sites._replace(xy=sites.xy[self.rows_of_sites()]),
        )

    def instance(self, metric: str | None, standardize: bool = False) -> Instance:
        if self.roads:
            items, sites = self.places()
            assert items and sites
            return self.roads.instance(items, sites)
        instance = with_metric(self.dataset, metric, standardize, self.site_points)
        if self.item_rows is None and self.site_rows is None:
            return instance
        return instance.among(items=self.item_rows, sites=self.site_rows)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all the data, which is the dataset's own if nothing was added to it."""
        arrays = {"items": self.item_rows, "sites": self.site_rows, "weights": self.weights}
        added = {key: array.tobytes() for key, array in arrays.items() if array is not None}
        if self.capacities is not None:
            added["capacities"] = np.asarray(self.capacities).tobytes()
        if self.roads:
            systems = [side and side.system for side in self.places()]
            added["roads"] = self.roads.fingerprint + str(systems).encode()
        if self.site_points is not None:
            added["site points"] = self.site_points.fingerprint.encode()
        if not added:
            return self.dataset.fingerprint
        digest = hashlib.sha256(self.dataset.fingerprint.encode())
        for key, content in added.items():
            digest.update(f"{key} {len(content)}".encode() + content)
        return digest.hexdigest()[:16]


def _index_of(dataset: Dataset, noun: str) -> NameIndex:
    return NameIndex(dataset.names, noun, dataset.positions, dataset.dropped)


def _renumbered(side: NameIndex, rows: np.ndarray | None) -> NameIndex:
    """The listed rows, whose positions are then their order in the list."""
    return (
        side if rows is None else NameIndex([side.names[row] for row in rows.tolist()], side.noun)
    )


def weighted(data: ProblemData, stated: Any, options: ReadOptions) -> ProblemData:
    """Give the items the weights that were stated, or those of their dataset's column."""
    dataset, rows = data.dataset, data.item_rows
    if stated is not None and weight_column(stated) is None:
        every_item = ProblemData(dataset).items
        return with_weights(data, amounts_of(WEIGHTS, stated, every_item, rows, options))
    if dataset.weights is not None:
        return with_weights(data, dataset.weights if rows is None else dataset.weights[rows])
    if stated is not None:
        raise InputError(f"'weights': there is no column or file named {stated!r}")
    return data


def with_weights(data: ProblemData, weights: np.ndarray) -> ProblemData:
    if not 0 < weights.sum() < np.inf:
        raise InputError(f"'weights' add up to {weights.sum():g}; give some items a finite weight")
    return replace(data, weights=np.asarray(weights, float))
