"""Numbers as people write them in cells."""

import math
import re
from collections.abc import Iterable

from kc_cli.errors import InputError
from kc_cli.inputs.options import option
from kc_cli.text import Row

MISSING = {"", "-", "--", "\u2013", "\u2014", "?", "na", "<na>", "n/a", "#n/a", "null", "none"}
NOT_FINITE = {"nan", "inf", "-inf", "infinity", "-infinity"}
_CROSSES = ("x", "\u00d7")  # on the diagonal of a matrix; but in a header, x is a title
TRUTH = {"true": 1.0, "false": 0.0}
_GROUP_MARKS = " '\u2019\u00a0\u202f"
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_AMBIGUOUS = re.compile(r"[+\-\u2212]?[1-9]\d{0,2}[.,]\d{3}")


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GROUP_MARKS}]\d{{3}})+)"
    return re.compile(rf"[+\-\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("\u2212", "-", "," + _GROUP_MARKS),
    ",": str.maketrans("\u2212,", "-.", "." + _GROUP_MARKS),
}


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is meant as a number, even if missing or with a unit. If not, it is text."""
    word = cell.lower()
    if word in MISSING or word in NOT_FINITE or word in TRUTH:
        return True
    return is_number(cell.strip("%$€£¥() \u00a0"))


def is_text(cells: Iterable[str]) -> bool:
    return not any(map(is_value, filter(None, cells)))


def is_mostly_text(cells: Iterable[str]) -> bool:
    if parse_plain(cells := list(cells), None) is not None:
        return False
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return 2 * sum(map(is_value, filled)) < len(filled)


def rough_number(cell: str) -> float:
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
    number = None if _AMBIGUOUS.fullmatch(cell) else parse_number(cell.replace(",", "."), None)
    return str(int(number)) if number is not None and number >= 0 and number.is_integer() else None


def detect_decimal(rows: Iterable[Row], delimiter: str, source: str) -> str | None:
    """The decimal mark that the rows prove, or None if a point will do and nothing is grouped."""
    doubt = None
    for line, cells in rows:
        for cell in cells:
            fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                return fitting[0]
            # Points group thousands only in places where semicolons separate cells.
            if _AMBIGUOUS.fullmatch(cell) and ("," in cell or delimiter == ";"):
                doubt = doubt or f"line {line}: '{cell}'"
    if doubt:
        raise InputError(
            f"{source}, {doubt} may be a fraction or a number of thousands; "
            f"give the decimal mark with {option('decimal')}"
        )
    return None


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


def parse_cell(cell: str, decimal: str | None) -> float | None:
    """The number that a cell stands for: NaN if it is missing, and None if it is something else."""
    if (number := parse_number(cell, decimal)) is not None:
        return number
    word = cell.lower()
    if word in MISSING or word in _CROSSES:
        return math.nan
    return float(word) if word in NOT_FINITE else TRUTH.get(word)


def fault_of(cell: str, decimal: str | None) -> str:
    """Why a cell is no finite number."""
    if cell.lower() in MISSING:
        return f"the value is missing ({cell})" if cell else "the value is missing"
    if parse_cell(cell, decimal) is not None:
        return f"'{cell[:40]}' is not a finite number"
    if is_number(cell):
        return f"'{cell}' does not fit the decimal mark '{decimal or '.'}'; see {option('decimal')}"
    return f"'{cell[:40]}' is not a number"
