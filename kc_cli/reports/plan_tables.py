"""The two tables of a plan: a row for each item, and a row for each center."""

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from kc_cli.datasets.systems import Places
from kc_cli.problem.data import ProblemData
from kc_cli.reports.table_files import PLACE, PlanTable
from kc_cli.solving.selection import Selection

Solved = Sequence[tuple[Selection, ProblemData]]  # one selection, or one for each group
_Row = dict[str, Any]

_OF_ITEMS = {"position": int, "name": str, "center_position": int, "center": str, "distance": float}
_FURTHER_OF_ITEMS = {
    "weight": float,
    "outlier": bool,
    "group": str,
    PLACE: tuple,
    "second_center": str,
    "second_distance": float,
}
_OF_CENTERS = {"position": int, "name": str, "items": int, "weight": float, "radius": float}
_FURTHER_OF_CENTERS = {"capacity": float, "group": str, PLACE: tuple}


def assignments_table(solved: Solved, shows_outliers: bool) -> PlanTable:
    """List the items in the order of the input, so that the table can be pasted beside that."""
    rows = [row for own in solved for row in _assignments(*own, shows_outliers)]
    rows.sort(key=itemgetter("position"))
    return _table("assignments", rows, _OF_ITEMS, _FURTHER_OF_ITEMS, _places(*solved[0])[0])


def centers_table(solved: Solved) -> PlanTable:
    rows = [row for own in solved for row in _centers(*own)]
    return _table("centers", rows, _OF_CENTERS, _FURTHER_OF_CENTERS, _places(*solved[0])[1])


def _table(
    name: str, rows: list[_Row], always: _Row, further: _Row, places: Places | None
) -> PlanTable:
    types = always | {column: kind for column, kind in further.items() if column in rows[0]}
    columns = {column: [row.get(column) for row in rows] for column in types}
    return PlanTable(name, columns, types, places and places.system)


def _places(selection: Selection, data: ProblemData) -> list[Places | None]:
    sides = data.places(selection._instance.metric if selection._instance else None)
    system = data.roads.nodes.system if data.roads else None
    return [side and side.assuming(system) for side in sides]


def _assignments(selection: Selection, data: ProblemData, shows_outliers: bool) -> list[_Row]:
    """An outlier keeps its nearest center, unless none reaches it or has room."""
    items, outliers, (places, _) = data.items, set(selection.outliers), _places(selection, data)
    nearest, distances, _ = selection._own_coverage
    rows = []
    for index, position in enumerate(items.positions_of(range(len(items)))):
        row: _Row = {"position": position, "name": items.names[index]}
        if math.isfinite(distances[index]):  # it is NaN for an item with no measurement
            row["center_position"] = selection.centers[nearest[index]]
            row["center"] = selection.names[nearest[index]]
            row["distance"] = float(distances[index])
        if data.weights is not None:
            row["weight"] = float(data.weights[index])
        if shows_outliers:
            row["outlier"] = position in outliers
        if second := selection._second:
            has_one = math.isfinite(second.distances[index])
            row["second_center"] = selection.names[second.nearest[index]] if has_one else None
            row["second_distance"] = float(second.distances[index]) if has_one else None
        rows.append(row | _whereabouts(selection, places, index))
    return rows


def _centers(selection: Selection, data: ProblemData) -> list[_Row]:
    (_, places), loads, rows = _places(selection, data), selection.loads, []
    for slot, index in enumerate(selection._indexes):
        row: _Row = {"position": selection.centers[slot], "name": selection.names[slot]}
        row |= vars(loads[slot]) if loads else {}
        if (capacities := data.capacities) is not None:
            row["capacity"] = float(
                capacities if isinstance(capacities, float) else capacities[index]
            )
        rows.append(row | _whereabouts(selection, places, index))
    return rows


def _whereabouts(selection: Selection, places: Places | None, index: int) -> _Row:
    group = {} if selection.group is None else {"group": selection.group}
    return group | ({PLACE: tuple(places.xy[index].tolist())} if places else {})
