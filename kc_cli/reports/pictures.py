"""Pictures of a selection."""

import logging
import math
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kc_cli.datasets import Dataset
from kc_cli.errors import InputError
from kc_cli.inputs import previews
from kc_cli.reports import plots
from kc_cli.reports.table import printable
from kc_cli.selection import Selection

log = logging.getLogger("kc")

_MEMBERS = 7  # shown beside each center
_MOST_ROWS = 24  # with more centers, the sheet shows them alone
_MOST_CENTERS = 400


save = partial(plots.save, dpi=110)


def _layout(selection: Selection) -> list[list[int]]:
    """The items on the sheet, row by row."""
    centers = selection.centers[:_MOST_CENTERS]
    if len(centers) > _MOST_ROWS:
        width = math.ceil(math.sqrt(len(centers)))
        return [centers[start : start + width] for start in range(0, len(centers), width)]
    nearest, distances, _ = selection.coverage
    by_distance = distances.argsort(kind="stable")
    return [
        [
            center,
            *by_distance[(nearest[by_distance] == rank) & (by_distance != center)][
                :_MEMBERS
            ].tolist(),
        ]
        for rank, center in enumerate(centers)
    ]


def _images(dataset: Dataset, source: Path, items: list[int]) -> list[np.ndarray]:
    if source.suffix.lower() not in (".npy", ".npz"):
        return list(map(np.asarray, previews(source, [dataset.names[i] for i in items], 160)))
    if len(dataset.shape) != 2 and dataset.shape[2:] not in ((1,), (3,), (4,)):
        raise InputError(f"{source}: items of shape {dataset.shape} cannot be drawn as images")
    return [dataset.values[item].reshape(dataset.shape) for item in items]


def caption(name: str, position: int) -> str:
    name, font = printable(name), font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    if not all(font.get_char_index(ord(character)) for character in name):
        return f"position {position}"  # rather than boxes, for a script that the font lacks
    return name if len(name) <= 20 else f"…{name[-19:]}"


def contact_sheet(selection: Selection, dataset: Dataset, source: Path, path: Path) -> None:
    """Each center, framed, and then the items nearest to it among those that it stands for."""
    rows = _layout(selection)
    places = [(r, c, item) for r, row in enumerate(rows) for c, item in enumerate(row)]
    images = _images(dataset, source, [item for _, _, item in places])
    sizes = np.bincount(selection.coverage.nearest)
    width = max(map(len, rows))
    figure = Figure(figsize=(1.5 * width, 1.75 * len(rows)))
    for (r, c, item), image in zip(places, images, strict=True):
        top = 1 - r / len(rows)
        axes = figure.add_axes(
            ((c + 0.06) / width, top - 0.97 / len(rows), 0.88 / width, 0.75 / len(rows))
        )
        axes.imshow(image, cmap="gray", vmin=0, vmax=255)
        axes.set(xticks=[], yticks=[])
        is_center = item in selection.centers
        title = caption(dataset.names[item], item)
        if is_center:
            rank = selection.centers.index(item)
            title = f"center {rank + 1}: {sizes[rank]:,} items\n{title}"
        axes.set_title(
            title, fontsize=7.5, pad=3, parse_math=False, weight="bold" if is_center else None
        )
        for spine in axes.spines.values():
            spine.set(
                color="#c2410c" if is_center else "#d0d7de", linewidth=2.5 if is_center else 0.6
            )
    save(figure, path)


def radius_curve(selection: Selection, path: Path) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="number of centers, k", ylabel="covering radius")
    if selection.radius is not None:
        radii = selection.coverage.radii
        axes.plot(range(1, len(radii) + 1), radii, marker="o" if len(radii) <= 50 else None)
    else:  # the distance of center k + 1 is the radius of the first k
        lows, highs = np.reshape(selection.intervals, (-1, 2)).T
        known = np.flatnonzero(np.isfinite(highs))
        middles, margins = (highs + lows)[known] / 2, abs(highs - lows)[known] / 2
        axes.errorbar(known + 1, middles, margins, marker="o", capsize=4)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    save(figure, path)


def distance_histogram(selection: Selection, path: Path) -> None:
    """How far the items are from their centers, for centers that have no order."""
    distances = selection.coverage.distances
    label = "estimated " * selection.estimated + "distance to the nearest center"
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(xlabel=label, ylabel="items")
    axes.hist(distances[np.isfinite(distances)], bins=40, color="#8c959f")
    marks = (
        ("radius", selection.radius, "-"),
        ("estimated radius", selection.radius_estimate, "-"),
        ("proved lower bound", selection.radius_lower_bound, ":"),
    )
    for name, value, style in marks:
        if value is not None:
            axes.axvline(value, color="#c2410c", linestyle=style, label=f"{name}: {value:.4g}")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    save(figure, path)


def draw_radius(selection: Selection, path: Path) -> None:
    if selection.objective == "spread":
        radius_curve(selection, path)
    elif selection.radius is None and selection.radius_estimate is None:
        log.warning("%s is not drawn, as the radius is not known yet.", path)
    else:
        distance_histogram(selection, path)
