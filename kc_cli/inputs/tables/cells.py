"""Numbers as people write them in cells."""

import math
import re
from collections.abc import Iterable

from kc_cli.inputs.options import option

MISSING = {"", "-", "--", "\u2013", "\u2014", "?", ".", "na", "<na>", "n/a", "#n/a", "null", "none"}
NOT_FINITE = {"nan", "inf", "-inf", "infinity", "-infinity"}
_CROSSES = ("x", "\u00d7")  # on the diagonal of a matrix; but in a header, x is a name
TRUTH = {"true": 1.0, "false": 0.0}
_GROUP_MARKS = " '\u2019\u00a0\u202f"
_EXPONENT = r"(?:[eE][+-]?\d+)?"
AMBIGUOUS = re.compile(r"[+\-\u2212]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or thousands
_IP_ADDRESS = re.compile(r"(?:[12]\d\d|[1-9]\d?)(?:\.[0-2]\d\d){3}")  # passes for grouped digits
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
    """The decimal marks under which the cell is a number."""
    fits_comma = _NUMBER[","].fullmatch(cell) and not _IP_ADDRESS.fullmatch(cell)
    return ("." if _NUMBER["."].fullmatch(cell) else "") + ("," if fits_comma else "")


def is_value(cell: str) -> bool:
    """Whether a cell is meant as a number, even if missing or with a unit. If not, it is text."""
    word = cell.lower()
    if word in MISSING or word in NOT_FINITE or word in TRUTH:
        return True
    is_marked_number = is_number(cell.strip(f"{_SYMBOLS}()<>≤≥~ \u00a0"))
    return is_marked_number or bool(_IN_PLACE_OF_NUMBER.fullmatch(word))


def shared_symbol(cells: Iterable[str]) -> str:
    """The sign of percent or of a currency that all the cells have, if there is one."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return next((s for s in _SYMBOLS if filled and all(s in (c[0], c[-1]) for c in filled)), "")


def is_text(cells: Iterable[str]) -> bool:
    return not any(map(is_value, filter(None, cells)))


def is_mostly_text(cells: Iterable[str]) -> bool:
    if parse_plain(cells := list(cells), None) is not None:
        return False
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return 2 * sum(map(is_value, filled)) < len(filled)


def lenient_number(cell: str) -> float:
    """The number in a cell under either decimal mark, or NaN. For weighing evidence only."""
    if plain := parse_plain([cell], None):
        return plain[0] if math.isfinite(plain[0]) else math.nan
    number = parse_number(cell, ".")
    if number is None:
        number = parse_number(cell, ",")
    return math.nan if number is None else number


def whole_number(cell: str) -> str | None:
    """The digits of an id such as 7, even if a column of floats spelled it 7.0 or 7e+00."""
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
    """The fast way through a row, for numbers with no grouping. None if it does not apply."""
    joined = "\0".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):  # float() would misread these.
        return None
    try:
        return list(map(float, joined.replace(",", ".").split("\0") if decimal == "," else cells))
    except ValueError:
        return None


def parse_cell(cell: str, decimal: str | None, symbol: str = "") -> float | None:
    """The number that a cell stands for: NaN if it is missing, and None if it is something else."""
    cell = cell.replace(symbol, "", 1).strip() if symbol else cell
    if (number := parse_number(cell, decimal)) is not None:
        return number
    word = cell.lower()
    if word in MISSING or word in _CROSSES:
        return math.nan
    return float(word) if word in NOT_FINITE else TRUTH.get(word)


def why_not_finite(cell: str, decimal: str | None) -> str:
    """Why a cell is no finite number."""
    if cell.lower() in MISSING:
        return f"the value is missing ({cell})" if cell else "the value is missing"
    if parse_cell(cell, decimal) is not None:
        return f"'{cell[:40]}' is not a finite number"
    if is_number(cell):
        return f"'{cell}' does not fit the decimal mark '{decimal or '.'}'; see {option('decimal')}"
    return f"'{cell[:40]}' is not a number"


def is_unit(cell: str) -> bool:
    """Blanks and dashes count, as what a row of units has where there is none."""
    return bool(_UNIT.fullmatch(cell))
