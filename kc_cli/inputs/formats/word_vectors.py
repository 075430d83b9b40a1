"""Word vectors as word2vec, fastText and GloVe write them: a word and its numbers on each line.

They are no CSV, since a word may be a quote, a comma or a number.
"""

import re
from itertools import islice

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError
from kc_cli.inputs.formats.base import File, Format
from kc_cli.inputs.notices import notice
from kc_cli.inputs.tables import read_table
from kc_cli.inputs.tables.cells import is_number, is_value
from kc_cli.text import lines_of

_COUNT_LINE = re.compile(r"\s*(\d{1,12})[ \t]+(\d{1,6})[ \t]*\n")
_MIN_BARE_LENGTH = 10  # of a vector, to tell a file with no count line from other tables


def _length(file: File) -> int | None:
    """How many numbers each word has, if this is such a file."""
    counts = _COUNT_LINE.match(file.text)
    filled = (line for line in lines_of(file.text) if line.strip())
    rows = [line.split() for line in islice(filled, bool(counts), 4)]
    length = int(counts[2]) if counts else len(rows[0]) - 1 if rows else 0
    if not rows or length < (2 if counts else _MIN_BARE_LENGTH):
        return None
    if not all(len(cells) == length + 1 and all(map(is_number, cells[1:])) for cells in rows):
        return None
    if counts:
        return length
    options = file.options
    is_unstated = not (
        options.delimiter or options.label_column or options.header or options.ignore
    )
    # Without a quote among the words, the general reader does as well, and knows headers.
    needs_care = is_unstated and '\n" ' in file.text and not is_value(rows[0][0])
    return length if needs_care else None


def _read(file: File, kind: Kind | None) -> Dataset:
    length, counts = _length(file) or 0, _COUNT_LINE.match(file.text)
    count_line = file.text.count("\n", 0, counts.end()) if counts else 0
    rows = [""] * count_line  # so that lines keep their numbers
    for number, line in islice(enumerate(lines_of(file.text), 1), count_line, None):
        line = line.rstrip().replace("\t", " ")
        extra = line.count(" ") - length  # spaces within the word, as in GloVe's ". . ."
        *parts, numbers = line.split(" ", max(0, extra) + 1)
        if line and (extra < 0 or any(map(is_number, parts[1:]))):
            found = len(line.split()) - 1
            raise InputError(
                f"{file.source}, line {number}: expected {length} values, found {found}"
            )
        word = " ".join(parts).strip().replace('"', '""')
        rows.append(line and f'"{word}"\t' + numbers.replace(" ", "\t"))
    stated = {"delimiter": "\t", "header": False, "label_column": "1", "decimal": "."}
    options = file.options.model_copy(update=stated)
    text = "\n".join(rows)
    rows.clear()
    dataset = read_table(text, file.source, kind or "points", options)
    if counts and int(counts[1]) != len(dataset):
        notice(file.source, f"its first line promises {counts[1]} words, but it has {len(dataset)}")
    return dataset


FORMAT = Format((".vec",), lambda file: _length(file) is not None, _read)
