"""Points in a plane, or places on the Earth, with their centers and how far those reach."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from kc_cli.datasets import Dataset
from kc_cli.datasets.dataset import Positions
from kc_cli.datasets.instance import Instance, places
from kc_cli.datasets.metrics import EARTH_RADIUS_KM
from kc_cli.reports.pictures import caption, save
from kc_cli.selection import Selection

_MOST_DOTS = 300_000
_MOST_LABELS = 20
_BEARINGS = np.linspace(0, 2 * np.pi, 361)
_SQUARED = ("sqeuclidean", "mean_squared")
_NORMS = {"sqeuclidean": 2, "mean_squared": 2, "euclidean": 2, "manhattan": 1, "chebyshev": np.inf}


def can_be_mapped(instance: Instance | None) -> bool:
    if instance is None or instance.is_matrix:
        return False
    return instance.metric == "haversine" or instance.terms == 2


def save_map(selection: Selection, dataset: Dataset, instance: Instance, path: Path) -> None:
    figure = Figure(figsize=(10, 6) if instance.metric == "haversine" else (7, 6.5))
    figure.set_layout_engine("constrained")
    draw_map(figure.add_subplot(), selection, dataset, instance)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    save(figure, path)


def draw_map(axes: Axes, selection: Selection, dataset: Dataset, instance: Instance) -> None:
    assert selection.radius is not None
    radius, centers, on_earth = selection.radius, selection.centers, instance.metric == "haversine"
    points = places(dataset)[:, ::-1] if on_earth else instance.values
    x, y = points.T
    nearest, distances, _ = selection.coverage
    shown = slice(None, None, -(-len(points) // _MOST_DOTS))
    colors = colormaps["tab10"](np.arange(len(centers)) % 10)
    size = np.clip(20_000 / len(points), 0.3, 16)
    axes.scatter(
        x[shown], y[shown], s=size, c=colors[nearest[shown]], linewidths=0, rasterized=True
    )
    if on_earth or instance.metric in _NORMS:
        outlines = [
            _circle_on_earth(center, radius) if on_earth else center + _ball(instance, radius)
            for center in points[centers]
        ]
        axes.add_collection(LineCollection(outlines, colors=colors, linewidths=0.8))
    axes.scatter(
        x[centers], y[centers], s=np.clip(900 / len(centers), 6, 45), c="black", label="center"
    )
    farthest = distances.argmax()
    axes.scatter(
        x[farthest], y[farthest], s=90, c="none", edgecolors="black", label="farthest item"
    )
    if len(centers) <= _MOST_LABELS and not isinstance(dataset.names, Positions):
        for center in centers:
            text, place = caption(dataset.names[center], center), tuple(points[center])
            axes.annotate(text, place, (5, 5), textcoords="offset points", size=8, parse_math=False)
    _frame(axes, dataset, instance, points)
    proved = ", proved optimal" * (selection.optimal and selection.centers_lower_bound is None)
    what = f"{radius:,.0f} km" if on_earth and radius >= 100 else f"{radius:.4g}" + " km" * on_earth
    what = f"{'squared ' * (instance.metric in _SQUARED)}radius {what}"
    axes.set_title(f"{selection.objective}: {len(centers)} centers, {what}{proved}", size=11)


def _frame(axes: Axes, dataset: Dataset, instance: Instance, points: np.ndarray) -> None:
    axes.autoscale_view()
    if instance.metric == "haversine":
        (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
        axes.set(xlim=(max(left, -180), min(right, 180)), ylim=(max(low, -90), min(high, 90)))
        middle = (points[:, 1].min() + points[:, 1].max()) / 2
        axes.set_aspect(1 / max(np.cos(np.radians(middle)), 0.2))
        labels = ["longitude", "latitude"]
    else:
        axes.set_aspect("equal", adjustable="datalim")
        labels = [caption(name, place) for place, name in enumerate(dataset.columns or "xy")]
        if instance.values is not dataset.values and instance.metric in _NORMS:
            labels = [f"{label} (standardized)" for label in labels]
    axes.set_xlabel(labels[0], parse_math=False)
    axes.set_ylabel(labels[1], parse_math=False)


def _ball(instance: Instance, radius: float) -> np.ndarray:
    directions = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
    reach = (radius / instance.factor) ** (0.5 if instance.metric in _SQUARED else 1)
    norms = np.linalg.norm(directions, _NORMS[str(instance.metric)], axis=1, keepdims=True)
    return reach * directions / norms


def _circle_on_earth(center: np.ndarray, kilometres: float) -> np.ndarray:
    """Longitudes and latitudes, with a break where the circle crosses the date line."""
    (longitude, latitude), angle = np.radians(center), kilometres / EARTH_RADIUS_KM
    north = np.sin(angle) * np.cos(_BEARINGS)
    height = np.sin(latitude) * np.cos(angle) + np.cos(latitude) * north
    outward = np.cos(latitude) * np.cos(angle) - np.sin(latitude) * north
    east = np.degrees(longitude + np.arctan2(np.sin(angle) * np.sin(_BEARINGS), outward))
    outline = np.column_stack([(east + 180) % 360 - 180, np.degrees(np.arcsin(height.clip(-1, 1)))])
    return np.insert(outline, 1 + np.flatnonzero(abs(np.diff(outline[:, 0])) > 180), np.nan, 0)
