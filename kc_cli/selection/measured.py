"""The items and sites of a problem whose distances are measured, and the measurements so far."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from pydantic import Field

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.budget.left_out import estimated_service
from kc_cli.datasets import Dataset
from kc_cli.datasets.dataset import Positions
from kc_cli.errors import InputError, counted, some_of
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.pairing import Pairing
from kc_cli.estimation.posterior import check_item_count
from kc_cli.estimation.warnings import warn_if_cut_off
from kc_cli.inputs import ReadOptions
from kc_cli.inputs.tables.ids import encode
from kc_cli.oracles.live import LiveOracle
from kc_cli.selection import posing
from kc_cli.selection.names import Side
from kc_cli.selection.problem import Objective, Problem, Request
from kc_cli.selection.result import Selection, in_cover_order
from kc_cli.selection.sides import Sides, gather, with_weights
from kc_cli.selection.statement import statement
from kc_cli.selection.subsets import every_item
from kc_cli.settings import Real, Settings

log = logging.getLogger("kc")
_NO_ROWS = np.empty((0, 3))


class Noise(Settings):
    """What the user states of one measurement."""

    noise: Real | None = Field(None, ge=0, le=1e100)
    bounds: tuple[Real, Real] | None = None

    @property
    def model(self) -> str:
        if self.bounds and not self.bounds[0] < self.bounds[1]:
            raise InputError(f"'bounds' should be a low and then a high value, not {self.bounds}")
        return LiveOracle.model_of(self.noise, self.bounds)


@dataclass(frozen=True, eq=False)
class Measured:
    sides: Sides
    pairing: Pairing
    names: Sequence[str]  # of the nodes
    rows: np.ndarray  # two nodes and a value
    sites_come_first: bool  # in a call, or in a row of a file
    failures: np.ndarray = field(default_factory=_NO_ROWS.copy)  # as `rows`, with NaN
    own_rows: np.ndarray = field(default_factory=_NO_ROWS.copy)  # of a place with itself

    def with_rows(self, rows: np.ndarray) -> "Measured":
        """Of two nodes and a value, which is NaN if the measurement failed."""
        first, second = self.pairing.places[rows[:, :2].astype(np.int64)].T
        is_pair, has_failed = first != second, ~np.isfinite(rows[:, 2])
        return replace(
            self,
            rows=rows[is_pair & ~has_failed],
            failures=rows[is_pair & has_failed],
            own_rows=rows[~is_pair & ~has_failed],
        )

    def pose(self, request: Request) -> tuple[Objective, Task]:
        objective = posing.objective_of(request, request.algorithm, self.sides)
        if objective == "most":
            raise InputError(
                "--objective most needs all the distances at hand, as points, a matrix or a "
                "network; of measured ones, --objective cover can leave out --outliers"
            )
        posing.check_time_limit(request, objective)
        every_one = request.model_copy(update={"items": None})
        return objective, posing.task_on(self.sides, every_one, objective)

    def selection(
        self, result: Result, task: Task, objective: Objective, **known: Any
    ) -> Selection:
        items, sites = self.sides.items, self.sides.sites
        known |= {"objective": objective, "problem": statement(task, objective, items, sites)}
        if result.assignment and (known.get("failed") or len(self.failures)):
            warn_if_cut_off(result.assignment.distances, items.names, known["unmeasured"])
        if objective == "spread":
            return Selection.of(result, sites, **known)
        # Exact greedy skips the pairs that cannot matter to the radius, so it knows no mean.
        is_lazy = result.radius.exact is not None and self.pairing.is_symmetric
        if result.assignment and not (is_lazy and task.counts_every_item):
            served = estimated_service(np.array(result.assignment.distances), task).service
            known |= {"outliers": served.outliers.tolist(), "mean_distance": served.mean_distance}
            known |= {"covered": served.covered, "total_weight": self.sides.total_weight}
        return Selection.of(in_cover_order(result, task), sites, **known)

    def warn_of_silent_centers(self, selection: Selection, answers: Answers) -> None:
        """Where measurements fail, a pair with no answer may be blocked, whatever its estimate."""
        pairing, (nearest, distances, _) = self.pairing, selection._own_coverage
        centers = np.take(selection._indexes, nearest)
        is_silent = answers.entries_of(pairing.items, pairing.sites[centers]) < 0
        is_silent &= ~np.isnan(distances) & (centers != pairing.own_sites)
        is_silent[selection.outliers] = False
        if len(silent := np.flatnonzero(is_silent)):
            log.warning(
                "Some measurements failed, and %s never got an answer from their center: %s. "
                "Those distances are guesses, and the pairs may be blocked.",
                *(counted(len(silent), "item"), self.sides.items.some(silent)),
            )


def to_be_measured(problem: Problem, options: ReadOptions) -> Measured:
    """For a function, or for rows in Python. Its sites are a second set, whatever their names."""
    items, sites = _lists(problem, options)
    assert items is not None
    if sites is None and not options.sites_are:
        return _measured(items, None, Pairing.among(len(items)), items, problem, options)
    pairing = Pairing.apart(len(items), None if sites is None else len(sites))
    names = [*items, *(sites or items)]
    return _measured(items, sites or items, pairing, names, problem, options)


def from_records(records: Dataset, problem: Problem, options: ReadOptions, source: str) -> Measured:
    """The lists of items and sites may name some that have no measurement yet."""
    items, sites = _lists(problem, options)
    for key, names in ("items", items), ("sites", sites):
        _require_distinct(names or (), key)
    if options.sites_are:
        return _one_way(records, items, sites, problem, options, source)
    if sites is None:
        names = records.names if items is None else items
        nodes = _nodes_among(records.names, names, source, must_be_listed=True)[0]
        measured = _measured(names, None, Pairing.among(len(names)), names, problem, options)
        return _with_records(measured, records, nodes, nodes)

    if items is None:
        items = _served(records, Side(sites))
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


def _lists(problem: Problem, options: ReadOptions) -> list[Sequence[str] | None]:
    return [
        None if stated is None else every_item(stated, options.encoding, key)
        for key, stated in (("items", problem.items), ("sites", problem.sites))
    ]


def _require_distinct(names: Sequence[str], key: str) -> None:
    check_item_count(len(names), key)
    if isinstance(names, Positions):
        return
    if repeated := Side(names).repeated:
        name, count = next(iter(repeated.items()))
        raise InputError(f"--{key} has {name!r} {count} times; a file needs a name for each")
    first_of: dict[int, str] = {}
    for name, code in zip(names, encode(names).codes.ravel().tolist(), strict=True):
        if first_of.setdefault(code, name) != name:
            raise InputError(
                f"--{key} has {first_of[code]!r} and {name!r}, which are one name in a file"
            )


def _served(records: Dataset, sites: Side) -> Sequence[str]:
    """All the file's items; but sites that were never measured against each other are no items."""
    is_site = np.array([sites.find(name) is not None for name in records.names], np.bool_)
    if is_site.all() or is_site[records.values[:, :2].astype(np.int64)].all(axis=1).any():
        return records.names
    return [name for name, skips in zip(records.names, is_site, strict=True) if not skips]


def _one_way(
    records: Dataset,
    items: Sequence[str] | None,
    sites: Sequence[str] | None,
    problem: Problem,
    options: ReadOptions,
    source: str,
) -> Measured:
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
    measured = _measured(items, sites, pairing, names, problem, options)
    return _with_records(measured, records, first, offset + second)


def _nodes_among(
    names: Sequence[str], listed: Sequence[str], source: str = "", must_be_listed: bool = False
) -> tuple[np.ndarray, Sequence[str]]:
    """Where each name is in the list, and the list with those that it lacked."""
    if names is listed:
        return np.arange(len(names)), listed
    nodes = np.array(list(map(Side(listed).find, names)), float)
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
    problem: Problem,
    options: ReadOptions,
) -> Measured:
    is_one_way = bool(options.sites_are)
    dataset = Dataset("measurements", _NO_ROWS, items, one_way=is_one_way, site_names=sites)
    is_from_column = options.weight_column is not None
    weighing = Problem.model_construct(weights=None if is_from_column else problem.weights)
    sides = gather(dataset, weighing, None, options)
    return Measured(sides, pairing, names, _NO_ROWS, options.sites_are in ("from", "rows"))


def _with_records(
    measured: Measured, records: Dataset, first: np.ndarray, second: np.ndarray
) -> Measured:
    """`first` and `second` are the nodes of the names at the two ends of a record."""
    failures = _NO_ROWS if records.failures is None else records.failures
    rows = np.concatenate([records.values, failures])
    ends, sides = rows[:, :2].astype(np.int64), measured.sides
    rows[:, 0], rows[:, 1] = first[ends[:, 0]], second[ends[:, 1]]
    sides = replace(sides, dataset=replace(sides.dataset, reading=records.reading))
    if records.weights is not None:
        weights = np.full(measured.pairing.node_count, np.nan)
        weights[first] = records.weights
        sides = with_weights(sides, _all_weighed(weights[measured.pairing.items], sides.items))
    return replace(measured, sides=sides).with_rows(rows)


def _all_weighed(weights: np.ndarray, items: Side) -> np.ndarray:
    if len(lacking := np.flatnonzero(np.isnan(weights))):
        raise InputError(
            f"no row gives the weight of {items.some(lacking)}; "
            "give --weights a file of names and weights"
        )
    return weights
