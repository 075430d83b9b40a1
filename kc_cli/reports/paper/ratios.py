"""Ratios of two algorithms' queries, over runs on the same problems."""

import math
from collections.abc import Sequence
from operator import itemgetter
from statistics import fmean
from typing import NamedTuple

from kc_cli.experiments.rows import Row
from kc_cli.reports.grouping import grouped
from kc_cli.reports.statistics import t_quantile

Size = tuple[int, int]  # n and k
# A row has these only where they are not at their default.
_VARIANTS = ("tracking", "weights", "statistic", "posterior")


class Ratio(NamedTuple):
    """A geometric mean over problems. A run stopped by its budget counts as that budget."""

    problems: int
    log_mean: float
    log_error: float  # its standard error
    dof: int
    too_low: int  # the problems in which the first algorithm was stopped
    too_high: int  # those in which the second was

    @property
    def mean(self) -> float:
        return math.exp(self.log_mean)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        if not self.dof:
            return 0.0, math.inf
        margin = t_quantile(self.dof, level) * self.log_error
        return (
            0.0 if self.too_high else math.exp(self.log_mean - margin),
            math.inf if self.too_low else math.exp(self.log_mean + margin),
        )

    def text(self, decimals: int = 2) -> str:
        if self.too_low and self.too_high:
            return "-"
        if self.too_low or self.too_high or not self.dof:
            sign = "≥ " if self.too_low else "≤ " if self.too_high else ""
            return f"{sign}{self.mean:.{decimals}f}"
        low, high = self.interval()
        return f"{self.mean:.{decimals}f} ({low:.{decimals}f} to {high:.{decimals}f})"


def runs_of(rows: Sequence[Row], algorithm: str, **settings: object) -> list[Row]:
    """Select the runs with these settings that did not fail. Unnamed variants are the default."""
    wanted = dict.fromkeys(_VARIANTS) | settings | {"algorithm": algorithm}
    return [
        row
        for row in rows
        if row["status"] != "error" and all(row.get(key) == wanted[key] for key in wanted)
    ]


def _by_problem(runs: Sequence[Row]) -> dict[tuple[int, int, int], list[Row]]:
    """Group runs by n, k and seed. In a table of one instance, the repetition is the seed."""
    seed = "instance_seed" if len({run["instance_seed"] for run in runs}) > 1 else "repetition"
    return grouped(runs, itemgetter("n", "k", seed))


def _mean_log(runs: Sequence[Row]) -> float:
    return fmean(math.log(run["queries"]) for run in runs)


def ratio(first: Sequence[Row], second: Sequence[Row]) -> Ratio:
    """Compare queries. Errors are clustered by seed, since a seed's sizes share their items."""
    above, below = _by_problem(first), _by_problem(second)
    logs = {key: _mean_log(above[key]) - _mean_log(below[key]) for key in above if key in below}
    mean = fmean(logs.values()) if logs else math.nan
    residuals: dict[int, float] = {}
    for (_, _, seed), value in logs.items():
        residuals[seed] = residuals.get(seed, 0.0) + value - mean
    dof = max(0, len(residuals) - 1)
    squares = sum(residual**2 for residual in residuals.values())
    return Ratio(
        problems=len(logs),
        log_mean=mean,
        log_error=math.sqrt(squares * (dof + 1) / dof) / len(logs) if dof else math.inf,
        dof=dof,
        too_low=sum(any(run["status"] == "budget" for run in above[key]) for key in logs),
        too_high=sum(any(run["status"] == "budget" for run in below[key]) for key in logs),
    )


def ratios_by_size(first: Sequence[Row], second: Sequence[Row]) -> dict[Size, Ratio]:
    above, below = (grouped(runs, itemgetter("n", "k")) for runs in (first, second))
    found = {size: ratio(above[size], below.get(size, [])) for size in sorted(above)}
    return {size: value for size, value in found.items() if value.problems}
