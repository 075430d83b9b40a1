"""A table of triplet judgments -> the paper's distance."""

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.triplets import from_judgments, repeats_an_item
from kc_cli.errors import InputError
from kc_cli.inputs.notices import counted, notice
from kc_cli.inputs.ordering import natural_order
from kc_cli.inputs.recognition.judgments import Judgments
from kc_cli.inputs.recognition.tables import recognize_table
from kc_cli.inputs.tables.cells import MISSING
from kc_cli.inputs.tables.grid import Grid

_SIDES = ({"left", "l", "a", "first", "1"}, {"right", "r", "b", "second", "2"})


def read_judgments(table: Grid, stated: bool) -> Dataset | None:
    """The table as triplets, or None if that was not `stated` and it looks like something else."""
    reading = recognize_table(table, "triplets" if stated else None)
    return build_triplets(table, reading) if isinstance(reading, Judgments) else None


def build_triplets(table: Grid, judgments: Judgments) -> Dataset:
    codes, ids, lines = judgments.codes, judgments.ids, np.asarray(judgments.lines)
    if not len(codes):
        raise InputError(f"{table.source}: holds a header but no rows")

    def skip(rows: np.ndarray, why: str) -> None:
        nonlocal codes, lines
        if rows.any() and not rows.all():
            where = f"{table.unit} {lines[rows.argmax()]}"
            notice(table.source, f"skipped {counted(int(rows.sum()), 'row')} {why}, from {where}")
            codes, lines = codes[~rows], lines[~rows]

    if codes.shape[1] == 4:
        is_missing = np.array([name.lower() in MISSING for name in ids])
        skip(
            is_missing[codes[:, 3]] & (codes[:, 3:] != codes[:, 1:3]).all(axis=1), "with no answer"
        )
        left_wins = _left_wins(table, judgments._replace(codes=codes, lines=lines.tolist()))
        codes = np.where(left_wins[:, None], codes[:, :3], codes[:, [0, 2, 1]])
    if "" in ids and (blank := (codes == ids.index("")).any(axis=1)).any():
        raise InputError(
            f"{table.source}, {table.unit} {lines[blank.argmax()]}: an item is missing"
        )
    if judgments.titles:  # experiments test attention by offering the head itself
        skip(repeats_an_item(codes), "that show an item twice")

    names = natural_order(ids[code] for code in np.unique(codes))
    position = {name: i for i, name in enumerate(names)}
    positions = np.array([position.get(name, -1) for name in ids])
    return from_judgments(positions[codes], names, table.source, lines.tolist(), table.unit)


def _left_wins(table: Grid, judgments: Judgments) -> np.ndarray:
    """An answer is the chosen item, or else the side that it was on."""
    _, left, right, answer = judgments.codes.T
    is_item = (answer == left) | (answer == right)
    if is_item.all():
        return answer == left
    titles = [title.lower() for title in judgments.titles[1:3] or ("left", "right")]
    is_left, is_right = (
        np.array([name.lower() in words | {title} for name in judgments.ids])[answer]
        for words, title in zip(_SIDES, titles, strict=True)
    )
    is_side = is_left | is_right
    if is_side.all():
        return is_left
    row = int(max(is_item, is_side, key=np.count_nonzero).argmin())
    found, one, other = (judgments.ids[column[row]] for column in (answer, left, right))
    raise InputError(
        f"{table.source}, {table.unit} {judgments.lines[row]}: the answer '{found}' is neither "
        f"'{one}' nor '{other}'; answers are all items, or all left and right, or all 1 and 2"
    )
