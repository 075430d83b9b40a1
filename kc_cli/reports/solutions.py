"""Summaries of the exact solver's rows: the value found for each problem, and its proved bound."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from kc_cli.experiments.rows import (
    SOLVER_FIGURES,
    SOLVER_NAMES,
    Row,
    algorithm_of,
    is_solved_exactly,
)
from kc_cli.problem.objectives import CRITERIA, LEAST_RADIUS, MOST_COVERED, OBJECTIVES, Criterion
from kc_cli.reports.table import show
from kc_cli.text import without_guard

_MEANS_OF_RUNS = {"radius": "mean_bottleneck", "centers": "mean_centers"}  # as a record calls them


def _keys(criterion: Criterion) -> tuple[str, str]:
    """The keys under which a record has the criterion's figure and its bound."""
    return _MEANS_OF_RUNS.get(criterion.figure, criterion.figure), criterion.bound


_HEADERS = {
    key: header
    for criterion in CRITERIA
    for key, header in zip(_keys(criterion), (criterion.label, criterion.bound_label), strict=True)
} | {"mean_distance": "mean distance", "radius_over_greedy": "radius over greedy's"}
_SCORECARD_HEADERS = {
    "scorecard_mean": "mean of all",
    "scorecard_median": "median",
    "scorecard_p95": "95th percentile",
    "scorecard_worst": "worst",
}
_NAME_HEADERS = {"worst_item": "worst off", "center_names": "chosen"}
SCORECARD_NOTE = (
    "The mean of all, the median, the 95th percentile and the worst are of every item that is "
    "reached, by weight. The covering radius leaves out any outliers."
)


class Found(NamedTuple):
    value: float
    bound: float
    is_proved: bool


def are_all_solved(rows: Sequence[Row]) -> bool:
    return bool(rows) and all(map(is_solved_exactly, rows))


def criterion_of(record: Row) -> Criterion:
    algorithm = algorithm_of(record)
    assert algorithm
    objective = OBJECTIVES[record.get("objective") or algorithm.objectives[0]]
    return objective.criterion_of(record.get("radius") is not None) or LEAST_RADIUS


def _mean(values: Iterable[float | None]) -> float:
    """The mean, or NaN if a value is unknown, since a mean of some would be no bound for all."""
    return fmean([math.nan if value is None else value for value in values] or [math.nan])


def _if_common(values: Iterable[str | None]) -> str | None:
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None


def mean_of_all(runs: Sequence[Row]) -> float:
    """Average the true mean distance over the runs that did not fail."""
    return _mean(run.get("scorecard_mean") for run in runs if run["status"] != "error")


def figures(runs: Sequence[Row]) -> Row:
    """Average the outcomes of one setting's runs, leaving out those that failed."""
    runs = [run for run in runs if run["status"] != "error"]
    return {
        "mean_bottleneck": _mean(run["bottleneck"] for run in runs),
        "mean_centers": _mean(len((run["centers"] or "").split()) for run in runs),
        **{key: _mean(run.get(key) for run in runs) for key in SOLVER_FIGURES},
        **{key: _if_common(run.get(key) for run in runs) for key in SOLVER_NAMES},
        "proved_runs": sum(bool(run.get("certified")) for run in runs),
    }


def pooled(records: Sequence[Row]) -> Found:
    """Average the replicates of one problem."""
    value, bound = _keys(criterion_of(records[0]))
    # With too few centers for the radius, the proof is of the least radius instead.
    is_proved = all(
        r["proved_runs"] == r["runs"] and math.isclose(r[value], r[bound]) for r in records
    )
    return Found(_mean(r[value] for r in records), _mean(r[bound] for r in records), is_proved)


def has_scorecard(records: Sequence[Row]) -> bool:
    """Rows of releases up to 0.3 have none."""
    return not all(math.isnan(record["scorecard_mean"]) for record in records)


def header_and_lines(
    records: Sequence[Row], varying: Sequence[str]
) -> tuple[list[str], list[list[str]]]:
    asked = {key for record in records for key in _keys(criterion_of(record))}
    asked |= {"mean_bottleneck"}
    asked |= set(_SCORECARD_HEADERS) if has_scorecard(records) else {"mean_distance"}
    asked |= {"radius_over_greedy"}
    asked |= {"covered"} if any(record.get("outliers") for record in records) else set()
    headers = _HEADERS | _SCORECARD_HEADERS
    shown = [k for k in headers if k in asked and not all(math.isnan(r[k]) for r in records)]
    named = [key for key in _NAME_HEADERS if any(record[key] for record in records)]
    lines = [
        [
            *(show(record[column]) for column in varying),
            *(_text(key, record[key]) for key in shown),
            f"{record['proved_runs']} of {record['runs']}",
            f"{record['mean_seconds']:.3g}" if record["runs"] else "-",
            *(show(record[key] and without_guard(record[key])) for key in named),
        ]
        for record in records
    ]
    header = [*varying, *(headers[key] for key in shown), "runs proved", "seconds"]
    return header + [_NAME_HEADERS[key] for key in named], lines


def _text(key: str, value: float) -> str:
    if math.isnan(value):
        return "-"
    return (
        f"{value:.3f}"
        if key == "radius_over_greedy"
        else f"{value:,.{10 if key in _keys(MOST_COVERED) else 6}g}"
    )
