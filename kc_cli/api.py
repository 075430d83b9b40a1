"""Choosing k centers from Python. `kc_cli` exports these names."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from kc_cli.datasets import Dataset, Kind
from kc_cli.datasets.metrics import Metric
from kc_cli.datasets.reading import Reading
from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, load
from kc_cli.inputs.name_lists import listed_names
from kc_cli.inputs.options import NO_OPTIONS
from kc_cli.oracles.calls import Measure
from kc_cli.problem.objectives import ObjectiveName
from kc_cli.problem.request import Item, OnFailure, Request
from kc_cli.problem.resolve import Problem, resolve
from kc_cli.problem.source import FUNCTION, Source, read
from kc_cli.settings import Settings, parse
from kc_cli.solving.batches import select_from_each
from kc_cli.solving.from_data import select_from_data
from kc_cli.solving.from_function import select_from_function
from kc_cli.solving.from_records import select_from_records
from kc_cli.solving.many import select_in_groups
from kc_cli.solving.rounds import Round, next_round
from kc_cli.solving.selection import Selection

File = str | os.PathLike[str]
SitesAre = Literal["from", "to", "rows", "columns"]
_REQUEST_KEYS = tuple(Request.model_fields)


class _Form(Settings):
    kind: Kind | None = None
    sites_are: SitesAre | None = None


def select(
    data: ArrayLike | File | Dataset,
    k: int | None = None,
    *,
    objective: ObjectiveName | None = None,
    keep: Sequence[Item] = (),
    radius: float | None = None,
    sites: ArrayLike | File | Dataset | None = None,
    items: ArrayLike | File | None = None,
    sites_are: SitesAre | None = None,
    roads: ArrayLike | File | None = None,
    nodes: ArrayLike | File | None = None,
    road_cost: str | None = None,
    travel: Literal["from", "to"] | None = None,
    outliers: float | str | None = None,
    weights: ArrayLike | Mapping[str, float] | File | None = None,
    capacity: float | ArrayLike | Mapping[str, float] | File | None = None,
    redundancy: int = 1,
    time_limit: float | None = None,
    kind: Kind | None = None,
    metric: Metric | None = None,
    standardize: bool = False,
    algorithm: str | None = None,
    first_center: Item = 0,
    delta: float = 0.1,
    epsilon: float = 0.0,
    max_queries: int | None = None,
    noise: float | None = None,
    bounds: tuple[float, float] | None = None,
    seed: int = 0,
    options: ReadOptions | None = None,
) -> Selection:
    """Choose k centers among items whose distances can be computed, or were measured.

    Args:
        data: An (n, ...) array with one item a row, a sparse matrix, a DataFrame, a Series, or the
            path of anything that `kc select` reads. A frame is read as the same table in a file,
            and the notices come as `InputWarning`.
        k: How many centers. With `radius` it is a cap, and may be left out.
        objective: "spread" is greedy's diverse sequence, "cover" the least radius, "most" the most
            weight within `radius` of k centers, and "mean" the least mean distance. The default
            is "spread", but "cover" with `sites`, `items`, `sites_are`, `roads`, `outliers`,
            `capacity` or `redundancy`.
        keep: Positions or names of sites that are centers already. They count in k. With no `k`
            and no `radius`, they are only scored.
        radius: Take as many centers as this radius needs; for "cover", the fewest. For "mean",
            every item must be within it.
        sites: What may be a center; by default any item. Points or images with the items'
            coordinates, in any form that `data` takes; or some of the items, as a list of names or
            positions, a mask, or a file of names. `centers` are positions among these.
        items: The items to serve, in the same forms; by default all.
        sites_are: The side of a matrix or pair list that holds the sites; rows are "from".
            Distances are then one-way, as given.
        outliers: How many items may be left out, or with `weights` how much weight; or a share,
            such as "5%".
        weights: How much each item counts: a column of `data`, a file, a number for each item,
            or a mapping from names. They never scale a distance.
        roads: A file or frame of lines, or of edges. The items and sites are then places, and a
            distance is the travel between their nearest nodes.
        nodes: The places of the nodes, if `roads` lists edges.
        road_cost: The column of what each road costs. By default it is its length in kilometres.
        travel: Roads are one-way, and travel is "from" the center or "to" it.
        capacity: The most weight that a center may serve: one number, or one for each site in the
            forms of `weights`. An item goes whole to one center, which need not be its nearest.
        redundancy: An item is served only when so many centers are within the radius. It is for
            "cover" and "most", and not with `capacity`.
        time_limit: Seconds for all but "spread", by default 60. It or Ctrl-C gives the best
            centers so far.
        kind: "distances" for an (n, n) matrix, "triplets" for judgments, "images" for uint8
            pixels, "measurements" for rows of two items and a value, "network" for edges whose
            shortest paths are the distances. By default an array holds points, and a file or a
            DataFrame is recognized.
        metric: By default "sqeuclidean" for points, but "euclidean" for their "mean"; and
            "mean_squared" for images.
        standardize: Give each coordinate mean 0 and variance 1 first.
        algorithm: By default an exact one. "ds_bet" samples coordinates, to read fewer.
        first_center: The item to start from, or "farthest-pair" for Kennard-Stone.
        delta: The chance of not matching greedy that a sampling algorithm may take.
        epsilon: Accept an item within this distance of the farthest one.
        max_queries: Stop at this many queries, with the best answer so far.
        noise, bounds: For measurements, as in `select_measured`. They give a bound on the radius.
        seed: For the algorithm's random choices.
        options: Settles what a file leaves ambiguous.

    Raises:
        InputError: With a message that names the cause.
    """
    problem = _resolved(locals(), _source(data, kind, sites_are, options))
    if problem.data.measurements:
        return select_from_records(problem)[0]
    return select_from_data(problem)


def select_each(
    inputs: Iterable[Any] | ArrayLike | File,
    k: int | Sequence[int] | Mapping[Any, int] | None = None,
    *,
    by: str | int | ArrayLike | None = None,
    **keywords: Any,
) -> list[Selection]:
    """Make a selection from each of many inputs, or from each group of one, on all the cores.

    Each is what `select` gives for that input alone, but one with fewer than k items gives all of
    them, with a notice. `time_limit` and `max_queries` hold for each.

    Args:
        inputs: A list of anything that `select` takes but measurements, or a (batch, n, d) array
            or tensor. With `by`, one input of points or images.
        k: How many centers in each. With `by`, it may map each group's name to its own number.
        by: The column that names each item's group, "folder" for a folder of images, or a label
            for each item. The results come in the order in which the groups first occur, with
            their names in `group`. All positions, given or returned, are those of the whole input.
        keywords: Those of `select`. Without `by`, `k`, `first_center`, `keep` and `weights` may
            also be lists with an entry for each input.

    Raises:
        InputError: With a message that names the input or the group, and the cause.
    """
    if unknown := keywords.keys() - select.__kwdefaults__.keys():  # type: ignore[union-attr]
        raise TypeError(f"select_each() got an unexpected keyword argument '{min(unknown)}'")
    source = _source(inputs, *(keywords.pop(key, None) for key in ("kind", "sites_are", "options")))
    if by is None and source.options.group_column is None:
        return select_from_each(source, keywords | {"k": k})
    if isinstance(by, str | Integral):
        source = replace(
            source, options=source.options.model_copy(update={"group_column": str(by)})
        )
    else:
        source = replace(source, group_labels=by)
    quotas = k if isinstance(k, Mapping) else None
    request = parse(Request, keywords | {"k": k if quotas is None else 1})
    whole = read(request, replace(source, is_grouped=True))
    return [selection for selection, _ in select_in_groups(request, whole, quotas)]


def inspect(
    data: ArrayLike | File, kind: Kind | None = None, options: ReadOptions | None = None
) -> Reading:
    """How `select` reads `data`: its kind, what each row and column is for, and how to pin that.

    Raises:
        InputError: If it cannot be read, or can be read in two ways.
    """
    reading = load(data, parse(_Form, {"kind": kind}).kind, options).reading
    if reading is None:
        raise InputError("this dataset was not read from an input")
    return reading


def select_measured(
    measure: Measure,
    items: int | Sequence[str],
    k: int | None = None,
    *,
    objective: ObjectiveName | None = None,
    keep: Sequence[Item] = (),
    radius: float | None = None,
    sites: int | Sequence[str] | None = None,
    sites_are: SitesAre | None = None,
    outliers: float | str | None = None,
    weights: ArrayLike | Mapping[str, float] | File | None = None,
    time_limit: float | None = None,
    noise: float | None = None,
    bounds: tuple[float, float] | None = None,
    workers: int = 1,
    on_failure: OnFailure = "stop",
    journal: File | None = None,
    algorithm: str | None = None,
    first_center: Item = 0,
    delta: float = 0.1,
    epsilon: float = 0.0,
    max_queries: int | None = None,
    seed: int = 0,
) -> Selection:
    """Choose k centers among items whose distances must be measured.

    Args:
        measure: `measure(i, j)` returns a fresh measurement, whose mean is the distance between
            the items at positions i and j. It may be `async`.
        items: Their number, or their names.
        sites: The candidates for centers, as a number or names. They are a second set, and the
            call is `measure(item, site)`.
        sites_are: "from" for the call `measure(site, item)`, or "to". Without `sites`, either one
            makes the two directions of a pair different distances.
        noise: The sub-Gaussian scale of a measurement's noise: its standard deviation if it is
            Gaussian, and more if it has rare spikes. 0 means that measurements are exact.
        bounds: The least and the greatest value of a measurement. A guarantee needs this or
            `noise`; with both, `bounds` is only checked.
        workers: How many measurements may be in flight. With 1, a plain function is called on
            the caller's thread.
        on_failure: What to do if `measure` raises, or returns None or NaN: "stop", "retry" or
            "skip". A failure counts in the budget.
        journal: A file that gets each answer as it arrives. Answers in it are not asked again.
        algorithm: By default the one that suits the objective, the noise and the budget.
        max_queries: The budget. Under noise the default is 30 n k, but 1,000 n k for
            "spread", which then needs `noise` or `bounds`.

    The other arguments are those of `select`.

    Raises:
        MeasurementError: If a measurement fails, or lies outside `bounds`.
    """
    problem = _resolved(locals(), _source(FUNCTION, None, sites_are, None))
    return select_from_function(problem, measure, Path(journal) if journal else None)


def plan_round(
    measurements: Iterable[Any] | File,
    items: int | Sequence[str],
    k: int | None = None,
    *,
    batch: int | None = None,
    objective: ObjectiveName | None = None,
    keep: Sequence[Item] = (),
    radius: float | None = None,
    sites: int | Sequence[str] | None = None,
    sites_are: SitesAre | None = None,
    outliers: float | str | None = None,
    weights: ArrayLike | Mapping[str, float] | File | None = None,
    time_limit: float | None = None,
    noise: float | None = None,
    bounds: tuple[float, float] | None = None,
    first_center: Item = 0,
    delta: float = 0.1,
    seed: int = 0,
    options: ReadOptions | None = None,
) -> Round:
    """Give the best centers so far, and the pairs to measure next, as `kc select --ask` does.

    Measure the pairs, add the answers to `measurements`, and call it again. It keeps no state.

    Args:
        measurements: Rows of a pair and a value, a DataFrame of them, or the path of a file.
            At first there are none. In a list or an array, an item is a position or a name, and
            the value of a measurement that failed is None or NaN.
        items: Their number, or their names.
        batch: How many pairs to ask for; by default 3 for each item.

    The other arguments are those of `select_measured` and `select`.
    """
    source = _source(measurements, None, sites_are, options)
    if sites is not None and not source.options.sites_are:
        names = listed_names(sites, source.options.encoding)
        if not (names and source.is_a_table) or any(map(str.isdecimal, names)):
            source = _source(measurements, None, "to", options)  # they are a second set
    return next_round(
        _resolved(locals(), replace(source, label="measurements", is_for_a_round=True))
    )


def _source(
    content: Any, kind: Kind | None, sites_are: SitesAre | None, options: ReadOptions | None
) -> Source:
    options = options or NO_OPTIONS
    if kind is not None or sites_are is not None:
        parse(_Form, {"kind": kind, "sites_are": sites_are})
    if sites_are and options.sites_are not in (None, sites_are):
        raise InputError(f"'sites_are' is {sites_are!r}, but {options.sites_are!r} in 'options'")
    if sites_are:
        options = options.model_copy(update={"sites_are": sites_are})
    return Source(content, kind, options)


def _resolved(arguments: dict[str, Any], source: Source) -> Problem:
    request = parse(Request, {key: arguments[key] for key in _REQUEST_KEYS if key in arguments})
    return resolve(request, read(request, source))
