"""Columns that are read as coordinates, though they may not be meant as such."""

import numpy as np

from kc_cli.inputs.notices import notice
from kc_cli.inputs.options import option
from kc_cli.inputs.recognition.columns import Columns
from kc_cli.inputs.recognition.header import TELLING_RUN
from kc_cli.inputs.recognition.titles import may_say_id, says_class
from kc_cli.inputs.tables.cells import TRUTH
from kc_cli.inputs.tables.grid import Grid

_MAX_CLASSES = 12
_MIN_SERIES = 10  # columns, as of a spectrum
_MAX_NOTICES = 5
_ROWS = 10_000


def point_out_strays(table: Grid, columns: Columns, values: np.ndarray) -> None:
    if values.shape[1] == 1:
        return
    if table.options.label_column is None and (sign := _sign_of_ids(values[:_ROWS])):
        notice(
            table.source,
            f"{columns.describe(columns.numbers[0])} {sign} but is read as a coordinate; "
            f"if it names the items, set {option('label_column')}",
        )
    for column, what in list(_suspects(table, columns, values).items())[:_MAX_NOTICES]:
        notice(
            table.source,
            f"{columns.describe(column)} {what} but is read as a coordinate; "
            f"to leave it out, use {option('ignore')}",
        )


def _sign_of_ids(values: np.ndarray) -> str | None:
    """What makes the first column look like ids, if anything does."""
    first = values[:, 0].astype(float)
    if len(first) < TELLING_RUN or (first % 1).any() or len(np.unique(first)) < len(first):
        return None
    if first[0] in (0, 1) and (np.diff(first) == 1).all():
        return "counts the rows"
    dwarfs_the_rest = np.ptp(first) > 10 * np.ptp(values[:, 1:], axis=0).max()
    return "looks like an id" if dwarfs_the_rest else None


def _suspects(table: Grid, columns: Columns, values: np.ndarray) -> dict[int, str]:
    titles = {i: columns.header[i] for i in columns.numbers} if columns.header else {}
    suspects: dict[int, str] = {}
    unnumbered = [i for i, title in titles.items() if not any(map(str.isdecimal, title))]
    if len(titles) >= _MIN_SERIES * max(1, len(unnumbered)):
        suspects |= dict.fromkeys(unnumbered, "is not one of the numbered columns")
    truths = [i for i in columns.numbers if table.sample[-1].cells[i].lower() in TRUTH]
    if len(truths) < len(columns.numbers):
        suspects |= dict.fromkeys(truths, "holds true and false")

    is_whole = ~(values[:100] % 1).any(axis=0)
    ids = [i for i, whole in zip(titles, is_whole, strict=False) if whole and may_say_id(titles[i])]
    if table.options.label_column is None:
        suspects |= dict.fromkeys(ids, "has the title of an id")

    classes = [i for i, title in titles.items() if says_class(title)]
    spelled = [title.lower() for title in titles.values()]
    if spelled[-1:] == ["y"] and "x" not in spelled:
        classes.append(columns.numbers[-1])
    spread_out = values[:: max(1, len(values) // 1000)]
    for place in (0, -1):
        if _holds_classes(spread_out[:, place]) and not any(
            _holds_classes(spread_out[:, other]) for other in (1, -2) if values.shape[1] > 2
        ):
            classes.append(columns.numbers[place])
    return dict.fromkeys(classes, "looks like a class or target") | {
        column: what for column, what in suspects.items() if column not in classes
    }


def _holds_classes(values: np.ndarray) -> bool:
    distinct = np.unique(values).astype(float)
    return 1 < len(distinct) <= min(_MAX_CLASSES, len(values) / 5) and not (distinct % 1).any()
