"""What a plan does for all the items, whatever the objective and whatever that left out.

The figures are by weight, so an item of weight 0 enters none of them. Nor does an item whose
distance is infinite or unknown, which is counted apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kc_cli.numerics.whole_units import in_whole_units

Basis = Literal["exact", "estimates", "upper bounds"]


@dataclass(frozen=True)
class Distribution:
    """A summary of distances. The figures are None if there is no distance to summarize.

    A percentile is the least distance with at least that share of the weight within it.
    """

    count: int
    mean: float | None = None
    median: float | None = None
    p95: float | None = None
    worst: float | None = None


@dataclass(frozen=True)
class Scorecard(Distribution):
    """The distances from the items to their centers. `count` is of the items that have one."""

    worst_item: str | None = None
    worst_weight: float | None = None
    unreached: int = 0
    """How many items no center reaches, or have no measurement. The figures leave them out."""
    unreached_weight: float = 0.0
    closest_centers: float | None = None
    """The least distance between two centers, where sites are items and distances are at hand."""
    basis: Basis = "exact"
    """What the distances are: "upper bounds" if an item was not measured against every center."""
    recorded: Distribution | None = None
    """Of the single measurements between items and their centers, rather than of their means."""


@dataclass(frozen=True)
class Load:
    """What one center serves: its number of items, their weight, and their greatest distance."""

    items: int
    weight: float
    radius: float


def distribution(distances: np.ndarray, weights: np.ndarray | None) -> Distribution:
    is_counted = _are_counted(distances, weights)
    count = int(np.isfinite(distances).sum())
    if not is_counted.any():
        return Distribution(count)
    values, shares = distances[is_counted], None if weights is None else weights[is_counted]
    units = _units(shares, len(values))
    median, p95, worst = _percentiles(values, units, (50, 95, 100))
    mean = float((units / units.sum() * values).sum())
    return Distribution(count, min(mean, worst), median, p95, worst)


def scorecard(distances: np.ndarray, weights: np.ndarray | None, names: Sequence[str]) -> Scorecard:
    """Summarize each item's distance to its center. Of equally far items, the first is worst."""
    figures, is_unreached = distribution(distances, weights), ~np.isfinite(distances)
    worst = int(np.where(_are_counted(distances, weights), distances, -np.inf).argmax())
    has_worst = figures.worst is not None
    weights = np.ones(len(distances)) if weights is None else weights
    return Scorecard(
        **vars(figures),
        worst_item=names[worst] if has_worst else None,
        worst_weight=float(weights[worst]) if has_worst else None,
        unreached=int(is_unreached.sum()),
        unreached_weight=float(weights[is_unreached].sum()),
    )


def loads(
    nearest: np.ndarray, distances: np.ndarray, weights: np.ndarray | None, centers: int
) -> list[Load]:
    """Sum up each center's items. `nearest` holds each item's index in the list of centers."""
    is_reached, is_counted = np.isfinite(distances), _are_counted(distances, weights)
    items = np.bincount(nearest[is_reached], minlength=centers)
    totals, radii = items.astype(float), np.zeros(centers)
    if weights is not None:
        units, scale = in_whole_units(weights, float(weights.sum()))
        totals = np.bincount(nearest[is_reached], units[is_reached], centers) / scale
    np.maximum.at(radii, nearest[is_counted], distances[is_counted])
    return list(map(Load, items.tolist(), totals.tolist(), radii.tolist()))


def _are_counted(distances: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    return np.isfinite(distances) if weights is None else np.isfinite(distances) & (weights > 0)


def _units(weights: np.ndarray | None, count: int) -> np.ndarray:
    """Convert weights to whole numbers, so that rounding cannot move a percentile by an item."""
    if weights is None:
        return np.ones(count, np.int64)
    return in_whole_units(weights, float(weights.sum()))[0].astype(np.int64)


def _percentiles(values: np.ndarray, units: np.ndarray, percents: Sequence[int]) -> list[float]:
    order = np.argsort(values)
    within = units[order].cumsum()
    needed = [-(-int(within[-1]) * percent // 100) for percent in percents]
    return values[order[within.searchsorted(needed)]].tolist()
