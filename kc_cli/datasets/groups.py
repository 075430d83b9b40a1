"""Items in groups, such as the classes of a training set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

NO_GROUP = -1
TOP_FOLDER = "."  # the group of images that are in no subfolder


class Groups(NamedTuple):
    codes: np.ndarray  # for each item an index into `names`, or NO_GROUP
    names: list[str]  # in the order in which they first occur

    @classmethod
    def of(cls, labels: Sequence[str]) -> "Groups":
        """Build the groups from each item's label. An empty label means no group."""
        names = list(filter(None, dict.fromkeys(labels)))
        code_of = {name: code for code, name in enumerate(names)} | {"": NO_GROUP}
        return cls(np.fromiter(map(code_of.__getitem__, labels), np.int64, len(labels)), names)

    def at(self, items: np.ndarray | slice) -> "Groups":
        return Groups(self.codes[items], self.names)

    def members(self) -> dict[str, np.ndarray]:
        """Return the items of each non-empty group, in ascending order."""
        order = np.argsort(self.codes, kind="stable")
        edges = self.codes[order].searchsorted(np.arange(len(self.names) + 1)).tolist()
        spans = zip(self.names, edges, edges[1:], strict=False)
        return {name: order[start:stop] for name, start, stop in spans if start < stop}
