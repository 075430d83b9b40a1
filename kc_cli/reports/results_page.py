"""What `kc report` draws: the page with each table's plot, or one picture."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from kc_cli.errors import InputError
from kc_cli.experiments.rows import Row
from kc_cli.reports import page, plots
from kc_cli.reports.summary import summary_table
from kc_cli.reports.sweeps import sweep_panels, sweep_plot

log = logging.getLogger("kc")
Results = Sequence[tuple[str, list[Row]]]


def results_page(results: Results) -> str:
    parts, labels = [], {}
    for number, (name, rows) in enumerate(results, 1):
        labels[anchor := f"results-{number}"] = name
        panels = sweep_panels(rows)
        if any(panel.key or len(panel.lines) > 1 for panel in panels):
            parts.append(page.plot(sweep_plot(name, panels), anchor))
            parts.append(page.table(summary_table(f"{name}: the numbers", rows)))
        else:
            parts.append(page.table(summary_table(name, rows), anchor))
    if len(results) > 1:
        parts.insert(0, page.contents(labels))
    return page.document("kc report", parts)


def picture_writer(results: Results, path: Path) -> Callable[[], None]:
    """Return a function that saves one plot of all the rows, so that folders share axes."""
    plots.picture_format(path)
    panels = sweep_panels([row for _, rows in results for row in rows])
    if not panels:
        raise InputError(f"{results[0][0]}: no run has finished, so there is nothing to plot")
    plot = sweep_plot("", panels)

    def write() -> None:
        plots.save(plot.figure, path)
        log.info("Picture: %s. %s", path, " ".join(plot.notes))

    return write
