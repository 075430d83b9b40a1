"""Natural sort order for names."""

import re
from collections.abc import Iterable

_DIGITS = re.compile(r"([0-9]{1,100})")


def natural_order(names: Iterable[str]) -> list[str]:
    """Sort with numbers by value, so that `val_2` comes before `val_10`."""
    names = sorted(names)
    are_whole = all(name.isascii() and name.isdecimal() and len(name) < 100 for name in names)
    return sorted(names, key=int if are_whole else _key)  # a network may have millions


def _key(name: str) -> list[str | int]:
    parts = _DIGITS.split(name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]
