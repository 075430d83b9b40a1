"""Where we depart from the paper's text: what the printed form does, or why it cannot run."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kc_cli.experiments.rows import Row
from kc_cli.reports.paper.ratios import ratio, runs_of
from kc_cli.reports.table import ReportTable

FOLDERS = ("dimension", "gaussian", "zappos")
# Our settings of the parameters that every row has a column for.
_OURS: dict[str, dict[str, Any]] = {
    "ds_ucb": {"scale": "squared", "interval": "tuned"},
    "ns_ts": {"alpha": 1.1, "k1": 12},
    "ns_tands": {"recompute_every": 100, "solver": "fast"},
}


class _Deviation(NamedTuple):
    topic: str
    printed: str
    folder: str
    algorithm: str
    changes: dict[str, Any]


_MIRROR = {"solver": "mirror"}
_PRINTED = {"tracking": "printed"}
_UNIT_VARIANCE = {"statistic": "printed"}
_RUNNABLE = (
    _Deviation(
        "DS-UCB's estimator",
        "the square root of the mean",
        "dimension",
        "ds_ucb",
        {"scale": "euclidean"},
    ),
    _Deviation(
        "DS-UCB's interval",
        "Lemma 1's, not the experiments'",
        "dimension",
        "ds_ucb",
        {"interval": "lil"},
    ),
    _Deviation(
        "NS-TS's posterior",
        "old samples count again at each step",
        "gaussian",
        "ns_ts",
        {"posterior": "printed"},
    ),
    _Deviation(
        "KL intervals",
        "constants left open; here alpha = 2, k1 = 2.5",
        "gaussian",
        "ns_ts",
        {"alpha": 2, "k1": 2.5},
    ),
    _Deviation(
        "NS-TandS's tracking", "the largest weight - pulls / t", "gaussian", "ns_tands", _PRINTED
    ),
    _Deviation(
        "NS-TandS's weights",
        "solved at every query, not every 100",
        "gaussian",
        "ns_tands",
        {"recompute_every": 1},
    ),
    _Deviation(
        "NS-TandS's solver", "mirror ascent; here 1,000 steps", "gaussian", "ns_tands", _MIRROR
    ),
    _Deviation(
        "Its tracking and solver", "both of the above", "gaussian", "ns_tands", _PRINTED | _MIRROR
    ),
    _Deviation(
        "The same, on Zappos", "both of the above", "zappos", "ns_tands", _PRINTED | _MIRROR
    ),
    _Deviation(
        "NS-TandS's statistic",
        "unit variance, whatever the noise",
        "gaussian",
        "ns_tands",
        _UNIT_VARIANCE,
    ),
    _Deviation(
        "The same, on Zappos",
        "unit variance, for coin flips too",
        "zappos",
        "ns_tands",
        _UNIT_VARIANCE,
    ),
)
_NOT_RUNNABLE = {
    "NS-UCB": "It need not end: with no cap, it can sample the winner for ever while the "
    "runner-up's bound stands still.",
    "Ties": "The stopping rules are strict, so they never hold on a tie. Both datasets have ties.",
    "Naive greedy": "n k m is a formula, not a count: it includes the distances to the last "
    "center, which greedy never needs.",
    "Random Sampling": "The paper gives it no interval and no stopping rule; we use those of the "
    "algorithm beside it.",
}


def _errors(runs: Sequence[Row]) -> str:
    finished = [run for run in runs if run["status"] == "ok"]
    return f"{sum(not run['matches_greedy'] for run in finished)}/{len(finished)}"


def _sample(rows: Sequence[Row]) -> str:
    instances = len({row["instance_seed"] for row in rows})
    return f"{instances} instances at n = {rows[0]['n']:,}, k = {rows[0]['k']}"


def deviations_table(folders: Mapping[str, Sequence[Row]]) -> ReportTable:
    lines = []
    for topic, form, folder, algorithm, changes in _RUNNABLE:
        ours = runs_of(folders[folder], algorithm, **_OURS[algorithm])
        printed = runs_of(folders[folder], algorithm, **_OURS[algorithm] | changes)
        lines.append([topic, form, ratio(printed, ours).text(), _errors(printed), _errors(ours)])
    lines += [
        [topic, f"Cannot be run. {why}", "-", "-", "-"] for topic, why in _NOT_RUNNABLE.items()
    ]
    dimension, gaussian, zappos = (folders[name] for name in FOLDERS)
    note = (
        "Each line changes only what it names. The ratio is a geometric mean with its 95% "
        "interval, and an error is a finished run that does not match greedy. DS-UCB has "
        f"{_sample(dimension)}. Under noise the instances are easy ones: {_sample(gaussian)} with "
        f"variance {gaussian[0]['noise_variance']}, and on Zappos {_sample(zappos)}."
    )
    header = ["topic", "as printed", "queries over ours", "its errors", "our errors"]
    return ReportTable(
        "What our reading of the paper changes", header, lines, [note], text_columns=[0, 1]
    )
