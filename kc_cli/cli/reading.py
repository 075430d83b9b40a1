"""The options of `kc select` that say how to read a file, and reading it by them."""

import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.options import together
from kc_cli.errors import InputError

if TYPE_CHECKING:
    from kc_cli.datasets import Dataset

log = logging.getLogger("kc")

READING = (
    "encoding", "delimiter", "decimal", "header", "header_rows", "label_column", "ignore",
    "transpose", "value_column", "similarity", "sheet", "array", "image_size",
)  # fmt: skip
reading_options = together(
    click.option(
        "--kind",
        type=click.Choice(["points", "images", "distances", "triplets", "measurements"]),
        help="[default: recognized]",
    ),
    click.option("--encoding", help="Table: its encoding, such as cp1251."),
    click.option("--delimiter", help="Table: one character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Table: its decimal mark."),
    click.option("--header/--no-header", default=None, help="Table: whether it names its columns."),
    click.option("--header-rows", type=int, metavar="N", help="Table: how many rows are headers."),
    click.option(
        "--label-column", help="Table: the column of names, by header or number, or none."
    ),
    click.option(
        "--ignore",
        multiple=True,
        metavar="COLUMN",
        callback=lambda _context, _option, columns: columns or None,
        help="Table: leave this column out. Can be repeated.",
    ),
    click.option(
        "--transpose/--no-transpose", default=None, help="Table: whether its columns are the items."
    ),
    click.option("--value-column", metavar="COLUMN", help="Pair list: the column of distances."),
    click.option(
        "--similarity/--no-similarity",
        default=None,
        help="Matrix or pair list: whether larger means closer.",
    ),
    click.option("--sheet", help="Which sheet of a workbook."),
    click.option("--array", help="Which array of an .npz file, or table or folder of several."),
    click.option("--image-size", type=int, help="Compare images at this many pixels a side."),
)


def read_source(source: str, given: Mapping[str, Any]) -> "Dataset":
    """Read INPUT by the options that were `given`, and say what it was taken for."""
    from kc_cli.inputs import ReadOptions, read_input, read_stream
    from kc_cli.settings import parse

    options = parse(ReadOptions, {key: given[key] for key in READING if key in given})
    if source != "-":
        dataset = read_input(Path(source), given.get("kind"), options)
    elif sys.stdin is None or sys.stdin.isatty():
        raise InputError("INPUT is -, but nothing is piped to standard input")
    else:
        source = "standard input"
        dataset = read_stream(sys.stdin.buffer, source, given.get("kind"), options)
    layout = f" of {' x '.join(map(str, dataset.shape))} values" if dataset.shape else ""
    if dataset.kind == "measurements":
        layout = f" and {len(dataset.values):,} values"
    log.info("%s: read as %s: %s items%s.", source, dataset.kind, f"{len(dataset):,}", layout)
    return dataset
