"""The Dataset, which every loader returns."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kc_cli.datasets.groups import Groups
from kc_cli.datasets.reading import Kind, Reading

__all__ = ["Dataset", "Kind", "Positions"]


class Positions(Sequence[str]):
    """Default item names "0", "1", ..., made on demand since a list could outweigh the data."""

    def __init__(self, count: int | np.ndarray) -> None:
        """`count` is the number of items, or an array of their positions."""
        self._range = count if isinstance(count, np.ndarray) else range(count)

    def __len__(self) -> int:
        return len(self._range)

    def __getitem__(self, place: Any) -> Any:
        found = self._range[place]
        return list(map(str, found)) if isinstance(place, slice) else str(found)

    def __iter__(self) -> Iterator[str]:
        return map(str, self._range)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


def names_at(names: Sequence[str], items: np.ndarray) -> Sequence[str]:
    if isinstance(names, Positions) and isinstance(names._range, range):
        return Positions(items)
    return [names[item] for item in items.tolist()]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Named items, in the units they came in.

    `values` is finite, C-ordered and in native byte order. For points it is (n, m) uint8,
    float32 or float64; for images (n, m) from 0 to 255, as uint8 or, if they have finer detail,
    float32; for distances and triplets a symmetric (n, n) float64 matrix with a zero diagonal.
    `shape` is the shape of one item before it was flattened, such as (64, 64, 3), and is empty
    for a matrix.

    Measurements are noisy, repeated or incomplete. Their `values` are (rows, 3) float64: two
    different positions in `names`, and one measurement of their distance. A network has the same
    layout: the two ends of an edge, and its length, which is not negative. Edges may be parallel.

    Distances that are `one_way` need not be symmetric: `values[item, site]`, with a column for
    each of `site_names` if the sites are not the items. A one-way edge leads from the end on the
    center's side to the end on the item's. In any matrix, infinity stands for an unreachable pair.
    """

    kind: Kind
    values: np.ndarray
    names: Sequence[str]
    shape: tuple[int, ...] = ()
    columns: Sequence[str] = ()  # the header of each coordinate, if there was one
    estimated: bool = False  # some of the distances come from a model
    slices: np.ndarray | None = None  # (times, n, n) recordings, whose mean is `values`
    one_way: bool = False
    site_names: Sequence[str] | None = None
    directed: np.ndarray | None = None  # [from, to], if `values` is the mean of two directions
    weights: np.ndarray | None = None  # each item's weight, from a column; finite, not negative
    positions: np.ndarray | None = None  # each item's position in the input, if some were dropped
    dropped: int = 0  # the number of items that were dropped
    metric: str | None = None  # the metric that the input's format calls for
    system: str | None = None  # the coordinate reference system, if the input names one
    reading: Reading | None = None
    groups: Groups | None = None  # each item's group, if centers are chosen group by group
    failures: np.ndarray | None = None  # the measurements that have no value, laid out as `values`
    # If some coordinates are categories: each one's levels, which its values number from 0.
    levels: Sequence[Sequence[str]] = ()

    def __len__(self) -> int:
        return len(self.names)

    @property
    def is_matrix(self) -> bool:
        return self.kind in ("distances", "triplets")

    def at(self, items: np.ndarray | slice) -> "Dataset":
        """Return these items of points, images or a matrix. A slice of points is a view."""
        columns = items if self.is_matrix and self.site_names is None else slice(None)

        def part(table: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(table[..., items, :][..., columns])

        names = self.names
        return replace(
            self,
            values=part(self.values),
            names=names[items] if isinstance(items, slice) else [names[i] for i in items.tolist()],
            slices=None if self.slices is None else part(self.slices),
            directed=None if self.directed is None else part(self.directed),
            weights=None if self.weights is None else self.weights[items],
            positions=None if self.positions is None else self.positions[items],
            groups=self.groups and self.groups.at(items),
        )

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything that a run can depend on, which excludes the names."""
        layout = f"{self.kind} {self.values.dtype.str} {len(self)} {self.shape}"
        digest = hashlib.sha256(layout.encode())
        digest.update(self.values.data)
        if self.slices is not None:
            digest.update(self.slices.data)
        if self.one_way:
            digest.update(b"one way" if self.site_names is None else b"two sides")
        if self.weights is not None:
            digest.update(self.weights.data)
        if self.reading and "crs" in self.reading.keywords:
            digest.update(str(self.system).encode())
        if self.levels:
            digest.update(repr(self.levels).encode())
        return digest.hexdigest()[:16]
