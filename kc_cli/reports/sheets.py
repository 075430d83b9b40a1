"""A contact sheet: each center beside the images nearest to it, and then those left out."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from kc_cli.datasets import Dataset
from kc_cli.errors import InputError, counted
from kc_cli.inputs.images import previews
from kc_cli.problem.data import ProblemData
from kc_cli.reports import plots
from kc_cli.solving.selection import Selection

_MEMBERS = 7  # shown beside each center
_MOST_ROWS = 24  # with more centers, the sheet shows them alone
_MOST_CENTERS = 400
_PREVIEW_PIXELS = 160
_CENTER_FRAME = ("black", 2.5)
MOST_GROUPS, _MOST_IN_GROUP = 40, 16  # the most groups shown, and the most centers for each


class _Tile(NamedTuple):
    dataset: Dataset
    row: int
    heading: str = ""
    frame: tuple[str, float] = ("#d0d7de", 0.6)  # its color and width
    position: int | None = None  # in its input, if that is not the row


def contact_sheet(selection: Selection, data: ProblemData, items: Path, sites: Path) -> Figure:
    """Draw the contact sheet, reading the images from the paths `items` and `sites`."""
    item_rows = data.rows_of_items()
    nearest, distances = selection._own_coverage[:2]
    outliers = data.items.indexes_of(selection.outliers)
    nearest = nearest.copy()
    nearest[outliers] = -1
    site_rows = data.rows_of_sites()[data.sites.indexes_of(selection.centers[:_MOST_CENTERS])]
    centers = []
    for rank, row in enumerate(site_rows.tolist()):
        heading = f"center {rank + 1}: {counted((nearest == rank).sum(), 'item')}"
        centers.append(_Tile(data.site_points or data.dataset, row, heading, _CENTER_FRAME))
    by_distance, width = distances.argsort(kind="stable"), 1 + _MEMBERS
    if len(centers) > _MOST_ROWS:
        width = math.ceil(math.sqrt(len(centers)))
        lines = [centers[start : start + width] for start in range(0, len(centers), width)]
    else:
        lines = []
        for rank, center in enumerate(centers):
            members = item_rows[by_distance[nearest[by_distance] == rank]]
            members = members[members != center.row] if data.site_points is None else members
            tiles = [_Tile(data.dataset, row) for row in members[:_MEMBERS].tolist()]
            lines.append([center, *tiles])
    farthest = item_rows[by_distance[nearest[by_distance] == -1]][::-1][:width].tolist()
    left_out = [
        _Tile(data.dataset, row, f"left out: {place} of {len(outliers):,}", (plots.LEFT_OUT, 2.5))
        for place, row in enumerate(farthest, 1)
    ]
    return _sheet([*lines, left_out] if left_out else lines, items, sites)


def _images(tiles: list[_Tile], source: Path) -> list[np.ndarray]:
    if source.suffix.lower() not in (".npy", ".npz"):
        names = [tile.dataset.names[tile.row] for tile in tiles]
        return list(map(np.asarray, previews(source, names, _PREVIEW_PIXELS)))
    shape = tiles[0].dataset.shape
    if len(shape) != 2 and shape[2:] not in ((1,), (3,), (4,)):
        raise InputError(f"{source}: items of shape {shape} cannot be drawn as images")
    return [tile.dataset.values[tile.row].reshape(shape) for tile in tiles]


def group_sheet(
    groups: Sequence[tuple[Selection, ProblemData]], items: Path, sites: Path
) -> Figure:
    """Draw a row for each group, with the images of its first centers."""
    lines = []
    for place, (selection, data) in enumerate(groups):
        rows = data.rows_of_sites()[selection._indexes[:_MOST_IN_GROUP]].tolist()
        name, centers = group_label(selection, place), selection.centers
        own = data.site_points or data.dataset
        tiles = [
            _Tile(own, row, f"{name}: {i + 1} of {len(centers)}", _CENTER_FRAME, centers[i])
            for i, row in enumerate(rows)
        ]
        lines.append(tiles)
    return _sheet(lines, items, sites)


def group_label(selection: Selection, place: int) -> str:
    """Return a group's name, or its number from 1 if the font cannot show the name."""
    label = plots.label(str(selection.group), place)
    return f"no. {place + 1}" if label == f"position {place}" != selection.group else label


def _sheet(lines: list[list[_Tile]], items: Path, centers: Path) -> Figure:
    """Draw rows of tiles, reading their images from the paths `items` and `centers`."""
    places = [(r, c, tile) for r, line in enumerate(lines) for c, tile in enumerate(line)]
    width, height = max(map(len, lines)), len(lines)
    figure = Figure(figsize=(1.5 * width, 1.75 * height))
    for source, are_centers in (centers, True), (items, False):
        own = [place for place in places if (place[2].frame == _CENTER_FRAME) == are_centers]
        images = _images([tile for _, _, tile in own], source) if own else []
        for (r, c, tile), image in zip(own, images, strict=True):
            corner = (c + 0.06) / width, 1 - (r + 0.97) / height
            axes = figure.add_axes((*corner, 0.88 / width, 0.75 / height))
            axes.imshow(image, cmap="gray", vmin=0, vmax=255)
            axes.set(xticks=[], yticks=[])
            name = plots.label(tile.dataset.names[tile.row], tile.position or tile.row)
            caption, weight = f"{tile.heading}\n{name}".strip(), "bold" if tile.heading else None
            axes.set_title(caption, fontsize=7.5, pad=3, parse_math=False, weight=weight)
            for spine in axes.spines.values():
                spine.set(color=tile.frame[0], linewidth=tile.frame[1])
    return figure
