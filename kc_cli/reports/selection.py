"""A selection as text, as JSON, and as a table of each item's nearest center."""

import json
import logging
import math
from dataclasses import asdict, fields
from pathlib import Path

from kc_cli.errors import counted
from kc_cli.experiments.rows import Row
from kc_cli.files import format_rows, write_text
from kc_cli.reports.table import printable
from kc_cli.selection.names import Side
from kc_cli.selection.result import Selection
from kc_cli.selection.sides import Sides
from kc_cli.text import spreadsheet_safe

log = logging.getLogger("kc")
_COLUMNS = ("position", "name", "center_position", "center", "distance")


def describe(selection: Selection, items: Side, delta: float) -> str:
    replayed = [f"{selection.replayed:,} from the journal"] * bool(selection.replayed)
    notes = ", ".join([*replayed, *[f"{selection.failed:,} failed"] * bool(selection.failed)])
    mean, is_guess = selection.mean_distance, selection.estimated
    facts = {
        "problem": printable(selection.problem),
        "algorithm": selection.algorithm,
        "covered": _covered(selection),
        "upper bound": _upper_bound(selection),
        "covering radius": _radius(selection, delta),
        "lower bound": _lower_bound(selection),
        "radius each way": _each_way(selection),
        "mean distance": None if mean is None else f"{mean:.6g}{' (an estimate)' * is_guess}",
        "left out": _left_out(selection, items),
        "queries": f"{selection.queries:,} {selection.query_unit}s" + f" ({notes})" * bool(notes),
    }
    if selection.objective != "spread" and not selection.estimated:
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
            is_unreached = low == high == math.inf
            distances[rank] = span if math.isfinite(high) else "not measured"
            distances[rank] = "unreachable" if is_unreached else distances[rank]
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
    return f"{bound:.6g} ({_gap(bound / radius)})"


def _gap(share: float) -> str:
    return f"a gap of {f'{1 - share:.2%}' if 1 - share >= 1e-4 else 'under 0.01%'}"


def _covered(selection: Selection) -> str | None:
    covered, total = selection.covered, selection.total_weight
    if (
        covered is None
        or total is None
        or not (selection.outliers or selection.objective == "most")
    ):
        return None
    share = math.floor(1e4 * covered / total + 1e-9) / 1e4  # so that 100% is all
    return f"{covered:,.12g} of {total:,.12g} ({share:.2%})"


def _upper_bound(selection: Selection) -> str | None:
    covered, bound = selection.covered, selection.covered_upper_bound
    if covered is None or bound is None:
        return None
    return f"{bound:,.12g}" + (f" ({_gap(covered / bound)})" if covered < bound else "")


def _each_way(selection: Selection) -> str | None:
    outward, inward = selection.radius_from_centers, selection.radius_to_centers
    if outward is None or inward is None:
        return None
    return f"{outward:.6g} from the centers, {inward:.6g} to them; --sites-are solves one way"


def _left_out(selection: Selection, items: Side) -> str | None:
    if not selection.outliers:
        return None
    names = printable(items.some(items.indexes_of(selection.outliers)))
    return f"{counted(len(selection.outliers), 'item')}: {names}"


def _optimal(selection: Selection) -> str:
    if not selection.optimal:
        return (
            "not proved: it was stopped first; raise --time-limit, or --max-queries if you set it"
        )
    if selection.objective == "most":
        claim = "no other choice covers more"
    elif selection.centers_lower_bound is not None:
        claim = "no fewer centers will do"
    else:
        claim = "no other choice has a smaller radius"
    is_averaged = selection.radius_from_centers is not None
    return f"yes, proved{' for the mean of both directions' * is_averaged}: {claim}"


def _certified(selection: Selection, delta: float) -> str:
    if selection.certified:
        is_exact = selection.algorithm in ("lazy", "naive")
        return "yes, exact greedy" if is_exact else f"yes, {_chance(delta)}"
    if selection.noise_seen is not None:
        return "no: the answers contradict --noise"
    if selection.unordered and selection.objective == "spread" and selection.finished:
        return "no: the journal does not have the order in which its calls began"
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
    values["reading"] = selection.reading and asdict(selection.reading)
    return json.dumps({key: _without_infinity(value) for key, value in values.items()})


def _without_infinity(value: object) -> object:
    """JSON has none, so it becomes null."""
    if isinstance(value, list | tuple):
        return list(map(_without_infinity, value))
    return None if isinstance(value, float) and math.isinf(value) else value


def write_assignments(selection: Selection, sides: Sides, path: Path, shows_outliers: bool) -> None:
    """An outlier keeps its nearest center, unless none reaches it."""
    if selection.radius is None and selection.radius_estimate is None:
        log.warning("%s is not written, as too little is measured.", path)
        return
    items, outliers = sides.items, set(selection.outliers)
    nearest, distances, _ = selection.coverage
    rows: list[Row] = []
    for position, name in zip(items.positions_of(range(len(items))), items.names, strict=True):
        row: Row = {"position": position, "name": spreadsheet_safe(name)}
        if math.isfinite(distances[position]):  # it is NaN for an item with no measurement
            row["center_position"] = selection.centers[nearest[position]]
            row["center"] = spreadsheet_safe(selection.names[nearest[position]])
            row["distance"] = f"{distances[position]:.10g}"
        if sides.weights is not None:
            row["weight"] = f"{sides.weights[len(rows)]:.15g}"
        if shows_outliers:
            row["outlier"] = position in outliers
        rows.append(row)
    columns = [*_COLUMNS, *(column for column in ("weight", "outlier") if column in rows[0])]
    write_text(path, format_rows(rows, columns))
