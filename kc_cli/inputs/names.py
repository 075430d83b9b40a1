"""The items or the sites as a user refers to them: by name, or by position in their input."""

import numbers
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from kc_cli.errors import InputError, some_of
from kc_cli.inputs.tables.ids import folded

_MOST_COMPARED = 50_000  # how many names are searched for a "did you mean" hint


class CommandLineWord(str):
    """An item from the command line, where digits may be a position or a name."""


@dataclass(frozen=True, eq=False)
class NameIndex:
    """Maps names and input positions of the items or sites to the indexes that algorithms use.

    A position and an index differ only where rows of the input were dropped.
    """

    names: Sequence[str]
    noun: str = "item"
    positions: np.ndarray | None = None  # the position of each index, ascending
    dropped: int = 0

    def __len__(self) -> int:
        return len(self.names)

    @property
    def length_of_input(self) -> int:
        return len(self) + self.dropped

    def positions_of(self, indexes: Iterable[int]) -> list[int]:
        listed = indexes.tolist() if isinstance(indexes, np.ndarray) else list(indexes)
        return listed if self.positions is None else self.positions[listed].tolist()

    def indexes_of(self, positions: Sequence[int]) -> np.ndarray:
        listed = np.array(positions, np.int64)
        return listed if self.positions is None else self.positions.searchsorted(listed)

    def by_index(self, values: np.ndarray) -> np.ndarray:
        """Convert values by input position to values by index, omitting the dropped rows."""
        return values if self.positions is None else values[self.positions]

    def by_position(self, values: np.ndarray, blank: float) -> np.ndarray:
        """Convert values by index to values by input position, with `blank` for dropped rows."""
        if self.positions is None:
            return values
        laid_out = np.full(self.length_of_input, blank, values.dtype)
        laid_out[self.positions] = values
        return laid_out

    def index_of(self, item: object, key: str) -> int:
        """Return the index for a position or name. A `name:` or `position:` prefix says which."""
        if isinstance(item, numbers.Integral) and not isinstance(item, bool):
            return self._index_at(int(item), key)
        if not isinstance(item, str):
            raise InputError(f"'{key}' should be a position or a name, not {item!r:.60}")
        prefix, _, rest = item.partition(":")
        if prefix == "position" and _is_whole(rest):
            return self._index_at(int(rest), key)
        name = rest if prefix == "name" and item not in self.names else item
        found = [index for index, other in enumerate(self.names) if other == name]
        if len(found) > 1:
            raise InputError(f"'{key}': {self._ambiguity(name)}")
        if _is_whole(item) and not found:
            return self._index_at(int(item), key)
        if not found:
            raise InputError(f"'{key}': {self.absence(name)}")
        is_position = _is_whole(item) and int(item) in range(self.length_of_input)
        is_another = is_position and self.positions_of(found) != [int(item)]
        if is_another and isinstance(item, CommandLineWord):
            raise InputError(
                f"'{key}': {item} is ambiguous, as it is a position and the name of another "
                f"{self.noun}; write name:{item} or position:{item}"
            )
        return found[0]

    def _index_at(self, position: int, key: str) -> int:
        if not 0 <= position < self.length_of_input:
            raise InputError(
                f"'{key}' is {position}, but the {self.noun}s are 0 to {self.length_of_input - 1}"
            )
        if self.positions is None:
            return position
        index = int(self.positions.searchsorted(position))
        if index == len(self) or self.positions[index] != position:
            raise InputError(f"'{key}' is {position}, but that row was dropped for a missing value")
        return index

    def find(self, name: str) -> int | None:
        """Return the index of a name, which a spreadsheet may have respelled, or None."""
        index = self._by_name.get(name)
        return self._by_spelling.get(_spelling(name)) if index is None else index

    def require(self, name: str, source: str) -> int:
        """Return the index of a name, or raise InputError if it is unknown or ambiguous."""
        if (index := self.find(name)) is None:
            raise InputError(f"{source}: {self.absence(name)}")
        if self.names[index] in self.repeated:
            raise InputError(f"{source}: {self._ambiguity(self.names[index])}")
        return index

    def some(self, indexes: np.ndarray) -> str:
        """List the names of the first few of these indexes, for a message."""
        return some_of([self.names[index] for index in indexes.tolist()])

    def absence(self, name: str) -> str:
        near = get_close_matches(name, self.names[:_MOST_COMPARED], n=1)
        hint = f"did you mean {near[0]!r}?" if near else f"the first is {self.names[0]!r}"
        return f"no {self.noun} is named {name!r:.80}; {hint}"

    def _ambiguity(self, name: str) -> str:
        found = self.positions_of(i for i, other in enumerate(self.names) if other == name)
        return (
            f"{name!r} is ambiguous, as {len(found)} {self.noun}s have that name; "
            f"give one of their positions: {some_of(list(map(str, found)))}"
        )

    @cached_property
    def repeated(self) -> dict[str, int]:
        """The names that occur more than once, with their counts."""
        return {name: count for name, count in Counter(self.names).items() if count > 1}

    @cached_property
    def _by_name(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    @cached_property
    def _by_spelling(self) -> dict[str, int | None]:
        indexes: dict[str, int | None] = {}
        for index, spelling in enumerate(map(_spelling, self.names)):
            indexes[spelling] = None if spelling in indexes else index
        return indexes


def _is_whole(text: str) -> bool:
    return text.isascii() and text.removeprefix("-").isdecimal() and len(text) < 19


def _spelling(name: str) -> str:
    """Normalize a name so that it survives a spreadsheet: 007 equals 7, and true equals TRUE."""
    if re.fullmatch(r"[+-]?\d{1,15}([.,]\d+)?", name):
        return repr(float(name.replace(",", ".")))
    return folded(name)
