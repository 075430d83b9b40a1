"""Radius against budget, beside what the paper's algorithms spend and get on the same instances."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.ticker import NullFormatter

from kc_cli.experiments.rows import RUNS, Row, read_rows
from kc_cli.reports.plots import (
    Plot,
    Point,
    draw_line,
    legend_below,
    line_style,
    new_panels,
    scale_x,
)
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
Setting = tuple[str, str]


class BudgetStudy:
    def __init__(self, folder: Path) -> None:
        files = [folder / name / RUNS for name in _FOLDERS]
        # Results of an earlier release have the first and the last alone.
        files = [files[0], *filter(Path.exists, files[1:-1]), files[-1]]
        self._rows = [row for file in files for row in read_rows(file) if row["status"] != "error"]
        self._settings = {key: _SETTINGS[key] for key in _SETTINGS if self._runs(key, "ns_cover")}

    def _runs(self, setting: Setting, algorithm: str) -> list[Row]:
        dataset, oracle = setting
        rows = [r for r in self._rows if (r["dataset"], r["algorithm"]) == (dataset, algorithm)]
        return rows if algorithm in _LEVELS else [row for row in rows if row["oracle"] == oracle]

    def _by_budget(self, setting: Setting, algorithm: str) -> dict[int, list[Row]]:
        """Group an algorithm's runs by their budget, in units of n k."""
        groups: dict[int, list[Row]] = {}
        for row in self._runs(setting, algorithm):
            groups.setdefault(round(row["max_queries"] / (row["n"] * row["k"])), []).append(row)
        return groups

    def plot(self) -> Plot:
        figure, panels = new_panels(len(self._settings), extra_height=0.6)
        for axes, (setting, title) in zip(panels, self._settings.items(), strict=True):
            handles = {}
            for index, algorithm in enumerate(_CURVES):
                groups = self._by_budget(setting, algorithm)
                points = [_point(budget, runs) for budget, runs in groups.items()]
                if points:
                    handles[algorithm] = draw_line(axes, points, **line_style(index))
            for algorithm, (label, dashes) in _LEVELS.items():
                level = radius_over_greedy(self._runs(setting, algorithm))
                handles[label] = axes.axhline(level, color="#444", linestyle=dashes, linewidth=1)
            scale_x(axes, [1, 3, 10, 30, 100])
            axes.set(yscale="log", xlabel="budget, in n k", ylabel="radius over exact greedy's")
            low, high = axes.get_ylim()
            ticks = [tick for tick in (0.5, 0.7, 1, 1.5, 2, 3, 5, 8) if low <= tick <= high]
            axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.set_title(f"{title}, {_size(self._runs(setting, 'cover'))}", loc="left", size=10)
            axes.grid(alpha=0.3)
            legend_below(axes, list(handles.values()), list(handles))
        note = "Geometric means over ten orders of the items, with 95% intervals. Lower is better."
        return Plot("Figure 3. The radius that a budget of noisy measurements buys", figure, [note])

    def table(self) -> ReportTable:
        rows = []
        for setting, title in self._settings.items():
            ours = self._by_budget(setting, "ns_cover")
            groups = [(name, self._runs(setting, key)) for key, name in _PAPERS.items()]
            groups += [
                ("equal_sampling", runs)
                for runs in self._by_budget(setting, "equal_sampling").values()
            ]
            groups += [("ns_cover", ours[budget]) for budget in (3, 30)]
            for name, runs in filter(lambda group: group[1], groups):
                is_papers = name in _PAPERS.values()  # the others plan to spend their budget
                cut_off = sum(run["status"] == "budget" for run in runs) if is_papers else 0
                spent = geometric([run["queries"] / (run["n"] * run["k"]) for run in runs])
                rows.append(
                    [
                        f"{title}, {_size(runs)}",
                        name,
                        f"≥ {three_digits(spent)}" if cut_off else three_digits(spent),
                        f"{cut_off}/{len(runs)}",
                        f"{radius_over_greedy(runs):.2f}",
                    ]
                )
        header = [
            "instance",
            "algorithm",
            "queries, in n k",
            "stopped",
            "radius over exact greedy's",
        ]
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
