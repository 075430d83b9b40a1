"""A generated stand-in for Zappos: simulated judgments on items that fall into a few styles."""

from itertools import combinations

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.named.entry import Entry
from kc_cli.inputs import from_array

COUNT = 85
_STYLES = 6
_TRAITS = 4
_SPREAD_WITHIN_STYLE = 0.6
_JUDGE_NOISE = 0.5
_SEED = 0


def load() -> Dataset:
    """Each head is judged once with every pair of other items; the nearer one tends to win."""
    rng = np.random.default_rng(_SEED)
    styles = rng.standard_normal((_STYLES, _TRAITS))
    items = rng.normal(styles[rng.integers(_STYLES, size=COUNT)], _SPREAD_WITHIN_STYLE)
    apart = np.linalg.norm(items[:, None] - items, axis=2)

    pairs = np.array(list(combinations(range(COUNT), 2)))
    head = np.repeat(np.arange(COUNT), len(pairs))
    left, right = np.tile(pairs, (COUNT, 1)).T
    noise = rng.logistic(scale=_JUDGE_NOISE, size=len(head))
    left_wins = apart[head, left] + noise < apart[head, right]
    judgments = np.where(left_wins, (head, left, right), (head, right, left)).T
    return from_array(judgments[(head != left) & (head != right)], "triplets", "synthetic_triplets")


ENTRY = Entry(kind="triplets", summary="a stand-in for zappos", load=load)
