"""The options that say how to read an input, and reading it by them."""

import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.options import Option, together
from kc_cli.errors import InputError

if TYPE_CHECKING:
    from kc_cli.datasets import Dataset

log = logging.getLogger("kc")


def _switch(name: str, text: str) -> Option:
    return click.option(f"--{name}/--no-{name}", default=None, help=text)


def _choice(name: str, choices: str, text: str) -> Option:
    return click.option(f"--{name}", type=click.Choice(choices.split()), help=text)


def _column(name: str, text: str) -> Option:
    return click.option(f"--{name}", metavar="COLUMN", help=text)


def _columns(name: str, key: str, text: str) -> Option:
    return click.option(
        f"--{name}",
        key,
        multiple=True,
        metavar="COLUMN",
        callback=lambda _context, _option, columns: columns or None,
        help=f"{text} Can be repeated.",
    )


def _count(name: str, text: str) -> Option:
    return click.option(f"--{name}", type=int, metavar="N", help=text)


_OPTIONS = {
    "sites_are": _choice(
        "sites-are",
        "from to rows columns",
        "The side of a matrix or pair list that holds the sites. Distances are then one-way.",
    ),
    "missing": _choice(
        "missing", "stop drop unreachable estimate", "What an empty cell or an absent pair means."
    ),
    "columns": _columns("column", "columns", "A coordinate, by its header or number from 1."),
    "ignore": _columns("ignore", "ignore", "A column to leave out."),
    "label_column": _column("label-column", "The names of the items, or none."),
    "from_column": _column("from-column", "Pair list: the first ends."),
    "to_column": _column("to-column", "Pair list: the second ends."),
    "value_column": _column("value-column", "Pair list: the distances."),
    "similarity": _switch("similarity", "Whether a larger value means closer."),
    "missing_value": click.option(
        "--missing-value", type=float, metavar="X", help="A number that marks a gap, such as -1."
    ),
    "header": _switch("header", "Whether the first row names the columns."),
    "header_rows": _count("header-rows", "How many rows are headers."),
    "skip_rows": _count("skip-rows", "How many lines stand above the table."),
    "skip_footer": _count("skip-footer", "How many filled lines stand below it."),
    "row_names": _switch("row-names", "Whether the header has no cell above the first column."),
    "transpose": _switch("transpose", "Whether the items are the columns."),
    "cells": _choice(
        "cells", "numbers vectors bits hex places geometry", "What a cell of --column holds."
    ),
    "diagonal": _switch("diagonal", "Whether a triangle of a matrix includes the diagonal."),
    "match_case": _switch("match-case", "Pair list: whether names differ by letter case."),
    "encoding": click.option("--encoding", help="Of a text, such as cp1251."),
    "delimiter": click.option("--delimiter", help="One character, tab or space."),
    "decimal": _choice("decimal", ". ,", "The decimal mark."),
    "sheet": click.option("--sheet", help="Which sheet of a workbook."),
    "array": click.option("--array", help="Which array, table or folder of several."),
    "image_size": _count("image-size", "Compare images at this many pixels a side."),
    "guess": _switch("guess", "Whether to work out what the other options leave open."),
}
READING = tuple(_OPTIONS)
reading_options = together(
    _choice(
        "kind",
        "points images distances network triplets measurements",
        "What the input holds.  [default: guessed]",
    ),
    *_OPTIONS.values(),
)


def read_quietly(source: str, given: Mapping[str, Any]) -> "Dataset":
    """Read INPUT by the options that were `given`."""
    from kc_cli.inputs import ReadOptions, read_input, read_stream
    from kc_cli.settings import parse

    stated = {key: given[key] for key in ReadOptions.model_fields if given.get(key) is not None}
    options = parse(ReadOptions, stated)
    if source != "-":
        return read_input(Path(source), given.get("kind"), options)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("INPUT is -, but nothing is piped to standard input")
    return read_stream(sys.stdin.buffer, "standard input", given.get("kind"), options)


def read_source(source: str, given: Mapping[str, Any]) -> "Dataset":
    """The same, and say what it was taken for."""
    from kc_cli.inputs import summary

    dataset = read_quietly(source, given)
    log.info("%s: %s", "standard input" if source == "-" else source, summary(dataset))
    could_be_costs = dataset.kind == "points" and len(dataset.columns) > 3 and not dataset.metric
    if given.get("objective") in ("cover", "most") and could_be_costs and "kind" not in given:
        log.info("If the columns are sites and the cells are distances, add --sites-are columns.")
    return dataset
