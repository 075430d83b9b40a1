"""The options that say how to read an input, and messages in the words of the command line."""

import logging
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.options import Option, parameters_of, together
from kc_cli.errors import InputError

if TYPE_CHECKING:
    from kc_cli.problem.source import Source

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


everyday_reading_options = together(
    _choice(
        "kind",
        "points images distances network triplets measurements",
        "What the input holds.  [default: guessed]",
    ),
    _choice(
        "sites-are",
        "from to rows columns",
        "The side of a matrix or pair list that holds the sites. Distances are then one-way.",
    ),
    _choice(
        "missing", "stop drop unreachable estimate", "What an empty cell or an absent pair means."
    ),
    _columns("column", "columns", "A coordinate, by its header or number from 1."),
    _columns("ignore", "ignore", "A column to leave out."),
    _column("label-column", "The names of the items, or none."),
)
rare_reading_options = together(
    _column("from-column", "Pair list: the first ends."),
    _column("to-column", "Pair list: the second ends."),
    _column("value-column", "Pair list: the distances."),
    _column("reverse-column", "Pair list: the distances of the way back."),
    _switch("similarity", "Whether a larger value means closer."),
    click.option(
        "--missing-value", type=float, metavar="X", help="A number that marks a gap, such as -1."
    ),
    _switch("header", "Whether the first row names the columns."),
    _count("header-rows", "How many rows are headers."),
    _count("skip-rows", "How many lines stand above the table."),
    _count("skip-footer", "How many filled lines stand below it."),
    _switch("row-names", "Whether the header has no cell above the first column."),
    _switch("transpose", "Whether the items are the columns."),
    _choice(
        "cells",
        "numbers mixed vectors bits hex smiles places geometry",
        "What a cell of --column holds.",
    ),
    click.option("--crs", help="The coordinate system of x and y, such as EPSG:27700."),
    _switch("diagonal", "Whether a triangle of a matrix includes the diagonal."),
    _switch("match-case", "Pair list: whether names differ by letter case."),
    click.option("--encoding", help="Of a text, such as cp1251."),
    click.option("--delimiter", help="One character, tab or space."),
    _choice("decimal", ". ,", "The decimal mark."),
    click.option("--sheet", help="Which sheet of a workbook."),
    click.option("--array", help="Which array, table or folder of several."),
    _count("image-size", "Compare images at this many pixels a side."),
    _switch("guess", "Whether to work out what the other options leave open."),
)
reading_options = together(everyday_reading_options, rare_reading_options)
READING = tuple(str(option.name) for option in parameters_of(reading_options))


def source_of(name: str, given: Mapping[str, Any]) -> "Source":
    """The input INPUT, with the options of reading that were `given`."""
    from kc_cli.inputs import ReadOptions
    from kc_cli.inputs.formats.compressed import read_to_end
    from kc_cli.problem.source import Source
    from kc_cli.settings import parse

    stated = {key: given[key] for key in ReadOptions.model_fields if given.get(key) is not None}
    options, label = parse(ReadOptions, stated), "standard input"
    if name == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("INPUT is -, but nothing is piped to standard input")
    content = read_to_end(sys.stdin.buffer, label) if name == "-" else name
    return Source(content, given.get("kind"), options, label, is_from_python=False)


@contextmanager
def in_command_words() -> Iterator[None]:
    """Let messages name flags alone. By themselves they also name the keys of a config."""

    def reword(record: logging.LogRecord) -> bool:
        record.msg, record.args = _with_flags(record.getMessage()), ()
        return True

    log.addFilter(reword)
    try:
        yield
    except InputError as error:
        error.args = (_with_flags(str(error)),)
        raise
    finally:
        log.removeFilter(reword)


def _with_flags(message: str) -> str:
    """A quoted word is taken for a key only where it cannot be a name from the user's data."""
    from kc_cli.inputs.options import ReadOptions, flag, without_config_keys
    from kc_cli.problem.request import Request, flag_of

    def as_flag(quoted: re.Match[str]) -> str:
        key, before = quoted[1], message[: quoted.start()]
        if "_" not in key and not re.fullmatch("(group '.*': )?", before):
            return quoted[0]
        if key in Request.model_fields:
            return flag_of(key)
        return flag(key) if key in ReadOptions.model_fields else quoted[0]

    return without_config_keys(re.sub(r"'(\w+)'", as_flag, message))
