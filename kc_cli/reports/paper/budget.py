"""Radius against budget, beside what the paper's algorithms spend and get on the same instances."""

import math
from collections.abc import Mapping, Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np
from matplotlib.ticker import NullFormatter

from kc_cli.experiments.rows import RUNS, Row, read_rows
from kc_cli.reports import plots
from kc_cli.reports.grouping import grouped
from kc_cli.reports.plots import Plot, Point
from kc_cli.reports.statistics import geometric, margin
from kc_cli.reports.summary import radius_over_greedy
from kc_cli.reports.table import ReportTable, three_digits

_SETTINGS = {  # by dataset and oracle
    ("tiny_imagenet", "dimension"): "Tiny ImageNet, by coordinate",
    ("tiny_imagenet", "gaussian"): "Tiny ImageNet",
    ("zappos", "bernoulli"): "Zappos",
    ("seattle", "replay"): "Seattle",
    ("planetlab", "replay"): "PlanetLab",
}
_FOLDERS = ("curves", "coordinates", "equal", "references")
_CURVES = ("averaged", "ns_cover", "ns_spread", "ns_glr", "equal_sampling")
_LEVELS = {"random_picks": ("random picks", ":"), "cover": ("the optimum", "--")}
_PAPERS = {"ds_ucb": "DS-UCB", "ds_ts": "DS-TS", "ns_ts": "NS-TS", "ns_tands": "NS-TandS"}
RunsByAlgorithm = Mapping[str, list[Row]]


def load_settings(folder: Path) -> dict[str, RunsByAlgorithm]:
    """Return the runs of each setting that has any of ns_cover, by the setting's title."""
    files = [folder / name / RUNS for name in _FOLDERS]
    # Results of an earlier release have the first and the last alone.
    files = [files[0], *filter(Path.exists, files[1:-1]), files[-1]]
    rows = [row for file in files for row in read_rows(file) if row["status"] != "error"]
    settings = {}
    for (dataset, oracle), title in _SETTINGS.items():
        own = [row for row in rows if row["dataset"] == dataset]
        own = [row for row in own if row["oracle"] == oracle or row["algorithm"] in _LEVELS]
        settings[title] = grouped(own, itemgetter("algorithm"))
    return {title: runs for title, runs in settings.items() if "ns_cover" in runs}


def _by_budget(runs: Sequence[Row]) -> dict[int, list[Row]]:
    """Group runs by their budget, in units of n k."""
    return grouped(runs, lambda run: round(run["max_queries"] / (run["n"] * run["k"])))


def budget_plot(settings: Mapping[str, RunsByAlgorithm]) -> Plot:
    figure, panels = plots.new_panels(len(settings), extra_height=0.6)
    for axes, (title, by_algorithm) in zip(panels, settings.items(), strict=True):
        handles = {}
        for index, algorithm in enumerate(_CURVES):
            groups = _by_budget(by_algorithm.get(algorithm, []))
            if points := [_point(budget, runs) for budget, runs in groups.items()]:
                handles[algorithm] = plots.draw_line(axes, points, **plots.line_style(index))
        for algorithm, (label, dashes) in _LEVELS.items():
            level = radius_over_greedy(by_algorithm.get(algorithm, []))
            handles[label] = axes.axhline(level, color="#444", linestyle=dashes, linewidth=1)
        plots.scale_x(axes, [1, 3, 10, 30, 100])
        axes.set(yscale="log", xlabel="budget, in n k", ylabel="radius over exact greedy's")
        low, high = axes.get_ylim()
        ticks = [tick for tick in (0.5, 0.7, 1, 1.5, 2, 3, 5, 8) if low <= tick <= high]
        axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.set_title(f"{title}, {_size(by_algorithm['cover'])}", loc="left", size=10)
        axes.grid(alpha=0.3)
        plots.legend_below(axes, list(handles.values()), list(handles))
    note = "Geometric means over ten orders of the items, with 95% intervals. Lower is better."
    return Plot("Figure 3. The radius that a budget of noisy measurements buys", figure, [note])


def budget_table(settings: Mapping[str, RunsByAlgorithm]) -> ReportTable:
    rows = []
    for title, by_algorithm in settings.items():
        ours = _by_budget(by_algorithm["ns_cover"])
        equal = _by_budget(by_algorithm.get("equal_sampling", []))
        groups = [(name, by_algorithm[key]) for key, name in _PAPERS.items() if key in by_algorithm]
        groups += [("equal_sampling", runs) for runs in equal.values()]
        groups += [("ns_cover", ours[budget]) for budget in (3, 30)]
        for name, runs in groups:
            is_papers = name in _PAPERS.values()  # the others plan to spend their budget
            cut_off = sum(run["status"] == "budget" for run in runs) if is_papers else 0
            spent = geometric([run["queries"] / (run["n"] * run["k"]) for run in runs])
            queries = f"≥ {three_digits(spent)}" if cut_off else three_digits(spent)
            stopped, radius = f"{cut_off}/{len(runs)}", f"{radius_over_greedy(runs):.2f}"
            rows.append([f"{title}, {_size(runs)}", name, queries, stopped, radius])
    header = ["instance", "algorithm", "queries, in n k", "stopped", "radius over exact greedy's"]
    note = (
        "Geometric means over the instances of Figure 3. The paper's algorithms aim at "
        "greedy's centers, so 1.00 is their goal. Stopped at ten million queries, they "
        "guess the remaining centers. On the latencies they may assume only the range of the "
        "recordings. NS-TandS has our tracking rule. Equal sampling measures every pair once "
        "or three times, and solves the means for up to three seconds."
    )
    title = "What the paper's algorithms spend on the same instances"
    return ReportTable(title, header, rows, [note], text_columns=[0, 1])


def _size(runs: Sequence[Row]) -> str:
    return f"n = {runs[0]['n']:,}, k = {runs[0]['k']}"


def _point(budget: int, runs: Sequence[Row]) -> Point:
    logs = [math.log(run["bottleneck"] / run["greedy_bottleneck"]) for run in runs]
    mean = math.exp(np.mean(logs))
    return Point(budget, mean, mean * margin(logs))
