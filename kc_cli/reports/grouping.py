"""Sorting rows or cells into groups."""

from collections.abc import Callable, Iterable
from typing import TypeVar

_Member = TypeVar("_Member")
_Key = TypeVar("_Key")


def grouped(
    members: Iterable[_Member], key: Callable[[_Member], _Key]
) -> dict[_Key, list[_Member]]:
    """Return the members by their key. Groups and members keep the order of first appearance."""
    groups: dict[_Key, list[_Member]] = {}
    for member in members:
        groups.setdefault(key(member), []).append(member)
    return groups
