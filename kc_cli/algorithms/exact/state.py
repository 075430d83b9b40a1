"""The record of a greedy traversal, and what a method must do to extend it."""

from typing import NamedTuple, Protocol

import numpy as np
from numba.extending import register_jitable

TAKEN, EVALUATED = 0, 1  # the places in `counts`


class TraversalState(NamedTuple):
    """`centers[:counts[TAKEN]]` have their radii, and the one after them is to be added next."""

    centers: np.ndarray  # one longer than `radii`
    radii: np.ndarray
    counts: np.ndarray
    given: int  # so many centers are set beforehand
    target: float  # a radius at which to stop


class Method(Protocol):
    def extend(self, state: TraversalState) -> None:
        """Add centers, with a `record_step` for each. Return soon, so that Ctrl-C is noticed."""

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each item, the place of its nearest center, the first of equals, and its distance."""


@register_jitable(forceinline=True)
def record_step(state: TraversalState, farthest: int, radius: float) -> None:
    """Note the item that is farthest now that the next center has been added."""
    state.radii[state.counts[TAKEN]] = radius
    state.counts[TAKEN] += 1
    if state.counts[TAKEN] >= state.given:
        state.centers[state.counts[TAKEN]] = farthest


@register_jitable(forceinline=True)
def is_unfinished(state: TraversalState) -> bool:
    taken = state.counts[TAKEN]
    return taken < len(state.radii) and (
        taken < state.given or state.radii[taken - 1] > state.target
    )
