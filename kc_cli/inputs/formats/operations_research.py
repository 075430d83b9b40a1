"""The benchmark formats of facility location: TSPLIB's, and the OR-Library's p-median graphs."""

import re

import numpy as np

from kc_cli.errors import counted
from kc_cli.inputs.formats.base import File, parsing
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.table import Table

_KEY = re.compile(r"^[ \t]*([A-Z_]+)[ \t]*:[ \t]*(\S+)", re.MULTILINE)
_SECTION = re.compile(
    r"^[ \t]*([A-Z_]+)_SECTION[ \t:]*$([-+.\deE\s]*?)(?=^\s*[A-Z]|\Z)", re.MULTILINE
)
_METRICS = {"MAN": "manhattan", "MAX": "chebyshev", "GEO": "haversine"}
_COUNTS = re.compile(r"\s*(\d{1,9})[ \t]+(\d{1,9})[ \t]+(\d{1,9})[ \t]*\n")


def read_tsplib(file: File) -> Table | None:
    top = file.text[:4000]
    if not (re.search(r"(?m)^\s*DIMENSION\s*:", top) and re.search(r"[A-Z]_SECTION", top)):
        return None
    keys = dict(_KEY.findall(file.text))
    with parsing(file.source, "TSPLIB file"):
        sections = {
            name: np.array(text.split(), float) for name, text in _SECTION.findall(file.text)
        }
        n, rule = int(keys["DIMENSION"]), keys.get("EDGE_WEIGHT_TYPE", "")
        if "EDGE_WEIGHT" in sections:
            file.check_size(8 * n * n, f"a matrix of {n:,} items")
            matrix = _matrix(sections["EDGE_WEIGHT"], n, keys.get("EDGE_WEIGHT_FORMAT", ""))
            names = [str(node + 1) for node in range(n)]
            return file.table(ArrayTable, data=matrix, names=names, kind="distances")
        nodes = sections.get("NODE_COORD", np.empty(0))
        if len(nodes) != n * (4 if "3" in rule else 3):
            raise ValueError(
                f"it does not have the coordinates of {n:,} nodes, each as an id and "
                f"{2 + ('3' in rule)} numbers, but {len(nodes):,} numbers in all"
            )
        nodes = nodes.reshape(n, -1)
        values, axes = nodes[:, 1:], list("xyz"[: nodes.shape[1] - 1])
        if rule == "GEO":  # degrees, with the minutes after the point
            values = np.trunc(values) + np.fmod(values, 1) * 100 / 60
        if rule.startswith("GEO"):
            axes = ["latitude", "longitude"]
        omitted = ["demand"] if "DEMAND" in sections else []
        if omitted and file.names_column("demand"):
            values = np.column_stack([values, sections["DEMAND"].reshape(n, 2)[:, 1]])
            axes.append(omitted.pop())
    metric = _METRICS.get(rule[:3], "euclidean")
    file.remark(f"distances are {metric}, without the rounding or scaling of TSPLIB's {rule}")
    names = [f"{node:.0f}" for node in nodes[:, 0].tolist()]
    known = {"kind": "points", "metric": metric, "axes": axes, "omitted": omitted}
    return file.table(ArrayTable, data=values, names=names, **known)


def _matrix(values: np.ndarray, n: int, layout: str) -> np.ndarray:
    """Build the full matrix. A triangle listed by columns is the other triangle listed by rows."""
    is_lower = layout.startswith("LOWER") != layout.endswith("COL")
    is_listed = np.tri(n, k=0 if "DIAG" in layout else -1, dtype=bool)
    is_listed = is_listed if is_lower else is_listed.T
    if is_full := not layout.startswith(("LOWER", "UPPER")):
        is_listed = np.ones((n, n), bool)
    if len(values) != is_listed.sum():
        raise ValueError(
            f"it has {len(values):,} distances, where {n:,} nodes need {is_listed.sum():,}"
        )
    matrix = np.zeros((n, n))
    matrix[is_listed] = values
    np.fill_diagonal(matrix, 0)  # files may put a huge number there, to forbid self-loops
    return matrix if is_full else matrix + matrix.T


def _edges(file: File) -> np.ndarray | None:
    """Return the (node, node, length) rows of an OR-Library graph, or None for any other file."""
    counts, options = _COUNTS.match(file.text), file.options
    is_tabular = (options.skip_rows, options.header_rows, options.header) != (None, None, None)
    if not counts or file.kind not in (None, "network") or is_tabular:
        return None
    nodes, count, medians = map(int, counts.groups())
    if not 1 <= medians < nodes <= count + 1 or not 0 <= file.text.count("\n") - count <= 10:
        return None
    try:
        edges = np.array(file.text[counts.end() :].split(), float).reshape(count, 3)
    except ValueError:
        return None
    return edges if np.array_equal(np.unique(edges[:, :2]), np.arange(1, nodes + 1)) else None


def read_or_library(file: File) -> Table | None:
    if (edges := _edges(file)) is None:
        return None
    _, last = np.unique(np.sort(edges[::-1, :2]), axis=0, return_index=True)
    if repeats := len(edges) - len(last):
        file.notice(f"skipped {counted(repeats, 'edge')} that a later line replaces")
    edges = edges[::-1][np.sort(last)][::-1]
    table = file.table(ArrayTable, data=edges, axes=["from", "to", "length"], kind="network")
    return table.with_defaults(from_column="from", to_column="to", value_column="length")
