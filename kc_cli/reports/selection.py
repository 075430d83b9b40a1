"""A selection as text, as JSON, and as a table of each item's nearest center."""

import json
import math
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from kc_cli.experiments.rows import Row
from kc_cli.files import format_rows, write_text
from kc_cli.reports.table import printable
from kc_cli.selection import Selection
from kc_cli.text import spreadsheet_safe

_ASSIGNMENT_COLUMNS = ("position", "name", "center_position", "center", "distance")


def describe(selection: Selection, delta: float) -> str:
    replayed = [f"{selection.replayed:,} from the journal"] * bool(selection.replayed)
    notes = ", ".join([*replayed, *[f"{selection.failed:,} failed"] * bool(selection.failed)])
    facts = {
        "algorithm": selection.algorithm,
        "covering radius": _radius(selection, delta),
        "lower bound": _lower_bound(selection),
        "queries": f"{selection.queries:,} {selection.query_unit}s" + f" ({notes})" * bool(notes),
    }
    if selection.objective == "cover" and not selection.estimated:
        facts["optimal"] = _optimal(selection)
    else:
        facts["certified"] = _certified(selection, delta)
    lines = (f"{label + ':':<18}{text}" for label, text in facts.items() if text)
    return "\n".join([*_centers(selection), "", *lines])


def _centers(selection: Selection) -> list[str]:
    heading, distances = "", [""] * len(selection.centers)
    if selection.objective == "spread":
        heading = "estimated " * selection.estimated + "distance to earlier centers"
        for rank, (low, high) in enumerate(selection.intervals, 1):
            span = f"{low:.6g}" if low == high else f"{low:.4g} to {high:.4g}"
            distances[rank] = span if math.isfinite(high) else "not measured"
    names = list(map(printable, selection.names))
    width = max(map(len, [*names, "center"]))
    lines = [f"   #  {'center':<{width}}  position  {heading}"]
    for rank, (name, center, distance) in enumerate(
        zip(names, selection.centers, distances, strict=True), 1
    ):
        lines.append(f"{rank:>4}  {name:<{width}}  {center:>8}  {distance}")
    return list(map(str.rstrip, lines))


def _radius(selection: Selection, delta: float) -> str:
    if selection.radius is not None:
        return f"{selection.radius:.6g}"
    bound, estimate = selection.radius_bound, selection.radius_estimate
    if estimate is None:
        return "not measured" if bound is None else f"at most {bound:.4g}"
    text = f"about {estimate:.4g} (an estimate)"
    return text if bound is None else f"{text}; at most {bound:.4g}, {_chance(delta)}"


def _chance(delta: float) -> str:
    return f"with probability {1 - delta:.10g} or more"


def _lower_bound(selection: Selection) -> str | None:
    radius, bound = selection.radius, selection.radius_lower_bound
    if selection.centers_lower_bound is not None:
        return f"{selection.centers_lower_bound} centers for the radius that was asked for"
    if radius is None or bound is None:
        return None
    if bound == radius:
        return f"{bound:.6g}"
    gap = 1 - bound / radius
    return f"{bound:.6g} (a gap of {f'{gap:.2%}' if gap >= 1e-4 else 'under 0.01%'})"


def _optimal(selection: Selection) -> str:
    if not selection.optimal:
        return (
            "not proved: it was stopped first; raise --time-limit, or --max-queries if you set it"
        )
    if selection.centers_lower_bound is not None:
        return "yes, proved: no fewer centers will do"
    return "yes, proved: no other choice has a smaller radius"


def _certified(selection: Selection, delta: float) -> str:
    if selection.certified:
        is_exact = selection.algorithm in ("lazy", "naive")
        return "yes, exact greedy" if is_exact else f"yes, {_chance(delta)}"
    if selection.noise_seen is not None:
        return "no: the answers contradict --noise"
    if selection.objective == "spread" and not selection.finished and selection.queries:
        return "no: the budget ran out; raise --max-queries or --epsilon"
    if selection.estimated and (selection.radius_estimate is not None or not selection.queries):
        return "no: the result rests on estimates"
    if selection.algorithm == "ns_spread":
        return "no: that takes --noise or --bounds"
    return f"no: {selection.algorithm} has no proof"


def to_json(selection: Selection) -> str:
    keys = [field.name for field in fields(selection) if not field.name.startswith("_")]
    values = {key: getattr(selection, key) for key in (*keys, "radius", "distinct")}
    # JSON has no infinity.
    values["intervals"] = [[a, b if math.isfinite(b) else None] for a, b in selection.intervals]
    return json.dumps(values)


def write_assignments(selection: Selection, names: Sequence[str], path: Path) -> None:
    nearest, distances, _ = selection.coverage
    rows: list[Row] = []
    for position, (name, rank, distance) in enumerate(zip(names, nearest, distances, strict=True)):
        rows.append({"position": position, "name": spreadsheet_safe(name)})
        if not math.isnan(distance):  # as it is for an item with no measurement
            rows[-1]["center_position"] = selection.centers[rank]
            rows[-1]["center"] = spreadsheet_safe(selection.names[rank])
            rows[-1]["distance"] = f"{distance:.10g}"
    write_text(path, format_rows(rows, _ASSIGNMENT_COLUMNS))
