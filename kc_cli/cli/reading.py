"""The options of `kc select` that say how to read a file, and reading it by them."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.options import together

if TYPE_CHECKING:
    from kc_cli.datasets import Dataset

log = logging.getLogger("kc")

READING = ("encoding", "delimiter", "decimal", "header", "label_column", "array", "image_size")
reading_options = together(
    click.option(
        "--kind",
        type=click.Choice(["points", "images", "distances", "triplets"]),
        help="[default: recognized]",
    ),
    click.option("--encoding", help="Table: its encoding, such as cp1251."),
    click.option("--delimiter", help="Table: one character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Table: its decimal mark."),
    click.option("--header/--no-header", default=None, help="Table: whether it names its columns."),
    click.option(
        "--label-column", help="Table: the column of names, by header or number, or none."
    ),
    click.option("--array", help="Which array of an .npz file."),
    click.option("--image-size", type=int, help="Compare images at this many pixels a side."),
)


def read_source(source: str, given: Mapping[str, Any]) -> "Dataset":
    """Read INPUT by the options that were `given`, and say what it was taken for."""
    from kc_cli.inputs import ReadOptions, read_input
    from kc_cli.settings import parse

    options = parse(ReadOptions, {key: given[key] for key in READING if key in given})
    dataset = read_input(Path(source), given.get("kind"), options)
    layout = f" of {' x '.join(map(str, dataset.shape))} values" if dataset.shape else ""
    log.info("%s: read as %s: %s items%s.", source, dataset.kind, f"{len(dataset):,}", layout)
    return dataset
