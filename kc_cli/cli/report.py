"""kc report and kc tables."""

from pathlib import Path

import click

from kc_cli.cli.options import PATH
from kc_cli.errors import InputError

_SUFFIXES = {".md": "md", ".tex": "latex", ".csv": "csv", ".html": "html"}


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
def report(
    paths: tuple[Path, ...], form: str | None, out: Path | None, picture: Path | None = None
) -> None:
    """Summarize results folders, folders of them, or runs.csv files.

    \b
    Examples:
      kc report results/ds_ucb --format latex --out table.tex
      kc report results/ds_ucb --picture sweep.png
    """
    from kc_cli.files import write_text
    from kc_cli.reports.render import render
    from kc_cli.reports.sources import check_not_results, find_results
    from kc_cli.reports.summary import summary_table

    results = list(find_results(paths))
    for target in filter(None, (out, picture)):
        check_not_results(target, paths)
    if picture is not None:
        from kc_cli.reports.results_page import write_picture

        if out is not None and out.resolve() == picture.resolve():
            raise InputError(f"{picture}: --out and --picture need a file each")
        write_picture(results, picture)
    form = form or _SUFFIXES.get(out.suffix.lower() if out else "", "md")
    if form == "html":
        from kc_cli.reports.results_page import results_page

        text = results_page(results)
    else:
        text = render([summary_table(name, rows) for name, rows in results], form)
    if out is None:
        click.echo(text, nl=False)
    else:
        write_text(out, text)


@click.command()
@click.argument("results", type=PATH, default="results/paper")
@click.option("--out", type=PATH, default="results/tables", show_default=True)
def tables(results: Path, out: Path) -> None:
    """Render the paper's tables, figures and claims from stored rows, in every format.

    \b
    Example:
      kc tables results/paper --out results/tables
    """
    from kc_cli.reports.paper import write_reproduction

    for path in write_reproduction(results, out):
        click.echo(path)
