"""The order that people expect of names."""

import re
from collections.abc import Iterable

_DIGITS = re.compile(r"([0-9]{1,100})")


def natural_order(names: Iterable[str]) -> list[str]:
    """Sort with numbers by value, so that `val_2` comes before `val_10`."""
    return sorted(names, key=_key)


def _key(name: str) -> tuple[list[str | int], str]:
    parts = _DIGITS.split(name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name
