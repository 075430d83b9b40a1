"""Maps of points in a plane or places on the Earth, with the centers and their radius."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from kc_cli.datasets.dataset import Positions
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.metrics import EARTH_RADIUS_KM
from kc_cli.datasets.roads import Roads
from kc_cli.datasets.systems import DEGREES, Places
from kc_cli.errors import counted
from kc_cli.problem.data import ProblemData
from kc_cli.problem.objectives import OBJECTIVES
from kc_cli.reports import plots
from kc_cli.solving.selection import Selection

_HEIGHT = 6.5  # inches, as are the widths
_LEAST_WIDTH = 7.5  # for the title and the legend
_MOST_WIDTH = 10
_MOST_DOTS = 300_000
_MOST_LABELS = 20
_MOST_COLORED = 1000  # centers whose colors are chosen to differ from their neighbors'
_POINTS_PER_PATH = 30_000  # the renderer fails on much longer ones
_ROAD, _CUT_OFF = "#b4bac1", "#f0c36d"
_LEAST_SAVING = 45  # degrees of width that cutting the map away from the date line must save
_BEARINGS = np.linspace(0, 2 * np.pi, 361)
_SQUARED = ("sqeuclidean", "mean_squared")
_NORMS = {"sqeuclidean": 2, "mean_squared": 2, "euclidean": 2, "manhattan": 1, "chebyshev": np.inf}
_COLORS = np.delete(colormaps["tab10"](np.arange(10)), 3, axis=0)  # red is for the outliers


def can_be_mapped(instance: Instance) -> bool:
    return instance.has_coordinates and (instance.metric == "haversine" or instance.terms == 2)


def map_of(selection: Selection, data: ProblemData, instance: Instance) -> Figure:
    assert selection.radius is not None
    on_earth = bool(data.roads.nodes.system) if data.roads else instance.metric == "haversine"
    items, sites = _coordinates(data, instance)
    west = western_edge(np.append(items[:, 0], sites[:, 0])) if on_earth else 0.0
    for points in (items, sites) if on_earth else ():
        points[:, 0] = (points[:, 0] - west) % 360 + west
    chosen = data.sites.indexes_of(selection.centers)
    centers, colors = sites[chosen], _colors_for(sites[chosen])

    figure = Figure(figsize=(_LEAST_WIDTH, _HEIGHT), layout="constrained")
    axes = figure.add_subplot()
    _draw_items(axes, selection, data, items, colors)
    if data.are_apart and len(others := np.delete(sites, chosen, axis=0)):
        (x, y), size = _thinned(others).T, np.clip(3000 / len(others), 2, 28)
        axes.scatter(
            x, y, size, "none", marker="s", edgecolors="#57606a", linewidths=0.6, label="other site"
        )
    if instance.metric == "haversine" or instance.metric in _NORMS:
        outlines = [
            _circle_on_earth(center, selection.radius, west)
            if on_earth
            else center + _ball(instance, selection.radius)
            for center in centers
        ]
        axes.add_collection(LineCollection(outlines, colors=colors, linewidths=0.8))
    size, marker = np.clip(900 / len(centers), 6, 45), "s" if data.are_apart else "o"
    axes.scatter(centers[:, 0], centers[:, 1], 1.8 * size, "black", marker=marker, label="center")
    axes.scatter(centers[:, 0], centers[:, 1], 0.6 * size, colors, marker=marker, linewidths=0)
    if len(centers) <= _MOST_LABELS and not isinstance(data.sites.names, Positions):
        halo = withStroke(linewidth=2.5, foreground="white")
        for name, position, place in zip(selection.names, selection.centers, centers, strict=True):
            label = plots.label(name, position)
            text = axes.annotate(label, place, (5, 5), textcoords="offset points")
            text.set(size=8, parse_math=False, path_effects=[halo])
    axes.autoscale_view()
    if data.roads:
        _draw_roads(axes, data.roads, west)
    if on_earth:
        width = _HEIGHT / _frame_earth(axes, items[:, 1], west)
        figure.set_figwidth(np.clip(width, _LEAST_WIDTH, _MOST_WIDTH))
    else:
        raw = data.dataset.values[data.rows_of_items()[0]]
        headers = () if data.roads else data.dataset.columns
        _frame_plane(axes, headers, instance.metric in _NORMS and any(items[0] != raw))
    axes.set_title(_title(selection, data, instance), size=10, parse_math=False, wrap=True)
    figure.legend(loc="outside lower center", ncols=3 if data.roads else 4, frameon=False)
    return figure


def _coordinates(data: ProblemData, instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and y coordinates of the items and of the sites."""
    if instance.metric != "haversine" and not data.roads:
        items = instance.item_points(np.arange(len(instance)))
        sites = instance.site_points(instance.every_site)
        return instance.values[items], instance.values[sites]
    of_items, of_sites = data.places(instance.metric)
    assert of_items and of_sites
    system = data.roads.nodes.system if data.roads else DEGREES
    return _on_map(of_items.assuming(system)), _on_map(of_sites.assuming(system))


def _on_map(places: Places) -> np.ndarray:
    return np.array(places.in_degrees().xy if places.system else places.xy)


def _colors_for(centers: np.ndarray) -> np.ndarray:
    """Take the colors in turn, and then for each center the one whose nearest use is farthest."""
    colors = np.arange(len(centers)) % len(_COLORS)
    for slot in range(len(_COLORS), min(len(centers), _MOST_COLORED)):
        nearest = np.full(len(_COLORS), np.inf)
        np.minimum.at(nearest, colors[:slot], np.square(centers[:slot] - centers[slot]).sum(axis=1))
        colors[slot] = nearest.argmax()
    return _COLORS[colors]


def _draw_roads(axes: Axes, roads: Roads, west: float) -> None:
    """Draw the roads under all else, within the frame that the places have set."""
    xy, road_of = _on_map(roads.nodes._replace(xy=roads.course.xy)), roads.course.road_of
    is_break = np.diff(road_of, prepend=0) != 0
    if roads.nodes.system:
        xy[:, 0] = (xy[:, 0] - west) % 360 + west
        is_break[1:] |= abs(np.diff(xy[:, 0])) > 180
    is_used = np.isin(roads.course.ends, roads.main_piece).min(axis=1)[road_of]
    width = np.clip(100 / len(roads.edges) ** 0.5, 0.1, 0.8)
    style = {"linewidth": width, "zorder": 0, "rasterized": len(xy) > _MOST_DOTS}
    for is_drawn, color, label in (is_used, _ROAD, "road"), (~is_used, _CUT_OFF, "road not used"):
        path = np.insert(xy[is_drawn], np.flatnonzero(is_break[is_drawn]), np.nan, axis=0)
        for first in range(0, len(path), _POINTS_PER_PATH):
            x, y = path[first : first + _POINTS_PER_PATH + 1].T
            name = "" if first else label
            axes.plot(x, y, color=color, label=name, scalex=False, scaley=False, **style)


def western_edge(longitudes: np.ndarray) -> float:
    """Return the longitude at which to cut the map: the date line, or a much wider gap."""
    ordered = np.unique((longitudes + 180) % 360 - 180)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(gaps.argmax())
    if gaps[widest] < gaps[-1] + _LEAST_SAVING:
        widest = len(gaps) - 1
    return float(ordered[widest] + gaps[widest] / 2 - 360)


def _thinned(values: np.ndarray) -> np.ndarray:
    return values[:: -(-len(values) // _MOST_DOTS) or 1]


def _draw_items(
    axes: Axes, selection: Selection, data: ProblemData, points: np.ndarray, colors: np.ndarray
) -> None:
    """Draw the items in their center's color, with areas that grow with their weights."""
    nearest, distances = selection._own_coverage[:2]
    sizes = np.full(len(points), np.clip(20_000 / len(points), 0.3, 16))
    if data.weights is not None:
        sizes *= np.clip(data.weights / data.weights.mean(), 0.15, 12)
    outliers = data.items.indexes_of(selection.outliers)
    served = np.delete(np.arange(len(points)), outliers)
    shown, (x, y) = _thinned(served), points.T
    axes.scatter(
        x[shown], y[shown], sizes[shown], colors[nearest[shown]], linewidths=0, rasterized=True
    )
    if len(shown := _thinned(outliers)):
        size, alpha = float(np.clip(6000 / len(outliers), 2, 30)), 1 if len(shown) < 200 else 0.5
        label = f"left out: {counted(len(outliers), 'item')}"
        crosses = axes.scatter(x[shown], y[shown], size, plots.LEFT_OUT, marker="x", label=label)
        crosses.set(linewidth=0.8, alpha=alpha)
    if len(served) and not OBJECTIVES[selection.objective].maximizes_coverage:
        far = served[distances[served].argmax()]
        label = "farthest item served" if len(outliers) else "farthest item"
        axes.scatter(x[far], y[far], s=90, c="none", edgecolors="black", label=label)


def _title(selection: Selection, data: ProblemData, instance: Instance) -> str:
    radius = selection.radius or 0.0
    length = f"{radius:,.0f}" if radius >= 1000 else f"{radius:.4g}"
    label = "squared radius" if instance.metric in _SQUARED else "radius"
    unit = " km" if instance.metric == "haversine" else ""
    unit = f" ({plots.label(data.roads.unit, 0)})" if data.roads else unit
    facts = [counted(len(selection.centers), "center"), f"{label} {length}{unit}"]
    if selection.mean_lower_bound is not None:
        facts.append(f"mean {selection.mean_distance:.4g}")
    if selection.outliers and selection.covered is not None and selection.total_weight:
        facts.append(f"{selection.covered:,.10g} of {selection.total_weight:,.10g} covered")
    if selection.optimal:
        proved = "optimal" if selection.centers_lower_bound is None else "fewest"
        facts.append(f"proved {proved if selection.mean_lower_bound is None else 'the least mean'}")
    return f"{selection.objective}: {', '.join(facts)}"


def _frame_earth(axes: Axes, latitudes: np.ndarray, west: float) -> float:
    """Set the limits, aspect and labels of a map of the Earth. Return its height over width."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    axes.set(xlim=(max(left, west), min(right, west + 360)), ylim=(max(low, -90), min(high, 90)))
    middle = (latitudes.min() + latitudes.max()) / 2
    axes.set_aspect(stretch := 1 / max(np.cos(np.radians(middle)), 0.2))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]))  # its labels are long
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{180 - (180 - x) % 360:.8g}"))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel="longitude", ylabel="latitude")
    return stretch * axes.get_data_ratio()


def _frame_plane(axes: Axes, headers: Sequence[str], is_standardized: bool) -> None:
    axes.set_aspect("equal", adjustable="datalim")
    suffix = " (standardized)" if is_standardized else ""
    x, y = (plots.label(name, at) + suffix for at, name in enumerate(headers or "xy"))
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)


def _ball(instance: Instance, radius: float) -> np.ndarray:
    directions = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
    reach = (radius / instance.factor) ** (0.5 if instance.metric in _SQUARED else 1)
    norms = np.linalg.norm(directions, _NORMS[str(instance.metric)], axis=1, keepdims=True)
    return reach * directions / norms


def _circle_on_earth(center: np.ndarray, kilometres: float, west: float = -180) -> np.ndarray:
    """Return a circle's longitudes and latitudes, with a break where it crosses the map's edge."""
    (longitude, latitude), angle = np.radians(center), kilometres / EARTH_RADIUS_KM
    north = np.sin(angle) * np.cos(_BEARINGS)
    height = np.sin(latitude) * np.cos(angle) + np.cos(latitude) * north
    outward = np.cos(latitude) * np.cos(angle) - np.sin(latitude) * north
    east = np.degrees(longitude + np.arctan2(np.sin(angle) * np.sin(_BEARINGS), outward))
    latitudes = np.degrees(np.arcsin(height.clip(-1, 1)))
    outline = np.column_stack([(east - west) % 360 + west, latitudes])
    return np.insert(outline, 1 + np.flatnonzero(abs(np.diff(outline[:, 0])) > 180), np.nan, 0)
