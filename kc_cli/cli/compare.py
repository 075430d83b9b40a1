"""kc compare."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from kc_cli.cli.options import PATH
from kc_cli.errors import InputError
from kc_cli.text import terminal_safe

if TYPE_CHECKING:
    from kc_cli.experiments.rows import Row

SOME_ROWS_DIFFER = 1
_MOST_LISTED = 10
_MAY_DIFFER = ("seconds", "source")  # the latter is the name of the data's file


@click.command()
@click.argument("paths", metavar="PATH...", type=PATH, nargs=-1, required=True)
@click.option("--with", "reference", type=PATH, required=True, help="The results to compare with.")
def compare(paths: tuple[Path, ...], reference: Path) -> None:
    """Count the rows that equal those of the same runs in other results, but for their times.

    Each is a results folder, a folder of them, or a runs.csv. The exit code is 1 unless all do.

    \b
    Example:
      kc compare results/table1 --with results/paper
    """
    from kc_cli.reports.sources import find_results
    from kc_cli.reports.summary import describe_runs

    theirs, ours = list(find_results([reference])), list(find_results(paths))
    for name, rows in (*theirs, *ours):
        if not all(row.get("run_id") for row in rows):
            raise InputError(f"{name}: a row has no run_id, by which runs are matched")
    expected = {
        row["run_id"]: row for _, rows in theirs for row in rows if row["status"] != "error"
    }
    total, unequal = sum(len(rows) for _, rows in ours), 0
    if not total:
        raise InputError(f"{paths[0]}: has no rows to compare")
    for name, rows in ours:
        faults = [(row, _difference(row, expected.get(row["run_id"]))) for row in rows]
        faults = [(row, fault) for row, fault in faults if fault]
        listed = faults[: max(0, _MOST_LISTED - unequal)]
        descriptions = describe_runs([row for row, _ in listed], rows) if listed else []
        for description, (_, fault) in zip(descriptions, listed, strict=True):
            click.echo(terminal_safe(f"{name}, {description}: {fault}"))
        unequal += len(faults)
    click.echo(terminal_safe(f"{total - unequal:,} of {total:,} rows equal those in {reference}."))
    if unequal:
        raise click.exceptions.Exit(SOME_ROWS_DIFFER)


def _difference(row: "Row", expected: "Row | None") -> str | None:
    """An empty cell in the reference says nothing: an earlier release had fewer columns."""
    if expected is None:
        return "no such run there"
    if row["status"] == "error":
        return "it failed"
    for column, value in expected.items():
        if value is not None and column not in _MAY_DIFFER and row.get(column) != value:
            return f"{column} is {row.get(column)}, not {value}"
    return None
