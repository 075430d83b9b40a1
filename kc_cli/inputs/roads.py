"""Reading roads: lines whose coinciding ends are joined, or edges between the nodes of a file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kc_cli.datasets.coordinates import located
from kc_cli.datasets.roads import Course, Roads, Travel, as_vectors, ground_lengths
from kc_cli.datasets.systems import DEGREES, Places, is_geographic, name_of
from kc_cli.errors import counted
from kc_cli.inputs.guessing import vocabulary
from kc_cli.inputs.guessing.evidence import with_decimal_mark
from kc_cli.inputs.guessing.packed_cells import geometry_columns
from kc_cli.inputs.guessing.pair_checks import reverse_of
from kc_cli.inputs.loading import open_table, read_table
from kc_cli.inputs.notices import collecting
from kc_cli.inputs.options import ReadOptions
from kc_cli.inputs.places import place_columns_of
from kc_cli.inputs.tables.geometry import LINE, read_geometries, system_of
from kc_cli.inputs.tables.ids import encode
from kc_cli.inputs.tables.table import Table, WantedColumns

_DECIMALS = 8  # to which the ends of lines must coincide: a millimetre, in degrees
_LEAST_ENDINGS = 0.02  # the share of the ends on other lines that shows they are not split
# The values of a column `oneway`, as OpenStreetMap, OSMnx, osm2pgrouting and Geofabrik write it.
_BOTH_WAYS = ("false", "no", "0", "0.0", "b", "unknown", "")
_BACKWARD = ("-1", "-1.0", "reverse", "reversed")


class _Segments(NamedTuple):
    """The stretches of road that the table's rows give. A row of several lines gives several."""

    nodes: Places
    ends: np.ndarray  # among the nodes
    rows: np.ndarray
    course: np.ndarray  # the x and y along them all
    segment_of: np.ndarray  # for each point of the course


def read_roads(
    edges: Any,
    nodes: Any,
    cost: str | None,
    travel: Travel | None,
    options: ReadOptions,
    system: str | None,
) -> Roads:
    """`system` is that of the places, which is taken for roads that name none."""
    table = open_table(edges, "network", options, "'roads'")
    if table.is_empty or table.has_at_most(table.header_height):
        raise table.refusal("holds no roads")
    segments = _from_lines(table) if nodes is None else _from_edges(table, nodes, options)
    places = _with_system(segments.nodes, system, table)
    steps = ground_lengths(np.diff(as_vectors(places._replace(xy=segments.course)), axis=0))
    is_joined = np.diff(segments.segment_of) == 0
    lengths = np.bincount(segments.segment_of[1:], steps * is_joined, len(segments.rows))
    forward, backward = _costs(table, cost, segments, lengths)
    directed = np.column_stack(
        [np.vstack([segments.ends, segments.ends[:, ::-1]]), np.append(forward, backward)]
    )
    if not len(directed := directed[np.isfinite(directed[:, 2])]):
        raise table.refusal("every road is closed, as its cost is negative")
    course = Course(segments.course, segments.segment_of, segments.ends)
    return Roads(places, directed, travel, cost, course)


def _from_lines(table: Table) -> _Segments:
    if not (found := _lines(table)):
        raise table.refusal(
            "the roads have no places: no column holds lines; for a list of edges, "
            "give the places of its nodes with --nodes"
        )
    rows, course, line_of = found
    keys = np.round(course.xy, _DECIMALS).view(complex).ravel()
    _, firsts, vertices = np.unique(keys, return_index=True, return_inverse=True)
    is_start, is_end = np.diff(line_of, prepend=-1) > 0, np.diff(line_of, append=len(rows)) > 0
    is_cut = _junctions_within(vertices, is_start | is_end, ~is_end[:-1])
    if is_cut.any():
        table.remark("lines end on other lines, so they are joined wherever they share a point")
    points = np.repeat(np.arange(len(keys)), 1 + is_cut)  # a cut ends one segment, and starts one
    is_start = is_start[points] | (np.diff(points, prepend=-1) == 0)
    starts = np.flatnonzero(is_start)
    tips = points[np.column_stack([starts, np.append(starts[1:], len(points)) - 1])]
    used, ends = np.unique(vertices[tips], return_inverse=True)
    nodes = Places(course.xy[firsts[used]], system_of(table, course))
    rows = rows[line_of[tips[:, 0]]]
    return _Segments(nodes, ends.reshape(-1, 2), rows, course.xy[points], is_start.cumsum() - 1)


def _junctions_within(vertices: np.ndarray, is_tip: np.ndarray, is_step: np.ndarray) -> np.ndarray:
    """Mark the inner points at which to cut the lines, if they are not split at their junctions.

    OpenStreetMap's ways are not, and many end on a point of another. In lines that are split
    already, a point that two share on their way is a bridge.
    """
    count = vertices.max() + 1
    steps = np.sort(np.column_stack([vertices[:-1], vertices[1:]])[is_step], axis=1)
    steps = np.unique((steps[:, 0] * count + steps[:, 1])[steps[:, 0] < steps[:, 1]])
    degrees = np.bincount(np.concatenate(np.divmod(steps, count)), minlength=count)
    is_junction = ~is_tip & (degrees[vertices] > 2)
    endings = np.isin(vertices[is_tip], vertices[is_junction]).mean()
    return is_junction & (endings >= _LEAST_ENDINGS)


def _lines(table: Table) -> tuple[np.ndarray, Places, np.ndarray] | None:
    """Return the row of each line, the points along them all, and the line that each is of."""
    for column in geometry_columns(table):
        import shapely

        shapes, _, system = read_geometries(table, column)
        parts, rows = shapely.get_parts(shapes, return_index=True)
        is_line = (shapely.get_dimensions(parts) == LINE) & ~shapely.is_empty(parts)
        if is_line.any():
            if others := len(shapes) - len(np.unique(rows[is_line])):
                table.notice(f"skipped {counted(others, 'row')} with no line")
            xy, line_of = shapely.get_coordinates(parts[is_line], return_index=True)
            if not np.isfinite(xy).all():
                raise table.refusal(f"{table.describe(column)} has a coordinate that is no number")
            return rows[is_line], Places(xy, system), line_of
    return None


def _from_edges(table: Table, stated: Any, options: ReadOptions) -> _Segments:
    nodes, names, source = _read_nodes(stated, options)
    ids, parsed = table.ids(WantedColumns((), _end_columns(table)))
    position_of = dict(zip(names, range(len(names)), strict=True))
    ends = np.array([position_of.get(name, -1) for name in ids.names])[ids.codes]
    if (is_lost := ends < 0).any():
        row, side = divmod(int(is_lost.argmax()), 2)
        name, count = ids.names[ids.codes[row, side]], int(is_lost.any(axis=1).sum())
        cause = f"node '{name}' has no place in {source}; {counted(count, 'edge')} like this in all"
        raise table.error(parsed.lines[row], cause)
    rows = np.arange(len(ends))
    if (found := _lines(table)) and np.array_equal(found[0], rows):
        _, course, segment_of = found
        course = course._replace(system=system_of(table, course))
        xy = course.in_system(nodes.system).xy if nodes.system else course.xy
        return _Segments(nodes, ends, rows, xy, segment_of)
    return _Segments(nodes, ends, rows, nodes.xy[ends.ravel()], rows.repeat(2))


def _end_columns(table: Table) -> Sequence[int]:
    headers, last = table.headers, table.width - 1
    if columns := vocabulary.from_and_to(headers) or vocabulary.counterparts(headers):
        return columns
    if columns := vocabulary.counterparts(headers[::-1]):  # v stands before u
        return [last - column for column in columns]
    if headers or not last:
        raise table.refusal("no two columns name the ends of an edge; head them 'from' and 'to'")
    return 0, 1


def _read_nodes(stated: Any, options: ReadOptions) -> tuple[Places, list[str], str]:
    """Return the places of the nodes, their names, and what messages call their file."""
    table = open_table(stated, "points", options, "'nodes'")
    if not (columns := place_columns_of(table)):
        raise table.refusal(
            "the nodes have no places; head two columns 'lon' and 'lat', or 'x' and 'y'"
        )
    others = [i for i in range(table.width) if table.name_of(i) not in columns]
    named = [i for i in others if vocabulary.says_node(table.header(i))]
    label = next((table.name_of(i) for i in named + others), "none")
    with collecting():  # what they would tell of the columns is settled here
        dataset = read_table(table.with_options(columns=columns, label_column=label), "points")
    ids = encode(list(dataset.names))
    if len(ids.names) < len(dataset):
        twice = ids.names[np.bincount(ids.codes.ravel()).argmax()]
        raise table.refusal(f"column '{label}' names the nodes, but has '{twice}' more than once")
    places = located(dataset)
    assert places
    return places, ids.names, table.source


def _with_system(nodes: Places, system: str | None, table: Table) -> Places:
    """Settle the system of a bare x and y. OSMnx gives degrees those names."""
    if nodes.system:
        return nodes
    if nodes.could_be_degrees and (system or (nodes.xy % 1).any()):
        table.remark("the nodes' x and y are taken for longitude and latitude")
        return nodes._replace(system=DEGREES)
    if system and is_geographic(system):
        raise table.refusal(
            "the places are in degrees, and the roads in an unknown coordinate system; "
            "name it with --crs (dataset.crs)"
        )
    if system:
        table.remark(f"names no coordinate system, so it is taken to be in {name_of(system)}")
    return nodes._replace(system=system)


def _costs(
    table: Table, stated: str | None, segments: _Segments, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each segment's cost in its own direction and back. A closed way costs infinity."""
    goes_forward, goes_back = _open_ways(table, segments)
    if stated is None:
        if own := next(filter(vocabulary.says_cost, table.headers), None):
            table.remark(
                f"roads count by their length; for a column such as '{own}', see --road-cost"
            )
        return np.where(goes_forward, lengths, np.inf), np.where(goes_back, lengths, np.inf)
    column, rows = table.find(stated, "road_cost"), segments.rows
    totals = np.bincount(rows, lengths)[rows]  # the lines of one row share its cost
    shares = np.divide(lengths, totals, out=np.ones(len(rows)), where=totals > 0)

    def costs(column: int, is_open: np.ndarray) -> np.ndarray:
        values, lines = _numbers(table, column)
        if (is_wrong := is_open & (values[rows] < 0)).any():
            cause = f"{table.describe(column)}: a cost cannot be negative"
            raise table.error(lines[rows[is_wrong.argmax()]], cause, ", ")
        return np.where(is_open, values[rows] * shares, np.inf)

    reverse = reverse_of(table, column)
    return costs(column, goes_forward), costs(column if reverse is None else reverse, goes_back)


def _numbers(table: Table, column: int) -> tuple[np.ndarray, Sequence[int]]:
    parsed = with_decimal_mark(table, [column]).parse(WantedColumns([column]), is_strict=True)
    return parsed.numbers[:, 0].astype(float), parsed.lines


def _open_ways(table: Table, segments: _Segments) -> tuple[np.ndarray, np.ndarray]:
    """Mark the segments that lead forward, and those that lead back."""
    rows = segments.rows
    for column in range(table.width):
        # pgRouting has a second cost for the way back, and closes a way by a negative one.
        if (reverse := reverse_of(table, column)) is not None:
            return _numbers(table, column)[0][rows] >= 0, _numbers(table, reverse)[0][rows] >= 0
    headers = ["".join(vocabulary.words(header)) for header in table.headers]
    if "oneway" not in headers:
        return np.ones(len(rows), np.bool_), np.zeros(len(rows), np.bool_)
    (cells,) = table.parse(WantedColumns((), [headers.index("oneway")])).texts
    words = np.array([str(cell).lower() for cell in cells])[rows]
    is_backward = np.isin(words, _BACKWARD) | ((words == "t") & ("b" in words))
    is_two_way, count = np.isin(words, _BOTH_WAYS), len(segments.nodes.xy)
    tails, heads = segments.ends[is_two_way].T.astype(np.int64)
    if np.isin(heads * count + tails, tails * count + heads).all():  # each way has its own row
        return ~is_backward, is_backward
    return ~is_backward, is_backward | is_two_way
