"""kc select."""

import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from kc_cli.cli.measure import counted, default_journal, files_read, load_function, names_a_function
from kc_cli.cli.options import PATH, GroupedCommand, Option, flag_of, options_for, together
from kc_cli.cli.outputs import check_outputs, check_outside, write_all
from kc_cli.cli.reading import READING, read_source, reading_options
from kc_cli.errors import InputError, MeasurementError, OutOfRange, some_of
from kc_cli.files import STANDARD_OUTPUT, is_standard_output

if TYPE_CHECKING:
    from kc_cli.datasets import Dataset
    from kc_cli.inputs import ReadOptions
    from kc_cli.problem.data import ProblemData
    from kc_cli.problem.request import Request
    from kc_cli.solving.selection import Selection

log = logging.getLogger("kc")
Given = dict[str, Any]

_NOISE = ("noise", "bounds")
_CALLING = ("workers", "on_failure")
_OF_ANY_INPUT = ("encoding", "sites_are")
_FILE_ONLY = (
    "kind",
    "metric",
    "standardize",
    "by",
    "ask",
    "batch",
    *set(READING) - {*_OF_ANY_INPUT},
)
_FUNCTION_ONLY = ("journal", *_CALLING)
_STANDARD_INPUT = 0  # its descriptor
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf")


class _Done(NamedTuple):
    selection: "Selection"
    data: "ProblemData"
    pairs: Sequence[tuple[str, str]] = ()  # for a lab to measure next
    read: Sequence[Path] = ()  # by a function, as it was called


def _groups() -> dict[str, Option]:
    from kc_cli.problem.request import LARGEST_BATCH, ProblemOptions, Request

    everyday = [*ProblemOptions.model_fields, "metric", "standardize", "time_limit"]
    return {
        "The problem": together(
            options_for(Request, everyday),
            click.option(
                "--by",
                metavar="COLUMN",
                help="Select in each group that this column names; for images, --by folder.",
            ),
        ),
        "Output": together(
            click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
            click.option(
                "--assignments", type=PATH, help="Write each item's center to this CSV, or -."
            ),
            click.option("--picture", type=PATH, help="Draw images, a map or distances, to a PNG."),
        ),
        "Reading the input": reading_options,
        "Measuring": together(
            click.option("--noise", type=float, help="An answer's Gaussian sigma; 0 if exact."),
            click.option(
                "--bounds", type=(float, float), metavar="LOW HIGH", help="The range of an answer."
            ),
            click.option("--workers", type=int, help="Measurements in flight.  [default: 1]"),
            click.option(
                "--on-failure",
                type=click.Choice(["stop", "retry", "skip"]),
                help="If it raises or returns nothing.  [default: stop]",
            ),
            click.option("--journal", type=PATH, help="Where its answers are kept."),
        ),
        "Measuring by hand": together(
            click.option("--ask", type=PATH, help="Write the pairs to measure next to this CSV."),
            click.option(
                "--batch",
                type=click.IntRange(1, LARGEST_BATCH),
                metavar="N",
                help="How many pairs --ask writes.  [default: 3 for each item]",
            ),
        ),
        "The algorithm": options_for(
            Request, [key for key in Request.model_fields if key not in everyday]
        ),
    }


@click.command(cls=GroupedCommand, groups=_groups)
@click.argument("source", metavar="INPUT")
def select(source: str, as_json: bool, **options: Any) -> None:
    """Choose K representatives of your own data, or K sites to serve it.

    INPUT is a table (CSV, workbook, Parquet, JSON), an array, a PLY file, a folder or zip of images
    or matrices, - for standard input, or a Python function of two positions, as FILE.py:FUNCTION.
    An ITEM is a position from 0, or a name.

    \b
    Examples:
      kc select photos/ -k 5 --picture sheet.png
      kc select embeddings.csv -k 20 --metric cosine --json
      kc select samples.csv -k 10 --by label --assignments nearest.csv
      kc select towns.csv -k 10 --metric haversine --sites depots.csv --outliers 5%
      kc select times.csv -k 4 --sites-are from --weights people --radius 15 --objective most
      kc select roads.csv -k 10 --kind network --objective cover --keep Oslo
      kc select examples/latency.py:ping -k 4 --items examples/sites.txt --objective cover
      kc select measured.csv -k 4 --objective cover --items names.txt --ask next.csv --batch 100
    """
    from kc_cli.inputs.name_lists import is_a_count
    from kc_cli.problem.request import Request
    from kc_cli.reports.selection import describe, to_json
    from kc_cli.settings import parse

    given = {key: value for key, value in options.items() if value not in (None, ())}
    is_live = names_a_function(source)
    _check_options(source, given, is_live)
    if is_a_count(given.get("sites")) and (is_live or "ask" in given or "items" in given):
        given.setdefault("sites_are", "to")  # the two sides share their numbers
    given = ({"journal": default_journal(source)} if is_live else {}) | given | _items_named(given)
    _check_outputs(source, given, as_json)
    request = parse(Request, _pick(given, *Request.model_fields))
    if "by" in given:
        _select_in_groups(source, request, given, as_json)
        return
    done = (_from_function if is_live else _from_file)(source, request, given)
    selection, data = done.selection, done.data
    if selection.distinct:
        log.warning(
            "Only %d of the items are distinct; the other centers repeat them.", selection.distinct
        )
    text = to_json(selection) if as_json else describe(selection, data.items, request.delta)
    _report(selection, text, _writers(done, source, given), given)


def _report(
    selection: "Selection", text: str, writers: Iterable[Callable[[], None]], given: Given
) -> None:
    # First, so that a file that cannot be written does not cost the result.
    click.echo(text, err=any(map(is_standard_output, _outputs(given).values())))
    write_all(writers)
    if selection.objective == "spread":
        log.info("These centers are spread out; --objective cover minimizes the radius.")


def _select_in_groups(source: str, request: "Request", given: Given, as_json: bool) -> None:
    from kc_cli.problem.data import gather
    from kc_cli.problem.groups import select_in_groups
    from kc_cli.reports.selection import describe_groups, groups_to_json, write_group_assignments

    options = _read_options(request, given).model_copy(update={"group_column": given["by"]})
    dataset = read_source(source, given | options.model_dump(exclude_none=True))
    whole = gather(dataset, request, request.metric, options, in_groups=True)
    groups = select_in_groups(whole, request)
    selections = [selection for selection, _ in groups]
    _say_if_squared(selections[0], whole, request)
    if repeating := [repr(selection.group) for selection in selections if selection.distinct]:
        log.warning(
            "Too few items are distinct, so centers repeat them, in %s.", some_of(repeating)
        )
    writers: list[Callable[[], None]] = []
    if "assignments" in given:
        shows_outliers = _may_leave_out(selections[0], given)
        writers += [partial(write_group_assignments, groups, given["assignments"], shows_outliers)]
    if "picture" in given:
        from kc_cli.reports.pictures import draw_groups

        sites = Path(given.get("sites", source))
        writers += [partial(draw_groups, groups, Path(source), sites, given["picture"])]
    if as_json:
        _report(selections[0], groups_to_json(selections, given["by"]), writers, given)
    else:
        _report(selections[0], describe_groups(groups, request.delta), writers, given)


def _check_options(source: str, given: Given, is_live: bool) -> None:
    for key in _FILE_ONLY if is_live else _FUNCTION_ONLY:
        if key in given:
            meant_for = "a file" if is_live else "a function, named as FILE.py:FUNCTION"
            raise InputError(f"{flag_of(key)} is for {meant_for}")
    if "k" not in given and "radius" not in given:
        raise InputError("say how many centers (-k), or the radius to reach (--radius)")
    if "by" in given and "ask" in given:
        raise InputError("--by is for points or images, and --ask for measured pairs")
    if "batch" in given and "ask" not in given:
        raise InputError("--batch is the size of the list that --ask writes; name that file")
    is_siting = _pick(given, "sites", "sites_are", "outliers")
    if is_live and "assignments" in given and not is_siting and given.get("objective") != "cover":
        raise InputError("--assignments is for a file, or for a function with --objective cover")
    picture = given.get("picture", STANDARD_OUTPUT)
    if picture != STANDARD_OUTPUT and picture.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(
            f"--picture {picture}: should end in one of {', '.join(_PICTURE_SUFFIXES)}"
        )
    if "journal" in given and is_standard_output(given["journal"]):
        raise InputError("--journal is read again, so it cannot be standard output")


def _outputs(given: Given) -> dict[str, Path]:
    paths = _pick(given, "journal", "assignments", "picture", "ask")
    return {flag_of(key): path for key, path in paths.items()}


def _check_outputs(source: str, given: Given, as_json: bool) -> None:
    from kc_cli.inputs.weights import weights_file

    inputs = [Path(name) for name in (source, *_pick(given, "items", "sites").values())]
    inputs += [file.path for file in [weights_file(given.get("weights"))] if file]
    inputs += filter(os.path.isfile, map(Path, given["keep"]))
    check_outside(_outputs(given).values(), inputs)
    outputs = {"--json": STANDARD_OUTPUT} if as_json else {}
    check_outputs(outputs | _outputs(given), [*inputs, *[_STANDARD_INPUT] * (source == "-")])


def _items_named(given: Given) -> Given:
    from kc_cli.inputs.names import CommandLineWord

    named: Given = {"keep": list(map(CommandLineWord, given.get("keep", ())))}
    if "first_center" in given:
        *earlier, first = given["first_center"]
        if earlier:
            log.warning("Only the last --first-center counts; to start from several, use --keep.")
        named["first_center"] = int(first) if first.isascii() and first.isdecimal() else first
    return named


def _pick(given: Given, *keys: str) -> Given:
    return {key: given[key] for key in keys if key in given}


def _read_options(request: "Request", given: Given) -> "ReadOptions":
    from kc_cli.inputs import ReadOptions
    from kc_cli.problem.data import read_options_for
    from kc_cli.settings import parse

    return read_options_for(request, parse(ReadOptions, _pick(given, *READING)))


def _from_file(source: str, request: "Request", given: Given) -> _Done:
    from kc_cli.problem.data import gather
    from kc_cli.solving.from_data import select_from_data

    options = _read_options(request, given)
    dataset = _read(source, request, given | options.model_dump(exclude_none=True))
    if dataset.kind == "measurements":
        return _from_records(dataset, source, request, options, given)
    for key in _pick(given, *_NOISE):
        raise InputError(
            f"{flag_of(key)} is for a function or for measurements, and {source} was read as "
            f"{dataset.kind}; if it holds measurements, add --kind measurements"
        )
    data = gather(dataset, request, request.metric, options)
    selection = select_from_data(data, request)
    _say_if_squared(selection, data, request)
    return _Done(selection, data)


def _say_if_squared(selection: "Selection", data: "ProblemData", request: "Request") -> None:
    is_about_radius = request.radius is not None or selection.objective != "spread"
    is_default = data.dataset.kind == "points" and not (request.metric or data.dataset.metric)
    if is_about_radius and is_default:
        log.info("Distances and radii are squared; for plain lengths use --metric euclidean.")


def _from_records(
    records: "Dataset", source: str, request: "Request", options: "ReadOptions", given: Given
) -> _Done:
    from kc_cli.problem.measurements import Noise, from_records
    from kc_cli.settings import parse
    from kc_cli.solving import rounds
    from kc_cli.solving.from_records import select_from_records

    measured = from_records(records, request, options, source)
    stated = parse(Noise, _pick(given, *_NOISE))
    if "ask" not in given:
        return _Done(select_from_records(measured, request, stated)[0], measured.data)
    rounds.check_taken_over(given["ask"], measured, options, source)
    selection, _, pairs = rounds.next_round(measured, request, stated, given.get("batch"))
    return _Done(selection, measured.data, pairs)


def _read(source: str, request: "Request", given: Given) -> "Dataset":
    """`--items` names some items of the input, or else all the items of a lab's measurements."""
    from kc_cli.inputs.name_lists import every_item, is_a_count

    is_of_data = _pick(given, "metric", "standardize")
    if "ask" in given and (is_of_data or given.get("kind", "measurements") != "measurements"):
        raise InputError("--ask is for a file of measured pairs, with no metric")
    if "ask" in given and source != "-" and not Path(source).exists():
        raise InputError(f"{source}: no such file; for the first round, create it empty")
    is_a_labs = "items" in given and (_pick(given, *_NOISE) or is_a_count(request.sites))
    if ("ask" in given or is_a_labs) and not is_of_data:
        return read_source(source, {"kind": "measurements"} | given)
    if is_of_data or _pick(given, "kind", "sites", "sites_are") or "items" not in given:
        return read_source(source, given)
    if source != "-":
        items = set(every_item(request.items, given.get("encoding")))
        with suppress(InputError):  # a lab's first few rows may be too few to recognize
            dataset = read_source(source, given)
            is_part = dataset.kind != "points" and not items.issuperset(dataset.names)
            if is_part or dataset.kind == "measurements":
                return dataset
    return read_source(source, given | {"kind": "measurements"})


def _from_function(source: str, request: "Request", given: Given) -> _Done:
    from kc_cli.inputs import ReadOptions
    from kc_cli.problem.measurements import to_be_measured
    from kc_cli.settings import parse
    from kc_cli.solving.from_function import Measuring, select_from_function

    if request.items is None:
        raise InputError("a function needs --items: their number, or a file with one name a line")
    measured = to_be_measured(request, parse(ReadOptions, _pick(given, *_OF_ANY_INPUT)))
    how = parse(Measuring, _pick(given, *_NOISE, *_CALLING))
    journal = given["journal"]
    # What the function prints is not our result.
    with redirect_stdout(sys.stderr), files_read() as read:
        function = load_function(source)
        check_outputs(_outputs(given), read())
        log.info("Answers are kept in %s; the same command resumes from there.", journal)
        try:
            with counted(function) as measure:
                selection = select_from_function(measure, measured, request, how, journal)
        except MeasurementError as error:
            message = f"{source}: {error}. Earlier answers are safe in {journal}"
            if how.on_failure == "stop" and not isinstance(error, OutOfRange):
                message += ". The arguments are positions; to go past a failure, see --on-failure"
            raise MeasurementError(message) from None
    return _Done(selection, measured.data, read=read())


def _may_leave_out(selection: "Selection", given: Given) -> bool:
    return selection.objective == "most" or bool(_pick(given, "outliers", "weights"))


def _writers(done: _Done, source: str, given: Given) -> Iterator[Callable[[], None]]:
    selection, data, pairs, read = done
    if read:
        check_outputs(
            {"--" + key: given[key] for key in _pick(given, "assignments", "picture")}, read
        )
    if "ask" in given:
        from kc_cli.solving.rounds import write_pairs

        yield partial(write_pairs, given["ask"], pairs, source, selection.reading)
    if "assignments" in given:
        from kc_cli.reports.selection import write_assignments

        may_leave_out = _may_leave_out(selection, given)
        yield partial(write_assignments, selection, data, given["assignments"], may_leave_out)
    if "picture" in given:
        from kc_cli.reports.pictures import draw

        sites = Path(given.get("sites", source))
        yield partial(draw, selection, data, Path(source), sites, given["picture"])
