"""kc select."""

import logging
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.measure import counted, default_journal, load_function, names_a_function, read_items
from kc_cli.cli.options import PATH
from kc_cli.cli.reading import READING, read_source, reading_options
from kc_cli.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from kc_cli.selection import Selection

log = logging.getLogger("kc")

_FILE_ONLY = ("kind", "metric", "assignments", *READING[1:])
_FUNCTION_ONLY = ("items", "noise", "bounds", "journal")
_SHARED = ("k", "algorithm", "first_center", "delta", "epsilon", "max_queries", "seed")
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf")


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("-k", type=int, required=True, help="How many centers.")
@click.option(
    "--metric",
    metavar="NAME",
    help="sqeuclidean (for points), mean_squared (for images), manhattan or cosine.",
)
@click.option("--algorithm", metavar="NAME", help="[default: lazy, or ns_glr under noise]")
@click.option("--first-center", type=int, metavar="I", help="Start from this item.  [default: 0]")
@click.option("--delta", type=float, help="Accepted chance of an error.  [default: 0.1]")
@click.option("--epsilon", type=float, help="Accept an item this close to the farthest.")
@click.option("--max-queries", type=int, help="Stop here, with the best answer so far.")
@click.option("--seed", type=int, help="For a sampling algorithm.  [default: 0]")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--assignments", type=PATH, help="Write each item's nearest center to this CSV.")
@click.option("--picture", type=PATH, help="Draw a contact sheet, or radius against k, to a PNG.")
@click.option("--items", metavar="N|FILE", help="Function: how many items, or a file of names.")
@click.option("--noise", type=float, help="Function: its Gaussian sigma; 0 if exact.")
@click.option("--bounds", type=(float, float), metavar="LOW HIGH", help="Function: its range.")
@click.option("--journal", type=PATH, help="Function: where its answers are kept.")
@reading_options
def select(source: str, as_json: bool, picture: Path | None, **options: Any) -> None:
    """Choose K representatives of your own data.

    INPUT is a folder or zip of images, an .npy or .npz array, a table of points, distances or
    triplet judgments, or a Python function of two positions, named as module:function.

    \b
    Examples:
      kc select photos/ -k 5 --picture sheet.png
      kc select embeddings.csv -k 20 --metric cosine --json
      kc select examples/latency.py:ping -k 4 --items examples/sites.txt --noise 3
    """
    from kc_cli.reports.selection import describe, to_json

    given = {key: value for key, value in options.items() if value is not None}
    is_live = names_a_function(source)
    for key in _FILE_ONLY if is_live else _FUNCTION_ONLY:
        if key in given:
            meant_for = "a file" if is_live else f"a function; name one as {source}:function"
            raise InputError(f"--{key.replace('_', '-')} is for {meant_for}")
    if picture and picture.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(
            f"--picture {picture}: should end in one of {', '.join(_PICTURE_SUFFIXES)}"
        )
    for output in filter(None, (picture, given.get("assignments"))):
        # Inside an input folder it could replace an item, or be read as one the next time.
        if output.resolve().is_relative_to(Path(source).resolve()):
            raise InputError(f"{output}: is the input or inside it; write it somewhere else")
    selection = (_from_function if is_live else _from_file)(source, given, picture)
    if selection.distinct:
        log.warning(
            "Only %d of the items are distinct; the other centers repeat them.", selection.distinct
        )
    click.echo(to_json(selection) if as_json else describe(selection, given.get("delta", 0.1)))


def _pick(given: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: given[key] for key in keys if key in given}


def _from_file(source: str, given: dict[str, Any], picture: Path | None) -> "Selection":
    from kc_cli import api
    from kc_cli.reports import selection as outputs

    dataset = read_source(source, given)
    selection = api.select(dataset, **_pick(given, *_SHARED, "metric"))
    if "assignments" in given:
        outputs.write_assignments(selection, dataset.names, given["assignments"])
    if picture:
        from kc_cli.reports import pictures

        if dataset.kind == "images":
            pictures.contact_sheet(selection, dataset, Path(source), picture)
        else:
            pictures.radius_curve(selection, picture)
    return selection


def _from_function(source: str, given: dict[str, Any], picture: Path | None) -> "Selection":
    from kc_cli import api

    items = read_items(given.get("items"), given.get("encoding"))
    journal = given.get("journal", default_journal(source))
    options = _pick(given, *_SHARED, "noise", "bounds")
    with redirect_stdout(sys.stderr):  # what the function prints is not our result
        function = load_function(source)
        log.info("Answers are kept in %s; the same command resumes from there.", journal)
        try:
            with counted(function) as measure:
                selection = api.select_measured(measure, items, journal=journal, **options)
        except MeasurementError as error:
            raise MeasurementError(
                f"{source}: {error}. Earlier answers are safe in {journal}"
            ) from None
    if picture:
        from kc_cli.reports import pictures

        pictures.radius_curve(selection, picture)
    return selection
