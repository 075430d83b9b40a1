"""Figure 1 of the paper, and the comparison of all algorithms."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kc_cli.reports.paper.cells import IMPROVED, LABELS
from kc_cli.reports.paper.study import SETTINGS, by_algorithm
from kc_cli.reports.plots import COLORS, new_panels
from kc_cli.reports.statistics import Counts, geometric

_PAPERS, _OURS, _GREY = COLORS[0], COLORS[1], "#6e7781"
_LABELS = LABELS | {"ns_tands": IMPROVED.replace(", ", ",\n")}


def c_alpha_figure(by_c_alpha: dict[float, Counts], naive: float) -> Figure:
    figure, (queries, accuracy) = new_panels(2)
    values, counts = list(by_c_alpha), list(by_c_alpha.values())
    means, margins = [c.mean for c in counts], [c.margin for c in counts]
    queries.errorbar(values, means, margins, marker="o", color=_PAPERS, label="DS-UCB")
    queries.axhline(naive, color=_GREY, linestyle="--", label="naive greedy")
    queries.set(xscale="log", yscale="log", ylabel="queries")
    queries.legend(loc="lower right", frameon=False)
    accuracy.plot(values, [100 * c.matches / c.runs for c in counts], marker="o", color=_PAPERS)
    accuracy.set(xscale="log", ylabel="runs that match greedy (%)", ylim=(-4, 104))
    for axes in (queries, accuracy):
        axes.set_xlabel(r"$C_\alpha$")
        axes.grid(alpha=0.3)
    return figure


def _strips(axes: Axes, values: dict[str, "pd.Series[float]"], title: str, label: str) -> None:
    """Draw a strip plot: a dot for each problem, and a bar at their geometric mean."""
    for row, (name, series) in enumerate(values.items()):
        color = _OURS if name in ("lazy", "ds_bet", "ns_tands", "ns_glr") else _PAPERS
        offsets = np.linspace(-0.2, 0.2, len(series))
        axes.scatter(series, row + offsets, s=8, color=color, alpha=0.45, linewidths=0)
        axes.vlines(geometric(series.tolist()), row - 0.35, row + 0.35, color="black")
    axes.set_yticks(range(len(values)), [_LABELS[name] for name in values])
    axes.set(xscale="log", xlabel=label)
    axes.set_title(title, loc="left", fontsize=10)
    axes.invert_yaxis()
    axes.grid(axis="x", alpha=0.3)


def comparison_figure(study: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    top, bottom = figure.subplots(2, 2)
    dimension = by_algorithm(study, SETTINGS[0])
    for axes, column in zip(top, ("queries", "seconds"), strict=True):
        _strips(axes, {name: runs[column] for name, runs in dimension.items()}, SETTINGS[0], column)
    for axes, setting in zip(bottom, SETTINGS[2:], strict=True):
        ratios = {
            name: runs.queries / runs.lower_bound
            for name, runs in by_algorithm(study, setting).items()
        }
        _strips(axes, ratios, setting, "queries over the lower bound")
    return figure
