"""The sections of the reproduction's report, in order."""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from kc_cli.experiments.rows import BOUNDS
from kc_cli.reports.grouping import grouped
from kc_cli.reports.paper import budget, by_size, deviations, figures, remarks, study
from kc_cli.reports.paper.cells import NUMERALS, PaperCell, load_cells, real_rows
from kc_cli.reports.paper.claims import STUDIES, claims_table
from kc_cli.reports.paper.tables import main_table, spread_table
from kc_cli.reports.plots import Plot
from kc_cli.reports.statistics import Counts
from kc_cli.reports.summary import naive_queries
from kc_cli.reports.table import ReportTable


class Section(NamedTuple):
    name: str  # of its files, and its anchor on the page
    content: ReportTable | Plot
    label: str | None = None  # in the page's contents
    folded: bool = False  # on the page, until it is clicked


def all_sections(results: Path) -> Iterator[Section]:
    """Yield the sections, leaving out any study whose folder is absent."""
    cells, rows = load_cells(results), real_rows(results / "figure1")
    groups = grouped(rows, itemgetter("c_alpha"))
    by_c_alpha = {value: Counts.of(groups[value]) for value in sorted(groups)}
    has_studies = (results / "claims").exists()
    studies = {name: real_rows(results / "claims" / name) for name in STUDIES if has_studies}
    yield Section("overview", figures.overview_plot(cells), "All cells")
    yield Section("claims", claims_table(cells, by_c_alpha, studies), "Claims")
    if studies:
        yield Section("z_by_size", by_size.z_table(studies), folded=True)
    for number in NUMERALS:
        yield from _one_table(results, [cell for cell in cells if cell.table == number])
    naive = naive_queries(rows[0]) or 0
    yield Section("figure1", figures.c_alpha_plot(by_c_alpha, naive), "Figure 1")
    if (results / "example").exists() and (results / "study").exists():
        example, larger = results / "example", real_rows(results / "study/dimension", BOUNDS)
        table = remarks.remarks_table(real_rows(example), real_rows(example, BOUNDS), larger)
        yield Section("remarks", table, "Remarks")
    if (results / "readings").exists():
        folders = {name: real_rows(results / "readings" / name) for name in deviations.FOLDERS}
        yield Section("readings", deviations.deviations_table(folders), "Our reading")
    if studies:
        yield Section("tracking", by_size.tracking_table(studies), "NS-TandS improved")
    if (results / "study").exists():
        runs = study.load_study(results / "study")
        yield Section("figure2", study.comparison_plot(runs), "All algorithms")
        yield Section("comparison", study.comparison_table(runs))
        yield Section("ns_glr", study.glr_table(runs), folded=True)
        yield Section("predictions", study.prediction_table(runs), folded=True)
    if (results / "budget").exists():
        settings = budget.load_settings(results / "budget")
        yield Section("figure3", budget.budget_plot(settings), "Radius against budget")
        yield Section("budget", budget.budget_table(settings))


def _one_table(results: Path, cells: Sequence[PaperCell]) -> Iterator[Section]:
    number = cells[0].table
    name = f"table{number}"
    yield Section(name, main_table(cells), f"Table {NUMERALS[number]}")
    if spread := spread_table(cells):
        yield Section(f"{name}_spread", spread, folded=True)
    if spread and (quieter := results / "spread" / f"{name}_quiet").exists():
        both = [real_rows(folder, BOUNDS) for folder in (results / "spread" / name, quieter)]
        by_variance = {rows[0]["noise_variance"]: rows for rows in both}
        yield Section(f"{name}_variance", remarks.variance_table(cells, by_variance))
    if growth := figures.growth_plot(cells):
        yield Section(f"{name}_growth", growth)
