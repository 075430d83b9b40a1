"""The variances of pairs around the embedding (misfit) and of answers around their pair (noise).

Each variance is a function of the distance, times the mean of two nodes' factors. A pair scales
both by a random factor of its own, which gives the errors the heavy tails of Student's t.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.estimation.answers import Answers
from kc_cli.numerics.jit import kernel

# Variances are on a scale on which the distances have a variance of about 1.
_BAND_MIDDLES = (0.02, 0.1, 0.25, 0.5, 0.75, 0.95)  # as quantiles of the fitted distances
_PRIOR_PAIRS = 10.0  # pseudo-pairs that shrink a band's or node's variance toward the overall one
_MIN_MISFIT = 0.07**2
_MIN_NOISE = 1e-6
_DOF_CHOICES = (3.0, 30.0)  # Student's t with heavy or light tails, whichever fits better
_SPIKE_THRESHOLDS = (1.5, 3.5)  # per choice above: the standard errors that indicate a spike
_ANSWER_DOF = 0.3  # what one answer tells of a variance, in degrees of freedom
_BINARY_MISFIT = 0.05  # the misfit of binary answers, as a fraction of their noise
_BINARY_MARGIN = 0.15  # probabilities are kept this far from 0 and 1 in computing a variance
_SPIKE_PRIOR = 3.0  # pseudo-answers that shrink a node's spike rate toward the overall one


def scale_evidence(
    counts: np.ndarray, share: np.ndarray, between: np.ndarray, within: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the degrees of freedom and sum of squares that inform each pair's scale factor.

    `between` is the mean's squared error and `within` the answers' squares, both over their usual
    variances, and `share` is the misfit's part in the former. Skewed noise is quiet and low for a
    while, and then high. So an answer counts for less than a Gaussian one would (Box's correction
    for kurtosis); otherwise low answers would be trusted and high ones discounted.
    """
    of_mean = share + _ANSWER_DOF * (1 - share)
    return of_mean + _ANSWER_DOF * (counts - 1), of_mean * between + _ANSWER_DOF * within


class _Component:
    def __init__(self, n: int, prior: float, floor: float) -> None:
        self.levels, self.factors = np.full(len(_BAND_MIDDLES), 0.25), np.ones(n)
        self._prior, self._floor = prior, floor

    def learn(
        self, answers: Answers, bands: np.ndarray, observed: np.ndarray, expected: np.ndarray
    ) -> None:
        """Scale levels and factors by the squared errors `observed` over those `expected`."""
        count = len(self.levels)
        in_bands = self.levels * np.bincount(bands, observed, count)
        sizes = np.bincount(bands, expected, count)
        pooled = (in_bands.sum() + 2 * self._prior) / (sizes.sum() + 2)
        levels = ((in_bands + _PRIOR_PAIRS * pooled) / (sizes + _PRIOR_PAIRS)).clip(min=self._floor)
        observed, self.levels = observed * (self.levels / levels)[bands], levels
        own = _share_of_first(answers, self.factors)
        observed, expected = (
            answers.sum_by_node(own * part, (1 - own) * part) for part in (observed, expected)
        )
        factors = (_PRIOR_PAIRS + self.factors * observed) / (_PRIOR_PAIRS + expected)
        self.factors = factors / np.median(factors)


def _share_of_first(answers: Answers, sizes: np.ndarray) -> np.ndarray:
    first = sizes[answers.first]
    return first / (first + sizes[answers.second])


class Spikes(NamedTuple):
    """Each node's contribution from rare high answers, which the robust embedding discounts."""

    mean: np.ndarray
    variance: np.ndarray  # the variance of that mean
    noise: np.ndarray

    def between(self, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
        """Return what spikes add to the distance, the misfit and the noise of these pairs."""
        return [part[first] + part[second] for part in self]


class VarianceModel:
    def __init__(self, n: int) -> None:
        self._misfit = _Component(n, 0.02, _MIN_MISFIT)
        self._noise = _Component(n, 0.1, _MIN_NOISE)
        self._middles = np.linspace(-1, 1, len(_BAND_MIDDLES))
        self._binary: np.ndarray | None = None  # the two values, if answers are binary
        self.dof = _DOF_CHOICES[-1]

    def set_bands(self, answers: Answers, fitted: np.ndarray) -> None:
        middles = np.quantile(fitted[:: 1 + len(fitted) // 2000], _BAND_MIDDLES)
        self._middles = middles + 1e-6 * np.arange(len(middles))
        self._binary = answers.distinct if len(answers.distinct) == 2 else None

    def of_pairs(
        self, first: np.ndarray, second: np.ndarray, fitted: np.ndarray
    ) -> list[np.ndarray]:
        """The misfit and the noise of pairs, before their own answers are seen."""
        if self._binary is not None:
            low, high = self._binary
            chance = ((fitted - low) / (high - low)).clip(_BINARY_MARGIN, 1 - _BINARY_MARGIN)
            noise = chance * (1 - chance) * (high - low) ** 2
            return [_BINARY_MISFIT * noise, noise]
        return [
            (part.factors[first] + part.factors[second]) * self._level(part, fitted) / 2
            for part in (self._misfit, self._noise)
        ]

    def _level(self, part: _Component, fitted: np.ndarray) -> np.ndarray:
        level = np.full(fitted.shape, part.levels[0])
        values = fitted.astype(float, copy=False).ravel()
        _add_ramps(values, self._middles, part.levels, level.ravel())
        return level

    def precisions(self, answers: Answers, fitted: np.ndarray, learns: bool) -> np.ndarray:
        """The precision of each pair's mean as evidence about the embedding."""
        misfit, noise = self.of_pairs(answers.first, answers.second, fitted)
        counts, total = answers.counts, misfit + noise / answers.counts
        between, within = (answers.means - fitted) ** 2 / total, answers.squares / noise
        share = misfit / total
        self._evidence = pair_dof, squares = scale_evidence(counts, share, between, within)
        trust = (self.dof + pair_dof) / (self.dof + squares)
        if learns and self._binary is None:
            bands = (fitted > (self._middles[1:, None] + self._middles[:-1, None]) / 2).sum(axis=0)
            self._misfit.learn(answers, bands, trust * share * between, share)
            observed = trust * ((1 - share) * between + within)
            self._noise.learn(answers, bands, observed, counts - share)
        return trust / total

    def choose_dof(self) -> None:
        """Choose the degrees of freedom that best fit the errors last seen by `precisions`."""
        pair_dof, squares = self._evidence[0].round(1), self._evidence[1]
        distinct, pairs = np.unique(pair_dof, return_counts=True)

        def likelihood(dof: float) -> float:
            gammas = [math.lgamma((dof + m) / 2) - math.lgamma(dof / 2) for m in distinct]
            misses = (dof + pair_dof) @ np.log1p(squares / dof)
            return float(pairs @ (gammas - distinct * math.log(dof) / 2) - misses / 2)

        self.dof = max(_DOF_CHOICES, key=likelihood) if self._binary is None else _DOF_CHOICES[-1]

    def spikes(self, answers: Answers, fitted: np.ndarray) -> Spikes:
        """Estimate the spikes. Node factors are left out, since spikes inflate them."""
        if self._binary is not None:
            return Spikes(*np.zeros((3, answers.n)))
        counts, errors = answers.counts, answers.means - fitted
        misfit, noise = (self._level(part, fitted) for part in (self._misfit, self._noise))
        threshold = _SPIKE_THRESHOLDS[_DOF_CHOICES.index(self.dof)]
        excess = errors * (errors > threshold * np.sqrt(misfit + noise / counts))
        # Repeats that agree show a high value to be the pair's own, and not a spike.
        usual = (1 + threshold) * (counts - 1) * noise
        squares = np.where(counts > 1, answers.squares - usual, excess**2).clip(min=0)
        sums = np.minimum(counts * excess, np.sqrt(counts * squares))
        sizes, prior = answers.sum_by_node(counts) + _SPIKE_PRIOR, _SPIKE_PRIOR / counts.sum() / 2
        mean = np.ones(answers.n)
        for _ in range(6):  # attribute a spike mostly to whichever of its nodes has more of them
            own = _share_of_first(answers, mean + 1e-12)
            mean = (answers.sum_by_node(own * sums, (1 - own) * sums) + prior * sums.sum()) / sizes
        noise = answers.sum_by_node(own * squares, (1 - own) * squares) + prior * squares.sum() / 2
        return Spikes(mean, noise / sizes**2, noise / sizes)


@kernel
def _add_ramps(values: np.ndarray, knots: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
    """Add `np.interp` minus its first level to `out`. With few knots this is much faster."""
    for knot in range(len(knots) - 1):
        start, width = knots[knot], knots[knot + 1] - knots[knot]
        slope = (levels[knot + 1] - levels[knot]) / width
        for place in range(len(values)):
            out[place] += slope * min(max(values[place] - start, 0.0), width)
