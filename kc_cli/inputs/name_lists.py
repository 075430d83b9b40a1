"""Reading lists and files of names: all the items to measure, or a subset of a dataset's items."""

import logging
import numbers
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import dropwhile, islice, takewhile, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from kc_cli.datasets.dataset import Positions
from kc_cli.errors import InputError, counted
from kc_cli.inputs.names import NameIndex
from kc_cli.inputs.tables.interchange import entries, is_column, without_tensors
from kc_cli.settings import Settings, Whole, parse
from kc_cli.text import lines_of, read_text, split_rows, without_guard

log = logging.getLogger("kc")

TEXT_SUFFIXES = ("", ".txt", ".csv", ".tsv", ".tab", ".dat", ".list", ".lst")
# Any other line above the names is refused, since it may be a name that is misspelled.
_HEADER = re.compile(
    r"(\D*[ _.-])?(name|id|label|site|item|node|candidate|facility|store|depot|client)s?", re.I
)
_NUMBER = re.compile(r"[\d.,+-]+")
_SAMPLED_LINES = 200


class _Count(Settings):
    items: Whole = Field(1, ge=1, le=10**7)
    sites: Whole = Field(1, ge=1, le=10**7)


def is_a_count(stated: Any) -> bool:
    is_digits = isinstance(stated, str) and re.fullmatch(r"-?\d+", stated)
    return bool(is_digits) or isinstance(stated, numbers.Integral)


def every_item(stated: Any, encoding: str | None = None, key: str = "items") -> Sequence[str]:
    """Return the names of the items to be measured, given as a count, a list or a file."""
    if isinstance(stated, str) and is_a_count(stated):
        stated = int(stated)
    if isinstance(stated, str | os.PathLike):
        names = list(filter(None, map(str.strip, read_text(Path(stated), encoding).split("\n"))))
        if not names:
            raise InputError(f"{stated}: holds no names")
        _refuse_table(Path(stated), names, key)
        log.info("%s: %d %s, of which position 0 is %r.", stated, len(names), key, names[0])
        return names
    if hasattr(stated, "__len__"):
        parse(_Count, {key: len(stated)})
        return list(map(str, without_tensors(stated, "'items'")))
    return Positions(getattr(parse(_Count, {key: stated}), key))


def _refuse_table(path: Path, lines: list[str], key: str) -> None:
    """Refuse a table given as a list of names, since its header would pass for the first name."""
    if path.suffix.lower() not in (".csv", ".tsv") or len(lines) < 2:
        return
    first, *others = re.split("[,;\t]", lines[0])
    is_numeric = [bool(re.search(r"[,;\t][\d.]+$", line)) for line in lines]
    if others and (_HEADER.fullmatch(first) or (all(is_numeric[1:]) and not is_numeric[0])):
        raise InputError(
            f"{path}: is a table with a header, but here --{key} takes one name a line; "
            "save the names alone, and for weights give the table to --weights"
        )
    if _HEADER.fullmatch(first):
        log.warning("%s: %r counts as a name; if it is a header, remove it.", path, first)


def subset(stated: Any, among: NameIndex, key: str, encoding: str | None) -> np.ndarray:
    """Return the indexes of the items that `stated` names, in order and without repeats."""
    if isinstance(stated, str | os.PathLike):
        names = _names_in(Path(stated), among, encoding)
        indexes = [among.require(name, str(stated)) for name in names]
    elif np.ndim(stated := without_tensors(stated, f"'{key}'")) != 1:
        raise InputError(f"'{key}' should be a list or a file of names, not {stated!r:.60}")
    elif _is_mask(listed := entries(stated, f"'{key}'"), among, key):
        indexes = np.flatnonzero(among.by_index(np.array(listed))).tolist()
    else:
        indexes = [
            among.require(item, f"'{key}'") if isinstance(item, str) else among.index_of(item, key)
            for item in listed
        ]
    if not len(indexes):
        raise InputError(f"'{key}' names no {among.noun}")
    return np.array(list(dict.fromkeys(indexes)), np.int64)


def kept(stated: Any, among: NameIndex) -> tuple[int, ...]:
    """Return the indexes of the kept sites, given as names, positions, a mask or files."""
    listed = [] if stated is None else entries(stated, "'keep'")
    if _is_mask(listed, among, "keep"):
        listed = np.flatnonzero(listed).tolist()
    indexes = []
    for site in listed:
        if _is_a_file(site, among):
            indexes += subset(Path(site), among, "keep", None).tolist()
        else:
            indexes.append(among.index_of(site, "keep"))
    return tuple(dict.fromkeys(indexes))


def _is_a_file(site: Any, among: NameIndex) -> bool:
    """Whether `site` means a file. A site's name wins, as items may be named after their files."""
    if not isinstance(site, str) or site.isdecimal() or among.find(site) is not None:
        return isinstance(site, os.PathLike)
    return is_text_file(site)


def _is_mask(listed: list[Any], among: NameIndex, key: str) -> bool:
    """Whether the list is a Boolean mask. A mask of the wrong length or of 0s and 1s is refused."""
    count = among.length_of_input
    if listed and all(isinstance(entry, bool) for entry in listed):
        if len(listed) != count:
            raise InputError(
                f"'{key}' has {counted(len(listed), 'flag')}, but there are {count:,} {among.noun}s"
            )
        return True
    are_bits = all(isinstance(entry, int | float) and entry in (0, 1) for entry in listed)
    if are_bits and len(set(listed)) < len(listed) == count:  # [0, 1] may well be two positions
        raise InputError(
            f"'{key}' has a 0 or a 1 for each {among.noun}, but numbers are positions; "
            "for a mask, give True and False"
        )
    return False


def lists_names(stated: Any, among: NameIndex, encoding: str | None, numbers_count: bool) -> bool:
    """Whether `stated` lists names from `among`, as opposed to holding points of its own."""
    if not isinstance(stated, str | os.PathLike):
        kinds = (str, bool, *[int] * numbers_count)
        is_flat = isinstance(stated, Sequence) or is_column(stated)
        return is_flat and all(isinstance(entry, kinds) for entry in entries(stated, "'sites'"))
    if not is_text_file(stated):
        return False
    try:
        lines = islice(_whole_lines(read_text(Path(stated), encoding)), _SAMPLED_LINES)
    except InputError:
        return False
    # Two coordinates such as 3,5 must not pass for a name with a decimal comma.
    words = (x for x in lines if not _NUMBER.fullmatch(x) or (numbers_count and "," not in x))
    return any(among.find(word) is not None for word in words)


def listed_names(stated: Any, encoding: str | None) -> list[str]:
    """Return the names in a list or text file without checking them; [] for anything else."""
    if not isinstance(stated, str | os.PathLike):
        is_flat = isinstance(stated, Sequence) or is_column(stated)
        listed = entries(stated, "a list") if is_flat else []
        return [name for name in listed if isinstance(name, str)]
    if is_text_file(stated):
        with suppress(InputError):  # it is reported later, when the file is really read
            return list(_whole_lines(read_text(Path(stated), encoding)))
    return []


def is_text_file(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in TEXT_SUFFIXES and os.path.isfile(path)  # noqa: PTH113


def _whole_lines(text: str) -> Iterator[str]:
    """Yield each line as a name, without the quotes and empty cells that a spreadsheet adds."""
    for line in lines_of(text):
        name = line.strip().strip(",;\t ")
        if len(name) > 1 and name[0] == name[-1] == '"':
            name = name[1:-1].replace('""', '"').strip()
        if name:
            yield without_guard(name)


def _names_in(path: Path, among: NameIndex, encoding: str | None) -> list[str]:
    """Read the names in a file that has one per line, or has them in a column of a table."""
    text = read_text(path, encoding)
    names = list(_whole_lines(text))
    if all(among.find(name) is None for name in names):
        names = _names_in_table([row.cells for row in split_rows(text, str(path))], among) or names
    names = [name for name in names if not name.startswith("#") or among.find(name) is not None]
    unknown = list(takewhile(lambda name: among.find(name) is None, names))
    headers = [place for place, name in enumerate(unknown) if _HEADER.fullmatch(name)]
    names = names[headers[0] + 1 :] if headers else names
    if not names:
        raise InputError(f"{path}: holds no names")
    if len(unknown) == 1 < len(names) and not headers:
        raise InputError(f"{path}: {among.absence(names[0])} (a header should read 'name')")
    return names


def _names_in_table(rows: list[list[str]], among: NameIndex) -> list[str]:
    if len(rows) == 1:
        return list(filter(None, rows[0]))
    if (column := column_of_names(rows, among)) is None:
        return []

    def is_a_header(row: list[str]) -> bool:
        return among.find(row[column]) is None and not any(map(_NUMBER.fullmatch, row))

    rows = [row for row in rows if len(row) > column and row[column]]
    has_numbers = any(map(_NUMBER.fullmatch, rows[-1]))  # numbers tell data from a header
    body = dropwhile(is_a_header, rows) if has_numbers else rows
    return [without_guard(row[column]) for row in body]


def column_of_names(rows: Sequence[Sequence[str]], among: NameIndex) -> int | None:
    """Return the first column that names the most items, or None unless it is mostly names."""
    columns = list(zip_longest(*rows, fillvalue=""))
    counts = [len({among.find(without_guard(c)) for c in column} - {None}) for column in columns]
    best = max(counts, default=0)
    return counts.index(best) if best and 2 * best >= len(rows) - 1 else None
