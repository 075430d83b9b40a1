"""The exact solver's rows: of each problem, what was found and what is proved."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from kc_cli.experiments.rows import SOLVER, SOLVER_OUTCOMES, Row
from kc_cli.reports.table import show


class Question(NamedTuple):
    label: str
    value: str  # the keys of a record
    bound: str


LEAST_RADIUS = Question("covering radius", "mean_bottleneck", "radius_lower_bound")
FEWEST = Question("centers", "mean_centers", "centers_lower_bound")
MOST = Question("covered", "covered", "covered_upper_bound")
_HEADERS = {
    FEWEST.value: "centers",
    FEWEST.bound: "centers at least",
    MOST.value: "covered",
    MOST.bound: "covered at most",
    LEAST_RADIUS.value: "covering radius",
    LEAST_RADIUS.bound: "radius at least",
    "mean_distance": "mean distance",
    "radius_over_greedy": "radius over greedy's",
}


class Found(NamedTuple):
    value: float
    bound: float
    is_proved: bool


def are_all_solved(rows: Sequence[Row]) -> bool:
    return bool(rows) and all(row["algorithm"] == SOLVER for row in rows)


def question_of(record: Row) -> Question:
    if record.get("objective") == "most":
        return MOST
    return LEAST_RADIUS if record.get("radius") is None else FEWEST


def _mean(values: Iterable[float | None]) -> float:
    """NaN unless each is known, since a mean of some would be no bound for all."""
    return fmean([math.nan if value is None else value for value in values] or [math.nan])


def figures(runs: Sequence[Row]) -> Row:
    """The means over the runs of one setting."""
    runs = [run for run in runs if run["status"] != "error"]
    return {
        LEAST_RADIUS.value: _mean(run["bottleneck"] for run in runs),
        FEWEST.value: _mean(len((run["centers"] or "").split()) for run in runs),
        **{key: _mean(run.get(key) for run in runs) for key in SOLVER_OUTCOMES},
        "proved_runs": sum(bool(run.get("certified")) for run in runs),
    }


def pooled(records: Sequence[Row]) -> Found:
    """Over the replicates of one problem."""
    _, value, bound = question_of(records[0])
    # With too few centers for the radius, the proof is of the least radius instead.
    is_proved = all(r["proved_runs"] == r["runs"] and r[value] == r[bound] for r in records)
    return Found(_mean(r[value] for r in records), _mean(r[bound] for r in records), is_proved)


def header_and_lines(
    records: Sequence[Row], varying: Sequence[str]
) -> tuple[list[str], list[list[str]]]:
    asked = {key for record in records for key in question_of(record)[1:]}
    asked |= {LEAST_RADIUS.value, "mean_distance", "radius_over_greedy"}
    asked |= {MOST.value} if any(record.get("outliers") for record in records) else set()
    shown = [k for k in _HEADERS if k in asked and not all(math.isnan(r[k]) for r in records)]
    lines = [
        [
            *(show(record[column]) for column in varying),
            *(_text(key, record[key]) for key in shown),
            f"{record['proved_runs']} of {record['runs']}",
            f"{record['mean_seconds']:.3g}" if record["runs"] else "-",
        ]
        for record in records
    ]
    return [*varying, *map(_HEADERS.__getitem__, shown), "runs proved", "seconds"], lines


def _text(key: str, value: float) -> str:
    if math.isnan(value):
        return "-"
    return (
        f"{value:.3f}" if key == "radius_over_greedy" else f"{value:,.{10 if key in MOST else 6}g}"
    )
