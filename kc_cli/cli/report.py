"""kc report and kc tables."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from kc_cli.cli.options import PATH
from kc_cli.cli.outputs import check_folder, check_outputs, write_all
from kc_cli.files import is_standard_output, write_text

_SUFFIXES = {".md": "md", ".tex": "latex", ".csv": "csv", ".html": "html"}
_MAX_DRAWING_PROCESSES = 4  # they draw as fast as the rows are read


@click.command()
@click.argument("paths", metavar="PATH...", type=PATH, nargs=-1, required=True)
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_SUFFIXES.values())),
    help="[default: by the ending of --out, or md]",
)
@click.option("--out", type=PATH, help="Write to this file, not to standard output.")
@click.option("--picture", type=PATH, help="Plot the sweep, to a .png, .pdf or .svg file.")
@click.option("--columns", metavar="A,B,...", help="Only these, in this order; a start will do.")
@click.option("--caption", "captions", metavar="TEXT", multiple=True, help="One for each table.")
@click.option(
    "--label", "labels", metavar="KEY", multiple=True, help="In LaTeX, one for each table."
)
@click.option(
    "--rename",
    "renames",
    metavar="OLD=NEW",
    multiple=True,
    help="An algorithm, a heading or a value.",
)
def report(
    paths: tuple[Path, ...],
    form: str | None,
    out: Path | None,
    picture: Path | None,
    **edits: Any,
) -> None:
    """Summarize results folders, folders of them, or runs.csv files.

    \b
    Examples:
      kc report results/ds_ucb --format latex --out table.tex
      kc report results/ds_ucb --out table.tex --columns algorithm,queries --label tab:ucb
      kc report results/ds_ucb --picture sweep.png
    """
    from kc_cli.reports.publication import TableEdits, edited_tables
    from kc_cli.reports.render import render
    from kc_cli.reports.sources import check_not_results, find_results, result_files

    results = list(find_results(paths))
    outputs = {flag: path for flag, path in (("--out", out), ("--picture", picture)) if path}
    for path in outputs.values():
        check_not_results(path, paths)
    check_outputs(outputs, result_files(paths))
    form = form or _SUFFIXES.get(out.suffix.lower() if out else "", "md")
    TableEdits(**edits).check(form, len(results))
    if form == "html":
        from kc_cli.reports.results_page import results_page

        text = results_page(results)
    else:
        text = render(edited_tables(results, form, TableEdits(**edits)), form)
    writers: list[Callable[[], None]] = [partial(_write_or_print, out, text, picture)]
    if picture is not None:
        from kc_cli.reports.results_page import picture_writer

        writers.append(picture_writer(results, picture))
    write_all(writers)


def _write_or_print(out: Path | None, text: str, picture: Path | None) -> None:
    is_written = False
    try:
        if out is not None:
            write_text(out, text)
            is_written = True
    finally:
        if not is_written:
            click.echo(text, nl=False, err=picture is not None and is_standard_output(picture))


@click.command()
@click.argument("results", type=PATH, default="results/paper")
@click.option("--out", type=PATH, default="results/tables", show_default=True)
def tables(results: Path, out: Path) -> None:
    """Render the paper's tables, figures and claims from stored rows, in every format.

    \b
    Example:
      kc tables results/paper --out results/tables
    """
    from joblib import cpu_count

    from kc_cli.processes import ProcessPool

    check_folder(out, ["index.html"], [])
    with closing(ProcessPool(min(cpu_count(), _MAX_DRAWING_PROCESSES))) as pool:
        pool.preload("kc_cli.reports.page")  # while this process imports the rest
        from kc_cli.reports.paper import write_reproduction

        for path in write_reproduction(results, out, pool):
            click.echo(path)
