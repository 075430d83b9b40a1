"""Which pairs can be measured: an item and a site. A model knows both as nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

NO_SITE = -1


@dataclass(frozen=True, eq=False)
class Pairing:
    """Two nodes give the same distance in either order, so a one-way place is two nodes."""

    items: np.ndarray  # the node of each
    sites: np.ndarray
    places: np.ndarray  # of each node; those at one place are at distance 0, and are not measured

    @classmethod
    def among(cls, n: int) -> "Pairing":
        """Every item is a site, and a distance is the same both ways."""
        nodes = np.arange(n)
        return cls(nodes, nodes, nodes)

    @classmethod
    def apart(cls, n: int, site_count: int | None) -> "Pairing":
        """With no count, the sites are the items again, and distances are one-way."""
        nodes = np.arange(n + (site_count or n))
        return cls(nodes[:n], nodes[n:], nodes if site_count else nodes % n)

    @property
    def node_count(self) -> int:
        return len(self.places)

    @property
    def is_symmetric(self) -> bool:
        return self.items is self.sites

    @cached_property
    def own_sites(self) -> np.ndarray:
        """For each item, the site at its place, or `NO_SITE`."""
        site_at = np.full(self.node_count, NO_SITE)
        site_at[self.places[self.sites]] = np.arange(len(self.sites))
        return site_at[self.places[self.items]]

    @cached_property
    def pair_count(self) -> int:
        shared = len(np.intersect1d(self.items, self.sites, assume_unique=True))
        own = int(np.count_nonzero(self.own_sites != NO_SITE))
        return len(self.items) * len(self.sites) - own - shared * (shared - 1) // 2

    def nodes_of(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`pairs` has rows of an item and a site."""
        return self.items[pairs[:, 0]], self.sites[pairs[:, 1]]
