"""kc select."""

import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kc_cli.cli import reading
from kc_cli.cli.measure import counted, default_journal, files_read, load_function, names_a_function
from kc_cli.cli.options import PATH, GroupedCommand, Option, options_for, together
from kc_cli.cli.outputs import check_outputs, check_outside, write_all
from kc_cli.errors import InputError, MeasurementError, OutOfRange, some_of
from kc_cli.files import STANDARD_OUTPUT, is_standard_output

if TYPE_CHECKING:
    from kc_cli.problem.data import ProblemData
    from kc_cli.problem.request import Request
    from kc_cli.problem.resolve import Problem
    from kc_cli.problem.source import Source
    from kc_cli.solving.selection import Selection

log = logging.getLogger("kc")
Given = dict[str, Any]  # the options that were given, by their keys
Writer = Callable[[], None]

_OF_ANY_INPUT = ("encoding", "sites_are")
_FILE_ONLY = ("by", "ask", "batch", *(key for key in reading.READING if key not in _OF_ANY_INPUT))
_FUNCTION_ONLY = ("journal", "workers", "on_failure")
_STANDARD_INPUT = 0  # its descriptor
_QUOTA = re.compile(r"\s*(.+?)\s*=\s*(\d{1,9})\s*(?:,|$)")  # a name may hold a comma
_TABLES = ("assignments", "centers")
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf")


def _count_or_quotas(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None or "=" not in text:
        return click.INT(text, option, context)
    quotas = _QUOTA.findall(text)
    if _QUOTA.sub("", text).strip() or len(dict(quotas)) < len(quotas):
        raise click.BadParameter(f"{text!r} should name each group once, as in 'a=2,b=5'.")
    return {name: int(count) for name, count in quotas}


def _groups() -> dict[str, Option]:
    from kc_cli.problem.request import ProblemOptions, Request

    problem_keys = [key for key in ProblemOptions.model_fields if key != "k"]
    return {
        "The problem": together(
            click.option(
                "-k",
                metavar="K",
                callback=_count_or_quotas,
                help="How many centers; with --radius, at most. With --by, also 'a=2,b=5'.",
            ),
            options_for(Request, [*problem_keys, "metric", "standardize", "time_limit"]),
            click.option(
                "--by",
                metavar="COLUMN",
                help="Select in each group that this column names; for images, --by folder.",
            ),
        ),
        "Output": together(
            click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
            click.option(
                "--assignments",
                type=PATH,
                help="Write each item's center to this CSV, .xlsx, .parquet, .geojson, .gpkg or -.",
            ),
            click.option("--centers", type=PATH, help="Write each center and its load, likewise."),
            click.option("--picture", type=PATH, help="Draw images, a map or distances, to a PNG."),
        ),
        "Reading the input (`kc inspect --help` has more, which work here too)": (
            reading.everyday_reading_options
        ),
        GroupedCommand.UNLISTED: reading.rare_reading_options,
        "Measuring": together(
            options_for(Request, ["noise", "bounds", "max_queries", "workers", "on_failure"]),
            click.option("--journal", type=PATH, help="Where a function's answers are kept."),
            click.option("--ask", type=PATH, help="Write the pairs to measure next to this CSV."),
            options_for(Request, ["batch"]),
        ),
        "The algorithm": options_for(Request, ["algorithm", "delta", "epsilon", "seed"]),
    }


@click.command(cls=GroupedCommand, groups=_groups)
@click.argument("source", metavar="INPUT")
def select(source: str, as_json: bool, **options: Any) -> None:
    """Choose K representatives of your own data, or K sites to serve it.

    INPUT is a table (CSV, workbook, Parquet, JSON), a map layer, an array, a PLY file, a folder or
    zip of images or matrices, - for standard input, or a Python function of two positions, as
    FILE.py:FUNCTION. An ITEM is a position from 0, or a name.

    \b
    Examples:
      kc select photos/ -k 5 --picture sheet.png
      kc select embeddings.csv -k 20 --metric cosine --json
      kc select samples.csv -k 10 --by label --assignments nearest.csv
      kc select towns.csv -k 10 --metric haversine --sites depots.csv --outliers 5%
      kc select times.csv -k 4 --sites-are from --weights people --radius 15 --objective most
      kc select demand.gpkg -k 6 --sites sites.csv --roads streets.shp --centers plan.xlsx
      kc select roads.csv -k 10 --kind network --objective cover --keep Oslo
      kc select examples/latency.py:ping -k 4 --items examples/sites.txt --objective cover
      kc select measured.csv -k 4 --objective cover --items names.txt --ask next.csv --batch 100
    """
    from kc_cli.problem.request import Request
    from kc_cli.settings import parse

    given = {key: value for key, value in options.items() if value not in (None, ())}
    is_function = names_a_function(source)
    with reading.in_command_words():
        _check_options(source, given, is_function)
        given = ({"journal": default_journal(source)} if is_function else {}) | given
        given |= _items_named(given)
        _check_outputs(source, given, as_json)
        if isinstance(given.get("k"), dict):
            given |= {"k": 1, "quotas": given["k"]}
        request = parse(Request, _pick(given, *Request.model_fields))
        select_and_report = _select_in_groups if "by" in given else _select_once
        select_and_report(request, source, given, as_json)


def _select_once(request: "Request", name: str, given: Given, as_json: bool) -> None:
    from kc_cli.problem.resolve import resolve
    from kc_cli.problem.source import read
    from kc_cli.reports.selection import describe, to_json
    from kc_cli.solving.from_data import select_from_data

    data = read(request, _source(name, given))
    problem, writers, files = resolve(request, data), list[Writer](), list[Path]()
    if not data.measurements:
        _give_hints(request, data, given)
        selection = select_from_data(problem)
    elif not data.measurements.is_log:
        selection, files = _call_function(problem, name, given)
    elif "ask" in given:
        from kc_cli.solving import rounds

        rounds.check_taken_over(given["ask"], data, name)
        selection, _, pairs = rounds.next_round(problem)
        writers.append(partial(rounds.write_pairs, given["ask"], pairs, name, selection.reading))
    else:
        from kc_cli.solving.from_records import select_from_records

        selection, _ = select_from_records(problem)
    if selection.distinct:
        log.warning(
            "Only %d of the items are distinct; the other centers repeat them.", selection.distinct
        )
    text = to_json(selection) if as_json else describe(selection, problem.data, request)
    solved = [(selection, problem.data)]
    _report(selection, text, chain(writers, _writers(solved, name, given, files)), given)


def _select_in_groups(request: "Request", name: str, given: Given, as_json: bool) -> None:
    from kc_cli.problem.source import read
    from kc_cli.reports.selection import describe_groups, groups_to_json
    from kc_cli.solving.many import select_in_groups

    source = _source(name, given | {"group_column": given["by"]})
    whole = read(request, replace(source, is_grouped=True))
    groups = select_in_groups(request, whole, given.get("quotas"))
    selections = [selection for selection, _ in groups]
    _give_hints(request, whole, given)
    if repeating := [repr(selection.group) for selection in selections if selection.distinct]:
        log.warning(
            "Too few items are distinct, so centers repeat them, in %s.", some_of(repeating)
        )
    text = groups_to_json(selections, given["by"]) if as_json else describe_groups(groups, request)
    _report(selections[0], text, _writers(groups, name, given), given)


def _source(name: str, given: Given) -> "Source":
    from kc_cli.problem.source import FUNCTION

    if "ask" in given and name != "-" and not Path(name).exists():
        raise InputError(f"{name}: no such file; for the first round, create it empty")
    source = replace(reading.source_of(name, given), is_for_a_round="ask" in given)
    return replace(source, content=FUNCTION) if names_a_function(name) else source


def _give_hints(request: "Request", data: "ProblemData", given: Given) -> None:
    """Point out the two readings of a table of points that surprise people most."""
    from kc_cli.problem.resolve import objective_of

    objective, dataset = objective_of(request, data), data.dataset
    if dataset.kind != "points" or dataset.metric or data.roads:
        return
    is_of_radius = not objective.is_sequence
    if is_of_radius and request.objective and len(dataset.columns) > 3 and "kind" not in given:
        log.info("If the columns are sites and the cells are distances, add --sites-are columns.")
    is_squared = not request.metric and objective.point_metric == "sqeuclidean"
    if is_squared and (is_of_radius or request.radius is not None):
        log.info("Distances and radii are squared; for plain lengths use --metric euclidean.")


def _call_function(problem: "Problem", name: str, given: Given) -> tuple["Selection", list[Path]]:
    """Return the selection, and the files that the function read."""
    from kc_cli.solving.from_function import select_from_function

    if "assignments" in given and problem.objective.is_sequence:
        raise InputError("--assignments is for a file, or for a function with --objective cover")
    journal = given["journal"]
    # What the function prints is not our result.
    with redirect_stdout(sys.stderr), files_read() as read:
        function = load_function(name)
        check_outputs(_outputs(given), read())
        log.info("Answers are kept in %s; the same command resumes from there.", journal)
        try:
            with counted(function) as measure:
                return select_from_function(problem, measure, journal), read()
        except MeasurementError as error:
            message = f"{name}: {error}. Earlier answers are safe in {journal}"
            if problem.request.on_failure == "stop" and not isinstance(error, OutOfRange):
                message += ". The arguments are positions; to go past a failure, see --on-failure"
            raise MeasurementError(message) from None


def _report(selection: "Selection", text: str, writers: Iterable[Writer], given: Given) -> None:
    from kc_cli.problem.objectives import OBJECTIVES

    # First, so that a file that cannot be written does not cost the result.
    click.echo(text, err=any(map(is_standard_output, _outputs(given).values())))
    write_all(writers)
    if OBJECTIVES[selection.objective].is_sequence:
        log.info("These centers are spread out; --objective cover or mean brings them nearer.")


def _writers(
    solved: Sequence[tuple["Selection", "ProblemData"]],
    name: str,
    given: Given,
    read: Sequence[Path] = (),
) -> Iterator[Writer]:
    """`solved` holds one selection, or one for each group. A function has `read` these files."""
    if read:
        check_outputs(_outputs(_pick(given, *_TABLES, "picture")), read)
    for key, path in _pick(given, *_TABLES).items():
        yield partial(_write_table, key, path, solved, given)
    if "picture" in given:
        from kc_cli.reports.pictures import draw

        yield partial(draw, solved, Path(name), Path(given.get("sites", name)), given["picture"])


def _write_table(
    key: str, path: Path, solved: Sequence[tuple["Selection", "ProblemData"]], given: Given
) -> None:
    from kc_cli.problem.objectives import OBJECTIVES
    from kc_cli.reports.plan_tables import assignments_table, centers_table
    from kc_cli.reports.table_files import write_table

    if key == "centers":
        write_table(centers_table(solved), path)
    elif any(own.radius is None and own.radius_estimate is None for own, _ in solved):
        log.warning("%s is not written, as too little is measured.", path)
    else:
        objective = OBJECTIVES[solved[0][0].objective]
        may_leave_out = objective.maximizes_coverage or bool(_pick(given, "outliers", "weights"))
        write_table(assignments_table(solved, may_leave_out), path)


def _check_options(name: str, given: Given, is_function: bool) -> None:
    """Refuse what is wrong with the flags themselves, before anything is read."""
    from kc_cli.problem.request import flag_of

    for key in _FILE_ONLY if is_function else _FUNCTION_ONLY:
        if key in given:
            meant_for = "a file" if is_function else "a function, named as FILE.py:FUNCTION"
            raise InputError(f"{flag_of(key)} is for {meant_for}")
    if isinstance(given.get("k"), dict) and "by" not in given:
        raise InputError("-k has a number for each group; name the column of the groups with --by")
    if "by" in given and "ask" in given:
        raise InputError("--by is for points or images, and --ask for measured pairs")
    if "batch" in given and "ask" not in given:
        raise InputError("--batch is the size of the list that --ask writes; name that file")
    picture = given.get("picture", STANDARD_OUTPUT)
    if picture != STANDARD_OUTPUT and picture.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(
            f"--picture {picture}: should end in one of {', '.join(_PICTURE_SUFFIXES)}"
        )
    for path in _pick(given, *_TABLES).values():
        from kc_cli.reports.table_files import check_format

        check_format(path)
    if "journal" in given and is_standard_output(given["journal"]):
        raise InputError("--journal is read again, so it cannot be standard output")


def _outputs(given: Given) -> dict[str, Path]:
    paths = _pick(given, "journal", *_TABLES, "picture", "ask")
    return {f"--{key}": path for key, path in paths.items()}


def _check_outputs(name: str, given: Given, as_json: bool) -> None:
    from kc_cli.inputs.formats.layers import files_behind
    from kc_cli.inputs.weights import weights_file

    named = name, *_pick(given, "items", "sites", "roads", "nodes").values()
    inputs = [file for own in named for file in files_behind(Path(own))]
    inputs += [
        file.path for file in map(weights_file, map(given.get, ("weights", "capacity"))) if file
    ]
    inputs += filter(os.path.isfile, map(Path, given["keep"]))
    check_outside(_outputs(given).values(), inputs)
    outputs = {"--json": STANDARD_OUTPUT} if as_json else {}
    check_outputs(outputs | _outputs(given), [*inputs, _STANDARD_INPUT] if name == "-" else inputs)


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
