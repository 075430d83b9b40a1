"""The state of a greedy traversal, and what a method must do to extend it."""

from typing import NamedTuple, Protocol

import numpy as np

from kc_cli.numerics.jit import jitable

TAKEN, EVALUATED = 0, 1  # the indices into `counts`


class TraversalState(NamedTuple):
    """A traversal that has added `centers[:counts[TAKEN]]`, and will add the following one."""

    centers: np.ndarray  # one longer than `radii`
    radii: np.ndarray
    counts: np.ndarray
    given: int  # how many centers were fixed beforehand
    target: float  # a radius at which to stop


class TraversalMethod(Protocol):
    def extend(self, state: TraversalState) -> None:
        """Add centers, with a `record_step` for each. Return soon, so that Ctrl-C is noticed."""

    def assign(self, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each item's nearest center as an index (ties to the first), and its distance."""


@jitable
def record_step(state: TraversalState, farthest: int, radius: float) -> None:
    """Record the radius after adding a center, and make the farthest item the next center."""
    state.radii[state.counts[TAKEN]] = radius
    state.counts[TAKEN] += 1
    if state.counts[TAKEN] >= state.given:
        state.centers[state.counts[TAKEN]] = farthest


@jitable
def is_unfinished(state: TraversalState) -> bool:
    taken = state.counts[TAKEN]
    return taken < len(state.radii) and (
        taken < state.given or state.radii[taken - 1] > state.target
    )
