"""A compiled parser for blocks of plain rows. Its numbers equal Python's `float`, bit for bit."""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from kc_cli.inputs.tables.table import WantedColumns
from kc_cli.numerics.jit import inline, kernel

_TAB, _NEWLINE, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _E = b'\t\n "+-09e'
_LOWER_CASE = 0x20
_EACH_BYTE = 0x0101010101010101
_PADDING = 8  # bytes after the last line, so that a word can be read anywhere
_NOT_PLAIN = -1
# What a cell is for. A role of 0 or more is its index among the numbers.
_TEXT, _UNWANTED, _OUTSIDE = -1, -2, -3
_MAX_POWER = 250  # up to this power of ten, no product below overflows or underflows
_EXACT_POWER, _EXACT_DIGITS = 22, 2**53  # the largest that a double holds without rounding
_DIGITS_LIMIT = 10**17  # from this value on, one more digit might overflow


class ScannedBlock(NamedTuple):
    numbers: np.ndarray
    texts: list[list[str]]
    lines: np.ndarray  # each row's line in the block, from 0
    line_count: int


class Scanner:
    def __init__(self, wanted: WantedColumns, marks: str, span: range, shortest: int) -> None:
        """`marks` are the delimiter and the decimal mark. `span` is the table's cells of a row."""
        self._marks = ord(marks[0]), ord(marks[1])
        self._wanted = wanted
        # The extra last role stands for all cells beyond the table.
        self._roles = np.full(span.stop + 1, _OUTSIDE)
        inside = self._roles[span.start : span.stop]
        inside[:] = _UNWANTED
        inside[list(wanted.numbers)] = range(len(wanted.numbers))
        inside[list(wanted.texts)] = _TEXT
        last = span.start + max((*wanted.numbers, *wanted.texts))
        self._shortest = max(shortest, last + 1)

    def scan(self, block: str) -> ScannedBlock:
        """Parse the plain rows in a block of whole lines, and pass over the other lines."""
        raw = (block if block.endswith("\n") else block + "\n").encode() + bytes(_PADDING)
        text, wanted = np.frombuffer(raw, np.uint8), self._wanted
        line_count = int(np.count_nonzero(text == _NEWLINE))
        most_rows = min(line_count, len(raw) // self._shortest + 1)
        numbers = np.empty((most_rows, len(wanted.numbers)))
        spans = np.empty((most_rows, len(wanted.texts), 2), np.int64)
        lines = np.empty(most_rows, np.int64)
        rows = _scan(
            text, self._marks, self._roles, self._shortest, _powers(), numbers, spans, lines
        )
        order = sorted(wanted.texts)
        texts = [_cells(raw, spans[:rows, order.index(column)]) for column in wanted.texts]
        return ScannedBlock(numbers[:rows], texts, lines[:rows], line_count)


def _cells(raw: bytes, spans: np.ndarray) -> list[str]:
    cells = _joined(np.frombuffer(raw, np.uint8), spans).tobytes().decode().split("\n")[:-1]
    cells = list(map(str.strip, cells))
    if b'"' not in raw:
        return cells
    return [cell[1:-1].replace('""', '"').strip() if cell[:1] == '"' else cell for cell in cells]


def _joined(text: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Concatenate the bytes of the cells, each with a newline after it."""
    lengths = spans[:, 1] - spans[:, 0] + 1
    ends = lengths.cumsum()
    joined = text[np.arange(lengths.sum()) + np.repeat(spans[:, 1] + 1 - ends, lengths)]
    joined[ends - 1] = _NEWLINE
    return joined


@cache
def _powers() -> np.ndarray:
    """Return each power of ten as the nearest double and the remainder."""
    exact = (Fraction(10) ** power for power in range(-_MAX_POWER, _MAX_POWER + 1))
    return np.array([(float(x), float(x - Fraction(float(x)))) for x in exact])


@inline
def _at(text: np.ndarray, place: int) -> int:
    # An unsigned index spares the test for a negative one.
    return np.int64(text[np.uint64(place)])  # type: ignore[return-value]


@inline
def _split(x: float) -> tuple[float, float]:
    """Split x into two doubles of 26 bits, so that their products are exact (Dekker)."""
    scaled = x * (2.0**27 + 1)
    high = scaled - (scaled - x)
    return high, x - high


@inline
def _to_double(digits: int, power: int, is_truncated: bool, powers: np.ndarray) -> float:
    """Return the double nearest to digits * 10 ** power, or NaN if that is too close to call."""
    if digits <= _EXACT_DIGITS and -_EXACT_POWER <= power <= 0:
        return digits / powers[_MAX_POWER - power, 0]
    if abs(power) > _MAX_POWER:
        return np.nan
    ten, ten_rest = powers[_MAX_POWER + power, 0], powers[_MAX_POWER + power, 1]
    whole = float(digits)
    product = whole * ten
    a, b = _split(whole)
    c, d = _split(ten)
    rounded_off = ((a * c - product) + a * d + b * c) + b * d
    rest = rounded_off + (whole * ten_rest + (digits - int(whole)) * ten)
    error_bound = product * 2.0**-90
    low, high = product + (rest - error_bound), product + (rest + error_bound + is_truncated * ten)
    return low if low == high else np.nan


@inline
def _eight_digits(text: np.ndarray, at: int) -> int:
    """Parse eight digits at once in a 64-bit word. Return _NOT_PLAIN unless all are digits."""
    word = 0
    for place in range(8):
        word |= _at(text, at + place) << (8 * place)
    word ^= _ZERO * _EACH_BYTE
    if (word | (word + 6 * _EACH_BYTE)) & ~(0xF * _EACH_BYTE):  # some byte is over 9
        return _NOT_PLAIN
    twos = (10 * word + (word >> 8)) & 0x00FF00FF00FF00FF
    fours = (100 * twos + (twos >> 16)) & 0x0000FFFF0000FFFF
    return (10_000 * fours + (fours >> 32)) & 0xFFFFFFFF


@inline
def _number(text: np.ndarray, at: int, decimal: int, powers: np.ndarray) -> tuple[float, int]:
    """Return the number that starts at `at`, or NaN, and the position after it."""
    is_negative = _at(text, at) == _MINUS
    at += is_negative | (_at(text, at) == _PLUS)
    start, digits, power, is_truncated = at, 0, 0, False
    while _ZERO <= _at(text, at) <= _NINE:
        if digits < _DIGITS_LIMIT:
            digits = 10 * digits + (_at(text, at) - _ZERO)
        else:
            power, is_truncated = power + 1, True
        at += 1
    if _at(text, at) == decimal:
        at, start = at + 1, start + 1
        for _ in range(2):
            eight = _eight_digits(text, at)
            if eight == _NOT_PLAIN or digits >= _DIGITS_LIMIT // 10**7:
                break
            digits, power, at = 10**8 * digits + eight, power - 8, at + 8
        while _ZERO <= _at(text, at) <= _NINE:
            if digits < _DIGITS_LIMIT:
                digits, power = 10 * digits + (_at(text, at) - _ZERO), power - 1
            else:
                is_truncated = True
            at += 1
    if at == start:
        return np.nan, at
    if _at(text, at) | _LOWER_CASE == _E:
        sign = -1 if _at(text, at + 1) == _MINUS else 1
        at += 1 + (sign < 0 or _at(text, at + 1) == _PLUS)
        start, exponent = at, 0
        while _ZERO <= _at(text, at) <= _NINE and exponent <= _MAX_POWER:
            exponent = 10 * exponent + (_at(text, at) - _ZERO)
            at += 1
        if at == start:
            return np.nan, at
        power += sign * exponent
    return _to_double(digits, power, is_truncated, powers) * (1 - 2 * is_negative), at


@inline
def _is_delimiter(byte: int, delimiter: int) -> bool:
    return byte == delimiter or (delimiter == _SPACE and byte == _TAB)


@inline
def _after_spaces(text: np.ndarray, at: int, delimiter: int) -> int:
    while _at(text, at) == _SPACE or (delimiter == _SPACE and _at(text, at) == _TAB):
        at += 1
    return at


@inline
def _after_text(text: np.ndarray, at: int, delimiter: int) -> int:
    if _at(text, at) != _QUOTE:
        while _at(text, at) != _NEWLINE and not _is_delimiter(_at(text, at), delimiter):
            if _at(text, at) == _QUOTE:
                return _NOT_PLAIN
            at += 1
        return at
    while _at(text, at) == _QUOTE:  # again after a doubled quote
        at += 1
        while _at(text, at) != _QUOTE:
            if _at(text, at) == _NEWLINE:
                return _NOT_PLAIN
            at += 1
        at += 1
    return at


@inline
def _scan_row(
    text: np.ndarray,
    at: int,
    marks: tuple[int, int],
    roles: np.ndarray,
    powers: np.ndarray,
    numbers: np.ndarray,
    spans: np.ndarray,
) -> tuple[int, int]:
    """Parse the line that starts at `at`. Return its count of cells, or 0 if it is not plain.

    Also return the position that was reached, which is within the line or at its newline.
    """
    delimiter, decimal = marks
    at, cells, texts = _after_spaces(text, at, delimiter), 0, 0
    while True:
        role, start = roles[min(cells, len(roles) - 1)], at
        if role >= 0:
            is_quoted = _at(text, at) == _QUOTE
            numbers[role], at = _number(text, at + is_quoted, decimal, powers)
            if np.isnan(numbers[role]) or (is_quoted and _at(text, at) != _QUOTE):
                return 0, start
            at += is_quoted
        elif role != _OUTSIDE:
            at = _after_text(text, at, delimiter)
            if at == _NOT_PLAIN or (role == _TEXT and at == start and len(numbers) == 0):
                return 0, start  # in the second case, the whole row may be empty
            if role == _TEXT:
                spans[texts, 0], spans[texts, 1] = start, at
                texts += 1
        cells += 1
        end, at = at, _after_spaces(text, at, delimiter)
        if _at(text, at) == _NEWLINE:
            return cells, at
        if _at(text, at) == delimiter:
            at = _after_spaces(text, at + 1, delimiter)
        elif delimiter != _SPACE or at == end:
            return 0, at


@kernel
def _scan(
    text: np.ndarray,
    marks: tuple[int, int],
    roles: np.ndarray,
    shortest: int,
    powers: np.ndarray,
    numbers: np.ndarray,
    spans: np.ndarray,
    lines: np.ndarray,
) -> int:
    """Fill the last three arrays with the plain rows, and count them. `text` is whole lines."""
    at = row = line = 0
    while at < len(text) - _PADDING:
        cells, at = _scan_row(text, at, marks, roles, powers, numbers[row], spans[row])
        if cells >= shortest:
            lines[row] = line
            row += 1
        while _at(text, at) != _NEWLINE:
            at += 1
        at, line = at + 1, line + 1
    return row
