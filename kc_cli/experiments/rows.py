"""The columns of runs.csv, and reading it back, even after a spreadsheet has saved it."""

import json
import logging
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Algorithm, ProvedBounds
from kc_cli.errors import InputError
from kc_cli.problem.objectives import OBJECTIVES
from kc_cli.text import read_text, split_rows

log = logging.getLogger("kc")
Row = dict[str, Any]

FORMAT_VERSION = 1
RUNS, MANIFEST, BOUNDS = "runs.csv", "manifest.json", "bounds.csv"
SET_ASIDE = "set_aside.csv"
STORED = (RUNS, SET_ASIDE, MANIFEST)  # the files of a results folder
CORE_COLUMNS = (
    "dataset", "oracle", "algorithm", "n", "k", "delta", "repetition", "seed", "queries",
    "centers", "matches_greedy", "bottleneck", "status", "seconds",
)  # fmt: skip
MORE_OUTCOMES = ("certified", "m", "error", "greedy_bottleneck")
SCORECARD_COLUMNS = {f"scorecard_{name}": name for name in ("mean", "median", "p95", "worst")}
# The further columns of an exact solver's rows. The first five keep the order of results format 1.
SOLVER_FIGURES = tuple(dict.fromkeys([
    "radius_lower_bound", "centers_lower_bound", "covered", "covered_upper_bound", "mean_distance",
    *ProvedBounds._fields, *SCORECARD_COLUMNS,
]))  # fmt: skip
SOLVER_NAMES = ("worst_item", "center_names")
SOLVER_OUTCOMES = (*SOLVER_FIGURES, *SOLVER_NAMES)
STATUSES = ("ok", "budget", "error")

_TEXT = {"dataset", "oracle", "algorithm", "centers", "status", "error", "source", "split"}
_TEXT |= set(SOLVER_NAMES)
_WHOLE = {"n", "k", "repetition", "seed", "queries", "m", "instance_seed", "max_queries"}
_REAL = {"delta", "bottleneck", "greedy_bottleneck", "seconds", *SOLVER_FIGURES}
_FLAGS = {"matches_greedy", "certified", "binarize"}
# Spreadsheets save a truth value in their own language.
_TRUE = {"true", "1", "yes", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro", "истина"}
_FALSE = {"false", "0", "no", "falsch", "faux", "falso", "onwaar", "ложь"}


def algorithm_of(row: Row) -> Algorithm | None:
    """The built-in algorithm that made a row, or None for a user's own."""
    return ALGORITHMS.get(row["algorithm"])


def is_solved_exactly(row: Row) -> bool:
    return (algorithm := algorithm_of(row)) is not None and algorithm.is_exact_solver


def aims_at_greedy(row: Row) -> bool:
    """Whether the row's algorithm looks for greedy's sequence. A user's own is assumed to."""
    algorithm = algorithm_of(row)
    return algorithm is None or OBJECTIVES[algorithm.objectives[0]].is_sequence


def columns_of(rows: Iterable[Row]) -> list[str]:
    """List the core columns, then the others. `run_id` is last, so a cut-off line lacks it."""
    others = dict.fromkeys(MORE_OUTCOMES)
    for row in rows:
        others.update(row)
        if is_solved_exactly(row):
            others.update(dict.fromkeys(SOLVER_OUTCOMES))
        elif not aims_at_greedy(row):
            others.update(dict.fromkeys([*SCORECARD_COLUMNS, *SOLVER_NAMES]))
    return [*CORE_COLUMNS, *(c for c in others if c not in (*CORE_COLUMNS, "run_id")), "run_id"]


def check_format(folder: Path) -> None:
    """Refuse results from a later release. A runs.csv without its manifest is fine."""
    path = folder / MANIFEST
    if not path.is_file():
        return
    try:
        version = int(json.loads(read_text(path))["format_version"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: damaged, or not a manifest of kc; move it away") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: results format {version} needs a newer kc; upgrade it")


def read_rows(path: Path, required: Sequence[str] = CORE_COLUMNS) -> list[Row]:
    """Read a stored table, converting each cell to its type. An empty cell becomes None."""
    text = read_text(path)
    whole, _, last = text.rpartition("\n")
    is_as_written = text.partition("\n")[0].endswith(",run_id") and text.startswith("dataset,")
    if is_as_written and whole and last.strip() and not re.search(r"run-[0-9a-f]{16}", last):
        log.warning("%s: left out the last line, which was cut off", path)
        text = whole
    lines = split_rows(text, str(path), "," if is_as_written else None)  # a name may hold a ";"
    header: list[str] = []
    for _, cells in lines:  # past any title
        header = [cell.lower() for cell in cells]
        if set(required[:2]) <= set(header):
            break
    if missing := [column for column in required if column not in header]:
        raise InputError(f"{path}: not a table of kc's results: it has no column '{missing[0]}'")
    rows = []
    for line, cells in lines:
        if cells[0].lower() == header[0] and [cell.lower() for cell in cells] == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(f"{path}, line {line}: has more cells than the header")
        row: Row = {column: None for column in header if column}
        texts = dict(zip(header, cells, strict=False))
        # These are too small to have grouped digits, so a comma in one is the decimal mark.
        decimal = "," if "," in texts.get("delta", "") + texts.get("seconds", "") else "."
        for column, cell in texts.items():
            try:
                if column and cell:
                    row[column] = _parse_cell(column, cell, decimal)
            except (ValueError, OverflowError):
                raise InputError(
                    f"{path}, line {line}: '{cell:.40}' is no value for '{column}'"
                ) from None
        if "status" in required:
            _check_run(row, f"{path}, line {line}")
        rows.append(row)
    return rows


def _check_run(row: Row, where: str) -> None:
    needed = ["dataset", "oracle", "algorithm", "n", "status"]
    if row.get("radius") is None and row.get("keep") is None:
        needed.append("k")
    if row["status"] != "error":
        needed += ["queries", "matches_greedy"]
    for column in needed:
        if row[column] is None:
            raise InputError(f"{where}: '{column}' is empty")
    if row["status"] not in STATUSES:
        raise InputError(f"{where}: 'status' should be one of {', '.join(STATUSES)}")


@lru_cache(maxsize=4096)  # most cells are settings, which repeat
def _parse_cell(column: str, cell: str, decimal: str) -> Any:
    if column in _TEXT:
        return cell
    if column in _FLAGS:
        if cell.lower() not in _TRUE | _FALSE:
            raise ValueError(cell)
        return cell.lower() in _TRUE
    mark = "." if decimal == "," else ","
    grouped = re.fullmatch(rf"[1-9]\d{{0,2}}([{mark}'’\s]\d{{3}})+(\{decimal}\d*)?", cell)
    digits = re.sub(rf"[{mark}'’\s]", "", cell) if grouped else cell
    if digits.isdecimal():
        return int(digits)
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        if column in _WHOLE | _REAL:
            raise
        return cell
    if column in _WHOLE and number != int(number):
        raise ValueError(cell)
    return int(number) if column in _WHOLE else number
