"""All the data of one problem: the items to serve, their weights, and the sites to choose from."""

import hashlib
import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets import Dataset, Kind
from kc_cli.datasets.groups import TOP_FOLDER
from kc_cli.datasets.instance import Instance, with_metric
from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, read_input, summary
from kc_cli.inputs.name_lists import differ_only_by_case, lists_names, subset
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.options import NO_OPTIONS
from kc_cli.inputs.sites import Reader, matched, read_sites
from kc_cli.inputs.tables.table import UnknownColumn
from kc_cli.inputs.weights import weight_column, weights_of
from kc_cli.numerics.whole_units import in_whole_units
from kc_cli.problem.request import ProblemOptions

log = logging.getLogger("kc")


class Group(NamedTuple):
    """Some of an input's items and sites, with the positions that they have among all."""

    name: str
    items: NameIndex
    sites: NameIndex


@dataclass(frozen=True, eq=False)
class ProblemData:
    dataset: Dataset
    site_points: Dataset | None = None  # if the sites have an input of their own
    item_rows: np.ndarray | None = None  # if only some of the dataset's items are served
    site_rows: np.ndarray | None = None  # if only some of its sites may be centers
    weights: np.ndarray | None = None  # of the items that are served
    group: Group | None = None  # if the dataset is one group of an input

    @property
    def are_apart(self) -> bool:
        """Whether the sites are not simply the items."""
        sites_are_own = self.site_points is not None or self.dataset.site_names is not None
        return sites_are_own or self.item_rows is not None or self.site_rows is not None

    @property
    def is_symmetric(self) -> bool:
        """Whether the sites are the items, and a distance is the same both ways."""
        return not (self.are_apart or self.dataset.one_way)

    @cached_property
    def items(self) -> NameIndex:
        if self.group:
            return self.group.items
        return _some(_side_of(self.dataset, "item"), self.item_rows)

    @cached_property
    def sites(self) -> NameIndex:
        if not self.are_apart:
            return self.items
        if self.group:
            return self.group.sites
        if self.site_points is not None:
            return _side_of(self.site_points, "site")
        if self.dataset.site_names is not None:
            return _some(NameIndex(self.dataset.site_names, "site"), self.site_rows)
        return _some(_side_of(self.dataset, "site"), self.site_rows)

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

    def instance(self, metric: str | None, standardize: bool = False) -> Instance:
        instance = with_metric(self.dataset, metric, standardize, self.site_points)
        if self.item_rows is None and self.site_rows is None:
            return instance
        return instance.among(items=self.item_rows, sites=self.site_rows)

    @cached_property
    def fingerprint(self) -> str:
        """The dataset's own, if nothing was added to it."""
        arrays = {"items": self.item_rows, "sites": self.site_rows, "weights": self.weights}
        added = {key: array.tobytes() for key, array in arrays.items() if array is not None}
        if self.site_points is not None:
            added["site points"] = self.site_points.fingerprint.encode()
        if not added:
            return self.dataset.fingerprint
        digest = hashlib.sha256(self.dataset.fingerprint.encode())
        for key, content in added.items():
            digest.update(f"{key} {len(content)}".encode() + content)
        return digest.hexdigest()[:16]


def _side_of(dataset: Dataset, noun: str) -> NameIndex:
    return NameIndex(dataset.names, noun, dataset.positions, dataset.dropped)


def _some(side: NameIndex, rows: np.ndarray | None) -> NameIndex:
    return (
        side if rows is None else NameIndex([side.names[row] for row in rows.tolist()], side.noun)
    )


def read_options_for(problem: ProblemOptions, options: ReadOptions | None) -> ReadOptions:
    """The options to read the items by, with what the problem says about their table."""
    options, column = options or NO_OPTIONS, weight_column(problem.weights)
    if problem.weights is not None and options.weight_column not in (None, column):
        raise InputError("'weights' and 'weight_column' are both given; leave one out")
    changes: dict[str, Any] = {} if column is None else {"weight_column": column}
    lists = problem.items, problem.sites
    if options.match_case is None and differ_only_by_case(lists, options.encoding):
        changes["match_case"] = True
    return options.model_copy(update=changes) if changes else options


def check_sites_are(dataset: Dataset, options: ReadOptions) -> None:
    if options.sites_are and not dataset.one_way:
        raise InputError("'sites_are' is for a matrix, a pair list or a network")


def read_aloud(path: Any, kind: Kind, options: ReadOptions) -> Dataset:
    """For a command, which says what each file was taken for."""
    dataset = read_input(Path(path), kind, options)
    log.info("%s: %s", path, summary(dataset))
    return dataset


def gather(
    dataset: Dataset,
    problem: ProblemOptions,
    metric: str | None,
    options: ReadOptions,
    read: Reader = read_aloud,
    in_groups: bool = False,
) -> ProblemData:
    """Add to the items' dataset what the problem names: other files, lists and arrays."""
    if options.group_column is not None and not in_groups:
        raise InputError("'group_column' is only for kc_cli.select_each and kc select --by")
    whole, encoding = ProblemData(dataset), options.encoding
    data = whole
    if problem.items is not None:
        data = replace(data, item_rows=subset(problem.items, whole.items, "items", encoding))
    if problem.sites is not None and _are_named(problem.sites, whole, encoding):
        data = replace(data, site_rows=subset(problem.sites, whole.sites, "sites", encoding))
    elif problem.sites is not None:
        sites = read_sites(
            problem.sites, dataset, options, _with_groups(read, options.group_column)
        )
        metric = metric or dataset.metric or sites.metric
        items, sites = matched(dataset, sites, metric, problem.sites)
        data = replace(data, dataset=replace(items, metric=metric), site_points=sites)
    if problem.weights is not None and weight_column(problem.weights) is None:
        weights = weights_of(problem.weights, whole.items, data.item_rows, options)
    elif dataset.weights is not None:
        weights = dataset.weights if data.item_rows is None else dataset.weights[data.item_rows]
    elif problem.weights is not None:
        raise InputError(f"'weights': there is no column or file named {problem.weights!r}")
    else:
        return data
    return with_weights(data, weights)


def check_weights(weights: np.ndarray) -> None:
    if not 0 < weights.sum() < np.inf:
        raise InputError(f"'weights' add up to {weights.sum():g}; give some items a finite weight")


def with_weights(data: ProblemData, weights: np.ndarray) -> ProblemData:
    check_weights(weights)
    return replace(data, weights=np.asarray(weights, float))


def _with_groups(read: Reader, column: str | None) -> Reader:
    """For sites, which are in groups if they have the items' column of them, or subfolders."""

    def read_grouped(stated: Any, kind: Kind, options: ReadOptions) -> Dataset:
        try:
            sites = read(stated, kind, options.model_copy(update={"group_column": column}))
        except UnknownColumn as error:
            if error.field != "group_column":
                raise
            return read(stated, kind, options)
        is_flat = sites.groups is not None and sites.groups.names == [TOP_FOLDER]
        return replace(sites, groups=None) if is_flat else sites

    return read if column is None else read_grouped


def _are_named(sites: Any, whole: ProblemData, encoding: str | None) -> bool:
    if whole.dataset.kind not in ("points", "images"):
        return True
    # With one coordinate, a list of numbers holds points.
    is_a_line = whole.dataset.values.shape[1] == 1
    return lists_names(sites, whole.items, encoding, numbers_count=not is_a_line)
