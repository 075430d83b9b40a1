"""What the reproduction's report holds, in order. A new part is one more line here."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from kc_cli.experiments.rows import BOUNDS
from kc_cli.reports.paper import close, figures, readings, remarks, study
from kc_cli.reports.paper.budget import BudgetStudy
from kc_cli.reports.paper.cells import NUMERALS, Cell, load_cells, real_rows
from kc_cli.reports.paper.claims import STUDIES, claims_table
from kc_cli.reports.paper.overview import growth_plot, overview_plot
from kc_cli.reports.paper.tables import main_table, spread_table
from kc_cli.reports.plots import Plot
from kc_cli.reports.statistics import Counts
from kc_cli.reports.summary import naive_queries
from kc_cli.reports.table import ReportTable


class Part(NamedTuple):
    name: str  # of its files, and its anchor on the page
    content: ReportTable | Plot
    label: str | None = None  # in the page's contents
    folded: bool = False  # on the page, until it is clicked


def all_parts(results: Path) -> Iterator[Part]:
    """A study whose folder is absent is left out."""
    cells, rows = load_cells(results), real_rows(results / "figure1")
    by_c_alpha = {
        value: Counts.of([row for row in rows if row["c_alpha"] == value])
        for value in sorted({row["c_alpha"] for row in rows})
    }
    has_studies = (results / "claims").exists()
    studies = {name: real_rows(results / "claims" / name) for name in STUDIES if has_studies}
    yield Part("overview", overview_plot(cells), "All cells")
    yield Part("claims", claims_table(cells, by_c_alpha, studies), "Claims")
    if studies:
        yield Part("z_by_size", close.z_table(studies), folded=True)
    for number in NUMERALS:
        yield from _one_table(results, [cell for cell in cells if cell.table == number])
    c_alpha = figures.c_alpha_figure(by_c_alpha, naive_queries(rows[0]) or 0)
    title = "Figure 1. Queries and accuracy of DS-UCB against C_alpha (n = 1,000, k = 10)"
    yield Part("figure1", Plot(title, c_alpha), "Figure 1")
    if (results / "example").exists() and (results / "study").exists():
        example, larger = results / "example", real_rows(results / "study/dimension", BOUNDS)
        table = remarks.remarks_table(real_rows(example), real_rows(example, BOUNDS), larger)
        yield Part("remarks", table, "Remarks")
    if (results / "readings").exists():
        folders = {name: real_rows(results / "readings" / name) for name in readings.FOLDERS}
        yield Part("readings", readings.readings_table(folders), "Our reading")
    if studies:
        yield Part("tracking", close.tracking_table(studies), "NS-TandS improved")
    if (results / "study").exists():
        yield from _all_algorithms(results / "study")
    if (results / "budget").exists():
        budget = BudgetStudy(results / "budget")
        yield Part("figure3", budget.plot(), "Radius against budget")
        yield Part("budget", budget.table())


def _one_table(results: Path, cells: Sequence[Cell]) -> Iterator[Part]:
    number = cells[0].table
    name = f"table{number}"
    yield Part(name, main_table(cells), f"Table {NUMERALS[number]}")
    if spread := spread_table(cells):
        yield Part(f"{name}_spread", spread, folded=True)
    if spread and (quieter := results / "spread" / f"{name}_quiet").exists():
        both = [real_rows(folder, BOUNDS) for folder in (results / "spread" / name, quieter)]
        by_variance = {rows[0]["noise_variance"]: rows for rows in both}
        yield Part(f"{name}_variance", remarks.variance_table(cells, by_variance))
    if growth := growth_plot(cells):
        yield Part(f"{name}_growth", growth)


def _all_algorithms(folder: Path) -> Iterator[Part]:
    runs = study.load_study(folder)
    title = "Figure 2. All algorithms, ours in orange: each problem, and the geometric mean"
    plot = Plot(title, figures.comparison_figure(runs), [study.TRACKING_NOTE])
    yield Part("figure2", plot, "All algorithms")
    yield Part("comparison", study.comparison_table(runs))
    yield Part("ns_glr", study.glr_table(runs), folded=True)
    yield Part("predictions", study.prediction_table(runs), folded=True)
