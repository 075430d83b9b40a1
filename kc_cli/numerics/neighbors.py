"""Lists of neighbors with their distances: the rows of a sparse distance matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kc_cli.numerics.jit import inline, kernel
from kc_cli.numerics.lists import starts_of


class Neighbors(NamedTuple):
    """Sparse lists with distances: the sites near each item, or the items near each site."""

    starts: np.ndarray
    members: np.ndarray  # uint32, in any order
    distances: np.ndarray

    @classmethod
    def of(cls, positions: np.ndarray, distances: np.ndarray) -> "Neighbors":
        return cls(np.array([0, len(positions)]), positions.astype(np.uint32), distances)

    @classmethod
    def of_table(cls, table: np.ndarray, cutoff: float | np.ndarray) -> "Neighbors":
        """Make a list of each row. The cutoff may be one for each column."""
        places = np.flatnonzero(table <= cutoff)
        starts = np.searchsorted(places, np.arange(len(table) + 1) * table.shape[1])
        return cls(starts, (places % table.shape[1]).astype(np.uint32), table.ravel()[places])

    @classmethod
    def joined(cls, parts: Sequence["Neighbors"]) -> "Neighbors":
        if len(parts) == 1:
            return parts[0]
        parts = parts or [cls(np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty(0))]
        return cls(
            starts_of(np.concatenate([part.starts[1:] - part.starts[:-1] for part in parts])),
            np.concatenate([part.members for part in parts]),
            np.concatenate([part.distances for part in parts]),
        )

    def at(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        place = slice(self.starts[index], self.starts[index + 1])
        return self.members[place], self.distances[place]

    def restricted(self, indexes: np.ndarray, cutoffs: np.ndarray) -> "Neighbors":
        """Return these lists, with only the members that are within their own cutoff."""
        room = int((self.starts[indexes + 1] - self.starts[indexes]).sum()) + 1
        starts = np.zeros(len(indexes) + 1, np.int64)
        members, distances = np.empty(room, np.uint32), np.empty(room)
        _copy_within(self, indexes, cutoffs, Neighbors(starts, members, distances))
        for array in (members, distances):
            array.resize(starts[-1], refcheck=False)
        return Neighbors(starts, members, distances)

    def nearest_members(self) -> np.ndarray:
        """Return the nearest member of each list, or 0 for an empty one."""
        nearest = np.zeros(len(self.starts) - 1, np.int64)
        _find_nearest(self, nearest)
        return nearest


@kernel
def _copy_within(
    lists: Neighbors, indexes: np.ndarray, cutoffs: np.ndarray, out: Neighbors
) -> None:
    end = np.uint64(0)
    for done, index in enumerate(indexes):
        for place in places_of(lists, index):
            member, distance = lists.members[place], lists.distances[place]
            out.members[end], out.distances[end] = member, distance
            end += np.uint64(distance <= cutoffs[member])
        out.starts[done + 1] = end


@kernel
def _find_nearest(lists: Neighbors, out: np.ndarray) -> None:
    for index in range(len(out)):
        least = np.inf
        for place in places_of(lists, index):
            if lists.distances[place] < least:
                least, out[index] = lists.distances[place], lists.members[place]


@inline
def places_of(lists: Neighbors, index: int) -> range:
    """Return where a list lies. With a sign, Numba would test each place for being negative."""
    return range(np.uint64(lists.starts[index]), np.uint64(lists.starts[index + 1]))
