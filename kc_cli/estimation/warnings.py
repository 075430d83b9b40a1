"""Warnings about measurements that are too few or too odd to support an estimate."""

import logging
from collections.abc import Sequence

import numpy as np

from kc_cli.errors import some_of
from kc_cli.estimation.pairing import Pairing

log = logging.getLogger("kc")
_NAMES_SHOWN = 10


def name_unmeasured(rows: np.ndarray, pairing: Pairing, names: Sequence[str]) -> list[str]:
    """Warn of items and sites that no row of two nodes mentions, and return the items' names."""
    is_lacking = np.bincount(rows[:, :2].astype(np.int64).ravel(), minlength=len(names)) == 0
    unmeasured, idle = (
        [names[node] for node in nodes[is_lacking[nodes]].tolist()]
        for nodes in (pairing.items, np.setdiff1d(pairing.sites, pairing.items))
    )
    if idle and len(rows):
        log.warning("No answer at all from the sites %s.", some_of(list(map(repr, idle))))
    if unmeasured and len(rows):
        shown = some_of(list(map(repr, unmeasured)), _NAMES_SHOWN)
        log.warning(
            "No measurement at all of %s; the radius leaves out what is not measured.", shown
        )
    return unmeasured


def warn_if_cut_off(
    distances: Sequence[float] | np.ndarray, items: Sequence[str], unmeasured: Sequence[str]
) -> None:
    """Warn of measured items that no center answers, which have the distance NaN."""
    lacking, named = np.flatnonzero(np.isnan(distances)).tolist(), set(unmeasured)
    if cut_off := [repr(items[item]) for item in lacking if items[item] not in named]:
        shown = some_of(cut_off, _NAMES_SHOWN)
        log.warning("None of the centers answers %s, which the radius leaves out.", shown)


def warn_if_negative(values: np.ndarray) -> None:
    if len(values) and np.mean(values < 0) > 0.5:
        log.warning(
            "Most measurements are negative, which a distance cannot be. If they are scores or "
            "similarities, subtract them from their greatest possible value."
        )


def warn_if_unlinked(first: np.ndarray, second: np.ndarray, names: Sequence[str]) -> None:
    """Warn if the graph of measured pairs is disconnected, as the model then only guesses."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    ends, n = (first.astype(np.int64), second.astype(np.int64)), len(names)
    _, groups = connected_components(coo_matrix((np.ones(len(first)), ends), (n, n)), False)
    _, places = np.unique(groups[ends[0]], return_index=True)
    if len(places) > 1:
        one, other = (names[item] for item in ends[0][places[:2]].tolist())
        log.warning(
            "The items fall into %d groups with nothing measured between them, such as those of %r "
            "and %r. Distances across the groups are mere guesses, and so is the result.",
            *(len(places), one, other),
        )
