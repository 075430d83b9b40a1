"""The picture of a selection: a sheet of images, a map, or else a plot of its distances."""

import logging
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kc_cli.reports import maps, plots, sheets
from kc_cli.selection.result import Selection
from kc_cli.selection.sides import Sides

log = logging.getLogger("kc")
_DPI = 110
_BARS = 40


def draw(selection: Selection, sides: Sides, items: Path, sites: Path, path: Path) -> None:
    """`items` and `sites` are their inputs, from which images are taken."""
    instance = selection._instance
    if sides.dataset.kind == "images":
        figure = sheets.contact_sheet(selection, sides, items, sites)
    elif instance is not None and maps.can_be_mapped(instance):
        figure = maps.map_of(selection, sides, instance)
    elif selection.objective == "spread":
        figure = _radius_curve(selection)
    elif selection.radius is None and selection.radius_estimate is None:
        log.warning("%s is not drawn, as the radius is not known yet.", path)
        return
    else:
        figure = _histogram(selection, sides)
    plots.save(figure, path, _DPI)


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


def _histogram(selection: Selection, sides: Sides) -> Figure:
    """How far the items are from their centers, for centers that have no order."""
    distances = sides.items.by_index(selection.coverage.distances)
    weights = np.ones(len(distances)) if sides.weights is None else sides.weights
    is_served, is_drawn = np.ones(len(distances), bool), np.isfinite(distances)
    is_served[sides.items.indexes_of(selection.outliers)] = False
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="estimated " * selection.estimated + "distance to the nearest center",
        ylabel="items" if sides.weights is None else "weight",
    )
    unreached = int(np.isinf(distances).sum())
    left_out = f"left out: {len(selection.outliers):,}"
    left_out += f", of which {unreached:,} out of reach" * bool(unreached)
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
    axes.yaxis.set_major_locator(MaxNLocator(integer=sides.weights is None))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
