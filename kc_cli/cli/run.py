"""kc run, kc batch, kc sweep and kc init."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.options import PATH, overrides, together
from kc_cli.cli.outputs import check_folder
from kc_cli.errors import InputError
from kc_cli.files import STANDARD_OUTPUT, write_text
from kc_cli.text import shell_words

if TYPE_CHECKING:
    from kc_cli.experiments.config import Config
    from kc_cli.experiments.plan import Plan
    from kc_cli.experiments.rows import Row

SOME_RUNS_FAILED = 1
RESULTS = Path("results")

_out = click.option("--out", type=PATH, help="Results folder.  [default: results/<name>]")
_run_options = together(
    overrides,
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
@_out
@_run_options
def run(config: Path, overrides: tuple[str, ...], out: Path | None, **options: Any) -> None:
    """Run an experiment. Run again, it makes only the runs that are missing.

    \b
    Example:
      kc run configs/ds_ucb.yaml --set dataset.n=500 --set algorithm=ds_bet
    """
    from kc_cli.experiments.config import load_config

    stated = load_config(config, overrides)
    _execute({out or RESULTS / stated.name: stated}, **options)


@click.command()
@click.argument("configs", metavar="CONFIG...", type=PATH, nargs=-1, required=True)
@click.option(
    "--out", type=PATH, default=RESULTS, show_default=True, help="Gets a folder for each config."
)
@_run_options
def batch(configs: tuple[Path, ...], overrides: tuple[str, ...], out: Path, **options: Any) -> None:
    """Run several experiments as one job, each into a folder of its name.

    They share the workers and one progress bar, and a run that two have in common is made once.

    \b
    Example:
      kc batch configs/ds_ucb.yaml configs/ds_ts.yaml --set repetitions=5
    """
    from kc_cli.experiments.config import load_config

    check_folder(out, [], [])
    by_folder: dict[Path, Config] = {}
    for path in configs:
        stated = load_config(path, overrides)
        if other := by_folder.get(out / stated.name):
            raise InputError(
                f"{other.source} and {path} are both named {stated.name}, and need a folder each; "
                "change a 'name', or run them apart"
            )
        by_folder[out / stated.name] = stated
    _execute(by_folder, **options)


@click.command()
@click.argument("config", type=PATH, required=False)
@click.option("--param", required=True, metavar="NAME", help="The config key to vary.")
@click.option("--values", metavar="A,B,...", help="Its values, or 0..9.  [default: the paper's]")
@_out
@_run_options
def sweep(
    config: Path | None,
    param: str,
    values: str | None,
    overrides: tuple[str, ...],
    out: Path | None,
    **options: Any,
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

    stated = load_config(config, overrides, param, values)
    _execute({out or RESULTS / stated.name: stated}, **options)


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
        click.echo(f"Wrote {path}. Edit it, then: kc run {shell_words([str(path)])}", err=True)


def _execute(configs: dict[Path, "Config"], dry_run: bool, **options: Any) -> None:
    """`configs` go by their results folders."""
    from kc_cli.experiments.plan import make_plan
    from kc_cli.experiments.rows import RUNS, STORED
    from kc_cli.experiments.runner import run_plans
    from kc_cli.reports.render import to_markdown
    from kc_cli.reports.sources import unguarded
    from kc_cli.reports.summary import summary_table

    inputs = [file for config in configs.values() for file in config.files if not file.is_dir()]
    for out in () if dry_run else configs:
        check_folder(out, STORED, inputs)
    plans = {out: make_plan(config) for out, config in configs.items()}
    if dry_run:
        for out, plan in plans.items():
            _show_plan(plan, out, options["force"])
            click.echo(nl=len(plans) > 1)
        return
    results = {out: unguarded(rows) for out, rows in run_plans(plans, **options).items()}
    for out, rows in results.items():
        click.echo(to_markdown(summary_table(plans[out].name, rows)), nl=len(plans) > 1)
        click.echo(f"Rows: {out / RUNS}", err=True)
    failures = [
        _failures(f" of {out}" if len(plans) > 1 else "", rows) for out, rows in results.items()
    ]
    if any(failures):
        click.echo("".join(failures), nl=False, err=True)
        raise click.exceptions.Exit(SOME_RUNS_FAILED)


def _failures(whose: str, rows: "list[Row]") -> str:
    from kc_cli.reports.summary import describe_runs

    if not (failed := [row for row in rows if row["status"] == "error"]):
        return ""
    described = zip(failed, describe_runs(failed, rows), strict=True)
    head = f"{len(failed)} of {len(rows)} runs{whose} failed; run again to retry them:\n"
    return head + "".join(f"  {description}: {row['error']}\n" for row, description in described)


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
