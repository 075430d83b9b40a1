"""Word vectors as word2vec, fastText and GloVe write them: a word and its numbers on each line.

They cannot be read as CSV, since a word may be a quote, a comma or a number.
"""

import re
from itertools import islice

from kc_cli.inputs.formats.base import File
from kc_cli.inputs.tables.cells import is_number, is_value
from kc_cli.inputs.tables.delimited import TextTable
from kc_cli.inputs.tables.table import Table
from kc_cli.text import lines_of

_COUNT_LINE = re.compile(r"\s*(\d{1,12})[ \t]+(\d{1,6})[ \t]*\n")
_ODD_WORD = re.compile(r'(?:^|\n)"|[^\S \t\n]')  # opens a quote, or has a space of another sort
_MIN_BARE_LENGTH = 10  # with no count line, shorter vectors are read as an ordinary table


def _dimension(file: File, counts: re.Match[str] | None) -> int | None:
    """Return the length of the vectors, or None if the file does not need this reader."""
    filled = (line for line in lines_of(file.text) if line.strip())
    rows = [re.split("[ \t]+", line.strip(" \t")) for line in islice(filled, bool(counts), 4)]
    length = int(counts[2]) if counts else len(rows[0]) - 1 if rows else 0
    if not rows or length < (2 if counts else _MIN_BARE_LENGTH):
        return None
    if not all(len(cells) == length + 1 and all(map(is_number, cells[1:])) for cells in rows):
        return None
    # With no odd word, the general reader does as well, and it knows headers and quoted names.
    is_plain = is_value(rows[0][0]) or all(re.fullmatch('".+"', cells[0]) for cells in rows)
    is_bare = not (is_plain or file.options.delimiter or file.options.header)
    return length if counts or (is_bare and _ODD_WORD.search(file.text)) else None


def read(file: File) -> Table | None:
    counts = _COUNT_LINE.match(file.text)
    if (length := _dimension(file, counts)) is None:
        return None
    count_line = file.text.count("\n", 0, counts.end()) if counts else 0
    words, rows = [], [""] * count_line  # so that lines keep their numbers
    for number, line in islice(enumerate(lines_of(file.text), 1), count_line, None):
        line = line.rstrip().replace("\t", " ")
        extra = line.count(" ") - length  # spaces within the word, as in GloVe's ". . ."
        *parts, numbers = line.split(" ", max(0, extra) + 1)
        if line and (extra < 0 or any(map(is_number, parts[1:]))):
            found = len(line.split()) - 1
            raise file.error(number, f"expected {length} values, found {found}")
        if line:
            words.append(" ".join(parts).strip(" "))
        rows.append(line and f"word {numbers}")
    if counts and int(counts[1]) != len(words):
        file.notice(f"its first line promises {counts[1]} words, but it has {len(words)}")
    text = "\n".join(rows)
    table = file.table(TextTable, text=text, own_delimiter=" ", names=words, kind="points")
    return table.with_defaults(header=False, label_column="1")
