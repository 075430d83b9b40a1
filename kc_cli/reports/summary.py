"""The summary of any rows: one line for each setting."""

import math
from collections.abc import Collection, Sequence
from functools import partial

from kc_cli.experiments.rows import (
    MORE_OUTCOMES,
    SOLVER_OUTCOMES,
    Row,
    aims_at_greedy,
    algorithm_of,
    is_solved_exactly,
)
from kc_cli.problem.objectives import LEAST_MEAN
from kc_cli.reports import solutions
from kc_cli.reports.statistics import Counts, geometric
from kc_cli.reports.table import ReportTable, show

# Every other column is a setting, so rows that differ in one are never averaged.
_OF_ONE_RUN = {"repetition", "queries", "centers", "matches_greedy", "bottleneck", "status"}
_OF_ONE_RUN |= {"seconds", "run_id", *MORE_OUTCOMES, *SOLVER_OUTCOMES}
_AT_LEAST = "≥ marks a lower bound"
_ALWAYS_SHOWN = ("algorithm", "n", "k")
_IDENTITY = ("fingerprint", "version")
_OF_SAMPLING = ("oracle", "delta")  # which mean nothing to an exact solver
_USUALLY_ZERO = ("first_center", "seed", "binarize", "epsilon")


def _settings(rows: Sequence[Row]) -> list[str]:
    columns = dict.fromkeys(column for row in rows for column in row)
    return [*_ALWAYS_SHOWN, *(c for c in columns if c not in (*_OF_ONE_RUN, *_ALWAYS_SHOWN))]


def _groups(rows: Sequence[Row]) -> list[tuple[Row, list[Row]]]:
    columns, groups = _settings(rows), dict[tuple[object, ...], dict[object, Row]]()
    for place, row in enumerate(rows):
        # By run id, so that a row pasted twice counts once.
        groups.setdefault(tuple(map(row.get, columns)), {})[row.get("run_id") or place] = row
    return [
        (dict(zip(columns, key, strict=True)), list(same.values())) for key, same in groups.items()
    ]


def _split_settings(settings: Sequence[Row]) -> tuple[list[str], str]:
    """Return the columns that tell the settings apart, and a line on the values they share."""
    varying, shared = list(_ALWAYS_SHOWN), []
    unsaid = (*_IDENTITY, *(_OF_SAMPLING if solutions.are_all_solved(settings) else ()))
    for column in _settings(settings)[len(_ALWAYS_SHOWN) :]:
        values = {setting.get(column) for setting in settings} - {None}
        having = {s["algorithm"] for s in settings if s.get(column) is not None}
        lacking = {s["algorithm"] for s in settings if s.get(column) is None}
        # A parameter that only some of the algorithms have does not tell their rows apart.
        if len(values) > 1 or having & lacking:
            varying.append(column)
        elif values and column not in unsaid and (any(values) or column not in _USUALLY_ZERO):
            owners = f" ({', '.join(sorted(having))})" if lacking else ""
            shared.append(f"{column} = {show(values.pop())}{owners}")
    return varying, ", ".join(shared)


def naive_queries(row: Row) -> int | None:
    """Return naive greedy's query count, m per candidate and stage, or None under noise."""
    n, k = row["n"], row["k"]
    return row["m"] * ((k - 1) * n - k * (k - 1) // 2) if row.get("m") and k else None


def radius_over_greedy(runs: Sequence[Row]) -> float:
    """Return the geometric mean of radius / greedy's radius, over the runs where it is defined."""
    pairs = [(run.get("bottleneck"), run.get("greedy_bottleneck")) for run in runs]
    return geometric([own / greedy for own, greedy in pairs if own is not None and greedy])


def summary_table(title: str, rows: Sequence[Row], has_shared_settings: bool = True) -> ReportTable:
    groups = _groups(rows)
    varying, shared = _split_settings([setting for setting, _ in groups])
    lines, records = [], list[Row]()
    shows_radius = not all(map(aims_at_greedy, rows))
    shows_mean = any(solutions.criterion_of(row) is LEAST_MEAN for row in rows if algorithm_of(row))
    for setting, runs in groups:
        mean = solutions.mean_of_all(runs)
        counts, radius = Counts.of(runs), radius_over_greedy(runs)
        naive = next(filter(None, map(naive_queries, runs)), None)
        gain = naive / counts.mean if naive and counts.mean > 0 else None
        radius_text = "-" if math.isnan(radius) else f"{radius:.3f}"
        lines.append(
            [
                *(show(setting[column]) for column in varying),
                str(counts.runs),
                counts.text(),
                f"{'≤ ' if counts.cut_off else ''}{gain:,.1f}×" if gain else "-",
                f"{counts.matches / counts.runs:.0%}" if counts.runs else "-",
                *([radius_text] if shows_radius else []),
                *(["-" if math.isnan(mean) else f"{mean:.6g}"] if shows_mean else []),
                f"{counts.seconds:.3g}" if counts.runs else "-",
            ]
        )
        records.append(
            setting
            | {
                "runs": counts.runs,
                "mean_queries": counts.mean,
                "margin_95": counts.margin,
                "is_lower_bound": bool(counts.cut_off),
                "gain_over_naive": gain,
                "matches_greedy": counts.matches,
                "budget_runs": counts.cut_off,
                "failed_runs": len(runs) - counts.runs,
                "mean_seconds": counts.seconds,
            }
            | ({"radius_over_greedy": radius} if shows_radius else {})
            | ({"scorecard_mean": mean} if shows_mean else {})
            | (solutions.figures(runs) if is_solved_exactly(setting) else {})
        )
    notes = [] if rows else ["No run has finished yet."]
    notes += [shared] if rows and has_shared_settings else []
    is_solved = solutions.are_all_solved(rows)
    if cut_off := sum(record["budget_runs"] for record in records):
        meaning = "The optimum lies between each value and its bound" if is_solved else _AT_LEAST
        notes.append(f"Runs stopped by their budget: {cut_off}. {meaning}.")
    if failed := sum(record["failed_runs"] for record in records):
        notes.append(f"Runs that failed, and are left out: {failed}.")
    table = partial(ReportTable, title, records=records, setting_columns=len(varying))
    if is_solved:
        header, lines = solutions.header_and_lines(records, varying)
        notes += [solutions.SCORECARD_NOTE] if solutions.has_scorecard(records) else []
        names = range(header.index("seconds") + 1, len(header))
        return table(header, lines, notes, text_columns=[0, *names])
    header = [
        *varying,
        "runs",
        "queries (95% interval)",
        "gain over naive",
        "match greedy",
        *(["radius over greedy's"] if shows_radius else []),
        *(["mean distance"] if shows_mean else []),
        "seconds",
    ]
    return table(header, lines, notes, text_columns=[0])


def plan_table(title: str, rows: Sequence[Row], stored: Collection[str]) -> ReportTable:
    groups = _groups(rows)
    varying, shared = _split_settings([setting for setting, _ in groups])
    lines = [
        [
            *(show(setting[column]) for column in varying),
            str(len(runs)),
            str(sum(run["run_id"] not in stored for run in runs)),
        ]
        for setting, runs in groups
    ]
    return ReportTable(
        f"Plan of {title}", [*varying, "runs", "to run"], lines, [shared], text_columns=[0]
    )


def describe_runs(chosen: Sequence[Row], rows: Sequence[Row]) -> list[str]:
    """Describe each chosen run by the settings that distinguish it from the other rows."""
    columns = [*_split_settings(rows)[0], "repetition"]
    return [
        ", ".join(f"{column} = {show(row.get(column))}" for column in columns) for row in chosen
    ]
