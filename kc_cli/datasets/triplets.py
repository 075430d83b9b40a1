"""Triplet judgments -> the paper's distance."""

from collections.abc import Sequence

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.errors import InputError

MAX_TRIPLET_ITEMS = 5_000


def from_judgments(
    judgments: np.ndarray, names: Sequence[str], source: str, places: Sequence[int], unit: str
) -> Dataset:
    """d(i, j) = 1 - P(i, j) P(j, i), where P(i, j) is how often j wins when i is the head.

    `judgments` is (rows, 3) positions in `names`: the head, the closer item, the farther one.
    Messages place a row by `unit` and its number in `places`, such as "line 7".
    """
    n = len(names)
    if n > MAX_TRIPLET_ITEMS:
        raise InputError(f"{source}: {n:,} items; the limit for triplets is {MAX_TRIPLET_ITEMS:,}")
    repeats = repeats_an_item(judgments)
    if repeats.any():
        row = int(repeats.argmax())
        found = ", ".join(names[item] for item in judgments[row])
        raise InputError(
            f"{source}, {unit} {places[row]}: a judgment needs three different items, not {found}"
        )

    head, close, far = judgments.T
    wins = np.bincount(head * n + close, minlength=n * n).reshape(n, n)
    judged = wins + np.bincount(head * n + far, minlength=n * n).reshape(n, n)
    np.fill_diagonal(judged, 1)
    if not judged.all():
        i, j = divmod(int(judged.argmin()), n)
        mentions = np.bincount(judgments.ravel(), minlength=n)
        rarest = int(mentions.argmin())
        hint = ""
        if 3 * mentions[rarest] <= np.median(mentions):
            row = int((judgments == rarest).any(axis=1).argmax())
            hint = f"; is {names[rarest]!r} in {unit} {places[row]} a typing error?"
        raise InputError(
            f"{source}: {names[j]!r} was never judged with {names[i]!r} as the head, so their "
            f"distance is unknown ({np.count_nonzero(judged == 0):,} of {n * (n - 1):,} "
            f"ordered pairs are missing){hint}"
        )
    win_rate = wins / judged
    distances = np.ascontiguousarray(1 - win_rate * win_rate.T)
    np.fill_diagonal(distances, 0)
    return Dataset("triplets", distances, names)


def repeats_an_item(judgments: np.ndarray) -> np.ndarray:
    head, close, far = judgments.T
    return (head == close) | (head == far) | (close == far)
