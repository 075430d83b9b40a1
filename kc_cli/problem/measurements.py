"""The items and sites of a problem whose distances are measured, and the measurements so far."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from kc_cli.datasets import Dataset
from kc_cli.datasets.dataset import Positions
from kc_cli.errors import InputError, counted, some_of
from kc_cli.estimation.pairing import Pairing, check_item_count
from kc_cli.inputs import ReadOptions
from kc_cli.inputs.name_lists import every_item
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.tables.ids import encode
from kc_cli.oracles.live import LiveOracle
from kc_cli.problem.data import NO_ROWS, Measurements, ProblemData, weighted, with_weights
from kc_cli.problem.request import ProblemOptions, Request

log = logging.getLogger("kc")


def noise_model(request: Request) -> str:
    """What an algorithm may assume of the answers, given the stated noise and bounds."""
    if request.bounds and not request.bounds[0] < request.bounds[1]:
        raise InputError(f"'bounds' should be a low and then a high value, not {request.bounds}")
    return LiveOracle.model_of(request.noise, request.bounds)


def to_be_measured(problem: ProblemOptions, options: ReadOptions) -> ProblemData:
    """Set up a function's items and sites. The sites are a second set, whatever their names."""
    items, sites = _lists(problem, options)
    if items is None:
        raise InputError("a function needs --items: their number, or a file with one name a line")
    options = options.model_copy(update={"weight_column": None})  # there is no table
    if sites is None and not options.sites_are:
        return _measured(items, None, Pairing.among(len(items)), items, problem, options)
    pairing = Pairing.apart(len(items), None if sites is None else len(sites))
    names = [*items, *(sites or items)]
    return _measured(items, sites or items, pairing, names, problem, options)


def with_listed_rows(data: ProblemData, rows: Iterable[Any]) -> ProblemData:
    """Record rows of a pair, as a round gives it, and a value: None or NaN if it failed."""
    assert data.measurements
    pairing, values = data.measurements.pairing, []
    check_item_count(pairing.node_count)

    def index_of(item: Any, side: NameIndex) -> int:
        if isinstance(item, str):
            return side.require(item, "'measurements'")
        is_whole = isinstance(item, float) and item.is_integer()  # as in an array
        return side.index_of(int(item) if is_whole else item, "measurements")

    for row in rows:
        try:
            first, second, value = row
            value = math.nan if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"'measurements' should have rows of two items and a value, not {row!r:.60}"
            ) from None
        item, site = (second, first) if data.measurements.sites_come_first else (first, second)
        item, site = index_of(item, data.items), index_of(site, data.sites)
        values.append((pairing.items[item], pairing.sites[site], value))
    recorded = data.measurements.with_rows(np.array(values, float).reshape(-1, 3))
    return replace(data, measurements=recorded)


def from_log(
    records: Dataset, problem: ProblemOptions, options: ReadOptions, source: str
) -> ProblemData:
    """Match a log to the lists of items and sites, which may name some with no measurement yet."""
    items, sites = _lists(problem, options)
    for key, names in ("items", items), ("sites", sites):
        _require_distinct(names or (), key)
    if options.sites_are:
        return _one_way(records, items, sites, problem, options, source)
    if sites is None:
        names = records.names if items is None else items
        nodes = _nodes_among(records.names, names, source, must_be_listed=True)[0]
        data = _measured(names, None, Pairing.among(len(names)), names, problem, options)
        return _with_records(data, records, nodes, nodes)

    if items is None:
        items = _served(records, NameIndex(sites))
    elif shared := [name for name in set(sites) & set(items) if name.isdecimal()]:
        log.warning(
            "%s name both an item and a site, and are taken as one place each. If the two are "
            "numbered apart, say which column has the sites with --sites-are.",
            some_of(sorted(shared)),
        )
    site_nodes, names = _nodes_among(sites, items)
    nodes, names = _nodes_among(records.names, names, source)
    pairing = Pairing(np.arange(len(items)), site_nodes, np.arange(len(names)))
    return _with_records(
        _measured(items, sites, pairing, names, problem, options), records, nodes, nodes
    )


def _lists(problem: ProblemOptions, options: ReadOptions) -> list[Sequence[str] | None]:
    return [
        None if stated is None else every_item(stated, options.encoding, key)
        for key, stated in (("items", problem.items), ("sites", problem.sites))
    ]


def _require_distinct(names: Sequence[str], key: str) -> None:
    check_item_count(len(names), key)
    if isinstance(names, Positions):
        return
    if repeated := NameIndex(names).repeated:
        name, count = next(iter(repeated.items()))
        raise InputError(f"--{key} has {name!r} {count} times; a file needs a name for each")
    first_of: dict[int, str] = {}
    for name, code in zip(names, encode(names).codes.ravel().tolist(), strict=True):
        if first_of.setdefault(code, name) != name:
            raise InputError(
                f"--{key} has {first_of[code]!r} and {name!r}, which are one name in a file"
            )


def _served(records: Dataset, sites: NameIndex) -> Sequence[str]:
    """Every name in a log is an item, but for sites that were never measured against each other."""
    is_site = np.array([sites.find(name) is not None for name in records.names], np.bool_)
    if is_site.all() or is_site[records.values[:, :2].astype(np.int64)].all(axis=1).any():
        return records.names
    return [name for name, skips in zip(records.names, is_site, strict=True) if not skips]


def _one_way(
    records: Dataset,
    items: Sequence[str] | None,
    sites: Sequence[str] | None,
    problem: ProblemOptions,
    options: ReadOptions,
    source: str,
) -> ProblemData:
    """A name on both sides is one place. So is a number, unless the sides are known to differ."""
    in_file = records.site_names or records.names
    is_square = records.site_names is None and None in (items, sites)
    if sites is None and items is not None and all(map(set(items).__contains__, in_file)):
        sites, is_square = items, True
    items, sites = items or records.names, sites or in_file
    first, item_names = _nodes_among(records.names, items, source)
    second, site_names = _nodes_among(in_file, sites, source)
    offset, names = len(item_names), [*item_names, *site_names]
    place_of = {n: i for i, n in enumerate(item_names) if is_square or not n.isdecimal()}
    places = [*range(offset), *(place_of.get(n, i) for i, n in enumerate(site_names, offset))]
    pairing = Pairing(
        np.arange(len(items)), offset + np.arange(len(sites)), np.array(places, np.int64)
    )
    data = _measured(items, sites, pairing, names, problem, options)
    return _with_records(data, records, first, offset + second)


def _nodes_among(
    names: Sequence[str], listed: Sequence[str], source: str = "", must_be_listed: bool = False
) -> tuple[np.ndarray, Sequence[str]]:
    """Return each name's index in the list, and the list extended by the names that it lacked."""
    if names is listed:
        return np.arange(len(names)), listed
    nodes = np.array(list(map(NameIndex(listed).find, names)), float)
    others = [names[place] for place in np.flatnonzero(np.isnan(nodes)).tolist()]
    if others and must_be_listed:
        hint = "".join(f"; is it {near!r}?" for near in get_close_matches(others[0], listed, n=1))
        if isinstance(listed, Positions):
            last = len(listed) - 1
            hint = f", which counts from 0 to {last}; for other names, give a file of them"
        raise InputError(f"{source}: {others[0]!r} is not one of --items{hint}")
    if others and source:
        log.warning(
            "%s: %s not listed, so neither served nor chosen: %s.",
            *(source, counted(len(others), "name"), some_of(others)),
        )
    nodes[np.isnan(nodes)] = len(listed) + np.arange(len(others))
    return nodes.astype(np.int64), [*listed, *others] if others else listed


def _measured(
    items: Sequence[str],
    sites: Sequence[str] | None,
    pairing: Pairing,
    names: Sequence[str],
    problem: ProblemOptions,
    options: ReadOptions,
) -> ProblemData:
    is_one_way = bool(options.sites_are)
    dataset = Dataset("measurements", NO_ROWS, items, one_way=is_one_way, site_names=sites)
    measurements = Measurements(pairing, names, options.sites_are in ("from", "rows"))
    data = ProblemData(dataset, measurements=measurements)
    return data if options.weight_column is not None else weighted(data, problem.weights, options)


def _with_records(
    data: ProblemData, records: Dataset, first: np.ndarray, second: np.ndarray
) -> ProblemData:
    """Record a log. `first` and `second` give the node of each name at the two ends of a row."""
    assert data.measurements
    measurements, pairing = data.measurements, data.measurements.pairing
    rows = np.concatenate(
        [records.values, NO_ROWS if records.failures is None else records.failures]
    )
    ends = rows[:, :2].astype(np.int64)
    rows[:, 0], rows[:, 1] = first[ends[:, 0]], second[ends[:, 1]]
    if records.weights is not None:
        weights = np.full(pairing.node_count, np.nan)
        weights[first] = records.weights
        data = with_weights(data, _all_weighed(weights[pairing.items], data.items))
    dataset = replace(data.dataset, reading=records.reading)
    return replace(data, dataset=dataset, measurements=measurements.with_rows(rows))


def _all_weighed(weights: np.ndarray, items: NameIndex) -> np.ndarray:
    if len(lacking := np.flatnonzero(np.isnan(weights))):
        raise InputError(
            f"no row gives the weight of {items.some(lacking)}; "
            "give --weights a file of names and weights"
        )
    return weights
