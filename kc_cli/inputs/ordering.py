"""Natural sort order for names."""

import re
import string
from collections.abc import Iterable

import numpy as np

_DIGITS = re.compile(r"([0-9]{1,100})")


def natural_order(names: Iterable[str]) -> list[str]:
    """Sort with numbers by value, so that `val_2` comes before `val_10`."""
    names = list(names)
    return [names[position] for position in natural_argsort(names).tolist()]


def natural_argsort(names: list[str]) -> np.ndarray:
    """Return the positions of the names in natural order. A network may have millions."""
    prefix = names[0].rstrip(string.digits) if names else ""
    tails = [name[len(prefix) :] if name.startswith(prefix) else "" for name in names]
    digits = "".join(tails)
    if digits.isascii() and digits.isdecimal() and all(tails) and max(map(len, tails)) < 19:
        numbers = np.fromiter(map(int, tails), np.int64, len(tails))
        if np.diff(numbers[order := numbers.argsort()]).all():  # no 7 beside a 007
            return order
    by_text = sorted(range(len(names)), key=names.__getitem__)
    return np.array(sorted(by_text, key=lambda position: _key(names[position])), np.int64)


def _key(name: str) -> list[str | int]:
    parts = _DIGITS.split(name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]
