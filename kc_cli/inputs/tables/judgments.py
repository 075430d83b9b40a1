"""A table of triplet judgments, and how to tell one from points with whole coordinates."""

import unicodedata
from array import array

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.triplets import from_judgments, repeats_an_item
from kc_cli.errors import InputError
from kc_cli.inputs.options import kind_option
from kc_cli.inputs.ordering import natural_order
from kc_cli.inputs.tables.cells import is_number, is_text, whole_number
from kc_cli.inputs.tables.columns import INDEX_HEADERS
from kc_cli.inputs.tables.layout import Table

_ROLE_HEADERS = (
    {"head", "anchor", "query", "reference"},
    {"close", "closer", "near", "winner", "positive"},
    {"far", "farther", "loser", "negative"},
)
_LAYOUT = "triplets have the columns head, close, far, and may have a worker before or after them"


def read_judgments(table: Table, stated: bool) -> Dataset | None:
    """The table as triplets, or None if that was not `stated` and it looks like something else."""
    first = [cell.lower() for cell in table.sample[0].cells]
    named = _columns_by_header(first) if table.options.header is not False else None
    columns = named or list(range(_has_index(first), table.width))
    stated = stated or named is not None
    if len(columns) not in (3, 4):
        if stated:
            raise InputError(f"{table.source}: found {len(columns)} columns, but {_LAYOUT}")
        return None
    if not stated and (table.options.label_column or not _holds_ids(table, columns)):
        return None

    codes, ids, lines = _encode(table, columns)
    has_header = table.options.header
    if has_header is None:
        has_header = bool(named) or _has_index(first) or _starts_with_header(codes, ids)
    if has_header:
        codes, lines = codes[1:], lines[1:]
    if not len(codes):
        raise InputError(f"{table.source}: holds a header but no rows")
    judgments = max(codes[:, -3:], codes[:, :3], key=_plausibility)
    if not stated and not _is_evident(judgments, ids, table.source):
        return None
    if codes.shape[1] == 4 and (codes[:, 3:] == codes[:, 1:3]).any(axis=1).all():
        raise InputError(f"{table.source}: the last column repeats a choice, but {_LAYOUT}")
    if "" in ids and (blank := (judgments == ids.index("")).any(axis=1)).any():
        raise InputError(f"{table.source}, line {lines[blank.argmax()]}: an item is missing")

    names = natural_order(ids[code] for code in np.unique(judgments))
    position = {name: i for i, name in enumerate(names)}
    positions = np.array([position.get(name, -1) for name in ids])
    return from_judgments(positions[judgments], names, table.source, lines, "line")


def _has_index(first: list[str]) -> bool:
    """Whether the first row is a header whose first cell stands above row numbers."""
    is_header = is_text(first) or first[1:] == list(map(str, range(len(first) - 1)))
    return len(first) > 3 and first[0] in INDEX_HEADERS and is_header


def _columns_by_header(header: list[str]) -> list[int] | None:
    found = [[i for i, cell in enumerate(header) if cell in role] for role in _ROLE_HEADERS]
    return [matches[0] for matches in found] if all(found) else None


def _holds_ids(table: Table, columns: list[int]) -> bool:
    """A quick look that spares most tables a second pass: no fractions, and no matrix's shape."""
    cells = (row.cells[column] for row in table.sample[1:] for column in columns)
    is_long = len(table.sample) > table.width + 1
    return is_long and all(whole_number(cell) or not is_number(cell) for cell in cells)


def _encode(table: Table, columns: list[int]) -> tuple[np.ndarray, list[str], "array[int]"]:
    """The cells as positions in a list of distinct ids, that list, and each row's line."""
    code_of: dict[str, int] = {}
    codes, lines = array("q"), array("q")
    for line, cells in table.rows():
        codes.extend([code_of.setdefault(cells[column], len(code_of)) for column in columns])
        lines.append(line)
    spelled = [whole_number(cell) or unicodedata.normalize("NFC", cell) for cell in code_of]
    merged = {name: code for code, name in enumerate(dict.fromkeys(spelled))}
    recode = np.array([merged[name] for name in spelled])
    return recode[np.asarray(codes)].reshape(-1, len(columns)), list(merged), lines


def _starts_with_header(codes: np.ndarray, ids: list[str]) -> bool:
    """Items recur, so a first row that does not is a header, if it is text or pandas' 0, 1, 2."""
    first = [ids[code] for code in codes[0]]
    is_numbered = first == list(map(str, range(len(first))))
    return (is_text(first) or is_numbered) and np.isin(codes[0], codes[1:]).sum() < 3


def _plausibility(judgments: np.ndarray) -> float:
    """Near 1 when the columns draw on the same items and no row has one twice."""
    head, close, far = (np.unique(column) for column in judgments.T)
    options = np.union1d(close, far)
    shared = len(np.intersect1d(head, options)) / len(np.union1d(head, options))
    comparable = len(np.intersect1d(close, far)) > 0
    return comparable * shared * (1 - repeats_an_item(judgments).mean())


def _is_evident(judgments: np.ndarray, ids: list[str], source: str) -> bool:
    items = np.unique(judgments)
    if is_text(ids[code] for code in items):
        return _plausibility(judgments) > 0
    if _plausibility(judgments) < 0.75 or len(judgments) < len(items):
        return False
    # Among points, about 3 rows in len(items) would repeat a coordinate by chance.
    by_chance = 3 * len(judgments) / len(items)
    repeats = np.count_nonzero(repeats_an_item(judgments))
    if repeats > by_chance / 5:
        return False
    if by_chance < 6 and len(judgments) < len(items) * (len(items) - 1) / 2:
        raise InputError(
            f"{source}: these whole numbers may be points or judgments; "
            f"say which with {kind_option('points')} or {kind_option('triplets')}"
        )
    return True
