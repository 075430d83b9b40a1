"""The paper's experiments as pictures: all cells, each table against n and k, and Figure 1."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from operator import attrgetter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from kc_cli.reports import plots
from kc_cli.reports.grouping import grouped
from kc_cli.reports.paper.cells import IMPROVED, NOISY_TABLES, NUMERALS, PaperCell
from kc_cli.reports.plots import Plot, Point
from kc_cli.reports.statistics import Counts

_INSIDE, _OUTSIDE, _RUN = "#8fbcdb", "#f0a15e", "#1c2128"
_CURVE, _LEVEL = plots.COLORS[0], "#6e7781"  # of Figure 1
_GAP = 3  # cells, between two tables


def _draw_spreads(
    axes: Axes, cells: Sequence[PaperCell], title: str, ticks: Sequence[float]
) -> None:
    bottom, top = ticks[0] / 1.15, ticks[-1] * 1.15
    middles, start, bars, colors = {}, 0, [], []
    means: dict[str, list[tuple[int, float]]] = {"o": [], "^": []}  # by marker
    for table, subset in grouped(cells, attrgetter("table")).items():
        columns = grouped(subset, attrgetter("column")).values()
        for x, cell in enumerate(chain.from_iterable(columns), start):
            paper = cell.printed * cell.unit
            if cell.spread:
                low, high = (min(end / paper, top) for end in cell.spread[:2])
                bars.append([(x - 0.4, low), (x + 0.4, low), (x + 0.4, high), (x - 0.4, high)])
                colors.append(_INSIDE if cell.position == "inside" else _OUTSIDE)
            means["^" if cell.ours.cut_off else "o"].append((x, cell.ours.mean / paper))
        middles[NUMERALS[table]] = start + (len(subset) - 1) / 2
        start += len(subset) + _GAP
    axes.add_collection(PolyCollection(bars, facecolors=colors, linewidths=0))
    for marker, points in means.items():
        axes.plot(*np.reshape(points, (-1, 2)).T, marker, color=_RUN, markersize=2.2)
    axes.axhline(1, color=_RUN, linewidth=1)
    axes.set(yscale="log", ylim=(bottom, top), xlim=(-2, start - _GAP + 1), xlabel="table")
    axes.set_ylabel("our queries over the paper's")
    axes.set_yticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_xticks(list(middles.values()), list(middles))
    axes.tick_params(axis="x", length=0)
    axes.set_title(title, loc="left", fontsize=10)
    handles = [
        Line2D([], [], color=_RUN, linewidth=1),
        Line2D([], [], color=_RUN, marker="o", markersize=3, linewidth=0),
        *(Line2D([], [], color=color, linewidth=5) for color in (_INSIDE, _OUTSIDE)),
    ]
    labels = ["the paper", "our instance", "spread, paper inside", "spread, paper outside"]
    plots.legend_below(axes, handles, labels)


def overview_plot(cells: Sequence[PaperCell]) -> Plot:
    figure, (left, right) = plots.new_panels(2)
    noisy = [cell for cell in cells if cell.table in NOISY_TABLES]
    others = [cell for cell in cells if cell.table not in NOISY_TABLES]
    _draw_spreads(left, others, "Dimension sampling", (0.25, 0.5, 1, 2, 3))
    _draw_spreads(right, noisy, "Noisy distances", (0.001, 0.01, 0.1, 1, 10, 100, 1000, 10_000))
    tally = Counter(cell.position for cell in cells)
    note = (
        "Each bar is one cell's spread over instances, divided by the paper's number, which is "
        f"inside in {tally['inside']} of the {len(cells) - tally[None]} cells that have a spread, "
        "allowing for its rounding. Naive greedy has none. Under dimension sampling the spread is "
        "measured. Under noise it is predicted, and a bar that reaches the top goes on."
    )
    if any(cell.ours.cut_off for cell in cells):
        note += " A triangle is a lower bound."
    return Plot(f"All {len(cells)} cells: the paper's number against our spread", figure, [note])


def _point(x: float, counts: Counts) -> Point:
    return Point(x, counts.mean, counts.margin, bool(counts.cut_off))


def _draw_growth(axes: Axes, cells: Sequence[PaperCell], key: str, other: str) -> None:
    """Plot queries against `key`, with `other` fixed at its commonest (then greatest) value."""
    sizes = Counter(getattr(cell, other) for cell in cells)
    fixed = max(sizes, key=lambda value: (sizes[value], value))
    cells = sorted((cell for cell in cells if getattr(cell, other) == fixed), key=attrgetter(key))
    handles, means = {}, []
    for index, (column, subset) in enumerate(grouped(cells, attrgetter("column")).items()):
        xs, style = [getattr(cell, key) for cell in subset], plots.line_style(index)
        ours = [_point(x, cell.ours) for x, cell in zip(xs, subset, strict=True)]
        handles[column] = plots.draw_line(axes, ours, **style)
        paper = [cell.printed * cell.unit for cell in subset]
        axes.plot(xs, paper, ":", linewidth=1, markersize=4, fillstyle="none", **style)
        means += [*paper, *(point.mean for point in ours)]
    if improved := [_point(getattr(c, key), Counts.of(c.improved)) for c in cells if c.improved]:
        handles[IMPROVED] = plots.draw_line(axes, improved, **plots.line_style(len(handles)))
        means += [point.mean for point in improved if not math.isnan(point.mean)]
    handles["the paper's numbers"] = Line2D([], [], ls=":", marker="o", fillstyle="none", c="grey")
    plots.scale_x(axes, [getattr(cell, key) for cell in cells])
    plots.scale_queries(axes, means)
    axes.set_xlabel(key)
    axes.set_title(f"{other} = {fixed:,}", loc="left", fontsize=10)
    plots.legend_below(axes, list(handles.values()), list(handles))


def growth_plot(cells: Sequence[PaperCell]) -> Plot | None:
    """Plot one table's queries against n and k, or return None if it has only one n."""
    if len({cell.n for cell in cells}) < 2:
        return None
    figure, (left, right) = plots.new_panels(2)
    _draw_growth(left, cells, "n", "k")
    _draw_growth(right, cells, "k", "n")
    notes = [plots.ARROW_NOTE] * any(cell.ours.cut_off for cell in cells)
    return Plot(f"Table {NUMERALS[cells[0].table]}, queries against n and k", figure, notes)


def c_alpha_plot(by_c_alpha: dict[float, Counts], naive: float) -> Plot:
    figure, (queries, accuracy) = plots.new_panels(2)
    values, counts = list(by_c_alpha), list(by_c_alpha.values())
    means, margins = [c.mean for c in counts], [c.margin for c in counts]
    queries.errorbar(values, means, margins, marker="o", color=_CURVE, label="DS-UCB")
    queries.axhline(naive, color=_LEVEL, linestyle="--", label="naive greedy")
    queries.set(xscale="log", yscale="log", ylabel="queries")
    queries.legend(loc="lower right", frameon=False)
    accuracy.plot(values, [100 * c.matches / c.runs for c in counts], marker="o", color=_CURVE)
    accuracy.set(xscale="log", ylabel="runs that match greedy (%)", ylim=(-4, 104))
    for axes in (queries, accuracy):
        axes.set_xlabel(r"$C_\alpha$")
        axes.grid(alpha=0.3)
    title = "Figure 1. Queries and accuracy of DS-UCB against C_alpha (n = 1,000, k = 10)"
    return Plot(title, figure)
