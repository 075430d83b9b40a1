"""Whatever a user gives -> a Dataset: open it, guess a plan, build by the plan, describe it."""

import contextlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError, InputWarning
from kc_cli.inputs.building import build
from kc_cli.inputs.building.pairs import no_measurements
from kc_cli.inputs.building.points import ignoring_groups
from kc_cli.inputs.description import with_image_reading, with_reading
from kc_cli.inputs.folders import open_folder
from kc_cli.inputs.formats import content_of
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.formats.layers import file_and_layer
from kc_cli.inputs.formats.unsupported import unsupported_text_error
from kc_cli.inputs.guessing import ReadingPlan, guess, is_empty_log, warn_if_not_points, with_layout
from kc_cli.inputs.notices import Notice, collecting, emit
from kc_cli.inputs.options import CHOOSING, NO_OPTIONS, ReadOptions, flag, for_python, kind_option
from kc_cli.inputs.plain import is_plain, plain_points
from kc_cli.inputs.tables.arrays import ArrayTable, SparseTable
from kc_cli.inputs.tables.delimited import TextTable, is_delimited
from kc_cli.inputs.tables.interchange import holds_objects, is_frame
from kc_cli.inputs.tables.table import Table

_PACKAGE = f"{Path(__file__).parent.parent}{os.sep}"


def load(
    data: Any, kind: Kind | None, options: ReadOptions | None, source: str = "data"
) -> Dataset:
    """Read any input for a caller in Python. Messages call data in memory `source`."""
    with in_python_words(data):
        return read_any(data, kind, options or NO_OPTIONS, source)


def read_input(path: Path, kind: Kind | None = None, options: ReadOptions | None = None) -> Dataset:
    """Read a file or folder in any known format. A `kind` of None is guessed."""
    return read_any(Path(path), kind, options or NO_OPTIONS, "")


def read_any(data: Any, kind: Kind | None, options: ReadOptions, source: str) -> Dataset:
    """Read a path, piped bytes, an array, a sparse matrix, a frame or a column.

    The notices are emitted, and are also kept in the dataset's reading.
    """
    if isinstance(data, Dataset):
        return data
    if options is NO_OPTIONS and kind in (None, "points") and is_plain(data):
        return plain_points(data)
    try:
        with collecting() as notices:
            file = _as_file(data, kind, options, source)
            dataset = _read_file(file) if file else _read_memory(data, kind, options, source)
    finally:
        for each in notices:
            emit(each)
    if not notices or not dataset.reading:
        return dataset
    return replace(dataset, reading=replace(dataset.reading, notes=[text for _, text in notices]))


def open_table(data: Any, kind: Kind, options: ReadOptions, source: str) -> Table:
    """Return an input's table with its header known, for a caller that picks its own columns."""
    file = _as_file(data, kind, options, source)
    table = _opened(file)[1] if file else _in_memory(data, kind, options, source)
    if isinstance(table, Dataset):
        raise InputError(f"{file.source if file else source}: holds {table.kind}, and no table")
    table = table.with_options(**dict.fromkeys(CHOOSING))  # opening it has taken care of these
    return table if table.is_empty or options.guess is False else with_layout(table)


@contextlib.contextmanager
def in_python_words(data: Any) -> Iterator[None]:
    """Name Python's keywords in messages, and raise the notices about `data` as InputWarning.

    Mere remarks on a file are only logged.
    """
    try:
        with collecting() as notices:
            yield
    except InputError as error:
        error.args = (for_python(str(error)),)
        raise
    finally:
        for each in notices:
            if each.level < logging.WARNING and isinstance(data, str | os.PathLike):
                emit(each)
            else:
                _warn(each)


def from_array(array: ArrayLike, kind: Kind | None, source: str) -> Dataset:
    """An array with one item along its first axis, which is copied only if it must change.

    A `kind` of None means points. `source` is what messages call the array.
    """
    table = ArrayTable(data=array, source=source, options=NO_OPTIONS)
    return read_table(table, kind or "points")


def _as_file(data: Any, kind: Kind | None, options: ReadOptions, source: str) -> File | None:
    if isinstance(data, bytes):  # whose content alone tells the format
        return File(data, "", source, options, kind)
    if not isinstance(data, str | os.PathLike):
        return None
    try:
        path, layer = file_and_layer(Path(data))
        is_usable, exists = path.is_dir() or path.is_file(), path.exists()
    except OSError as error:
        raise InputError(f"{data}: cannot read: {error.strerror or error}") from error
    if not exists:
        raise InputError(f"{path}: no such file or folder")
    if not is_usable:
        raise InputError(f"{path}: not a regular file; to read from a pipe, give - as the input")
    options = options if layer is None else options.model_copy(update={"array": layer})
    return File(path, path.name, str(Path(data)), options, kind)


def _opened(file: File) -> tuple[File, Table | Dataset]:
    """Unpack a file as far as it takes. Return the innermost one, and its content."""
    while True:
        is_folder = isinstance(file.content, Path) and file.content.is_dir()
        content: File | Table | Dataset = file if is_folder else content_of(file)
        if content is file:
            content = open_folder(file)
        if not isinstance(content, File):
            return file, content
        file = content


def _read_file(outer: File) -> Dataset:
    try:
        file, content = _opened(outer)
        if isinstance(content, Dataset):
            return with_image_reading(content, outer)
        if outer.kind == "images" and not isinstance(content, ArrayTable):
            raise file.refusal("images come as a folder, a zip archive or an array")
        try:
            return read_table(content, outer.kind, outer.options, outer.used)
        except InputError as error:
            raise (is_delimited(content) and unsupported_text_error(file)) or error from None
    except MemoryError:
        raise outer.refusal("too large for the memory that is free") from None


def _in_memory(data: Any, kind: Kind | None, options: ReadOptions, source: str) -> Table:
    # Told by their methods, so that neither pandas nor SciPy is imported for a plain array.
    if is_frame(data) or (options.cells in ("mixed", "smiles") and holds_objects(data)):
        from kc_cli.inputs.tables.frames import frame_table

        return frame_table(data, kind, source=source, options=options)
    sort = SparseTable if hasattr(data, "tocsr") else ArrayTable
    return sort(data=data, source=source, options=options)


def _read_memory(data: Any, kind: Kind | None, options: ReadOptions, source: str) -> Dataset:
    table = _in_memory(data, kind, options, source)
    if isinstance(table, ArrayTable) and kind is None and not options.implies_relation:
        warn_if_not_points(table)
        kind = "points"
    return read_table(table, kind, options)


def read_table(
    table: Table,
    kind: Kind | None,
    stated: ReadOptions = NO_OPTIONS,
    used: dict[str, Any] | None = None,
) -> Dataset:
    """`used` are the options that opening the file has taken care of."""
    table.stated, used = stated.stated(), used or {}
    _check_applies(table, used)
    kind = kind or table.kind
    if table.is_empty or (kind == "measurements" and is_empty_log(table)):
        if kind != "measurements":
            cause = "the file is empty" if isinstance(table, TextTable) else "holds no items"
            raise table.refusal(cause)
        return with_reading(no_measurements(), ReadingPlan(kind, table), None, used)
    if stated.guess is False or (kind == "points" and isinstance(table, ArrayTable)):
        plan = ReadingPlan(kind or "points", ignoring_groups(table))
    else:
        plan = guess(table, kind)
    if stated.group_column is not None and plan.kind not in ("points", "images"):
        raise table.refusal(
            f"is read as {plan.kind}, but --by is for points or images; "
            f"if these are points, use {kind_option('points')}"
        )
    dataset, usage = build(plan.table, plan.kind)
    return with_reading(dataset, plan, usage, used)


def _check_applies(table: Table, used: dict[str, Any]) -> None:
    """An option that picks other data is refused. One that says how text is spelled is harmless."""
    is_text = isinstance(table, TextTable)
    idle = {
        "encoding": True,
        "delimiter": not is_delimited(table),
        "decimal": isinstance(table, ArrayTable),
    }
    for field in (field for field in table.stated if field not in used):
        if field in CHOOSING or (field == "row_names" and not is_text):
            raise table.refusal(f"{flag(field)} does not apply to this input")
        if idle.get(field):
            table.notice(f"{flag(field)} has no effect on this input")


def _warn(notice: Notice) -> None:
    depth, frame = 1, sys._getframe()  # a warning is of use in the first frame outside kc
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        depth, frame = depth + 1, frame.f_back
    warnings.warn(for_python(notice.text), InputWarning, stacklevel=depth)
