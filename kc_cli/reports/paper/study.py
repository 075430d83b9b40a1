"""All algorithms on the same instances, and the predictions checked against those runs."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kc_cli.experiments.rows import BOUNDS
from kc_cli.reports.paper.cells import IMPROVED, LABELS, real_rows
from kc_cli.reports.plots import COLORS, Plot
from kc_cli.reports.statistics import geometric
from kc_cli.reports.table import ReportTable, three_digits

SETTINGS = ("Dimension sampling", "Dimension sampling, binarized", "Gaussian noise", "Zappos")
_TRACKING_NOTE = "NS-TandS is run with our tracking rule here, not the printed one."
_SETTING_OF_FOLDER = {"dimension": 0, "gaussian": 2, "zappos": 3, "zappos_more": 3}
_PAPERS_COLOR, _OUR_COLOR = COLORS[:2]
_AXIS_LABELS = LABELS | {"ns_tands": IMPROVED.replace(", ", ",\n")}
_PROBLEM = ["n", "k", "instance_seed", "binarize"]


def load_study(folder: Path) -> pd.DataFrame:
    """Load a row for each algorithm on each problem, with means over its runs.

    Under noise a problem is kept if NS-TS is predicted to need at most half its budget. That is
    decided by the true distances, so it favours no algorithm's luck.
    """
    frames = []
    for name, setting in _SETTING_OF_FOLDER.items():
        runs = pd.DataFrame(real_rows(folder / name)).query("status != 'error'")
        theory = pd.DataFrame(real_rows(folder / name, BOUNDS))
        means = (
            runs.assign(
                cut_off=runs.status == "budget",
                wrong=(runs.status == "ok") & ~runs.matches_greedy.astype(bool),
            )
            .groupby([*_PROBLEM, "algorithm"], as_index=False)
            .agg(
                queries=("queries", "mean"),
                seconds=("seconds", "mean"),
                runs=("queries", "size"),
                wrong=("wrong", "sum"),
                cut_off=("cut_off", "sum"),
                proved=("certified", "any"),
            )
            .merge(theory, on=_PROBLEM)
        )
        means["setting"] = [SETTINGS[setting + binarized] for binarized in means.binarize]
        if name == "dimension":
            means["lower_bound"] = means.theorem_1.where(means.binarize)
        means["kept"] = name == "dimension" or means.predicted_ns_ts <= runs.max_queries.min() / 2
        frames.append(means)
    return pd.concat(frames, ignore_index=True).astype({"queries": float, "lower_bound": float})


def by_algorithm(study: pd.DataFrame, setting: str) -> dict[str, pd.DataFrame]:
    kept = study[study.kept & (study.setting == setting)]
    groups = dict(iter(kept.groupby("algorithm")))
    return {name: groups[name] for name in LABELS if name in groups}


def _mean(values: "pd.Series[float]") -> float:
    return geometric(values[np.isfinite(values)].tolist())


def _strips(axes: Axes, values: dict[str, "pd.Series[float]"], title: str, label: str) -> None:
    """Draw a strip plot: a dot for each problem, and a bar at their geometric mean."""
    for row, (name, series) in enumerate(values.items()):
        color = _OUR_COLOR if name in ("lazy", "ds_bet", "ns_tands", "ns_glr") else _PAPERS_COLOR
        offsets = np.linspace(-0.2, 0.2, len(series))
        axes.scatter(series, row + offsets, s=8, color=color, alpha=0.45, linewidths=0)
        axes.vlines(geometric(series.tolist()), row - 0.35, row + 0.35, color="black")
    axes.set_yticks(range(len(values)), [_AXIS_LABELS[name] for name in values])
    axes.set(xscale="log", xlabel=label)
    axes.set_title(title, loc="left", fontsize=10)
    axes.invert_yaxis()
    axes.grid(axis="x", alpha=0.3)


def comparison_plot(study: pd.DataFrame) -> Plot:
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
    title = "Figure 2. All algorithms, ours in orange: each problem, and the geometric mean"
    return Plot(title, figure, [_TRACKING_NOTE])


def comparison_table(study: pd.DataFrame) -> ReportTable:
    lines = []
    for setting in SETTINGS:
        algorithms = by_algorithm(study, setting)
        ours = _mean(algorithms["ds_bet" if "ds_bet" in algorithms else "ns_glr"].queries)
        for name, runs in algorithms.items():
            at_least = "≥ " if runs.cut_off.any() else ""
            line = {
                "setting": setting,
                "algorithm": LABELS[name],
                "proved": "yes" if runs.proved.any() else "no",
                "problems": str(len(runs)),
                "queries": at_least + three_digits(_mean(runs.queries)),
                "relative": at_least + three_digits(_mean(runs.queries) / ours),
                "ms": at_least + three_digits(_mean(runs.seconds) * 1000),
                "errors": f"{runs.wrong.sum()}/{runs.runs.sum()}",
                "over lower bound": at_least + three_digits(_mean(runs.queries / runs.lower_bound)),
            }
            lines.append(line)
    noisy = study[study.algorithm == "ns_glr"]
    notes = [
        "Geometric means over problems, at delta = 0.1. Dimension sampling is at n = 1,000, "
        "k = 10; the noisy settings pool the sizes of Tables VI and VII. DS-TS has z = 0.99, NS-TS "
        "z = 0.9, NS-TandS our tracking, and Random the KL interval. The relative column divides "
        "by DS-Bet or NS-GLR.",
        "The lower bound is Theorem 1 on binarized data, which assumes sampling with replacement "
        "and no cap, and under noise T* of the hardest stage times log(1 / 2.4 delta). Problems "
        "where it is infinite are left out of that column.",
        f"{(~noisy.kept).sum()} of {len(noisy)} noisy problems are left out, because their true "
        "distances predict that NS-TS needs over half its budget.",
    ]
    title, rows = "All algorithms on the same instances", [list(line.values()) for line in lines]
    return ReportTable(title, list(lines[0]), rows, notes, text_columns=[0, 1])


def glr_table(study: pd.DataFrame) -> ReportTable:
    rows, rivals = [], ("ns_ts", "ns_tands")
    for setting in SETTINGS[2:]:
        for (n, k), size in study[study.kept & (study.setting == setting)].groupby(["n", "k"]):
            runs = by_algorithm(size, setting)
            glr = runs["ns_glr"]
            rows.append([setting, str(n), str(k), str(len(glr)), three_digits(_mean(glr.queries))])
            for rival in (runs[name] for name in rivals):
                sign = "≤ " if glr.cut_off.any() else "≥ " if rival.cut_off.any() else ""
                rows[-1].append(f"{sign}{_mean(rival.queries) / _mean(glr.queries):.2f}")
    header = ["setting", "n", "k", "instances", "NS-GLR queries"]
    header += [f"{LABELS[name]} over it" for name in rivals]
    title = "NS-GLR at each size of Tables VI and VII"
    return ReportTable(title, header, rows, [_TRACKING_NOTE], text_columns=[0])


def prediction_table(study: pd.DataFrame) -> ReportTable:
    rows = []
    for setting in SETTINGS[2:]:
        for name, runs in by_algorithm(study, setting).items():
            if f"predicted_{name}" in runs:
                finished = runs[runs.cut_off == 0]
                ratios = (finished.queries / finished[f"predicted_{name}"]).astype(float)
                quantiles = [f"{value:.2f}" for value in ratios.quantile([0.05, 0.5, 0.95])]
                rows.append([setting, LABELS[name], str(len(ratios)), *quantiles])
    header = ["setting", "algorithm", "problems", "5th percentile", "median", "95th percentile"]
    title = "Measured over predicted queries under noise"
    return ReportTable(title, header, rows, [_TRACKING_NOTE], text_columns=[0, 1])
