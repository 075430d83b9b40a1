"""A generated stand-in for Zappos: simulated judgments on items that fall into a few styles.

It is the same on every machine; `draws.py` says which arithmetic keeps it so.
"""

from itertools import combinations

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.named.draws import exp, normal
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
    rng = np.random.RandomState(_SEED)
    styles = normal(rng, _STYLES, _TRAITS)
    items = styles[rng.randint(_STYLES, size=COUNT, dtype=np.int64)]
    items += _SPREAD_WITHIN_STYLE * normal(rng, COUNT, _TRAITS)
    apart = np.sqrt(sum(np.square(trait[:, None] - trait) for trait in items.T))

    pairs = np.array(list(combinations(range(COUNT), 2)))
    head = np.repeat(np.arange(COUNT), len(pairs))
    left, right = np.tile(pairs, (COUNT, 1)).T
    odds_of_right = exp((apart[head, left] - apart[head, right]) / _JUDGE_NOISE)
    left_wins = rng.random_sample(len(head)) < 1 / (1 + odds_of_right)
    judgments = np.where(left_wins, (head, left, right), (head, right, left)).T
    return from_array(judgments[(head != left) & (head != right)], "triplets", "synthetic_triplets")


ENTRY = Entry(kind="triplets", summary="a stand-in for zappos", load=load)
