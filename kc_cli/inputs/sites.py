"""Reading sites from an input of their own, and matching their coordinates to the items'."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kc_cli.datasets import Dataset, Kind
from kc_cli.datasets.coordinates import located, place_columns, places
from kc_cli.datasets.systems import DEGREES, is_geographic, name_of, unit_of
from kc_cli.errors import InputError, some_of
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.tables.ids import folded

log = logging.getLogger("kc")

# The items' read options that also apply to the sites: the table's format and its columns. Others,
# such as a sheet or lines to skip, describe only the items' file.
_SHARED = (
    "encoding", "delimiter", "decimal", "header", "header_rows", "transpose", "columns", "cells",
    "crs", "missing", "missing_value", "image_size",
)  # fmt: skip
_IF_IT_HAS_THEM = ("label_column", "ignore")  # these name columns that the sites may lack
Reader = Callable[[Any, Kind, ReadOptions], Dataset]


def read_sites(
    stated: Any, items: Dataset, options: ReadOptions, read: Reader, capacity_column: str | None
) -> Dataset:
    """Read the sites with the items' options, so that one `--column` or `--decimal` serves both."""
    if options.cells == "mixed" and items.columns:  # among few sites, categories look like names
        options = options.model_copy(update={"columns": options.columns or tuple(items.columns)})
    shared, fewer = (
        ReadOptions(**options.model_dump(include=set(keys)))
        for keys in (_SHARED + _IF_IT_HAS_THEM, _SHARED)
    )
    try:
        sites = read(stated, items.kind, shared)
    except InputError:
        if fewer == shared:
            raise
        sites = read(stated, items.kind, fewer)
    others = *(options.ignore or ()), options.weight_column or "", capacity_column or ""
    unwanted = set(map(folded, others))
    wanted = [at for at, header in enumerate(sites.columns) if folded(header) not in unwanted]
    return _with_columns(sites, wanted) if 0 < len(wanted) < len(sites.columns) else sites


def matched(
    items: Dataset, sites: Dataset, metric: str | None, stated: Any
) -> tuple[Dataset, Dataset]:
    """Give the items and sites the same coordinates in the same order, or raise InputError."""
    source = str(stated) if isinstance(stated, str | os.PathLike) else "'sites'"
    if items.kind != sites.kind:
        raise InputError(f"{source}: the sites are {sites.kind}, but the items are {items.kind}")
    items, sites = _in_one_system(items, sites, source)
    items = replace(items, metric=(metric := metric or items.metric or sites.metric))
    if items.kind == "images":
        return _as_like_images(items, sites, source)
    if not (items.columns and sites.columns):
        items, sites = _by_order(items, sites, source)
    if metric == "haversine":
        return _as_places(items, "The items"), _as_places(sites, source)
    if not items.columns:
        return items, sites
    ours, theirs = _headers(items), _headers(sites)
    if ours == theirs:
        return items, sites
    if sorted(ours) == sorted(theirs) and len(set(ours)) == len(ours):
        return items, _with_columns(sites, [theirs.index(header) for header in ours])
    raise InputError(
        f"{source}: the sites have the columns {some_of(sites.columns)}, but the items have "
        f"{some_of(items.columns)}; {_way_out(items, sites)}"
    )


def _in_one_system(items: Dataset, sites: Dataset, source: str) -> tuple[Dataset, Dataset]:
    """Convert the sites to the items' coordinate system, if both are known and they differ."""
    if items.system == sites.system:
        return items, sites
    ours, theirs = located(items), located(sites)
    if not (ours and theirs and ours.system and theirs.system) or ours.system == theirs.system:
        return items, sites
    try:
        xy = theirs.in_system(ours.system).xy
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    log.info("%s: converted from %s to %s.", source, name_of(theirs.system), name_of(ours.system))
    if is_geographic(ours.system):
        items, columns = replace(items, metric="haversine"), ["longitude", "latitude"]
    else:
        items, columns = replace(items, values=ours.xy.copy(), columns=["x", "y"]), ["x", "y"]
    return items, replace(sites, values=xy, shape=(2,), columns=columns, system=ours.system)


def _headers(dataset: Dataset) -> list[str]:
    """Return the headers normalized for comparison: in one case, and with `lat` as `latitude`."""
    headers = list(map(folded, dataset.columns))
    for column, word in zip(place_columns(dataset) or (), ("latitude", "longitude"), strict=False):
        headers[column] = word
    return headers


def _way_out(items: Dataset, sites: Dataset) -> str:
    shared = [header for header in items.columns if header in sites.columns]
    if place_columns(items) and place_columns(sites):
        return "for distances on the Earth, which take only the places, use --metric haversine"
    if 0 < len(shared) <= 4:
        return f"to use those that both have: {' '.join(f'--column {h!r}' for h in shared)}"
    return "give them the same headers, or leave the others out with --ignore"


def _with_columns(dataset: Dataset, columns: Sequence[int]) -> Dataset:
    return replace(
        dataset,
        values=dataset.values.take(columns, axis=1),
        shape=(len(columns),),
        columns=[dataset.columns[column] for column in columns],
        levels=dataset.levels and [dataset.levels[column] for column in columns],
    )


def _by_order(items: Dataset, sites: Dataset, source: str) -> tuple[Dataset, Dataset]:
    """Match the coordinates by their order, for when the items or the sites have no headers."""
    ours, theirs = items.values.shape[1], sites.values.shape[1]
    if ours != theirs:
        raise InputError(
            f"{source}: the sites have {theirs} coordinates, but the items have {ours}"
        )
    if headers := items.columns or sites.columns:
        log.warning(
            "%s: the %s have no headers, so their columns are taken to be %s, in that order.",
            *(source, "sites" if items.columns else "items", some_of(headers)),
        )
    return replace(items, columns=headers), replace(sites, columns=headers)


def _as_places(dataset: Dataset, source: str) -> Dataset:
    try:
        degrees = np.ascontiguousarray(places(dataset))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if len(dataset.columns) > 2 and (used := place_columns(dataset)):
        headers = (dataset.columns[column] for column in used)
        log.warning("%s: metric haversine uses only the columns '%s' and '%s'.", source, *headers)
    system = dataset.system if dataset.system and unit_of(dataset.system) == "degree" else DEGREES
    columns = ["latitude", "longitude"]
    return replace(dataset, values=degrees, shape=(2,), columns=columns, system=system)


def _as_like_images(items: Dataset, sites: Dataset, source: str) -> tuple[Dataset, Dataset]:
    def in_color(images: Dataset, like: Dataset) -> Dataset:
        if like.shape[2:] != (3,) or images.shape not in (like.shape[:2], (*like.shape[:2], 1)):
            return images
        return replace(images, values=images.values.repeat(3, axis=1), shape=like.shape)

    items, sites = in_color(items, sites), in_color(sites, items)
    if items.shape != sites.shape:
        theirs, ours = (" x ".join(map(str, images.shape)) for images in (sites, items))
        raise InputError(
            f"{source}: the sites are images of {theirs} values, but the items of {ours}; "
            "compare them at one size with --image-size"
        )
    return items, sites
