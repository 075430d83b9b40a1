"""Compute the paper's distance from triplet judgments."""

import logging
from collections.abc import Sequence

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.errors import InputError
from kc_cli.estimation.warnings import warn_if_unlinked

log = logging.getLogger("kc")

MAX_TRIPLET_ITEMS = 5_000
_MODEL_WEIGHT = 20  # the model's estimate counts as this many judgments of a pair
_LINEAR = 0.4  # modelled rates within this distance of 0.5 are not squeezed


def from_judgments(
    judgments: np.ndarray, names: Sequence[str], source: str, row_numbers: Sequence[int], unit: str
) -> Dataset:
    """Return the distances 1 - P(i, j) P(j, i), where P(i, j) is j's win rate with i as head.

    `judgments` is (rows, 3) positions in `names`: the head, the closer item and the farther one.
    Messages locate a row by `unit` and its entry in `row_numbers`, such as "line 7". If some pair
    was never judged, a model estimates it, and the dataset is marked as estimated.
    """
    n = len(names)
    if n > MAX_TRIPLET_ITEMS:
        raise InputError(f"{source}: {n:,} items; the limit for triplets is {MAX_TRIPLET_ITEMS:,}")
    repeats = repeats_an_item(judgments)
    if repeats.any():
        row = int(repeats.argmax())
        found = ", ".join(names[item] for item in judgments[row])
        raise InputError(
            f"{source}, {unit} {row_numbers[row]}: "
            f"a judgment needs three different items, not {found}"
        )

    head, close, far = judgments.T
    wins = np.bincount(head * n + close, minlength=n * n).reshape(n, n)
    judged = wins + np.bincount(head * n + far, minlength=n * n).reshape(n, n)
    np.fill_diagonal(judged, 1)
    is_complete = bool(judged.all())
    if is_complete:
        win_rate = wins / judged
    else:
        suspect, hint = _suspected_typing_error(judgments, names, row_numbers, unit)
        if sum(name.casefold() == suspect for name in names) > 1:
            raise InputError(f"{source}: two names differ only in their capitals{hint}")
        log.warning(
            "%s: %s of %s ordered pairs were never judged, so the distances are estimates%s",
            *(source, f"{np.count_nonzero(judged == 0):,}", f"{n * (n - 1):,}", hint),
        )
        warn_if_unlinked(np.tile(head, 2), np.append(close, far), names)
        modelled = _modelled_win_rates(judgments, n)
        win_rate = (wins + _MODEL_WEIGHT * modelled) / (judged + _MODEL_WEIGHT)
    distances = np.ascontiguousarray(1 - win_rate * win_rate.T)
    np.fill_diagonal(distances, 0)
    return Dataset("triplets", distances, names, estimated=not is_complete)


def _modelled_win_rates(judgments: np.ndarray, n: int) -> np.ndarray:
    """Estimate all win rates, taking a judgment to measure its closer pair as 0, the other as 1."""
    from kc_cli.estimation.answers import Answers
    from kc_cli.estimation.pairing import Pairing
    from kc_cli.estimation.posterior import DistanceModel

    heads, others = np.tile(judgments[:, 0], 2), judgments[:, 1:].T.ravel()
    answers = Answers.of(n, heads, others, np.repeat([0.0, 1.0], len(judgments)))
    model = DistanceModel(Pairing.among(n), np.random.default_rng(0))
    posterior = model.fit(answers, is_final=True)
    origin, unit = posterior.scale
    losses = origin + unit * posterior.columns(range(n)).mean.astype(float)
    # Rates are squeezed into (0, 1), since clipping would make the farthest pairs tie.
    losses = (losses - 0.5).clip(-10, 10)
    beyond = (np.abs(losses) - _LINEAR).clip(min=0)
    room = 0.5 - _LINEAR
    return 0.5 - losses + np.sign(losses) * (beyond - room * beyond / (room + beyond))


def _suspected_typing_error(
    judgments: np.ndarray, names: Sequence[str], row_numbers: Sequence[int], unit: str
) -> tuple[str | None, str]:
    """Return a name that is hardly used, case-folded, and a hint about it to end a message."""
    mentions = np.bincount(judgments.ravel(), minlength=len(names))
    rarest = int(mentions.argmin())
    if mentions[rarest] > 2 or 3 * mentions[rarest] > np.median(mentions):
        return None, ""
    row = int((judgments == rarest).any(axis=1).argmax())
    name = names[rarest]
    return name.casefold(), f"; is {name!r} in {unit} {row_numbers[row]} a typing error?"


def repeats_an_item(judgments: np.ndarray) -> np.ndarray:
    head, close, far = judgments.T
    return (head == close) | (head == far) | (close == far)
