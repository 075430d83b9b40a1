"""One input whose items are in groups -> the data of each group, at the input's positions."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from kc_cli.datasets import Dataset
from kc_cli.datasets.dataset import names_at
from kc_cli.datasets.groups import NO_GROUP, Groups
from kc_cli.errors import InputError, some_of
from kc_cli.inputs.names import NameIndex
from kc_cli.problem.data import Group, ProblemData

log = logging.getLogger("kc")
_NONE = np.empty(0, np.int64)


def _require_points(dataset: Dataset) -> None:
    if dataset.kind not in ("points", "images"):
        raise InputError(f"--by is for points or images, but the input is read as {dataset.kind}")


def with_labels(dataset: Dataset, labels: Any) -> Dataset:
    """Group the items by a label for each row of the input, dropped rows included."""
    _require_points(dataset)
    side = ProblemData(dataset).items
    values = np.asarray(labels, None if hasattr(labels, "dtype") else object)
    if values.shape != (side.length_of_input,):
        raise InputError(
            f"'by' should be a column, or a label for each of the {side.length_of_input:,} items, "
            f"but its shape is {values.shape}"
        )
    groups = Groups.of(list(map(_name, side.by_index(values).tolist())))
    if groups.codes.min() == NO_GROUP:
        raise InputError(f"'by' has no label for item {side.names[int(groups.codes.argmin())]!r}")
    return replace(dataset, groups=groups)


def _name(label: object) -> str:
    """The label as text, which is empty where Python, NumPy or pandas mark it as missing."""
    if isinstance(label, str):
        return label
    name = str(int(label) if isinstance(label, float) and label.is_integer() else label)
    return "" if name in ("None", "nan", "<NA>", "NaT") else name


def split_into_groups(whole: ProblemData) -> list[ProblemData]:
    """Sites from an input of their own serve every group, unless that has groups too."""
    dataset, site_points = whole.dataset, whole.site_points
    _require_points(dataset)
    if dataset.groups is None:
        raise InputError("this input has no columns; give 'by' a label for each item")
    rows_of, items_of = dataset.groups.members(), dataset.groups.at(whole.rows_of_items()).members()
    site_groups = (dataset if site_points is None else site_points).groups
    sites_of = site_groups and site_groups.at(whole.rows_of_sites()).members()
    if idle := [repr(name) for name in sites_of or rows_of if name not in items_of]:
        log.warning("Left out, as they have no item to serve: the groups %s.", some_of(idle))

    capacities: Any = whole.capacities
    is_listed = isinstance(capacities, np.ndarray)

    def part(name: str, items: np.ndarray) -> ProblemData:
        rows, sites = rows_of[name], None if sites_of is None else sites_of.get(name, _NONE)
        own_items = _some(whole.items, items)
        own_sites = whole.sites if sites is None else _some(whole.sites, sites)
        are_shared = site_points is None or sites is None
        return ProblemData(
            _items_at(dataset, rows),
            site_points if are_shared else _items_at(site_points, sites),
            None if whole.item_rows is None else rows.searchsorted(whole.item_rows[items]),
            None if whole.site_rows is None else rows.searchsorted(whole.site_rows[sites]),
            None if whole.weights is None else whole.weights[items],
            Group(name, own_items, own_sites),
            capacities=capacities[sites] if is_listed and sites is not None else capacities,
            roads=whole.roads,
        )

    return [part(name, items) for name, items in items_of.items()]


def with_quotas(
    groups: list[ProblemData], quotas: Mapping[Any, Any]
) -> tuple[list[ProblemData], list[Any]]:
    """Return the groups that are to have a center, and how many each."""
    names = NameIndex([data.group.name for data in groups if data.group], "group")
    counts = {names.require(_name(name), "'k'"): count for name, count in quotas.items()}
    if lacking := [repr(name) for place, name in enumerate(names.names) if place not in counts]:
        raise InputError(f"'k' has no number for the groups {some_of(lacking)}; 0 leaves one out")
    for place, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 0:
            raise InputError(
                f"'k' for group {names.names[place]!r} should be a whole number, not {count!r}"
            )
    if not (places := sorted(place for place, count in counts.items() if count)):
        raise InputError("'k' is 0 for every group")
    return [groups[place] for place in places], [int(counts[place]) for place in places]


def _some(side: NameIndex, indexes: np.ndarray) -> NameIndex:
    positions = indexes if side.positions is None else side.positions[indexes]
    others = side.length_of_input - len(indexes)
    return NameIndex(names_at(side.names, indexes), side.noun, positions, others)


def _items_at(dataset: Any, rows: Any) -> Dataset:
    names = names_at(dataset.names, rows)
    blank = {"weights": None, "groups": None, "positions": None, "dropped": 0}
    return replace(dataset, values=dataset.values[rows], names=names, **blank)
