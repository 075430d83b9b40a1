"""kc run, kc sweep and kc init."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.options import PATH, overrides, together
from kc_cli.cli.outputs import check_folder
from kc_cli.errors import InputError
from kc_cli.files import STANDARD_OUTPUT, write_text

if TYPE_CHECKING:
    from kc_cli.experiments.config import Config
    from kc_cli.experiments.plan import Plan

SOME_RUNS_FAILED = 1

_run_options = together(
    overrides,
    click.option("--out", type=PATH, help="Results folder.  [default: results/<name>]"),
    click.option("--jobs", type=click.IntRange(1), help="Worker processes.  [default: all cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."),
    click.option("--dry-run", is_flag=True, help="List the plan, warn of ties, and run nothing."),
    click.option("--force", is_flag=True, help="Recompute the runs that are stored already."),
    click.option(
        "--reuse", type=PATH, multiple=True, help="Copy identical runs from this results folder."
    ),
)


@click.command()
@click.argument("config", type=PATH)
@_run_options
def run(config: Path, overrides: tuple[str, ...], **options: Any) -> None:
    """Run an experiment. Run again, it makes only the runs that are missing.

    \b
    Example:
      kc run configs/ds_ucb.yaml --set dataset.n=500 --set algorithm=ds_bet
    """
    from kc_cli.experiments.config import load_config

    _execute(load_config(config, overrides), **options)


@click.command()
@click.argument("config", type=PATH, required=False)
@click.option("--param", required=True, metavar="NAME", help="The config key to vary.")
@click.option("--values", metavar="A,B,...", help="Its values, or 0..9.  [default: the paper's]")
@_run_options
def sweep(
    config: Path | None, param: str, values: str | None, overrides: tuple[str, ...], **options: Any
) -> None:
    """Run an experiment at each value of one parameter. CONFIG defaults to DS-UCB.

    For outliers or a radius, it defaults to the exact solver on the same images.

    \b
    Examples:
      kc sweep --param delta
      kc sweep configs/ds_ts.yaml --param z --values 0,0.5,1
      kc sweep configs/outliers.yaml --param outliers --values 0,1%,5%
    """
    from kc_cli.experiments.config import load_config

    _execute(load_config(config, overrides, param, values), **options)


@click.command()
@click.argument("path", type=PATH, default="kc.yaml")
def init(path: Path) -> None:
    """Write a commented starter config to PATH, by default kc.yaml.

    \b
    Example:
      kc init mine.yaml && kc run mine.yaml
    """
    from kc_cli.experiments.config import STARTER

    if path != STANDARD_OUTPUT and path.is_file():
        raise InputError(f"{path}: exists already; give another name")
    write_text(path, STARTER.read_text())
    if path != STANDARD_OUTPUT:
        click.echo(f"Wrote {path}. Edit it, then: kc run {path}", err=True)


def _execute(config: "Config", out: Path | None, dry_run: bool, **options: Any) -> None:
    from kc_cli.experiments.plan import make_plan
    from kc_cli.experiments.rows import RUNS, STORED
    from kc_cli.experiments.runner import run_plan
    from kc_cli.reports.render import to_markdown
    from kc_cli.reports.sources import unguarded
    from kc_cli.reports.summary import describe_runs, summary_table

    out = out or Path("results", config.name)
    if not dry_run:
        check_folder(out, STORED, [file for file in config.files if not file.is_dir()])
    plan = make_plan(config)
    if dry_run:
        _show_plan(plan, out, options["force"])
        return
    rows = unguarded(run_plan(plan, out, **options))
    click.echo(to_markdown(summary_table(plan.name, rows)), nl=False)
    click.echo(f"Rows: {out / RUNS}", err=True)
    if failed := [row for row in rows if row["status"] == "error"]:
        click.echo(f"{len(failed)} of {len(rows)} runs failed; run again to retry them:", err=True)
        for row, description in zip(failed, describe_runs(failed, rows), strict=True):
            click.echo(f"  {description}: {row['error']}", err=True)
        raise click.exceptions.Exit(SOME_RUNS_FAILED)


def _show_plan(plan: "Plan", out: Path, force: bool) -> None:
    from kc_cli.experiments.store import finished_rows
    from kc_cli.reports.render import to_markdown
    from kc_cli.reports.sources import unguarded
    from kc_cli.reports.summary import plan_table

    stored = {} if force else finished_rows(out)
    rows = unguarded(run.columns() for run in plan.runs)
    click.echo(to_markdown(plan_table(plan.name, rows, stored.keys())), nl=False)
    warnings = (
        f"Warning: {cell.algorithm.name} at n = {cell.dataset.n}, k = {cell.options.k}: {warning}"
        for cells, hardness in plan.problems()
        for cell in cells
        if (warning := hardness.warning(cell))
    )
    for warning in dict.fromkeys(warnings):
        click.echo(warning, err=True)
