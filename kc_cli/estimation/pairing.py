"""Which item-site pairs can be measured, and how items and sites map to the model's nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kc_cli.errors import InputError

NO_SITE = -1
MAX_ITEMS = 1_000_000  # the samples of an item take 1.5 KB, and a fit minutes


def check_item_count(n: int, key: str = "items") -> None:
    if n > MAX_ITEMS:
        raise InputError(
            f"'{key}' is {n:,}, but distances can be estimated among {MAX_ITEMS:,} at most; "
            "measure a sample of them"
        )


@dataclass(frozen=True, eq=False)
class Pairing:
    """The items and sites as nodes. For one-way distances, a place has a start and an end node."""

    items: np.ndarray  # the node of each item
    sites: np.ndarray
    places: np.ndarray  # each node's place; nodes at one place are at distance 0, and not measured

    @classmethod
    def among(cls, n: int) -> "Pairing":
        """Make a pairing in which every item is a site and distances are symmetric."""
        nodes = np.arange(n)
        return cls(nodes, nodes, nodes)

    @classmethod
    def apart(cls, n: int, site_count: int | None) -> "Pairing":
        """Give the sites their own nodes. With no count, they are the items (one-way data)."""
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
        """Convert rows of an item and a site into two arrays of nodes."""
        return self.items[pairs[:, 0]], self.sites[pairs[:, 1]]
