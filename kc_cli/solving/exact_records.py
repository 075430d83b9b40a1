"""Records that are stated to be exact: no pair is wanted twice, and all of them give a proof."""

import numpy as np

from kc_cli.errors import InputError
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.pairing import Pairing
from kc_cli.problem.resolve import Problem
from kc_cli.solving.from_matrix import select_from_matrix
from kc_cli.solving.selection import Selection

_ROUNDING = 1e-9  # of a value, by which its repeats may differ
_CELLS_PER_PAIR = 4  # are looked through for unmeasured pairs, for each that is known or wanted


def select_if_all_measured(problem: Problem, answers: Answers) -> Selection | None:
    """Solve the records as a matrix, if every item was measured against every site."""
    measured = problem.data.measurements
    assert measured
    differs = np.sqrt(answers.squares) > _ROUNDING * np.abs(answers.means)
    if differs.any():
        first, second = (
            measured.names[ends[differs][0]] for ends in (answers.first, answers.second)
        )
        raise InputError(
            f"the values for {first!r} and {second!r} differ, which contradicts --noise 0"
        )
    pairing = measured.pairing
    if len(answers) < pairing.pair_count:
        return None
    items, sites = pairing.items[:, None], pairing.sites
    entries = answers.entries_of(items, sites)
    is_own = pairing.places[items] == pairing.places[sites]
    if (~is_own & (entries < 0)).any():
        return None
    values = np.zeros(entries.shape)
    values[~is_own] = answers.means[entries[~is_own]]
    if not pairing.is_symmetric:  # as in a matrix, whose diagonal then stands as it is
        own = Answers.of(answers.n, *measured.own_rows.T)
        entries = own.entries_of(items, sites)
        values[entries >= 0] = own.means[entries[entries >= 0]]
    return select_from_matrix(problem, values, pairing.is_symmetric)


def without_repeats(
    pairs: np.ndarray, pairing: Pairing, answers: Answers, rng: np.random.Generator
) -> np.ndarray:
    """Replace the pairs that have an answer already by random ones that have none."""
    cells = len(pairing.items) * len(pairing.sites)
    spare = rng.choice(cells, min(cells, _CELLS_PER_PAIR * (len(pairs) + len(answers))), False)
    wanted = np.concatenate([pairs, np.column_stack(np.divmod(spare, len(pairing.sites)))])
    first, second = pairing.nodes_of(wanted)
    is_new = (answers.entries_of(first, second) < 0) & (
        pairing.own_sites[wanted[:, 0]] != wanted[:, 1]
    )
    keys = (np.minimum(first, second) * answers.n + np.maximum(first, second))[is_new]
    return wanted[is_new][np.sort(np.unique(keys, return_index=True)[1])][: len(pairs)]
