"""Recognize and parse numbers as people write them in cells."""

import math
import re
from collections.abc import Iterable

from kc_cli.inputs.options import option

_HEX_WKB = re.compile(
    r"(?i)(?:\\x)?(?:01[\da-f]{4}00[\da-f]{2}|00[\da-f]{2}00[\da-f]{4})[\da-f]{32,}"
)
MISSING = {"", "-", "--", "\u2013", "\u2014", "?", ".", "na", "<na>", "n/a", "#n/a", "null", "none"}
NOT_FINITE = {"nan", "inf", "-inf", "infinity", "-infinity"}
_CROSSES = ("x", "\u00d7")  # missing values, as on a diagonal; but in a header x is a name
TRUTH = {"true": 1.0, "false": 0.0}
_GROUP_MARKS = " '\u2019\u00a0\u202f"
_EXPONENT = r"(?:[eE][+-]?\d+)?"
AMBIGUOUS = re.compile(r"[+\-\u2212]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction or thousands
_IP_ADDRESS = re.compile(r"(?:[12]\d\d|[1-9]\d?)(?:\.[0-2]\d\d){3}")  # not grouped digits
_SYMBOLS = "%$€£¥"
_UNIT = re.compile(r"[(\[][^\d].*[)\]]|-?|%|°.?|(?:[kcmnµ]?[gms]|deg|units?)(?:/\w+)?")
# What laboratories and spreadsheets write where a number should have been.
_IN_PLACE_OF_NUMBER = re.compile(r"n\.?[ad]\.?|<? ?(?:bdl|lo[dq])|#[a-z/0]+[!?]")


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GROUP_MARKS}]\d{{3}})+)"
    return re.compile(rf"[+\-\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("\u2212", "-", "," + _GROUP_MARKS),
    ",": str.maketrans("\u2212,", "-.", "." + _GROUP_MARKS),
}


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or decimal_marks(cell))


def decimal_marks(cell: str) -> str:
    """Return the decimal marks under which the cell is a number: ".", ",", both or neither."""
    fits_comma = _NUMBER[","].fullmatch(cell) and not _IP_ADDRESS.fullmatch(cell)
    return ("." if _NUMBER["."].fullmatch(cell) else "") + ("," if fits_comma else "")


def is_value(cell: str) -> bool:
    """Return whether a cell is meant as a number, even a missing one or one like "<5" or "$3"."""
    word = cell.lower()
    if word in MISSING or word in NOT_FINITE or word in TRUTH:
        return True
    is_marked_number = is_number(cell.strip(f"{_SYMBOLS}()<>≤≥~ \u00a0"))
    return is_marked_number or bool(_IN_PLACE_OF_NUMBER.fullmatch(word))


def shared_symbol(cells: Iterable[str]) -> str:
    """Return the percent or currency symbol that all filled cells have, or "" if there is none."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return next((s for s in _SYMBOLS if filled and all(s in (c[0], c[-1]) for c in filled)), "")


def is_text(cells: Iterable[str]) -> bool:
    return not any(map(is_value, filter(None, cells)))


def is_hex_wkb(cell: str) -> bool:
    """Return whether the cell starts as a geometry in WKB does, which may have only digits."""
    return bool(_HEX_WKB.fullmatch(cell) and cell.strip("01"))  # or else it is a string of bits


def is_mostly_text(cells: Iterable[str]) -> bool:
    if parse_plain(cells := list(cells), None) is not None:
        return False
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return 2 * sum(map(is_value, filled)) < len(filled)


def lenient_number(cell: str) -> float:
    """Parse a cell under either decimal mark, or return NaN. Use it only to weigh evidence."""
    if plain := parse_plain([cell], None):
        return plain[0] if math.isfinite(plain[0]) else math.nan
    number = parse_number(cell, ".")
    if number is None:
        number = parse_number(cell, ",")
    return math.nan if number is None else number


def whole_number(cell: str) -> str | None:
    """Return the digits of an id such as 7, even if it is written 7.0 or 7e+00; otherwise None."""
    if cell.isascii() and cell.isdecimal():
        return cell
    number = None if AMBIGUOUS.fullmatch(cell) else parse_number(cell.replace(",", "."), None)
    return str(int(number)) if number is not None and number >= 0 and number.is_integer() else None


def parse_number(cell: str, decimal: str | None) -> float | None:
    mark = decimal or "."
    if not _NUMBER[mark].fullmatch(cell) or (decimal is None and "," in cell):
        return None
    return float(cell.translate(_TO_PLAIN[mark]))


def parse_plain(cells: list[str], decimal: str | None) -> list[float] | None:
    """Quickly parse cells that are all numbers with no grouping. Otherwise return None."""
    joined = "\0".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):  # float() would misread these.
        return None
    try:
        return list(map(float, joined.replace(",", ".").split("\0") if decimal == "," else cells))
    except ValueError:
        return None


def parse_cell(cell: str, decimal: str | None, symbol: str = "") -> float | None:
    """Return the number that a cell stands for: NaN if it is missing, and None if it is text."""
    cell = cell.replace(symbol, "", 1).strip() if symbol else cell
    if (number := parse_number(cell, decimal)) is not None:
        return number
    word = cell.lower()
    if word in MISSING or word in _CROSSES:
        return math.nan
    return float(word) if word in NOT_FINITE else TRUTH.get(word)


def why_not_finite(cell: str, decimal: str | None) -> str:
    """Explain, for a message, why a cell is not a finite number."""
    if cell.lower() in MISSING:
        return f"the value is missing ({cell})" if cell else "the value is missing"
    if parse_cell(cell, decimal) is not None:
        return f"'{cell[:40]}' is not a finite number"
    if is_number(cell):
        return f"'{cell}' does not fit the decimal mark '{decimal or '.'}'; see {option('decimal')}"
    return f"'{cell[:40]}' is not a number"


def is_unit(cell: str) -> bool:
    """Return whether a cell could be in a row of units. Blanks and dashes could."""
    return bool(_UNIT.fullmatch(cell))
