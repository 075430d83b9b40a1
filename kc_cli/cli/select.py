"""kc select."""

import logging
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli.measure import counted, default_journal, load_function, names_a_function, read_items
from kc_cli.cli.options import PATH
from kc_cli.cli.reading import READING, read_source, reading_options
from kc_cli.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from kc_cli.datasets import Dataset
    from kc_cli.selection import Selection

log = logging.getLogger("kc")
Given = dict[str, Any]

_SHARED = (
    "k", "objective", "keep", "radius", "time_limit", "algorithm", "first_center", "delta",
    "epsilon", "max_queries", "seed",
)  # fmt: skip
_MEASURING = ("noise", "bounds", "workers", "on_failure")
_FILE_ONLY = ("kind", "metric", "standardize", "ask", "batch", *set(READING) - {"encoding"})
_FUNCTION_ONLY = ("journal", *_MEASURING)
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf")
_LARGEST_BATCH = 1_000_000  # about the rows of a spreadsheet


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("-k", type=int, help="How many centers; with --radius, at most.")
@click.option(
    "--objective",
    type=click.Choice(["spread", "cover"]),
    help="A diverse sequence, or the least radius.  [default: spread]",
)
@click.option("--keep", multiple=True, metavar="ITEM", help="A center already; it counts in k.")
@click.option("--radius", type=float, help="Take as many centers as this radius needs.")
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="For cover.  [default: 60; none under noise]",
)
@click.option(
    "--first-center",
    multiple=True,
    metavar="ITEM",
    help="Start from this item, or from the farthest-pair (Kennard-Stone).  [default: 0]",
)
@click.option(
    "--metric",
    metavar="NAME",
    help="sqeuclidean (for points), mean_squared (for images), euclidean, manhattan, chebyshev, "
    "cosine, hamming, tanimoto or haversine.",
)
@click.option("--standardize", is_flag=True, default=None, help="Give the columns equal variance.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--assignments", type=PATH, help="Write each item's nearest center to this CSV.")
@click.option("--picture", type=PATH, help="Draw a contact sheet, a map or the radius, to a PNG.")
@click.option("--algorithm", metavar="NAME", help="[default: the one that suits the input]")
@click.option("--delta", type=float, help="Accepted chance of an error.  [default: 0.1]")
@click.option("--epsilon", type=float, help="Accept an item this close to the farthest.")
@click.option("--max-queries", type=int, help="The budget: stop here, with the best answer so far.")
@click.option("--seed", type=int, help="For random choices.  [default: 0]")
@click.option("--items", metavar="N|FILE", help="Measuring: how many items, or a file of names.")
@click.option("--ask", type=PATH, help="Measuring by hand: write the next pairs to this CSV.")
@click.option("--batch", type=click.IntRange(1, _LARGEST_BATCH), help="How many.  [default: 3 n]")
@click.option("--noise", type=float, help="Function: its Gaussian sigma; 0 if exact.")
@click.option("--bounds", type=(float, float), metavar="LOW HIGH", help="Function: its range.")
@click.option("--workers", type=int, help="Function: measurements in flight.  [default: 1]")
@click.option(
    "--on-failure",
    type=click.Choice(["stop", "retry", "skip"]),
    help="Function: if it raises or returns nothing.  [default: stop]",
)
@click.option("--journal", type=PATH, help="Function: where its answers are kept.")
@reading_options
def select(source: str, as_json: bool, **options: Any) -> None:
    """Choose K representatives of your own data.

    INPUT is a table (CSV, workbook, Parquet, JSON), an array, a PLY file, a folder or zip of images
    or matrices, - for standard input, or a Python function of two positions, as FILE.py:FUNCTION.
    An ITEM is a position from 0, or a name.

    \b
    Examples:
      kc select photos/ -k 5 --picture sheet.png
      kc select embeddings.csv -k 20 --metric cosine --json
      kc select towns.csv -k 10 --metric haversine --objective cover --keep Oslo
      kc select examples/latency.py:ping -k 4 --items examples/sites.txt --objective cover
      kc select measured.csv -k 4 --objective cover --items names.txt --ask next.csv --batch 100
    """
    from kc_cli.reports.selection import describe, to_json

    given = {key: value for key, value in options.items() if value not in (None, ())}
    is_live = names_a_function(source)
    _check_options(source, given, is_live)
    selection = (_from_function if is_live else _from_file)(source, given | _items_named(given))
    if selection.distinct:
        log.warning(
            "Only %d of the items are distinct; the other centers repeat them.", selection.distinct
        )
    click.echo(to_json(selection) if as_json else describe(selection, given.get("delta", 0.1)))
    if selection.objective == "spread":
        log.info("These centers are spread out; --objective cover minimizes the radius.")


def _check_options(source: str, given: Given, is_live: bool) -> None:
    for key in _FILE_ONLY if is_live else _FUNCTION_ONLY:
        if key in given:
            meant_for = "a file" if is_live else "a function, named as FILE.py:FUNCTION"
            raise InputError(f"--{key.replace('_', '-')} is for {meant_for}")
    if "k" not in given and "radius" not in given:
        raise InputError("say how many centers (-k), or the radius to reach (--radius)")
    if "batch" in given and "ask" not in given:
        raise InputError("--batch is the size of the list that --ask writes; name that file")
    if is_live and "assignments" in given and given.get("objective") != "cover":
        raise InputError("--assignments is for a file, or for a function with --objective cover")
    if "picture" in given and given["picture"].suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(
            f"--picture {given['picture']}: should end in one of {', '.join(_PICTURE_SUFFIXES)}"
        )
    inputs = [Path(name).resolve() for name in (source, given.get("items")) if name]
    outputs = [given[key] for key in ("picture", "assignments", "ask") if key in given]
    for output in outputs:
        # Inside an input folder it could replace an item, or be read as one the next time.
        if any(map(output.resolve().is_relative_to, inputs)):
            raise InputError(f"{output}: is the input or inside it; write it somewhere else")
    if len({output.resolve() for output in outputs}) < len(outputs):
        raise InputError("--picture, --assignments and --ask need a file each")


def _items_named(given: Given) -> Given:
    from kc_cli.selection.request import Word

    named: Given = {"keep": list(map(Word, given.get("keep", ())))}
    if "first_center" in given:
        *earlier, first = given["first_center"]
        if earlier:
            log.warning("Only the last --first-center counts; to start from several, use --keep.")
        named["first_center"] = int(first) if first.isascii() and first.isdecimal() else first
    return named


def _pick(given: Given, *keys: str) -> Given:
    return {key: given[key] for key in keys if key in given}


def _from_file(source: str, given: Given) -> "Selection":
    from kc_cli import api

    if "ask" in given or "items" in given:
        dataset, selection = _from_lab(source, given)
    else:
        dataset = read_source(source, given)
        is_about_radius = "radius" in given or given.get("objective") == "cover"
        if is_about_radius and dataset.kind == "points" and "metric" not in given:
            log.info("Distances and radii are squared; for plain lengths use --metric euclidean.")
        selection = api.select(dataset, **_pick(given, *_SHARED, "metric", "standardize"))
    _write_assignments(selection, dataset.names, given)
    if "picture" in given:
        from kc_cli.reports import maps, pictures

        if dataset.kind == "images":
            pictures.contact_sheet(selection, dataset, Path(source), given["picture"])
        elif selection._instance and maps.can_be_mapped(selection._instance):
            maps.save_map(selection, dataset, selection._instance, given["picture"])
        else:
            pictures.draw_radius(selection, given["picture"])
    return selection


def _from_lab(source: str, given: Given) -> tuple["Dataset", "Selection"]:
    from kc_cli.selection import lab
    from kc_cli.selection.request import Request
    from kc_cli.settings import parse

    if given.get("kind", "measurements") != "measurements" or _pick(given, "metric", "standardize"):
        raise InputError("--items and --ask are for a function, or a file of measured pairs")
    request = parse(Request, _pick(given, *_SHARED))
    if "ask" in given and source != "-" and not Path(source).exists():
        raise InputError(f"{source}: no such file; for the first round, create it empty")
    dataset = read_source(source, given | {"kind": "measurements"})
    items = read_items(given["items"], given.get("encoding")) if "items" in given else None
    return lab.one_round(dataset, source, request, items, given.get("ask"), given.get("batch"))


def _from_function(source: str, given: Given) -> "Selection":
    from kc_cli import api
    from kc_cli.datasets.dataset import Positions

    items = read_items(given.get("items"), given.get("encoding"))
    journal = given.get("journal", default_journal(source))
    options = _pick(given, *_SHARED, *_MEASURING)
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
    _write_assignments(selection, Positions(items) if isinstance(items, int) else items, given)
    if "picture" in given:
        from kc_cli.reports import pictures

        pictures.draw_radius(selection, given["picture"])
    return selection


def _write_assignments(selection: "Selection", names: Sequence[str], given: Given) -> None:
    from kc_cli.reports.selection import write_assignments

    if "assignments" not in given:
        return
    if selection.radius is None and selection.radius_estimate is None:
        log.warning("%s is not written, as too little is measured.", given["assignments"])
    else:
        write_assignments(selection, names, given["assignments"])
