"""Build the paper's distances from a table of triplet judgments."""

import numpy as np

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.datasets.triplets import from_judgments, repeats_an_item
from kc_cli.inputs.building.usage import TableUsage
from kc_cli.inputs.options import option
from kc_cli.inputs.ordering import natural_order
from kc_cli.inputs.tables.cells import MISSING
from kc_cli.inputs.tables.ids import Ids
from kc_cli.inputs.tables.numbers import numeric_columns_of
from kc_cli.inputs.tables.table import Table, WantedColumns

_ROLES = {3: ("head", "close", "far"), 4: ("head", "left", "right", "answer")}
_SIDES = ({"left", "l", "a", "first", "1"}, {"right", "r", "b", "second", "2"})


def build_triplets(table: Table, kind: Kind, usage: TableUsage) -> Dataset:
    columns, missing = list(numeric_columns_of(table)), table.options.missing
    if len(columns) not in _ROLES:
        raise table.refusal(
            f"found {len(columns)} columns, but triplets are head, close, far, "
            f"or head, left, right, answer; name them in this order with {option('columns')}"
        )
    (codes, ids), parsed = table.ids(WantedColumns(texts=columns))
    usage.start(parsed, columns, _ROLES[len(columns)])
    if not len(codes):
        raise table.refusal("holds a header but no rows")
    if len(columns) == 4:
        is_missing = np.array([name.lower() in MISSING for name in ids])[codes[:, 3]]
        is_unanswered = is_missing & (codes[:, 3:] != codes[:, 1:3]).all(axis=1)
        if missing == "stop" or is_unanswered.all():
            usage.refuse(is_unanswered, "the answer is missing")
        codes = codes[usage.leave_out(is_unanswered, "with no answer")]
        left_wins = _left_wins(table, usage, codes, ids)
        codes = np.where(left_wins[:, None], codes[:, :3], codes[:, [0, 2, 1]])
    is_blank = Ids(codes, ids).has_blank
    if missing != "drop" or is_blank.all():
        usage.refuse(is_blank, "an item is missing")
    codes = codes[usage.leave_out(is_blank, "with no item")]
    # Experiments test attention by offering the head itself. Their files have headers.
    if table.headers and not (is_check := repeats_an_item(codes)).all():
        codes = codes[usage.leave_out(is_check, "that show an item twice")]

    names = natural_order(ids[code] for code in np.unique(codes))
    position = {name: i for i, name in enumerate(names)}
    positions = np.array([position.get(name, -1) for name in ids])
    dataset = from_judgments(positions[codes], names, table.source, usage.lines, table.unit)
    if dataset.estimated and missing == "stop":
        raise table.refusal(f"some pairs were never judged; see {option('missing')}")
    return dataset


def _left_wins(table: Table, usage: TableUsage, codes: np.ndarray, ids: list[str]) -> np.ndarray:
    """Return whether each row chose the left item. An answer names the item or its side."""
    _, left, right, answer = codes.T
    is_item = (answer == left) | (answer == right)
    if is_item.all():
        return answer == left
    is_left, is_right = (
        np.array([name.lower() in words | {table.header(i).lower()} for name in ids])[answer]
        for words, i in zip(_SIDES, usage.columns[1:3], strict=True)
    )
    is_side = is_left | is_right
    if is_side.all():
        return is_left
    row = int(max(is_item, is_side, key=np.count_nonzero).argmin())
    found, one, other = (ids[column[row]] for column in (answer, left, right))
    raise table.error(
        usage.lines[row],
        f"the answer '{found}' is neither '{one}' nor '{other}'; "
        "answers are all items, or all left and right, or all 1 and 2",
    )
