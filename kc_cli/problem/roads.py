"""Joining the items and the sites to the roads, and saying what that did to them."""

import re
from dataclasses import replace

import numpy as np

from kc_cli.datasets.roads import Roads, ground_lengths
from kc_cli.datasets.systems import Places, is_geographic, name_of
from kc_cli.errors import InputError, counted, some_of
from kc_cli.inputs import ReadOptions
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.notices import Subject
from kc_cli.inputs.roads import read_roads
from kc_cli.problem.data import ProblemData
from kc_cli.problem.request import Request

_LONG_EDGE = 0.95  # a quantile; a place twice as far from a node as that is far from the roads
_LEAST_OUTSIDE_KM = 5.0
_LEAST_SHARE = 0.75  # of the nodes in the main piece; with fewer, the notice is a warning
_GAIN_BY_SWAPPING = 10
# Other options of reading do not reach the roads, and --road-cost is no key of `dataset`.
_IDLE_ADVICE = re.compile(r"; [^;]*--(?:header|ignore|missing)[^;]*| \(dataset\.road_cost\)")


class _Report(Subject):
    def __init__(self, request: Request) -> None:
        is_a_path = isinstance(request.roads, str) or hasattr(request.roads, "__fspath__")
        self.source = str(request.roads) if is_a_path else "'roads'"


def roads_for(data: ProblemData, request: Request, options: ReadOptions) -> Roads:
    """Read the roads, and say how much of them is used."""
    items, sites = _places(data)
    shared = ReadOptions(encoding=options.encoding, decimal=options.decimal, crs=options.crs)
    stated = request.roads, request.nodes, request.road_cost, request.travel
    try:
        roads = read_roads(*stated, shared, items.system or sites.system)
    except InputError as error:
        raise InputError(_IDLE_ADVICE.sub("", str(error))) from None
    used, linked = len(roads.main_piece), len(np.unique(roads.ends))
    report, ways = _Report(request), "one-way" if roads.travel else "two-way"
    if used < 2:
        raise report.refusal("no two nodes reach each other; for two-way roads, leave out --travel")
    text = f"read as {ways} roads between {linked:,} nodes"
    if used < linked:
        text += (
            f". {linked - used:,} of them ({1 - used / linked:.1%}) lie outside the largest piece "
            "in which all reach each other, and are not used"
        )
    if used >= _LEAST_SHARE * linked:
        report.remark(f"{text}.")
    else:
        report.notice(f"{text}; {_how_to_join(request)}.")
    return roads


def _how_to_join(request: Request) -> str:
    causes = ["roads may be missing"]
    if request.nodes is None:
        causes = [
            "lines that only cross are not joined, so split them, as QGIS's Split with lines does"
        ]
    if request.travel:
        causes.append(
            "under --travel, every road is one-way unless a column 'oneway' says otherwise"
        )
    return "; and ".join(causes)


def on_roads(data: ProblemData, roads: Roads, request: Request) -> ProblemData:
    """Say how far the places move to reach the roads, and refuse those that are not near them."""
    items, sites = _places(data)
    _check_side(items, data.items, roads, request)
    if data.are_apart:
        _check_side(sites, data.sites, roads, request)
    return replace(data, roads=roads)


def _places(data: ProblemData) -> tuple[Places, Places]:
    items, sites = data.places()
    if not (items and sites):
        raise InputError(
            "--roads needs items and sites that are places: a geometry, or two columns headed "
            "'lat' and 'lon', or 'x' and 'y'; name other columns with --column, x first"
        )
    return items, sites


def _check_side(places: Places, side: NameIndex, roads: Roads, request: Request) -> None:
    report, on_earth = _Report(request), roads.nodes.system is not None

    def shown(length: float) -> str:
        if not on_earth:
            return f"{length:.3g}"
        return f"{1000 * length:.0f} m" if length < 1 else f"{length:,.{2 * (length < 100)}f} km"

    def named(is_chosen: np.ndarray) -> str:
        order = np.argsort(-stretches, kind="stable")[: is_chosen.sum()].tolist()
        return some_of([f"{side.names[i]} ({shown(stretches[i])})" for i in order], 5)

    is_flat = not places.system and abs(places.xy).max() > 360
    if is_flat and roads.nodes.system and is_geographic(roads.nodes.system):
        raise report.refusal(
            f"the roads are in degrees, and the {side.noun}s in an unknown coordinate system; "
            "name it with --crs (dataset.crs)"
        )
    if not places.system and (system := places.assuming(roads.nodes.system).system):
        report.remark(
            f"the {side.noun}s name no coordinate system, so it is taken to be {name_of(system)}"
        )
    _, stretches = roads.nearest_nodes(places)
    (tails, heads), vectors = roads.ends[:: 1 + len(roads.ends) // 100_000].T, roads.vectors
    far = 2 * np.quantile(ground_lengths(vectors[tails] - vectors[heads]), _LONG_EDGE)
    (extent,) = ground_lengths(np.ptp(vectors[roads.main_piece], axis=0)[None])
    is_outside = stretches > max(extent, _LEAST_OUTSIDE_KM * on_earth)
    if (typical := np.median(stretches)) > far and _fit_swapped(places, roads, stretches):
        is_outside = stretches > far
    if is_outside.any():
        advice = "leave them out, or give roads that reach them"
        if _fit_swapped(places._replace(xy=places.xy[is_outside]), roads, stretches[is_outside]):
            advice = "their two coordinates seem to be swapped"
        elif roads.are_by_other_pieces(places, stretches)[is_outside].all():
            advice = _how_to_join(request)
        raise report.refusal(
            f"far outside the roads in use: {int(is_outside.sum()):,} of "
            f"{counted(len(side), side.noun)}, {named(is_outside)}; {advice}"
        )
    if side.noun == "item" and 2 * (
        cut_off := roads.are_by_other_pieces(places, stretches).sum()
    ) > len(side):
        raise report.refusal(
            f"{cut_off:,} of the {len(side):,} items are by roads that are cut off from the "
            f"largest piece; {_how_to_join(request)}"
        )
    report.remark(
        f"the {side.noun}s are moved to their nearest nodes, by {shown(typical)} at the median and "
        f"{shown(stretches.max())} at most. That is not counted as travel."
    )
    if (is_far := stretches > far).any():
        count = counted(int(is_far.sum()), side.noun)
        report.notice(f"over {shown(far)} from the roads in use: {count}, {named(is_far)}")


def _fit_swapped(places: Places, roads: Roads, stretches: np.ndarray) -> bool:
    try:
        _, swapped = roads.nearest_nodes(places._replace(xy=places.xy[:, ::-1]))
    except InputError:
        return False
    return bool(_GAIN_BY_SWAPPING * np.median(swapped) < np.median(stretches))
