"""A selection as text and as JSON."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields, is_dataclass

from kc_cli.algorithms import ALGORITHMS
from kc_cli.errors import counted
from kc_cli.inputs.names import NameIndex
from kc_cli.problem.data import ProblemData
from kc_cli.problem.objectives import OBJECTIVES
from kc_cli.problem.request import Request
from kc_cli.reports.scorecard import load_columns, scorecard_facts, sliver_note
from kc_cli.reports.table import printable
from kc_cli.solving.selection import Selection


def describe(selection: Selection, data: ProblemData, request: Request) -> str:
    """Put the plan into words, then what it does, and then whether it is proved."""
    facts = {
        "problem": printable(selection.problem),
        "covered": _covered(selection),
        "covering radius": _radius_of_whom(selection, data, request),
        "radius each way": _each_way(selection),
        "left out": _left_out(selection, data.items),
        **scorecard_facts(selection, data),
    }
    if selection.query_unit != "distance" or request.max_queries or request.algorithm:
        facts |= {"algorithm": selection.algorithm, "queries": _queries(selection)}
    if not request.only_scores:
        facts |= _proof(selection, request.delta)
    if request.outliers is None and request.redundancy == 1 and not request.only_scores:
        facts["note"] = sliver_note(selection, data)
    lines = (f"{label + ':':<18}{text}" for label, text in facts.items() if text)
    return "\n".join([*_centers(selection, data), "", *lines])


def _proof(selection: Selection, delta: float) -> dict[str, str | None]:
    if OBJECTIVES[selection.objective].is_sequence or selection.estimated:
        return {"certified": _certified(selection, delta)}
    if selection.optimal:
        return {"optimal": _optimal(selection)}
    bounds = {"upper bound": _upper_bound(selection), "lower bound": _lower_bound(selection)}
    return bounds | {"optimal": _optimal(selection)}


def _queries(selection: Selection) -> str:
    counts = {"from the journal": selection.replayed, "failed": selection.failed}
    notes = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f"{selection.queries:,} {selection.query_unit}s" + (f" ({notes})" if notes else "")


def _centers(selection: Selection, data: ProblemData) -> list[str]:
    if selection.estimated and not selection.queries:
        return ["No centers yet, as nothing is measured."]
    numbers = {"position": list(map(str, selection.centers)), **load_columns(selection, data)}
    columns = [
        [f"{rank:>4}" for rank in ("#", *range(1, len(selection.centers) + 1))],
        _aligned(["center", *map(printable, selection.names)], str.ljust),
        *(_aligned([heading, *cells], str.rjust) for heading, cells in numbers.items()),
    ]
    if OBJECTIVES[selection.objective].is_sequence:
        columns.append(_gaps(selection))
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _aligned(cells: list[str], justify: Callable[[str, int], str]) -> list[str]:
    width = max(map(len, cells))
    return [justify(cell, width) for cell in cells]


def _gaps(selection: Selection) -> list[str]:
    """The column of each center's distance to those before it, with its heading."""
    heading, cells = "distance to earlier centers", [""] * len(selection.centers)
    for rank, (low, high) in enumerate(selection.intervals, 1):
        if math.isfinite(high):
            cells[rank] = f"{low:.6g}" if low == high else f"{low:.4g} to {high:.4g}"
        else:
            cells[rank] = "unreachable" if low == high else "not measured"
    return [f"estimated {heading}" if selection.estimated else heading, *cells]


def _radius_of_whom(selection: Selection, data: ProblemData, request: Request) -> str:
    text, served = _radius(selection, request.delta), len(data.items) - len(selection.outliers)
    if request.redundancy > 1:
        text += f", for {request.redundancy} centers in reach"
    if selection.outliers:
        return f"{text}, of the {counted(served, 'item')} not left out"
    return text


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


def describe_groups(groups: Sequence[tuple[Selection, ProblemData]], request: Request) -> str:
    parts = [
        f"group {printable(str(selection.group))}\n\n{describe(selection, data, request)}"
        for selection, data in groups
    ]
    widest = max((selection for selection, _ in groups), key=lambda own: own.radius or 0.0)
    centers = counted(sum(len(selection.centers) for selection, _ in groups), "center")
    total = (
        f"in all: {centers} in {counted(len(groups), 'group')}; the greatest radius is "
        f"{_radius(widest, request.delta)}, in group {printable(str(widest.group))}"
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
    keys = [key for key in (*keys, "radius", "distinct", "scorecard", "loads") if key != "reading"]
    return {key: _as_json(getattr(selection, key)) for key in keys}


def _reading(selection: Selection) -> dict[str, object]:
    return {"reading": selection.reading and asdict(selection.reading)}


def _as_json(value: object) -> object:
    """JSON has no infinity, so that becomes null."""
    if is_dataclass(value):
        return {key: _as_json(own) for key, own in vars(value).items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return None if isinstance(value, float) and math.isinf(value) else value
