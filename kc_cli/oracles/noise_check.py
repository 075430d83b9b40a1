"""Whether repeated answers contradict the stated noise. docs/proofs.md has the argument."""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.estimation.answers import Answers

FALSE_ALARM = 0.01  # the chance, however often the check is made
_VARIANCE_RATIOS = np.geomspace(1.1, 1e4, 24)  # the true variance over the stated one


class ExcessNoise(NamedTuple):
    """The observed standard deviations: over all pairs, and of the worst pair."""

    overall: float
    worst: float
    worst_pair: tuple[int, int]


def excess_noise(log: np.ndarray, n: int, noise: float) -> ExcessNoise | None:
    """Return the observed noise if it refutes `noise`. `log` has (i, j, answer) in call order."""
    answers = Answers.of(n, *log.T)
    repeated = np.flatnonzero(answers.counts > 1)
    if not len(repeated):
        return None
    counts, squares = answers.counts[repeated], answers.squares[repeated]
    of_pairs = _log_evidence(counts, squares / noise**2)
    later = _without_first_answers(log, n)
    pooled = _log_evidence(later.counts.sum(keepdims=True), later.squares.sum() / noise**2)
    threshold = math.log(2 / FALSE_ALARM)
    if pooled[0] < threshold and of_pairs.max() < threshold + math.log(n * (n - 1) / 2):
        return None
    worst = int(of_pairs.argmax())
    return ExcessNoise(
        overall=math.sqrt(squares.sum() / (counts - 1).sum()),
        worst=math.sqrt(squares[worst] / (counts[worst] - 1)),
        worst_pair=(int(answers.first[repeated[worst]]), int(answers.second[repeated[worst]])),
    )


def informative_answers(log: np.ndarray, n: int) -> int:
    """Count the answers that the check can use."""
    return int((_without_first_answers(log, n).counts - 1).sum())


def _without_first_answers(log: np.ndarray, n: int) -> Answers:
    """Drop each pair's first answer, or the many pairs with only one would dilute the evidence."""
    keys = log[:, :2].min(axis=1) * n + log[:, :2].max(axis=1)
    return Answers.of(n, *np.delete(log, np.unique(keys, return_index=True)[1], axis=0).T)


def _log_evidence(counts: np.ndarray, squares: np.ndarray) -> np.ndarray:
    evidence = np.full(len(counts), -np.inf)
    for ratio in _VARIANCE_RATIOS:
        log_likelihood_ratios = (squares * (1 - 1 / ratio) - counts * math.log(ratio)) / 2
        evidence = np.logaddexp(evidence, log_likelihood_ratios)
    return evidence - math.log(len(_VARIANCE_RATIOS))
