"""Where we depart from the paper's text: what the printed form does, or why it cannot run."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kc_cli.experiments.rows import Row
from kc_cli.reports.paper.ratios import ratio, runs_of
from kc_cli.reports.table import ReportTable

FOLDERS = ("dimension", "gaussian", "zappos")


class _Baseline(NamedTuple):
    """Our own runs, with which a printed form is compared."""

    folder: str
    algorithm: str
    settings: Row  # of the parameters that every row has a column for


_DS_UCB = _Baseline("dimension", "ds_ucb", {"scale": "squared", "interval": "tuned"})
_NS_TS = _Baseline("gaussian", "ns_ts", {"alpha": 1.1, "k1": 12})
_NS_TANDS = _Baseline("gaussian", "ns_tands", {"recompute_every": 100, "solver": "fast"})
_ON_ZAPPOS = _NS_TANDS._replace(folder="zappos")
_MIRROR = {"solver": "mirror"}
_PRINTED = {"tracking": "printed"}
_UNIT_VARIANCE = {"statistic": "printed"}
_OTHER_KL = {"alpha": 2, "k1": 2.5}
_EVERY_QUERY = {"recompute_every": 1}
# The topic, its printed form, our runs, and the settings that turn them into that form.
_RUNNABLE: list[tuple[str, str, _Baseline, Row]] = [
    ("DS-UCB's estimator", "the square root of the mean", _DS_UCB, {"scale": "euclidean"}),
    ("DS-UCB's interval", "Lemma 1's, not the experiments'", _DS_UCB, {"interval": "lil"}),
    ("NS-TS's posterior", "old samples count again at each step", _NS_TS, {"posterior": "printed"}),
    ("KL intervals", "constants left open; here alpha = 2, k1 = 2.5", _NS_TS, _OTHER_KL),
    ("NS-TandS's tracking", "the largest weight - pulls / t", _NS_TANDS, _PRINTED),
    ("NS-TandS's weights", "solved at every query, not every 100", _NS_TANDS, _EVERY_QUERY),
    ("NS-TandS's solver", "mirror ascent; here 1,000 steps", _NS_TANDS, _MIRROR),
    ("Its tracking and solver", "both of the above", _NS_TANDS, _PRINTED | _MIRROR),
    ("The same, on Zappos", "both of the above", _ON_ZAPPOS, _PRINTED | _MIRROR),
    ("NS-TandS's statistic", "unit variance, whatever the noise", _NS_TANDS, _UNIT_VARIANCE),
    ("The same, on Zappos", "unit variance, for coin flips too", _ON_ZAPPOS, _UNIT_VARIANCE),
]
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
    for topic, form, (folder, algorithm, settings), changes in _RUNNABLE:
        ours = runs_of(folders[folder], algorithm, **settings)
        printed = runs_of(folders[folder], algorithm, **settings | changes)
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
