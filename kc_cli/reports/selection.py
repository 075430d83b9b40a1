"""A selection as text, as JSON, and as a table of each item's nearest center."""

import json
import logging
import math
from collections.abc import Sequence
from dataclasses import asdict, fields
from operator import itemgetter
from pathlib import Path

from kc_cli.algorithms import ALGORITHMS
from kc_cli.errors import counted
from kc_cli.experiments.rows import Row
from kc_cli.files import format_rows, write_text
from kc_cli.inputs.names import NameIndex
from kc_cli.problem.data import ProblemData
from kc_cli.problem.objectives import OBJECTIVES
from kc_cli.reports.table import printable
from kc_cli.solving.selection import Selection
from kc_cli.text import spreadsheet_safe

log = logging.getLogger("kc")
_COLUMNS = ("position", "name", "center_position", "center", "distance")


def describe(selection: Selection, items: NameIndex, delta: float) -> str:
    objective, mean = OBJECTIVES[selection.objective], selection.mean_distance
    estimate = " (an estimate)" if selection.estimated else ""
    facts = {
        "problem": printable(selection.problem),
        "algorithm": selection.algorithm,
        "covered": _covered(selection),
        "upper bound": _upper_bound(selection),
        "covering radius": _radius(selection, delta),
        "lower bound": _lower_bound(selection),
        "radius each way": _each_way(selection),
        "mean distance": None if mean is None else f"{mean:.6g}{estimate}",
        "left out": _left_out(selection, items),
        "queries": _queries(selection),
    }
    if not objective.is_sequence and not selection.estimated:
        facts["optimal"] = _optimal(selection)
    else:
        facts["certified"] = _certified(selection, delta)
    lines = (f"{label + ':':<18}{text}" for label, text in facts.items() if text)
    return "\n".join([*_centers(selection), "", *lines])


def _queries(selection: Selection) -> str:
    counts = {"from the journal": selection.replayed, "failed": selection.failed}
    notes = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f"{selection.queries:,} {selection.query_unit}s" + (f" ({notes})" if notes else "")


def _centers(selection: Selection) -> list[str]:
    if selection.estimated and not selection.queries:
        return ["No centers yet, as nothing is measured."]
    heading, distances = "", [""] * len(selection.centers)
    if OBJECTIVES[selection.objective].is_sequence:
        heading = "distance to earlier centers"
        heading = f"estimated {heading}" if selection.estimated else heading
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
    value, bound = selection.radius, selection.radius_lower_bound
    if selection.mean_lower_bound is not None:
        value, bound = selection.mean_distance, selection.mean_lower_bound
    if selection.centers_lower_bound is not None:
        return f"{selection.centers_lower_bound} centers for the radius that was asked for"
    if value is None or bound is None:
        return None
    if selection.optimal or bound == value:
        return f"{bound:.6g}"
    return f"{bound:.6g} ({_gap(bound / value)})"


def _gap(share: float) -> str:
    return f"a gap of {f'{1 - share:.2%}' if 1 - share >= 1e-4 else 'under 0.01%'}"


def _covered(selection: Selection) -> str | None:
    covered, total = selection.covered, selection.total_weight
    may_be_partial = selection.outliers or OBJECTIVES[selection.objective].maximizes_coverage
    if covered is None or total is None or not may_be_partial:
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


def _left_out(selection: Selection, items: NameIndex) -> str | None:
    if not selection.outliers:
        return None
    names = printable(items.some(items.indexes_of(selection.outliers)))
    return f"{counted(len(selection.outliers), 'item')}: {names}"


def _optimal(selection: Selection) -> str:
    if not selection.optimal:
        return (
            "not proved: it was stopped first; raise --time-limit, or --max-queries if you set it"
        )
    criterion = OBJECTIVES[selection.objective].criterion_of(
        selection.centers_lower_bound is not None
    )
    assert criterion
    if selection.radius_from_centers is not None:
        return f"yes, proved for the mean of both directions: {criterion.claim}"
    return f"yes, proved: {criterion.claim}"


def _certified(selection: Selection, delta: float) -> str:
    algorithm = ALGORITHMS.get(selection.algorithm)
    is_sequence = OBJECTIVES[selection.objective].is_sequence
    if selection.certified:
        is_exact = algorithm and "exact" in algorithm.models
        return "yes, exact greedy" if is_exact else f"yes, {_chance(delta)}"
    if selection.noise_seen is not None:
        return "no: the answers contradict --noise"
    if selection.unordered and is_sequence and selection.finished:
        return "no: the journal does not have the order in which its calls began"
    if is_sequence and not selection.finished and selection.queries:
        return "no: the budget ran out; raise --max-queries or --epsilon"
    if selection.estimated and (selection.radius_estimate is not None or not selection.queries):
        return "no: the result rests on estimates"
    if algorithm and "unstated" in algorithm.models and algorithm.proved(algorithm.params()):
        return "no: that takes --noise or --bounds"
    return f"no: {selection.algorithm} has no proof"


def describe_groups(groups: Sequence[tuple[Selection, ProblemData]], delta: float) -> str:
    parts = [
        f"group {printable(str(selection.group))}\n\n{describe(selection, data.items, delta)}"
        for selection, data in groups
    ]
    widest = max((selection for selection, _ in groups), key=lambda own: own.radius or 0.0)
    centers = counted(sum(len(selection.centers) for selection, _ in groups), "center")
    total = (
        f"in all: {centers} in {counted(len(groups), 'group')}; the greatest radius is "
        f"{_radius(widest, delta)}, in group {printable(str(widest.group))}"
    )
    return "\n\n".join([*parts, total])


def to_json(selection: Selection) -> str:
    return json.dumps(_plain(selection) | _reading(selection))


def groups_to_json(selections: Sequence[Selection], by: str) -> str:
    """The reading is the whole input's, so it stands once."""
    centers = [center for selection in selections for center in selection.centers]
    names = [name for selection in selections for name in selection.names]
    whole = {"by": by, "centers": centers, "names": names, **_reading(selections[0])}
    return json.dumps(whole | {"groups": list(map(_plain, selections))})


def _plain(selection: Selection) -> dict[str, object]:
    keys = [field.name for field in fields(selection) if not field.name.startswith("_")]
    keys = [key for key in (*keys, "radius", "distinct") if key != "reading"]
    return {key: _without_infinity(getattr(selection, key)) for key in keys}


def _reading(selection: Selection) -> dict[str, object]:
    return {"reading": selection.reading and asdict(selection.reading)}


def _without_infinity(value: object) -> object:
    """JSON has none, so it becomes null."""
    if isinstance(value, list | tuple):
        return list(map(_without_infinity, value))
    return None if isinstance(value, float) and math.isinf(value) else value


def write_assignments(
    solved: Sequence[tuple[Selection, ProblemData]], path: Path, shows_outliers: bool
) -> None:
    """Write each item's center in the order of the input, so that it can be pasted beside that."""
    if any(own.radius is None and own.radius_estimate is None for own, _ in solved):
        log.warning("%s is not written, as too little is measured.", path)
        return
    rows = [row for own in solved for row in _assignments(*own, shows_outliers)]
    further = (column for column in ("weight", "outlier", "group") if column in rows[0])
    write_text(path, format_rows(sorted(rows, key=itemgetter("position")), [*_COLUMNS, *further]))


def _assignments(selection: Selection, data: ProblemData, shows_outliers: bool) -> list[Row]:
    """An outlier keeps its nearest center, unless none reaches it."""
    items, outliers = data.items, set(selection.outliers)
    nearest, distances, _ = selection._own_coverage
    rows: list[Row] = []
    for index, position in enumerate(items.positions_of(range(len(items)))):
        row: Row = {"position": position, "name": spreadsheet_safe(items.names[index])}
        if math.isfinite(distances[index]):  # it is NaN for an item with no measurement
            row["center_position"] = selection.centers[nearest[index]]
            row["center"] = spreadsheet_safe(selection.names[nearest[index]])
            row["distance"] = f"{distances[index]:.10g}"
        if data.weights is not None:
            row["weight"] = f"{data.weights[index]:.15g}"
        if shows_outliers:
            row["outlier"] = position in outliers
        if selection.group is not None:
            row["group"] = spreadsheet_safe(selection.group)
        rows.append(row)
    return rows
