"""kc bounds."""

from pathlib import Path

import click

from kc_cli.cli.options import PATH, overrides
from kc_cli.cli.outputs import check_outputs
from kc_cli.errors import InputError
from kc_cli.files import STANDARD_OUTPUT, format_rows, write_text


@click.command()
@click.argument("config", type=PATH)
@overrides
@click.option("--out", type=PATH, help="Write bounds.csv to this folder, and print nothing.")
def bounds(config: Path, overrides: tuple[str, ...], out: Path | None) -> None:
    """Show how hard an instance is: its gaps, and the paper's bounds on queries.

    \b
    Example:
      kc bounds configs/ds_ucb.yaml --set dataset.binarize=true
    """
    from kc_cli.experiments.config import load_config
    from kc_cli.experiments.plan import make_plan, problem_columns
    from kc_cli.experiments.rows import BOUNDS
    from kc_cli.reports.bounds import bounds_table
    from kc_cli.reports.render import to_markdown

    stated = load_config(config, overrides)
    if out is not None:
        out = out if out == STANDARD_OUTPUT else out / BOUNDS
        check_outputs({"--out": out}, stated.files)
    plan, rows = make_plan(stated), []
    if not all(map(plan.is_the_papers, plan.cells)):
        raise InputError(
            f"{config}: the paper's bounds are for greedy's k centers, not for a radius, kept "
            "centers, sites, networks, weights or outliers"
        )
    for (cell, *_), hardness in plan.problems():
        rows.append(problem_columns(cell, plan.data_of(cell).fingerprint) | hardness.figures())
        if out is None:
            click.echo(to_markdown(bounds_table(rows[-1], hardness.stages)))
    if out is not None:
        columns = list(dict.fromkeys(column for row in rows for column in row))
        write_text(out, format_rows(rows, columns))
