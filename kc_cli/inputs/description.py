"""Describe how a dataset was read: the use of each row and column, and the options for it."""

import posixpath
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.groups import TOP_FOLDER, Groups
from kc_cli.datasets.reading import Reading
from kc_cli.errors import counted, some_of
from kc_cli.inputs.building.usage import TableUsage
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.guessing import ReadingPlan
from kc_cli.inputs.guessing.roles import EMPTY, IDS, ROW_NUMBERS
from kc_cli.inputs.options import SPELLING, as_words, flag
from kc_cli.inputs.tables.table import Table
from kc_cli.quick_init import quick_init

_USES = {
    "group_column": "names the groups",
    "label_column": "names the items",
    "weight_column": "holds the weights",
}
_FIRST_ITEMS = 5
_FIRST_POSITIONS = tuple(map(str, range(_FIRST_ITEMS)))
_LISTED_COLUMNS = 12  # with more columns, the options may list the ignored ones instead


def with_reading(
    dataset: Dataset, plan: ReadingPlan, usage: TableUsage | None, used: dict[str, Any]
) -> Dataset:
    """Return the dataset with its Reading. `usage` is None for an empty table."""
    table = plan.table
    keywords = used | table.options.stated()
    keywords.pop("group_column", None)  # `ignore` lists that column, which gives the same points
    fields: dict[str, Any] = {}
    if usage:
        left_out = _columns_left_out(plan, usage)
        headers = _distinct_headers(table)
        is_whole = len(usage.columns) == table.width and not usage.roles
        if "columns" in keywords and "columns" not in table.stated:
            keywords = _with_shorter_columns(keywords, table, usage, left_out)
        fields = {
            "columns": list(headers) if is_whole else [headers[i] for i in usage.columns],
            "roles": {
                headers[i]: role for i, role in zip(usage.columns, usage.roles, strict=False)
            },
            "left_out": {headers[i]: why for i, why in left_out.items()}
            | dict.fromkeys(table.omitted, "is not asked for"),
            "header_rows": len(table.header_rows),
            "row_unit": table.unit,
            "rows": len(usage.lines),
            "first_row": usage.lines[0] if len(usage.lines) else None,
            "last_row": usage.lines[-1] if len(usage.lines) else None,
            "rows_left_out": _skipped_rows(table) | usage.left_out,
        }
    return _attach_reading(dataset, keywords | {"guess": False}, reason=plan.reason, **fields)


def plain_points_reading(n: int, m: int) -> Reading:
    """Return the Reading that `with_reading` would give for an array that is used whole."""
    return quick_init(Reading)(
        kind="points",
        items=n,
        columns=list(_numbered_headers(m)),
        options=["--kind", "points", "--no-guess"],
        keywords={"guess": False},
        reason="as stated",
        row_unit="row",
        first_row=0,
        last_row=n - 1,
        rows=n,
        first_items=list(_FIRST_POSITIONS[:n]),
    )


def with_image_reading(dataset: Dataset, file: File) -> Dataset:
    """Return a set of images with its Reading and groups. Refuse options that do not apply."""
    stated = file.options.stated()
    if (by := stated.pop("group_column", None)) is not None:
        if by != "folder":
            raise file.refusal(f"images have no column '{by}'; use --by folder")
        folders = [posixpath.dirname(name) or TOP_FOLDER for name in dataset.names]
        dataset = replace(dataset, groups=Groups.of(folders))
    for field, value in stated.items():
        if field in SPELLING:
            file.notice(f"{flag(field)} has no effect on this input")
        elif field not in ("array", "image_size") and value not in (False, "stop", "drop", "mixed"):
            raise file.refusal(f"is read as images, so {flag(field)} does not apply")
    return _attach_reading(dataset, stated, reason="it holds image files")


def _attach_reading(dataset: Dataset, keywords: dict[str, Any], **fields: Any) -> Dataset:
    reading = Reading(
        dataset.kind,
        len(dataset),
        options=["--kind", dataset.kind, *as_words(keywords)],
        keywords=keywords,
        sites=None if dataset.site_names is None else len(dataset.site_names),
        first_items=list(dataset.names[:_FIRST_ITEMS]),
        **fields,
    )
    return replace(dataset, reading=reading)


def _columns_left_out(plan: ReadingPlan, usage: TableUsage) -> dict[int, str]:
    table = plan.table
    if len(usage.columns) == table.width:
        return {}
    uses = dict.fromkeys(table.columns("ignore"), "is ignored, as stated")
    uses |= {0: "is the index"} if table.has_index else {}
    for field, why in _USES.items():
        if (column := table.column(field)) is not None:
            uses[column] = why
    unused = sorted(set(range(table.width)) - set(usage.columns))
    left_out = {
        i: uses.get(i) or plan.left_out.get(i, "is not among the stated columns") for i in unused
    }
    _announce_columns(plan, usage, [i for i in unused if i in plan.left_out and i not in uses])
    return left_out


def _announce_columns(plan: ReadingPlan, usage: TableUsage, left_out: list[int]) -> None:
    """Report the guessed label column, and any columns that the guess left out."""
    table, label = plan.table, plan.table.column("label_column")
    is_stated = "label_column" in table.stated or table.options.transpose
    if label is not None and not is_stated and not (label == 0 and table.has_index):
        tell = table.notice if plan.left_out.get(label) == IDS else table.remark
        tell(f"{table.describe(label)} names the items")
    is_matrix = plan.kind != "points" and not usage.roles  # a triangle has an empty column
    harmless = (ROW_NUMBERS, EMPTY) if is_matrix else (ROW_NUMBERS,)
    if lost := [table.describe(i) for i in left_out if plan.left_out[i] not in harmless]:
        table.notice(f"{some_of(lost)} {'are' if lost[1:] else 'is'} left out")


def _skipped_rows(table: Table) -> dict[str, list[int]]:
    found = {}
    sides = ("above", "skip_rows"), ("below", "skip_footer")
    for (side, field), lines in zip(sides, table.skipped_lines(), strict=True):
        if lines:
            found[f"{side} the table"] = lines
        if lines and field not in table.stated:
            count = counted(len(lines), table.unit)
            table.notice(f"skipped {count} {side} the table, from {table.unit} {lines[0]}")
    return found


def _with_shorter_columns(
    keywords: dict[str, Any], table: Table, usage: TableUsage, left_out: dict[int, str]
) -> dict[str, Any]:
    """Replace a long list of used columns by the shorter list of ignored ones."""
    others = [i for i in left_out if i not in map(table.column, ("label_column", "weight_column"))]
    if usage.roles or len(usage.columns) <= max(_LISTED_COLUMNS, len(others)):
        return keywords
    ignored = tuple(map(table.name_of, others))
    keywords = {key: value for key, value in keywords.items() if key != "columns"}
    return keywords | {"ignore": ignored} if ignored else keywords


def _distinct_headers(table: Table) -> tuple[str, ...]:
    if not table.headers:
        return _numbered_headers(table.width)
    headers = [header or f"column {column}" for column, header in enumerate(table.headers, 1)]
    counts = Counter(headers)
    return tuple(h if counts[h] == 1 else f"{h} (column {i})" for i, h in enumerate(headers, 1))


@lru_cache(maxsize=1)  # a loop over small arrays should not pay for this each time
def _numbered_headers(width: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, width + 1)))


def summary(dataset: Dataset) -> str:
    """Describe a dataset in a line: its kind, its size and the columns that count."""
    reading, size = dataset.reading, counted(len(dataset), "item")
    if dataset.shape:
        size += f" of {' x '.join(map(str, dataset.shape))} values"
    elif dataset.site_names is not None:
        size += f" and {counted(len(dataset.site_names), 'site')}"
    elif not dataset.is_matrix and dataset.kind == "network":
        size += f" and {counted(len(dataset.values), 'edge')}"
    elif not dataset.is_matrix:  # some of its names may be sites
        size = f"{counted(len(dataset), 'name')} and {counted(len(dataset.values), 'value')}"
    text = f"read as {dataset.kind}: {size}{', one-way' if dataset.one_way else ''}."
    if not reading or not (reading.header_rows or reading.left_out or reading.roles):
        return text

    def shown(header: str) -> str:
        return f"'{header[:40]}'" if reading and reading.header_rows else header

    columns = [f"{shown(header)} ({role})" for header, role in reading.roles.items()]
    columns = columns or list(map(shown, reading.columns))
    noun = "Coordinates" if dataset.kind == "points" else "Columns"
    return f"{text} {noun}: {some_of(columns)}."
