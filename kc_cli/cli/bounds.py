"""kc bounds."""

from pathlib import Path

import click

from kc_cli.cli.options import PATH, overrides
from kc_cli.errors import InputError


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
    from kc_cli.files import format_rows, write_text
    from kc_cli.reports.bounds import bounds_table
    from kc_cli.reports.render import to_markdown

    plan, rows = make_plan(load_config(config, overrides)), []
    if not all(map(plan.is_the_papers, plan.cells)):
        raise InputError(
            f"{config}: the paper's bounds are for greedy's k centers, not for a radius, kept "
            "centers, sites, networks, weights or outliers"
        )
    for (cell, *_), hardness in plan.problems():
        rows.append(problem_columns(cell, plan.sides_of(cell).fingerprint) | hardness.figures())
        if out is None:
            click.echo(to_markdown(bounds_table(rows[-1], hardness.stages)))
    if out is not None:
        columns = list(dict.fromkeys(column for row in rows for column in row))
        write_text(out / BOUNDS, format_rows(rows, columns))
