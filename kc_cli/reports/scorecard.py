"""A selection's scorecard and loads in words. Each figure says which items it is of."""

import numpy as np

from kc_cli.errors import counted
from kc_cli.problem.data import ProblemData
from kc_cli.problem.objectives import LEAST_RADIUS, OBJECTIVES
from kc_cli.problem.scorecard import Distribution, Scorecard
from kc_cli.reports.table import printable
from kc_cli.solving.selection import Selection

_SLIVER = 0.01  # of the weight
_NEAR_THE_RADIUS = 0.9  # evenly spread points on a plane have about 5% of their weight beyond this
_CAVEATS = {
    "exact": "",
    "estimates": " (an estimate)",
    "upper bounds": " (at most: not every item was measured against every center)",
}


def load_columns(selection: Selection, data: ProblemData) -> dict[str, list[str]]:
    if not (loads := selection.loads):
        return {}
    columns = {"items": [f"{load.items:,}" for load in loads]}
    if data.weights is not None:
        columns["weight"] = [f"{load.weight:,.10g}" for load in loads]
    if isinstance(data.capacities, np.ndarray):
        columns["capacity"] = [f"{limit:,.10g}" for limit in data.capacities[selection._indexes]]
    heading = "estimated farthest" if selection.estimated else "farthest"
    return columns | {heading: [_figure(load.radius, selection.estimated) for load in loads]}


def scorecard_facts(selection: Selection, data: ProblemData) -> dict[str, str | None]:
    card = selection.scorecard
    if card is None or card.mean is None or card.worst is None:
        return {}
    is_rough, is_weighted = selection.estimated, data.weights is not None
    items = counted(card.count, "item")
    of_whom = f"the {items} with a known distance" if card.unreached else f"all {items}"
    of_whom += " by weight" if is_weighted else ""
    worst_weight = f" (weight {card.worst_weight:,.10g})" if is_weighted else ""
    closest, caveat = card.closest_centers, _CAVEATS[card.basis]
    is_closest_listed = OBJECTIVES[selection.objective].is_sequence  # in the table of centers
    return {
        "mean distance": f"{_figure(card.mean, is_rough)}{caveat}, of {of_whom}",
        "percentiles": _percentiles(card, is_rough) + (caveat if is_rough else ""),
        "worst off": f"{printable(str(card.worst_item))}{worst_weight}, "
        f"at {_figure(card.worst, is_rough)}{caveat if is_rough else ''}",
        "not reached" if data.capacities is None else "with no center": _unreached(
            card, is_weighted, is_rough
        ),
        "single answers": _recorded(card.recorded) if card.recorded else None,
        "closest centers": None if closest is None or is_closest_listed else f"{closest:.6g} apart",
    }


def _figure(distance: float, is_rough: bool) -> str:
    return f"{distance:.4g}" if is_rough and distance < 1e4 else f"{distance:.6g}"


def _percentiles(figures: Distribution, is_rough: bool) -> str:
    assert figures.median is not None and figures.p95 is not None
    median, p95 = _figure(figures.median, is_rough), _figure(figures.p95, is_rough)
    return f"50% within {median}, 95% within {p95}"


def _unreached(card: Scorecard, is_weighted: bool, is_estimated: bool) -> str | None:
    if not card.unreached:
        return None
    weight = f", of weight {card.unreached_weight:,.10g}" if is_weighted else ""
    cause = ", or not measured" if is_estimated else ""
    return f"{counted(card.unreached, 'item')}{weight}{cause}"


def _recorded(answers: Distribution) -> str:
    """Single answers vary more than the items' means do, and a user may have been promised them."""
    return (
        f"{_percentiles(answers, True)}, the worst {answers.worst:.6g}, "
        f"of the {answers.count:,} between items and their centers"
    )


def sliver_note(selection: Selection, data: ProblemData) -> str | None:
    """Warn if the radius that was minimized is that of very few, and says little of the rest."""
    card, objective = selection.scorecard, OBJECTIVES[selection.objective]
    if objective.criterion is not LEAST_RADIUS or card is None or not card.worst:
        return None
    distances = selection._own_coverage.distances
    weights = np.ones(len(distances)) if data.weights is None else data.weights
    threshold = _NEAR_THE_RADIUS * card.worst
    share = weights[distances > threshold].sum() / data.total_weight
    if share >= _SLIVER:
        return None
    whole = "demand" if data.weights is None else "weight"
    return (
        f"a sliver decides this radius: only {100 * share:.2g}% of the {whole} is beyond "
        f"{threshold:.4g}. To plan for the rest, try --outliers {_SLIVER:.0%} or --objective mean."
    )
