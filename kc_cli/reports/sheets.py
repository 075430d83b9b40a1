"""A contact sheet: each center beside the images nearest to it, and then those left out."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from kc_cli.datasets import Dataset
from kc_cli.errors import InputError
from kc_cli.inputs import previews
from kc_cli.reports import plots
from kc_cli.selection.result import Selection
from kc_cli.selection.sides import Sides

_MEMBERS = 7  # shown beside each center
_MOST_ROWS = 24  # with more centers, the sheet shows them alone
_MOST_CENTERS = 400
_PREVIEW_PIXELS = 160


class _Tile(NamedTuple):
    is_center: bool
    row: int  # in its dataset
    heading: str = ""
    frame: tuple[str, float] = ("#d0d7de", 0.6)  # its color and width


def _layout(selection: Selection, sides: Sides) -> list[list[_Tile]]:
    items, item_rows = sides.items, sides.rows_of_items()
    nearest, distances = (items.by_index(part) for part in selection.coverage[:2])
    outliers = items.indexes_of(selection.outliers)
    nearest = nearest.copy()
    nearest[outliers] = -1
    site_rows = sides.rows_of_sites()[sides.sites.indexes_of(selection.centers[:_MOST_CENTERS])]
    centers = [
        _Tile(True, row, f"center {rank + 1}: {(nearest == rank).sum():,} items", ("black", 2.5))
        for rank, row in enumerate(site_rows.tolist())
    ]
    by_distance, width = distances.argsort(kind="stable"), 1 + _MEMBERS
    if len(centers) > _MOST_ROWS:
        width = math.ceil(math.sqrt(len(centers)))
        lines = [centers[start : start + width] for start in range(0, len(centers), width)]
    else:
        lines = []
        for rank, center in enumerate(centers):
            members = item_rows[by_distance[nearest[by_distance] == rank]]
            members = members[members != center.row] if sides.site_points is None else members
            lines.append([center, *(_Tile(False, row) for row in members[:_MEMBERS].tolist())])
    farthest = item_rows[by_distance[nearest[by_distance] == -1]][::-1][:width].tolist()
    left_out = [
        _Tile(False, row, f"left out: {place} of {len(outliers):,}", (plots.LEFT_OUT, 2.5))
        for place, row in enumerate(farthest, 1)
    ]
    return lines + [left_out] * bool(left_out)


def _images(dataset: Dataset, source: Path, rows: list[int]) -> list[np.ndarray]:
    if source.suffix.lower() not in (".npy", ".npz"):
        names = [dataset.names[row] for row in rows]
        return list(map(np.asarray, previews(source, names, _PREVIEW_PIXELS)))
    if len(dataset.shape) != 2 and dataset.shape[2:] not in ((1,), (3,), (4,)):
        raise InputError(f"{source}: items of shape {dataset.shape} cannot be drawn as images")
    return [dataset.values[row].reshape(dataset.shape) for row in rows]


def contact_sheet(selection: Selection, sides: Sides, items: Path, sites: Path) -> Figure:
    """`items` and `sites` are their inputs."""
    lines = _layout(selection, sides)
    places = [(r, c, tile) for r, line in enumerate(lines) for c, tile in enumerate(line)]
    width, height = max(map(len, lines)), len(lines)
    figure = Figure(figsize=(1.5 * width, 1.75 * height))
    for are_centers in (True, False):
        is_apart = are_centers and sides.site_points is not None
        dataset = sides.site_points if is_apart and sides.site_points else sides.dataset
        own = [place for place in places if place[2].is_center == are_centers]
        images = _images(dataset, sites if is_apart else items, [tile.row for _, _, tile in own])
        for (r, c, tile), image in zip(own, images, strict=True):
            corner = (c + 0.06) / width, 1 - (r + 0.97) / height
            axes = figure.add_axes((*corner, 0.88 / width, 0.75 / height))
            axes.imshow(image, cmap="gray", vmin=0, vmax=255)
            axes.set(xticks=[], yticks=[])
            caption = f"{tile.heading}\n{plots.label(dataset.names[tile.row], tile.row)}".strip()
            weight = "bold" if tile.heading else None
            axes.set_title(caption, fontsize=7.5, pad=3, parse_math=False, weight=weight)
            for spine in axes.spines.values():
                spine.set(color=tile.frame[0], linewidth=tile.frame[1])
    return figure
