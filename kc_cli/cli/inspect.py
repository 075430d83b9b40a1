"""kc inspect."""

import json
from dataclasses import asdict
from itertools import repeat
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.reading import in_command_words, reading_options, source_of
from kc_cli.errors import counted, some_of
from kc_cli.text import shell_words

if TYPE_CHECKING:
    from kc_cli.datasets import Dataset

_SHOWN_COLUMNS = 20
_SHOWN_VALUES = 6


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--weights", "weight_column", metavar="COLUMN", help="How much each item counts.")
@reading_options
def inspect(source: str, as_json: bool, **given: Any) -> None:
    """Show how an input is read, and the options that pin that reading.

    \b
    Examples:
      kc inspect towns.csv
      kc inspect times.csv --sites-are from --json
    """
    from kc_cli.inputs.loading import read_any

    with in_command_words():
        stated = source_of(source, given)
        dataset = read_any(stated.content, stated.kind, stated.options, stated.label)
    assert dataset.reading
    click.echo(json.dumps(asdict(dataset.reading)) if as_json else _report(dataset))


def _report(dataset: "Dataset") -> str:
    from kc_cli.reports.table import printable

    reading = dataset.reading
    assert reading
    unit, usual_role = reading.row_unit, "distances" if dataset.is_matrix else "coordinate"
    size = counted(reading.items, "item") + (f", {reading.sites:,} sites" if reading.sites else "")
    rows = [f"{reading.rows:,} used, in {unit}s {reading.first_row} to {reading.last_row}"]
    if reading.header_rows:
        rows.append(counted(reading.header_rows, "header row"))
    rows += [
        f"{len(lines):,} left out {why}: {unit} {some_of(list(map(str, lines)))}"
        for why, lines in reading.rows_left_out.items()
    ]
    used = {header: reading.roles.get(header, usual_role) for header in reading.columns}
    sections = {
        "kind": [f"{reading.kind} ({reading.reason})"],
        "size": [size],
        "metric": [dataset.metric] if dataset.metric else [],
        "rows": rows if reading.rows else [],
        "columns": _aligned(used),
        "left out": _aligned(reading.left_out),
        "first items": _aligned(_first_items(dataset)),
        "pin it with": [shell_words(reading.options)],
    }
    return "\n".join(
        f"{'' if place else heading + ':':<14}{printable(line)}"
        for heading, lines in sections.items()
        for place, line in enumerate(lines)
    )


def _first_items(dataset: "Dataset") -> dict[str, str]:
    """Each item with its first values, or each of the first pairs with its own."""
    assert dataset.reading
    shown = {}
    for position, row in enumerate(dataset.values[: len(dataset.reading.first_items)]):
        name = dataset.names[position]
        if dataset.kind in ("measurements", "network"):
            name, row = f"{dataset.names[int(row[0])]} to {dataset.names[int(row[1])]}", row[2:]
        values = [
            levels[int(value)] if levels else f"{value:.10g}"
            for value, levels in zip(
                row[:_SHOWN_VALUES].tolist(), dataset.levels or repeat(()), strict=False
            )
        ]
        shown[f"{position + 1}. {name}"] = "  ".join(
            [*values, "..."] if len(row) > _SHOWN_VALUES else values
        )
    return shown


def _aligned(entries: dict[str, str]) -> list[str]:
    shown = [(key[:40], text) for key, text in list(entries.items())[:_SHOWN_COLUMNS]]
    width, rest = max((len(key) for key, _ in shown), default=0), len(entries) - len(shown)
    lines = [f"{key:<{width}}  {text}" for key, text in shown]
    return [*lines, f"and {rest:,} more"] if rest else lines
