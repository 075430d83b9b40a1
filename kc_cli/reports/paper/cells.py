"""The cells of the paper's tables, each joined to our stored runs and our spread over instances."""

from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kc_cli.errors import InputError
from kc_cli.experiments.rows import BOUNDS, RUNS, Row, check_format, read_rows
from kc_cli.reports.grouping import grouped
from kc_cli.reports.publication import ALGORITHM_NAMES
from kc_cli.reports.statistics import Counts

NUMERALS = dict(enumerate(("I", "II", "III", "IV", "V", "VI", "VII"), 1))
NOISY_TABLES = (5, 6, 7)
_CELL_KEYS = ("n", "k", "delta", "algorithm", "z")
LABELS = ALGORITHM_NAMES | {"naive": "Naive", "random": "Random"}  # as the paper heads its columns
IMPROVED = "NS-TandS, our tracking"


class InstanceSpread(NamedTuple):
    low: float
    high: float
    instances: int


class PaperCell(NamedTuple):
    table: int
    n: int
    k: int
    delta: float
    algorithm: str
    z: float | None
    printed: int
    unit: int
    runs: list[Row]
    spread: InstanceSpread | None
    improved: Sequence[Row] = ()  # with our tracking rule, where `runs` have the printed one

    @property
    def ours(self) -> Counts:
        return Counts.of(self.runs)

    @property
    def column(self) -> str:
        if self.algorithm == "ns_tands":
            return "NS-TandS, printed" if self.runs and self.runs[0].get("tracking") else IMPROVED
        return LABELS[self.algorithm] + ("" if self.z is None else f", z = {self.z:g}")

    @property
    def position(self) -> str | None:
        """Where the paper's number lies against the spread, allowing for its rounding."""
        if self.spread is None:
            return None
        if (self.printed + 0.5) * self.unit < self.spread.low:
            return "below"
        return "above" if (self.printed - 0.5) * self.unit > self.spread.high else "inside"


def real_rows(folder: Path, file: str = RUNS) -> list[Row]:
    """Read a folder's rows, and check that they are all on one real dataset."""
    check_format(folder)
    path = folder / file
    if not path.is_file():
        raise InputError(f"{path}: no such file; `make reproduce` and `make studies` compute these")
    rows = read_rows(path) if file == RUNS else read_rows(path, ("dataset", "n", "k"))
    if others := {row["dataset"] for row in rows} - {"tiny_imagenet", "zappos"}:
        raise InputError(f"{path}: has rows on {min(others)}, which cannot stand beside the paper")
    if len({row.get("fingerprint") for row in rows}) > 1:
        raise InputError(f"{path}: mixes rows from different data")
    return rows


def _matching(rows: Sequence[Row], printed: Row, keys: Sequence[str]) -> list[Row]:
    for key in keys:
        rows = [row for row in rows if row.get(key) == printed[key]]
    return list(rows)


def _spread(rows: Sequence[Row], printed: Row) -> InstanceSpread | None:
    if printed["table"] in NOISY_TABLES:
        column = f"predicted_{printed['algorithm']}"
        costs = [row[column] for row in _matching(rows, printed, ("n", "k", "delta"))]
        ends = [0.05, 0.95]
    else:
        costs = Counts.of(_matching(rows, printed, _CELL_KEYS)).queries
        ends = [0.0, 1.0]
    if not costs or printed["algorithm"] == "naive":
        return None
    low, high = np.quantile(costs, ends, method="inverted_cdf")  # a tie costs math.inf
    return InstanceSpread(float(low), float(high), len(costs))


def load_cells(results: Path) -> list[PaperCell]:
    printed = read_rows(Path(__file__).with_name("printed.csv"), ("table", "printed"))
    cells = []
    for table, entries in grouped(printed, itemgetter("table")).items():
        folder, spread_folder = results / f"table{table}", results / "spread" / f"table{table}"
        rows, spread_rows = real_rows(folder), []
        if spread_folder.exists():
            spread_rows = real_rows(spread_folder, BOUNDS if table in NOISY_TABLES else RUNS)
        if len({row.get("instance_seed") for row in rows}) > 1:
            raise InputError(f"{folder / RUNS}: mixes instances, and a table has one")
        for entry in entries:
            runs = _matching(rows, entry, _CELL_KEYS)
            as_printed = [run for run in runs if run.get("tracking") == "printed"]
            others = [run for run in runs if not run.get("tracking")]
            runs, improved = (as_printed, others) if as_printed else (others, [])
            spread = _spread(spread_rows, entry)
            cell = PaperCell(**entry, runs=runs, spread=spread, improved=improved)
            if not cell.ours.runs:
                raise InputError(
                    f"{folder / RUNS}: has no run of {cell.column} at n = {cell.n}, "
                    f"k = {cell.k}, delta = {cell.delta}; see `make reproduce`"
                )
            cells.append(cell)
    return cells
