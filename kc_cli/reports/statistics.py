"""Means of query counts, with their 95% intervals."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist, fmean, geometric_mean, stdev
from typing import NamedTuple

from kc_cli.experiments.rows import Row


@cache
def t_quantile(freedom: int, level: float = 0.95) -> float:
    """Return the two-sided critical value of Student's t at the confidence `level`."""
    if freedom > 1000:
        z = NormalDist().inv_cdf((1 + level) / 2)
        return z + (z**3 + z) / (4 * freedom)
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _t_mass(angle, freedom) < level else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def _t_mass(angle: float, freedom: int) -> float:
    """P(|T| < sqrt(freedom) tan(angle)), a finite series for whole degrees of freedom."""
    odd = freedom % 2
    term, total = math.cos(angle) ** odd, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / math.pi * (angle + math.sin(angle) * total) if odd else math.sin(angle) * total


def margin(values: Sequence[float]) -> float:
    """Half the width of the 95% interval for the mean; NaN for a single value."""
    if len(values) < 2:
        return math.nan
    return t_quantile(len(values) - 1) * stdev(values) / math.sqrt(len(values))


class Counts(NamedTuple):
    """The query counts and outcomes of one setting's runs, without those that failed."""

    queries: list[int]
    matches: int
    cut_off: int  # runs stopped by their budget; with any, the mean is only a lower bound
    seconds: float  # the mean time of a run

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Counts":
        rows = [row for row in rows if row["status"] != "error"]
        return cls(
            queries=[row["queries"] for row in rows],
            matches=sum(row["matches_greedy"] for row in rows),
            cut_off=sum(row["status"] == "budget" for row in rows),
            seconds=fmean([row["seconds"] or 0.0 for row in rows] or [math.nan]),
        )

    @property
    def runs(self) -> int:
        return len(self.queries)

    @property
    def mean(self) -> float:
        return fmean(self.queries or [math.nan])

    @property
    def margin(self) -> float:
        return math.nan if self.cut_off else margin(self.queries)

    def text(self, unit: float = 1) -> str:
        if not self.runs:
            return "-"
        mean = self.mean / unit
        decimals = 0 if unit == 1 or mean >= 100 else 1 if mean >= 10 else 2
        if self.cut_off:
            return f"≥ {mean:,.{decimals}f}"
        if not self.margin > 0:
            return f"{mean:,.{decimals}f}"
        if unit > 1:  # enough to show the margin's first digit
            decimals = max(decimals, -math.floor(math.log10(self.margin / unit)))
        return f"{mean:,.{decimals}f} ± {self.margin / unit:,.{decimals}f}"


def is_less(first: Counts, second: Counts, level: float = 0.95) -> bool:
    """Whether Welch's test finds the first mean lower. A lower bound is never found lower."""
    if first.cut_off or min(first.runs, second.runs) < 2:
        return False
    data = [(stdev(c.queries) ** 2 / c.runs, c.runs - 1) for c in (first, second)]
    variance = sum(share for share, _ in data)
    if variance == 0:
        return first.mean < second.mean
    freedom = variance**2 / sum(share**2 / degrees for share, degrees in data)
    return second.mean - first.mean > t_quantile(max(1, int(freedom)), level) * math.sqrt(variance)


def geometric(values: Sequence[float]) -> float:
    return geometric_mean(values) if values and min(values) > 0 else math.nan
