"""Tables I to VII beside the printed numbers, and their spread over instances."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from kc_cli.experiments.rows import Row
from kc_cli.reports.paper.cells import IMPROVED, NOISY_TABLES, NUMERALS, PaperCell
from kc_cli.reports.statistics import Counts
from kc_cli.reports.table import ReportTable, show, three_digits

_SUBJECTS = {
    1: "DS-UCB as delta falls, on Tiny ImageNet",
    2: "naive greedy, Random Sampling and DS-UCB on Tiny ImageNet",
    3: "DS-TS on Tiny ImageNet",
    4: "naive greedy, Random Sampling and DS-TS on Tiny ImageNet",
    5: "NS-TS on Tiny ImageNet, noise variance 0.01",
    6: "NS-TS and NS-TandS on Tiny ImageNet, noise variance 0.001",
    7: "Random Sampling, NS-TS and NS-TandS on Zappos",
}


def _grid(
    cells: Sequence[PaperCell], parts: list[str], texts: Callable[[PaperCell], list[str]]
) -> tuple[list[str], list[list[str]], list[tuple[str, int]]]:
    """Return the header, rows and column groups of a table laid out like the paper's."""
    keys = ["delta"] if cells[0].table == 1 else ["n", "k"]
    rows: dict[tuple[str, ...], list[str]] = {}
    for cell in cells:
        key = tuple(show(getattr(cell, name)) for name in keys)
        rows.setdefault(key, list(key)).extend(texts(cell))
    columns = dict.fromkeys(cell.column for cell in cells)
    groups = [("", len(keys)), *((column, len(parts)) for column in columns)]
    return [*keys, *parts * len(columns)], list(rows.values()), groups


def _record(cell: PaperCell) -> Row:
    ours = cell.ours
    return {key: getattr(cell, key) for key in ("n", "k", "delta", "algorithm", "z", "unit")} | {
        "paper": cell.printed,
        "ours": ours.mean / cell.unit,
        "margin_95": ours.margin / cell.unit,
        "is_lower_bound": bool(ours.cut_off),
        "runs": ours.runs,
        "matches_greedy": ours.matches,
        "spread_low": cell.spread and cell.spread.low / cell.unit,
        "spread_high": cell.spread and cell.spread.high / cell.unit,
        "paper_against_spread": cell.position,
        **({"our_tracking": Counts.of(cell.improved).mean / cell.unit} if cell.improved else {}),
    }


def main_table(cells: Sequence[PaperCell]) -> ReportTable:
    def texts(cell: PaperCell) -> list[str]:
        ours = cell.ours
        return [ours.text(cell.unit), f"{cell.printed:,}", f"{ours.matches}/{ours.runs}"]

    header, rows, groups = _grid(cells, ["ours", "paper", "match"], texts)
    if improved := [Counts.of(cell.improved) for cell in cells if cell.improved]:
        header, groups = [*header, "ours", "match"], [*groups, (IMPROVED, 2)]
        for row, counts in zip(rows, improved, strict=False):
            row += [counts.text(cells[0].unit), f"{counts.matches}/{counts.runs}"]
    table, seed = cells[0].table, cells[0].runs[0].get("instance_seed")
    notes = [f"Instance seed {show(seed)}."]
    if table in NOISY_TABLES:
        notes[0] += (
            f" It is the lowest whose predicted cost fits every cell's budget: {seed} skipped."
        )
    if any(cell.algorithm == "naive" for cell in cells):
        notes[0] += " The paper prints n k m for naive greedy; ours is what it really reads."
    for cell in cells:
        if cell.ours.cut_off:
            notes.append(
                f"{cell.column} at n = {cell.n}, k = {cell.k}: {cell.ours.cut_off} of "
                f"{cell.ours.runs} runs were stopped by their budget, so the mean is a lower bound "
                "and their last centers are guesses."
            )
    title = f"Table {NUMERALS[table]}. Queries (× {cells[0].unit:,}) of {_SUBJECTS[table]}"
    return ReportTable(title, header, rows, notes, groups, records=list(map(_record, cells)))


def spread_table(cells: Sequence[PaperCell]) -> ReportTable | None:
    def end(queries: float) -> str:
        return "a tie" if math.isinf(queries) else three_digits(queries / cells[0].unit)

    def texts(cell: PaperCell) -> list[str]:
        assert cell.spread
        span = f"{end(cell.spread.low)} to {end(cell.spread.high)}"
        return [span, f"{cell.printed:,} {cell.position}"]

    cells = [cell for cell in cells if cell.algorithm != "naive"]
    spreads = [cell.spread for cell in cells if cell.spread]
    if len(spreads) < len(cells):
        return None
    header, rows, groups = _grid(cells, ["spread", "paper"], texts)
    table, instances = cells[0].table, spreads[0].instances
    method = (
        f"The 5th to the 95th percentile of the cost predicted from T* on {instances} instances."
        if table in NOISY_TABLES
        else f"The least and the most that one run took on each of {instances} instances."
    )
    tally = Counter(cell.position for cell in cells)
    note = f"{method} The paper's number, with its rounding, is inside in {tally['inside']} of "
    note += f"{len(cells)} cells."
    if any(math.isinf(spread.high) for spread in spreads):
        note += " A tie costs without end."
    if any(cell.improved for cell in cells):
        note += " NS-TandS is predicted as if it tracked its weights exactly."
    title = f"Table {NUMERALS[table]}, spread over instances (× {cells[0].unit:,})"
    return ReportTable(title, header, rows, [note], groups)
