"""The paper's confidence intervals, each at level delta' = delta / n^2."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from kc_cli.numerics.compiler_hints import nonnegative
from kc_cli.numerics.jit import Record, inline, kernel
from kc_cli.numerics.kl import BOUNDED, kl_bounds, kl_lower, kl_upper
from kc_cli.oracles.base import Oracle
from kc_cli.settings import Real, Settings

TUNED, LIL, GAUSSIAN_KL, BERNOULLI_KL = range(4)
_TABULATED = 1 << 14  # pulls


class KLParams(Settings):
    alpha: Real = Field(1.1, gt=1)
    k1: Real = Field(12.0, validate_default=True)

    @field_validator("k1")
    @classmethod
    def _sums_to_delta(cls, k1: float, info: ValidationInfo) -> float:
        least = 1 + 1 / (info.data.get("alpha", math.inf) - 1)
        if k1 <= least:
            raise ValueError(f"should be greater than 1 + 1 / (alpha - 1) = {least:g}")
        return k1


class Interval(NamedTuple):
    kind: int
    log_risk: float  # log(1 / delta'); for the KL kinds, log(k1 / delta')
    constant: float  # C_alpha, or for the KL kinds alpha
    variance: float
    on_root: bool  # bound the square root of the distance
    widths: np.ndarray  # a table of `_compute_width`, for small numbers of pulls


def radius_interval(
    oracle: Oracle, delta: float, name: str, c_alpha: float, on_root: bool = False
) -> Interval:
    kind = {"tuned": TUNED, "lil": LIL}[name]
    return _interval(kind, log_risk(oracle.n, delta), c_alpha, BOUNDED, on_root)


def kl_interval(oracle: Oracle, delta: float, params: KLParams) -> Interval:
    kind = BERNOULLI_KL if oracle.variance == BOUNDED else GAUSSIAN_KL
    risk = log_risk(oracle.n, delta) + math.log(params.k1)
    return _interval(kind, risk, params.alpha, oracle.variance, False)


def log_risk(n: int, delta: float) -> float:
    return 2 * math.log(n) - math.log(delta)


def _interval(kind: int, risk: float, constant: float, variance: float, on_root: bool) -> Interval:
    interval = Interval(kind, risk, constant, variance, on_root, np.empty(_TABULATED))
    _tabulate(interval)
    return interval


@kernel
def _tabulate(interval: Interval) -> None:
    interval.widths[0] = np.inf
    for pulls in range(1, len(interval.widths)):
        interval.widths[pulls] = _compute_width(interval, pulls)


@kernel
def _compute_width(interval: Interval, t: int) -> float:
    """Return the confidence radius after t pulls; for BERNOULLI_KL, the divergence allowed."""
    if interval.kind == TUNED:
        # log(1 + (1 + log t) / delta'), in a form that no delta overflows
        level = interval.log_risk + math.log(1 + math.log(t) + math.exp(-interval.log_risk))
        return math.sqrt(interval.constant * level / t)
    if interval.kind == LIL:
        beta = 2 * (math.log(125 * math.log(1.12 * t)) + interval.log_risk)
        return math.sqrt(2 * beta / t)
    level = (interval.log_risk + interval.constant * math.log(t)) / t
    return math.sqrt(2 * interval.variance * level) if interval.kind == GAUSSIAN_KL else level


@inline
def _width(interval: Interval, pulls: int) -> float:
    if pulls < len(interval.widths):
        return interval.widths[nonnegative(pulls)]
    return _compute_width(interval, pulls)


@inline
def on_scale(interval: Interval, distance: float) -> float:
    return math.sqrt(distance) if interval.on_root else distance


@inline
def update_bounds(interval: Interval, arm: Record, both: bool = False) -> None:
    """Update an arm's bounds from its estimate. Read the lower one through `lower_bound`.

    A KL bound costs a root search, so the lower one is computed lazily unless `both` is set.
    """
    width = _width(interval, arm.pulls)
    if interval.kind != BERNOULLI_KL:
        arm.lower, arm.upper = arm.estimate - width, arm.estimate + width
    elif both:
        arm.lower, arm.upper = kl_bounds(arm.estimate, width, arm.lower, arm.upper)
        arm.stale = False
    else:
        arm.upper, arm.stale = kl_upper(arm.estimate, width, arm.upper), True


@inline
def lower_bound(interval: Interval, arm: Record) -> float:
    if arm.stale:
        arm.lower = kl_lower(arm.estimate, _width(interval, arm.pulls), arm.lower)
        arm.stale = False
    return arm.lower


@inline
def least_lower(interval: Interval, box: np.ndarray) -> float:
    least = np.inf
    for i in range(len(box)):
        least = min(least, lower_bound(interval, box[i]))
    return least


@kernel
def box_interval(interval: Interval, box: np.ndarray) -> tuple[float, float]:
    """Return the bounds on a point's distance to the centers, as they are reported."""
    lower = upper = np.inf
    for i in range(len(box)):
        if box[i].pulls > 0 and not box[i].exact:
            update_bounds(interval, box[i])
        lower, upper = min(lower, lower_bound(interval, box[i])), min(upper, box[i].upper)
    return (max(lower, 0.0) ** 2, upper**2) if interval.on_root else (lower, upper)
