"""Text as people save it: decoding, splitting into cells, and writing cells back safely."""

import codecs
import csv
import logging
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from kc_cli.errors import InputError

log = logging.getLogger("kc")

MAX_TEXT_BYTES = 2 << 30

# UTF-32 goes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Commas and spaces go last, since they also occur inside numbers and names.
_DELIMITERS = "\t;|, "
_SAMPLE_LINES = 50
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_MAX_CELL_CHARACTERS = 1 << 24  # a cell may hold a whole embedding, or a document
# Control codes but for tab and newline, the marks that reorder text, and undecodable bytes.
_UNSAFE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_ENCODING_HINT = "save it as UTF-8 or, for a dataset, set --encoding (dataset.encoding)"


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, with no byte-order mark and with `\\n` for every line end."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_TEXT_BYTES >> 30} GiB of text")
        return decode(path.read_bytes(), str(path), encoding)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error


def decode(raw: bytes, source: str, encoding: str | None = None) -> str:
    """Decode bytes to text with no byte-order mark, and with `\\n` for every line end."""
    return decode_and_name(raw, source, encoding)[0]


def decode_and_name(raw: bytes, source: str, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and the encoding if it must be stated: UTF-8 or a BOM gives None."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(raw)
    try:
        if encoding:
            text = raw.decode(encoding)
        else:
            text, encoding = _decode_unmarked(raw, source)
    except LookupError:
        raise InputError(f"{source}: '{encoding}' is not a known text encoding") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, line {line}: not valid {encoding or 'UTF-8'} text; {_ENCODING_HINT}"
        ) from None
    if "\0" in text:
        raise InputError(f"{source}: not a text file")
    if "\r" in text:
        # Dropping one character is several times faster than replacing two.
        text = re.sub("\r(?!\n)", "\n", text).replace("\r", "")
    # Joined files carry a mark in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a"), None if marked else encoding


def _unmarked_utf16(raw: bytes) -> str | None:
    """Detect UTF-16 with no byte-order mark: mostly-ASCII text has a zero in every other byte."""
    start = raw[:1024]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_unmarked(raw: bytes, source: str) -> tuple[str, str | None]:
    if b"\0" in raw:
        raise InputError(f"{source}: not a text file")
    try:
        return raw.decode(), None
    except UnicodeDecodeError:
        if not raw.decode(errors="ignore").isascii():
            raise  # Damaged UTF-8, or a multi-byte code page: Windows-1252 would garble it.
        text = raw.decode("cp1252")
    log.warning(
        "%s: not UTF-8, so read as Windows-1252; if names look wrong, %s", source, _ENCODING_HINT
    )
    return text, "cp1252"


def split_rows(
    text: str, source: str, delimiter: str | None = None, first_line: int = 1
) -> Iterator[Row]:
    """Yield each non-empty row of delimited text, as trimmed cells with their line number."""
    delimiter = delimiter or detect_delimiter(text)
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_CHARACTERS))
    lines = enumerate(lines_of(text), start=first_line)
    if _SEP_LINE.match(text):
        next(lines)
    for number, line in lines:
        if '"' in line:
            record = _quoted_record(line, lines, f"{source}, line {number}")
            try:
                cells = next(csv.reader(record, delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{source}, line {number}: {error}; is a quote open?") from None
        else:
            cells = line.split(None if delimiter == " " else delimiter)
        cells = list(map(str.strip, cells))
        if any(cells):
            yield Row(number, cells)


def detect_delimiter(text: str) -> str:
    """Return the delimiter that a `sep=` line states, or else one that the header and rows have."""
    if stated := _SEP_LINE.match(text):
        return stated[1]
    filled = (line for line in lines_of(text) if line.strip(_DELIMITERS))
    top = list(islice(filled, _SAMPLE_LINES))
    if top and top[0].startswith("#"):
        below = dropwhile(lambda line: line.startswith("#"), chain(top, filled))
        top = list(islice(below, _SAMPLE_LINES)) or top
    # Joined, since a quoted cell may span lines; the last may be cut short.
    sample = re.sub(r'"[^"]*(?:"|\n[^"]*$)', "quoted", "\n".join(top)).split("\n")
    usual = [d for d in _DELIMITERS if 2 * sum(d in line.strip() for line in sample) > len(sample)]
    return next((d for d in usual if not _is_absent_from_header(d, usual, sample)), ",")


def _is_absent_from_header(delimiter: str, rivals: list[str], lines: list[str]) -> bool:
    """Return whether the line above its first use is a header that another delimiter splits.

    Unlike a caption, such a line has as many cells as most others. Spaces are too common to tell.
    """
    first = next(i for i, line in enumerate(lines) if delimiter in line)
    if re.fullmatch(rf"[^,]*?(?:[{delimiter}]-?\d+(?:[.,]\d+)?){{2,}}", lines[first]):
        return False  # a row of numbers, whose commas are decimal marks
    counts = ([line.count(rival) for line in lines] for rival in rivals if rival != " ")
    return first > 0 and any(2 * own.count(own[first - 1]) > len(lines) for own in counts)


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines one at a time, since a list would double the memory of a large file."""
    start = 0
    while (end := text.find("\n", start)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def _quoted_record(first: str, rest: Iterator[tuple[int, str]], where: str) -> Iterator[str]:
    """Yield lines to the CSV parser, which asks for another only while a quote is open."""
    yield first + "\n"
    for _, line in rest:
        yield line + "\n"
    raise InputError(f"{where}: a quote is never closed")


def spreadsheet_safe(cell: str) -> str:
    """Keep a spreadsheet from running `cell` as a formula. Numbers stay as they are."""
    is_formula = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    is_number = re.fullmatch(r"[+-]\d+(\.\d+)?([eE][+-]?\d+)?", cell)
    return f"'{cell}" if is_formula and not is_number else cell


def without_guard(cell: str) -> str:
    """Return the text that `spreadsheet_safe` made `cell` from."""
    return cell[1:] if cell.startswith("'") and spreadsheet_safe(cell[1:]) == cell else cell


def shell_words(words: Iterable[str]) -> str:
    """The words as they are typed in this system's shell."""
    return " ".join(map(_quoted_for_windows if sys.platform == "win32" else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """`subprocess.list2cmdline` is not for a shell: it leaves `;`, `|` and `&` bare."""
    if re.fullmatch(r"[\w./:\\+-]+", word):
        return word
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)  # backslashes count only before a quote
    return '"' + escaped.replace('"', '""') + '"'


def terminal_safe(message: str) -> str:
    """Spell out the characters that a terminal would act on."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], message)
