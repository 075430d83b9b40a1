"""The table that `kc bounds` prints for one instance."""

import math
from collections.abc import Sequence

from kc_cli.experiments.rows import Row
from kc_cli.reports.table import ReportTable, show

_FIGURES = {
    "theorem_1": "Theorem 1 (lower bound for sampling with replacement, on the data binarized)",
    "theorem_2": "Theorem 2 (sum for DS-UCB with c = 1; a figure of hardness)",
    "theorem_4": "Theorem 4 (sum of T*; times log(1 / delta) as delta -> 0)",
    "lower_bound": "Lower bound on queries (T* of the hardest stage, times log(1 / 2.4 delta))",
    "predicted_ns_tands": "Predicted queries of NS-TandS",
    "predicted_ns_ts": "Predicted queries of NS-TS",
    "predicted_random": "Predicted queries of Random Sampling",
}
_NAMING = ("oracle", "noise_variance", "n", "k", "instance_seed", "delta")


def _queries(count: float) -> str:
    return "infinite, as the instance has a tie" if math.isinf(count) else f"{count:,.0f}"


def bounds_table(problem: Row, stages: Sequence[Sequence[float | None]]) -> ReportTable:
    """Tabulate a problem's bounds. A stage is a center, its distance, gap and T* (or None)."""
    width = 5 if "theorem_4" in problem else 4
    lines = [
        [str(p), str(center), *(f"{value:.6g}" for value in values if value is not None)]
        for p, (center, *values) in enumerate(stages, 1)
    ]
    named = (f"{key} = {show(problem[key])}" for key in _NAMING if problem.get(key) is not None)
    return ReportTable(
        f"{problem['dataset']}: {', '.join(named)}",
        ["stage", "center", "distance", "gap", "T*"][:width],
        lines,
        [f"{label}: {_queries(problem[key])}" for key, label in _FIGURES.items() if key in problem],
    )
