"""The picture of a selection: a sheet of images, a map, or else a plot of its distances."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kc_cli.problem.data import ProblemData
from kc_cli.problem.objectives import OBJECTIVES
from kc_cli.reports import maps, plots, sheets
from kc_cli.solving.selection import Selection

log = logging.getLogger("kc")
_DPI = 110
_BARS = 40
_MOST_PANELS = 16
_TITLE_PIXELS = 40


def draw(
    solved: Sequence[tuple[Selection, ProblemData]], items: Path, sites: Path, path: Path
) -> None:
    """Draw one selection, or one for each group. Images come from `items` and `sites`."""
    (selection, data), *_ = solved
    are_images = data.dataset.kind == "images"
    sites = items if data.site_points is None else sites
    figure: Figure | None
    if data.group:  # a row of images for each group, or else each group's own picture in a grid
        if len(solved) > (most := sheets.MOST_GROUPS if are_images else _MOST_PANELS):
            log.warning("%s shows the first %d of the %d groups.", path, most, len(solved))
        shown = solved[:most]
        figure = sheets.group_sheet(shown, items, sites) if are_images else _grid(shown)
    elif are_images:
        figure = sheets.contact_sheet(selection, data, items, sites)
    else:
        figure = _plot(selection, data)
    if figure is None:
        log.warning("%s is not drawn, as the radius is not known yet.", path)
    else:
        plots.save(figure, path, _DPI)


def _grid(groups: Sequence[tuple[Selection, ProblemData]]) -> Figure:
    panels = [_pixels(_plot(*group) or Figure()) for group in groups]
    columns = math.ceil(math.sqrt(len(panels)))
    rows, (height, width, _) = -(-len(panels) // columns), panels[0].shape
    step = height + _TITLE_PIXELS
    figure = Figure(figsize=(columns * width / _DPI, rows * step / _DPI))
    for place, ((selection, _), panel) in enumerate(zip(groups, panels, strict=True)):
        row, column = divmod(place, columns)
        corner = column / columns, 1 - (row + 1) / rows
        axes = figure.add_axes((*corner, 1 / columns, height / step / rows))
        axes.imshow(panel, interpolation="none")
        axes.set_axis_off()
        title = f"group {sheets.group_label(selection, place)}"
        axes.set_title(title, size=14, weight="bold", pad=2, parse_math=False)
    return figure


def _pixels(figure: Figure) -> np.ndarray:
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def _plot(selection: Selection, data: ProblemData) -> Figure | None:
    instance = selection._instance
    if instance is not None and (data.roads or maps.can_be_mapped(instance)):
        return maps.map_of(selection, data, instance)
    if OBJECTIVES[selection.objective].is_sequence:
        return _radius_curve(selection)
    is_known = selection.radius is not None or selection.radius_estimate is not None
    return _histogram(selection, data) if is_known else None


def _radius_curve(selection: Selection) -> Figure:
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
    return figure


def _histogram(selection: Selection, data: ProblemData) -> Figure:
    """Draw a histogram of the items' distances to their centers."""
    distances = selection._own_coverage.distances
    weights = np.ones(len(distances)) if data.weights is None else data.weights
    is_served, is_drawn = np.ones(len(distances), bool), np.isfinite(distances)
    is_served[data.items.indexes_of(selection.outliers)] = False
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    quantity = "estimated distance" if selection.estimated else "distance"
    axes = figure.add_subplot(
        xlabel=f"{quantity} to the center",
        ylabel="items" if data.weights is None else "weight",
    )
    unreached = int(np.isinf(distances).sum())
    left_out = f"left out: {len(selection.outliers):,}"
    if unreached:
        left_out += f", of which {unreached:,} with no center"
    parts = [is_served & is_drawn, ~is_served & is_drawn]
    axes.hist(
        [distances[part] for part in parts],
        _BARS,
        weights=[weights[part] for part in parts],
        stacked=True,
        color=[plots.SERVED, plots.LEFT_OUT],
        label=["", left_out if selection.outliers else ""],
    )
    marks = (
        ("radius", selection.radius, "-"),
        ("estimated radius", selection.radius_estimate, "-"),
        ("proved lower bound", selection.radius_lower_bound, ":"),
        ("mean", selection.mean_distance, "--"),
    )
    for name, value, style in marks:
        if value is not None:
            axes.axvline(value, color="black", linestyle=style, label=f"{name}: {value:.4g}")
    axes.yaxis.set_major_locator(MaxNLocator(integer=data.weights is None))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
