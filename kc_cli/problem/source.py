"""Reading all that a request names: its main input, and its sites, items and weights."""

import logging
import os
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from kc_cli.datasets import Dataset, Kind
from kc_cli.datasets.groups import TOP_FOLDER
from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, summary
from kc_cli.inputs.guessing.evidence import SidesOfLogUnknown
from kc_cli.inputs.loading import in_python_words, read_any
from kc_cli.inputs.name_lists import is_a_count, listed_names, lists_names, subset
from kc_cli.inputs.notices import collecting, emit
from kc_cli.inputs.options import NO_OPTIONS
from kc_cli.inputs.places import read_places
from kc_cli.inputs.sites import matched, read_sites
from kc_cli.inputs.tables.ids import folded
from kc_cli.inputs.tables.interchange import entries, is_frame
from kc_cli.inputs.tables.table import UnknownColumn
from kc_cli.inputs.weights import weight_column
from kc_cli.problem import measurements
from kc_cli.problem.constraints import with_capacities
from kc_cli.problem.data import ProblemData, weighted
from kc_cli.problem.groups import with_labels
from kc_cli.problem.objectives import OBJECTIVES
from kc_cli.problem.request import Request, flag_of
from kc_cli.problem.roads import on_roads, roads_for

log = logging.getLogger("kc")
FUNCTION = object()  # the content of a source whose distances a function will measure


@dataclass(frozen=True, eq=False)
class Source:
    """Where the distances come from, and how to read them."""

    content: Any  # a path, piped bytes or data in memory; or FUNCTION
    kind: Kind | None = None
    options: ReadOptions = NO_OPTIONS
    label: str = "data"  # what messages call data that has no path
    # Python gets warnings that name its keywords. A command logs what it took each file for.
    is_from_python: bool = True
    is_for_a_round: bool = False  # so it is a log, which may be empty or a plain list of rows
    is_grouped: bool = False
    group_labels: Any = None  # one for each item, if no column has them
    shared: dict[Any, Any] = field(default_factory=dict)  # sites and roads, read once for a batch

    @property
    def name(self) -> str:
        return str(self.content) if isinstance(self.content, str | os.PathLike) else self.label

    @property
    def is_a_table(self) -> bool:
        """Whether its kind can be recognized. An array holds what it is said to."""
        return isinstance(self.content, str | os.PathLike | bytes) or is_frame(self.content)


def read(request: Request, source: Source) -> ProblemData:
    options = _read_options(request, source)
    _check_fits_source(request, source)
    data = _read_with_capacities(request, source, options)
    if request.roads is None:
        return data
    with in_python_words(request.roads) if source.is_from_python else nullcontext():
        if "roads" not in source.shared:
            source.shared["roads"] = roads_for(data, request, options)
        return on_roads(data, source.shared["roads"], request)


def _check_fits_source(request: Request, source: Source) -> None:
    if source.is_for_a_round and (key := request.side_constraint):
        raise InputError(f"--ask plans no measurements for --{key}; use it once they are made")
    if request.roads is None:
        for key in ("nodes", "road_cost", "travel"):
            if getattr(request, key) is not None:
                raise InputError(f"{flag_of(key)} is for --roads; name their file")
    elif source.content is FUNCTION or source.is_for_a_round or source.kind not in (None, "points"):
        raise InputError("--roads is for items that are places; the network itself is its file")


def _read_with_capacities(request: Request, source: Source, options: ReadOptions) -> ProblemData:
    column = weight_column(request.capacity)
    if column is None or not source.is_a_table:
        return with_capacities(_read(request, source, options), request, None, options)
    # Only the reader can keep the capacities out of the coordinates.
    ignoring = options.model_copy(update={"ignore": (*(options.ignore or ()), column)})
    try:
        return with_capacities(_read(request, source, ignoring), request, source.content, options)
    except UnknownColumn as error:
        if error.field != "ignore":
            raise
    return with_capacities(_read(request, source, options), request, None, options)


def _read(request: Request, source: Source, options: ReadOptions) -> ProblemData:
    if source.content is FUNCTION or (source.is_for_a_round and not source.is_a_table):
        data = measurements.to_be_measured(request, options)
        if source.content is FUNCTION:
            return data
        return measurements.with_listed_rows(data, entries(source.content, "'measurements'"))
    dataset = _read_with_notices(source, partial(_main_dataset, request, source, options))
    if options.sites_are and not dataset.one_way and len(dataset):
        raise InputError("'sites_are' is for a matrix, a pair list or a network")
    if source.group_labels is not None:
        dataset = with_labels(dataset, source.group_labels)
    if dataset.kind != "measurements" or source.is_grouped:
        return _with_sides(dataset, request, source, options)
    data = measurements.from_log(dataset, request, options, source.name)
    if source.is_for_a_round and not (data.measurements and data.measurements.pairing.pair_count):
        raise InputError(
            "--ask needs --items, and --sites if those differ: "
            "their number, or a file with one name a line"
        )
    return data


def _read_options(request: Request, source: Source) -> ReadOptions:
    """The options for the main input, with what the request says about its table."""
    options, column, changes = source.options, weight_column(request.weights), dict[str, Any]()
    if options.group_column is not None and not source.is_grouped:
        raise InputError("'group_column' is only for kc_cli.select_each and kc select --by")
    if request.weights is not None and options.weight_column not in (None, column):
        raise InputError("'weights' and 'weight_column' are both given; leave one out")
    if column is not None:  # only the reader can keep it out of the coordinates
        changes["weight_column"] = column
    if request.metric == "gower" and options.cells is None:
        changes["cells"] = "mixed"
    if request.items is None and request.sites is None:
        return options.model_copy(update=changes) if changes else options
    if _counts_both_sides(request, source) and not options.sites_are:
        changes["sites_are"] = "to"  # or the two sides would share their numbers
    lists = request.items, request.sites
    names = {name for stated in lists for name in listed_names(stated, options.encoding)}
    if options.match_case is None and len(set(map(folded, names))) < len(names):
        changes["match_case"] = True
    return options.model_copy(update=changes)


def _counts_both_sides(request: Request, source: Source) -> bool:
    is_measured = source.content is FUNCTION or source.is_for_a_round or request.items is not None
    return is_measured and is_a_count(request.sites)


def _read_with_notices(source: Source, load: Callable[[], Dataset]) -> Dataset:
    """Read, and tell the user what was noticed, in the manner of their entry point."""
    if source.is_from_python:
        with in_python_words(source.content):
            return load()
    dataset = load()
    if dataset is not source.content:
        log.info("%s: %s", source.name, summary(dataset))
    return dataset


def _main_dataset(request: Request, source: Source, options: ReadOptions) -> Dataset:
    """The items may name some of the input's, or else all those that a log is about."""

    def read_as(kind: Kind | None) -> Dataset:
        return read_any(source.content, kind, options, source.label)

    if _wants_places(request, options) and source.kind in (None, "points"):
        return read_places(source.content, options, source.label)
    states_a_metric = request.metric or request.standardize
    if source.is_for_a_round and (states_a_metric or source.kind not in (None, "measurements")):
        raise InputError("--ask is for a file of measured pairs, with no metric")
    if source.is_for_a_round:
        return read_as("measurements")
    if request.metric == "haversine":  # which takes the places, whatever other columns there are
        return read_as(source.kind or "points")
    if source.kind or states_a_metric or not source.is_a_table:
        return read_as(source.kind)
    has_noise = request.states("noise") or request.states("bounds")
    if request.items is not None and (has_noise or _counts_both_sides(request, source)):
        return read_as("measurements")
    if request.sites is not None:
        with suppress(SidesOfLogUnknown):
            return read_as(None)
        return read_as("measurements")
    if request.items is None or options.sites_are:
        return read_as(None)
    if is_a_count(request.items):
        return read_as("measurements")
    return _as_data_or_log(read_as, set(listed_names(request.items, options.encoding)))


def _wants_places(request: Request, options: ReadOptions) -> bool:
    return request.roads is not None or options.crs is not None


def _as_data_or_log(read_as: Callable[[Kind | None], Dataset], listed: set[str]) -> Dataset:
    """A log's first few rows may be too few to recognize, but their ids are among the items."""
    with collecting() as notices:
        try:
            guessed: Dataset | InputError = read_as(None)
        except InputError as error:
            guessed = error
    if isinstance(guessed, InputError) or guessed.kind == "points":
        may_be_log = True
    else:  # a table of distances, unless more items are still to be measured
        may_be_log = guessed.kind == "distances" and listed > set(guessed.names)
    if listed and may_be_log:
        with collecting() as of_the_log, suppress(InputError):
            records = read_as("measurements")
            if 2 * len(listed.intersection(records.names)) >= len(records):
                guessed, notices = records, of_the_log
    for notice in notices:
        emit(notice)
    if isinstance(guessed, InputError):
        raise guessed
    return guessed


def _with_sides(
    dataset: Dataset, request: Request, source: Source, options: ReadOptions
) -> ProblemData:
    data = whole = ProblemData(dataset)
    if request.items is not None:
        rows = subset(request.items, whole.items, "items", options.encoding)
        objective = OBJECTIVES.get(request.objective or "")
        if len(rows) < len(dataset) or not (objective and objective.is_sequence):
            data = replace(data, item_rows=rows)  # a sequence can do without a list of them all
    if request.sites is not None and _are_named(request.sites, whole, options.encoding):
        rows = subset(request.sites, whole.sites, "sites", options.encoding)
        data = replace(data, site_rows=rows)
    elif request.sites is not None:
        reader = partial(_read_sites, source, options.group_column, _wants_places(request, options))
        sites = read_sites(request.sites, dataset, options, reader, weight_column(request.capacity))
        if request.roads is None:  # which take each side in its own system
            dataset, sites = matched(dataset, sites, request.metric, request.sites)
        data = replace(data, dataset=dataset, site_points=sites)
    return weighted(data, request.weights, options)


def _read_sites(
    source: Source,
    group_column: str | None,
    are_places: bool,
    stated: Any,
    kind: Kind,
    options: ReadOptions,
) -> Dataset:
    """Sites are in groups if they have the items' column of them, or subfolders."""

    def read_by(options: ReadOptions) -> Dataset:
        if (kind, options) not in source.shared:
            reader = partial(read_places, stated) if are_places else partial(read_any, stated, kind)
            load = partial(reader, options, "'sites'")
            source.shared[kind, options] = _read_with_notices(replace(source, content=stated), load)
        return source.shared[kind, options]

    try:
        sites = read_by(options.model_copy(update={"group_column": group_column}))
    except UnknownColumn as error:
        if error.field != "group_column":
            raise
        return read_by(options)
    is_flat = sites.groups is not None and sites.groups.names == [TOP_FOLDER]
    return replace(sites, groups=None) if is_flat else sites


def _are_named(sites: Any, whole: ProblemData, encoding: str | None) -> bool:
    """Whether the sites name some of the items, rather than being points of their own."""
    if not whole.has_coordinates:
        return True
    is_a_line = whole.dataset.values.shape[1] == 1  # on which a list of numbers holds points
    return lists_names(sites, whole.items, encoding, numbers_count=not is_a_line)
