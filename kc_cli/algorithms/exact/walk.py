"""The record of a greedy traversal, and what a method must do to extend it."""

from typing import NamedTuple, Protocol

import numpy as np
from numba.extending import register_jitable

TAKEN, EVALUATED = 0, 1  # the places in `counts`


class Walk(NamedTuple):
    """`centers[:counts[TAKEN]]` have their radii, and the one after them is to be added next."""

    centers: np.ndarray  # one longer than `radii`
    radii: np.ndarray
    counts: np.ndarray
    given: int  # so many centers are set beforehand
    target: float  # a radius at which to stop


class Method(Protocol):
    def extend(self, walk: Walk) -> None:
        """Add centers, with a `record` for each. Return in time for Python to notice Ctrl-C."""

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each item, the place of its nearest center, the first of equals, and its distance."""


@register_jitable(forceinline=True)
def record(walk: Walk, farthest: int, radius: float) -> None:
    """Note the item that is farthest now that the next center has been added."""
    walk.radii[walk.counts[TAKEN]] = radius
    walk.counts[TAKEN] += 1
    if walk.counts[TAKEN] >= walk.given:
        walk.centers[walk.counts[TAKEN]] = farthest


@register_jitable(forceinline=True)
def goes_on(walk: Walk) -> bool:
    taken = walk.counts[TAKEN]
    return taken < len(walk.radii) and (taken < walk.given or walk.radii[taken - 1] > walk.target)
