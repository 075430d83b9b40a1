"""The plot of any sweep: queries against each swept key, with a line for each algorithm.

If all rows are the exact solver's, it shows the value found and its proved bound instead.
"""

import math
import textwrap
from collections.abc import Iterable, Sequence
from operator import itemgetter
from statistics import fmean
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kc_cli.experiments.rows import SOLVER_OUTCOMES, Row
from kc_cli.problem.objectives import FEWEST_CENTERS
from kc_cli.reports import plots, solutions
from kc_cli.reports.grouping import grouped
from kc_cli.reports.plots import Plot, Point
from kc_cli.reports.statistics import margin
from kc_cli.reports.summary import aims_at_greedy, summary_table
from kc_cli.reports.table import show

MOST_PANELS = 12
_MOST_LINES = 8  # with more, each problem gets a panel of its own
_MOST_LABELS = 12
_INCHES_PER_LABEL = 0.15
# These repeat an experiment, so beside another swept key their values are averaged.
_REPLICATES = ("instance_seed", "seed", "first_center")
_NAMING_DATA = ("sites", "items", "sites_are", "weighted_by")
# These are the same for all algorithms on one problem; other keys are an algorithm's own.
_OF_THE_PROBLEM = (
    *("dataset", "source", "split", "binarize", "metric", "fingerprint", "oracle"),
    *("noise_variance", "n", "k", "delta", "epsilon", *_REPLICATES),
    *("objective", "radius", "outliers", "keep", *_NAMING_DATA),
)
_TRADE_OFF_NOTE = "A filled point is proved optimal; from an open one, a bar leads to its bound."
_Line = list[Row]  # records of the summary


class Panel(NamedTuple):
    title: str
    key: str | None  # on the horizontal axis; None puts the lines side by side, as points
    lines: dict[str, _Line]


def _describe(record: Row, keys: Iterable[str]) -> str:
    return ", ".join(
        show(record[key]) if key == "algorithm" else f"{key} = {show(record[key])}"
        for key in keys
        if record.get(key) is not None
    )


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and math.isfinite(value)  # type: ignore[arg-type]


def _swept_keys(records: Sequence[Row], keys: Iterable[str]) -> list[str]:
    """The keys that tell the records of one algorithm apart, or the problems of any two."""
    by_algorithm = grouped(records, lambda record: record["algorithm"]).values()
    swept = [
        key
        for key in keys
        for groups in [[records] if key in _OF_THE_PROBLEM else by_algorithm]
        if any(len({record.get(key) for record in group}) > 1 for group in groups)
    ]
    # The data's fingerprint says nothing new where its name differs too.
    is_named = bool({"dataset", "source", "split", *_NAMING_DATA} & set(swept))
    return [key for key in swept if not (key == "fingerprint" and is_named)]


def _panels_against(key: str, records: Sequence[Row], others: Sequence[str]) -> list[Panel]:
    def values(line: _Line) -> set[float]:
        return {record[key] for record in line if _is_number(record.get(key))}

    def lines_of(group: Sequence[Row], keys: Sequence[str]) -> dict[str, _Line]:
        return grouped(group, lambda record: _describe(record, ["algorithm", *keys]))

    problem = [other for other in others if other in _OF_THE_PROBLEM]
    own = [other for other in others if other not in problem]
    # Of rows such as (n, k) = (100, 10), (1000, 10), (1000, 3), only some lie along this key.
    problems = {
        title: group
        for title, group in grouped(records, lambda record: _describe(record, problem)).items()
        if len(values(group)) > 1
    }
    together = lines_of([record for group in problems.values() for record in group], others)
    if len(problems) > 1 and len(together) <= _MOST_LINES:
        return [Panel("", key, together)]
    return [Panel(title, key, lines_of(group, own)) for title, group in problems.items()]


def sweep_panels(rows: Sequence[Row]) -> list[Panel]:
    """Arrange the rows into panels for each swept key. There are none if no run has finished."""
    records = [record for record in summary_table("", rows).records if record["runs"]]
    outcomes = ("matches_greedy", *SOLVER_OUTCOMES)
    settings = {key: None for row in rows for key in row if key not in outcomes}
    swept = _swept_keys(records, [key for key in settings if records and key in records[0]])
    numeric = [key for key in swept if any(_is_number(record[key]) for record in records)]
    if set(numeric) - set(_REPLICATES):
        swept = [key for key in swept if key not in _REPLICATES]
    panels = [
        panel
        for key in swept
        if key in numeric and key != "version"
        for panel in _panels_against(key, records, [other for other in swept if other != key])
    ]
    if panels or not records:
        return panels
    return [Panel("", None, grouped(records, lambda r: _describe(r, ["algorithm", *swept])))]


def point_of(x: float, records: Sequence[Row]) -> Point:
    """Return a point with one record's mean and interval, or those across several replicates."""
    means = [record["mean_queries"] for record in records]
    is_bound = any(record["is_lower_bound"] for record in records)
    width = records[0]["margin_95"] if len(records) == 1 else margin(means)
    return Point(x, fmean(means), math.nan if is_bound else width, is_bound, _misses(records))


def _misses(records: Sequence[Row]) -> bool:
    """Whether runs that aim at greedy's centers missed them more often than delta allows."""
    finished = [record for record in records if not record["is_lower_bound"]]
    missed = sum(record["runs"] - record["matches_greedy"] for record in finished)
    allowed = sum(record["runs"] * (record["delta"] or 0) for record in finished)
    return missed > allowed and aims_at_greedy(records[0])


def _by_place(line: _Line, key: str | None, index: int) -> dict[float, _Line]:
    """Group a line's records by their x: the value of `key`, or without one the line's `index`."""
    if key is None:
        return {index: line}
    return grouped((record for record in line if _is_number(record.get(key))), itemgetter(key))


def _set_x_axis(axes: Axes, key: str | None, places: Sequence[float]) -> None:
    if key is None:
        axes.set(xticks=[], xlim=(-0.5, len(places) - 0.5))
    else:
        plots.scale_x(axes, places)
        axes.set_xlabel(plots.as_text(key))


def _draw_queries(axes: Axes, key: str | None, lines: dict[str, _Line]) -> None:
    handles, labels, places, means = [], [], list[float](), list[float]()
    for index, (label, line) in enumerate(lines.items()):
        style, at = plots.line_style(index), _by_place(line, key, index)
        if points := [point_of(x, records) for x, records in at.items()]:
            handles.append(plots.draw_line(axes, points, **style))
        else:  # an algorithm without this parameter
            points = [level := point_of(0, line)]
            handles.append(axes.axhline(level.mean, color=style["color"], linestyle="--"))
            if level.margin > 0:
                low, high = level.mean - level.margin, level.mean + level.margin
                axes.axhspan(low, high, color=style["color"], alpha=0.15, linewidth=0)
        labels.append(label + _caveat(line, points))
        places += at
        means += [point.mean for point in points]
    _set_x_axis(axes, key, places)
    _legend(axes, handles, labels)
    plots.scale_queries(axes, means)


def _caveat(line: _Line, points: Sequence[Point]) -> str:
    """Return what the legend adds if a line's runs were stopped, or missed greedy too often."""
    if all(record["is_lower_bound"] for record in line):
        return " (at least)"
    if any(point.is_hollow for point in points):
        return " (misses greedy where hollow)" if len(points) > 1 else " (misses greedy)"
    return ""


def _draw_trade_off(axes: Axes, key: str | None, lines: dict[str, _Line]) -> None:
    handles, places = [], list[float]()
    for index, line in enumerate(lines.values()):
        at = _by_place(line, key, index)
        style, xs = plots.line_style(index), sorted(at)
        found = [solutions.pooled(at[x]) for x in xs]
        handles += axes.plot(xs, [one.value for one in found], linewidth=1.2, markersize=5, **style)
        for x, (value, bound, is_proved) in zip(xs, found, strict=True):
            if not is_proved:
                axes.plot([x, x], [value, bound], "_:", color=style["color"], linewidth=1)
                axes.plot(x, value, markersize=5, markerfacecolor="white", **style)
        places += xs
    _set_x_axis(axes, key, places)
    quantities = {solutions.criterion_of(r).label: None for line in lines.values() for r in line}
    axes.set_ylabel(" or ".join(quantities))
    axes.set_ylim(0, axes.get_ylim()[1] * 1.05 or 1)
    is_a_count = FEWEST_CENTERS.label in quantities
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=is_a_count))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.grid(alpha=0.3)
    _legend(axes, handles, list(lines))


def _legend(axes: Axes, handles: Sequence[object], labels: Sequence[str]) -> None:
    labels = [label if len(label) <= 56 else f"{label[:27]}…{label[-28:]}" for label in labels]
    plots.legend_below(axes, handles[:_MOST_LABELS], labels[:_MOST_LABELS])


def _records(panels: Iterable[Panel]) -> list[Row]:
    return [record for panel in panels for line in panel.lines.values() for record in line]


def draw_panels(panels: Sequence[Panel]) -> Figure:
    draw = _draw_trade_off if solutions.are_all_solved(_records(panels)) else _draw_queries
    legend_lines = min(_MOST_LABELS, max(len(panel.lines) for panel in panels))
    columns, extra = 2 if len(panels) <= 4 else 3, _INCHES_PER_LABEL * max(0, legend_lines - 3)
    figure, all_axes = plots.new_panels(len(panels), columns, extra)
    for axes, (title, key, lines) in zip(all_axes, panels, strict=True):
        draw(axes, key, lines)
        wrapped = "\n".join(map(plots.as_text, textwrap.wrap(title, 48, max_lines=2)))
        axes.set_title(wrapped, loc="left", fontsize=10)
    return figure


def sweep_plot(title: str, panels: Sequence[Panel]) -> Plot:
    records = _records(panels)
    is_trade_off = solutions.are_all_solved(records)
    notes = [_TRADE_OFF_NOTE if is_trade_off else "Mean queries with 95% intervals."]
    keys = {panel.key for panel in panels}
    if keys - {None, *_REPLICATES}:
        pooled = [key for key in _REPLICATES if len({record.get(key) for record in records}) > 1]
        notes += [f"Means and intervals are over the values of {key}." for key in pooled]
    if not is_trade_off and any(record["is_lower_bound"] for record in records):
        notes.append(plots.ARROW_NOTE)
    if len(panels) > MOST_PANELS:
        notes.append(f"These are the first {MOST_PANELS} of {len(panels)} panels.")
    if any(len(panel.lines) > _MOST_LABELS for panel in panels):
        notes.append(f"A legend names only its first {_MOST_LABELS} lines.")
    return Plot(title, draw_panels(panels[:MOST_PANELS]), [" ".join(notes)])
