"""How far pairs stray from the embedding (misfit), and answers from their pair's mean (noise).

Each variance is a level, which depends on the distance, times the mean of two items' factors. A
pair scales both by a factor of its own, which gives the errors the heavy tails of Student's t.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.estimation.answers import Answers
from kc_cli.numerics.jit import kernel

_BAND_MIDDLES = (0.02, 0.1, 0.25, 0.5, 0.75, 0.95)  # as quantiles of the fitted distances
_NEAR_BANDS, _NOISE_GROWTH = 3, 3.0  # noise up to this many times the near bands' is level
_BAND_PRIOR, _ITEM_PRIOR = 10.0, 8.0  # in pairs
_GREATEST_FACTOR = 15.0
_LEAST_MISFIT, _LEAST_NOISE = 0.07**2, 1e-6  # distances have a variance of about 1
_FREEDOMS = (3.0, 5.0, 10.0, 30.0, 200.0)
_COIN_MISFIT, _COIN_MARGIN = 0.05, 0.15  # as a share of the noise; from a sure outcome
# An answer so many standard deviations too high is a burst: with heavy tails, and with light ones.
_BURST_ERRORS, _LIGHT_BURST_ERRORS, _HEAVY_FREEDOM = 1.4, 3.0, 10.0
_BURST_PRIOR, _BURST_ANSWERS = 3.0, 6  # in answers; the most that one pair counts for
_BURST_VARIETY = 0.6  # between an item's pairs, over their mean


class _Variance:
    def __init__(self, n: int, prior: float, least: float) -> None:
        self.levels, self.factors = np.full(len(_BAND_MIDDLES), 0.25), np.ones(n)
        self._prior, self._least = prior, least

    def learn(
        self, answers: Answers, bands: np.ndarray, seen: np.ndarray, expected: np.ndarray
    ) -> None:
        """Scale levels and factors by the squared errors that were `seen` over those `expected`."""
        count = len(self.levels)
        in_bands = self.levels * np.bincount(bands, seen, count)
        sizes = np.bincount(bands, expected, count)
        pooled = (in_bands.sum() + 2 * self._prior) / (sizes.sum() + 2)
        levels = ((in_bands + _BAND_PRIOR * pooled) / (sizes + _BAND_PRIOR)).clip(min=self._least)
        seen, self.levels = seen * (self.levels / levels)[bands], levels
        own = _share_of_first(answers, self.factors)
        seen, expected = (
            answers.by_item(own * part, (1 - own) * part) for part in (seen, expected)
        )
        factors = (_ITEM_PRIOR + self.factors * seen) / (_ITEM_PRIOR + expected)
        self.factors = (factors / np.median(factors)).clip(max=_GREATEST_FACTOR)


def _share_of_first(answers: Answers, sizes: np.ndarray) -> np.ndarray:
    first = sizes[answers.first]
    return first / (first + sizes[answers.second])


class Bursts(NamedTuple):
    """What rare high answers add for each item. The embedding discounts them, but a mean cannot."""

    mean: np.ndarray
    doubt: np.ndarray  # the variance of that mean
    noise: np.ndarray

    def between(self, item: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What they add to the distance, the misfit and the noise of this item's pairs."""
        mean, doubt, noise = (part + part[item] for part in self)
        return mean, doubt + (_BURST_VARIETY * mean) ** 2, noise


class Scatter:
    def __init__(self, n: int) -> None:
        self._misfit, self._noise = (
            _Variance(n, 0.02, _LEAST_MISFIT),
            _Variance(n, 0.1, _LEAST_NOISE),
        )
        self._middles = np.linspace(-1, 1, len(_BAND_MIDDLES))
        self._sides: np.ndarray | None = None  # if there are just two answers, as from a coin
        self.freedom = _FREEDOMS[-2]

    def set_bands(self, answers: Answers, fitted: np.ndarray) -> None:
        middles = np.quantile(fitted[:: 1 + len(fitted) // 2000], _BAND_MIDDLES)
        self._middles = middles + 1e-6 * np.arange(len(middles))
        self._sides = answers.levels if len(answers.levels) == 2 else None

    def variances(
        self, first: np.ndarray | int, second: np.ndarray | slice, fitted: np.ndarray
    ) -> list[np.ndarray]:
        """The misfit and the noise of pairs, before their own answers are seen."""
        if self._sides is not None:
            low, high = self._sides
            chance = ((fitted - low) / (high - low)).clip(_COIN_MARGIN, 1 - _COIN_MARGIN)
            noise = chance * (1 - chance) * (high - low) ** 2
            return [_COIN_MISFIT * noise, noise]
        return [
            (part.factors[first] + part.factors[second]) * self._level(part, fitted) / 2
            for part in (self._misfit, self._noise)
        ]

    def _level(self, part: _Variance, fitted: np.ndarray) -> np.ndarray:
        level = np.full(len(fitted), part.levels[0])
        _add_ramps(fitted.astype(float, copy=False), self._middles, part.levels, level)
        return level

    def weigh(self, answers: Answers, fitted: np.ndarray, learns: bool) -> np.ndarray:
        """The precision of each pair's mean as evidence about the embedding."""
        misfit, noise = self.variances(answers.first, answers.second, fitted)
        counts, total = answers.counts, misfit + noise / answers.counts
        between, within = (answers.means - fitted) ** 2 / total, answers.squares / noise
        self._surprises = between + within
        trust = (self.freedom + counts) / (self.freedom + self._surprises)
        if learns and self._sides is None:
            bands = (fitted > (self._middles[1:, None] + self._middles[:-1, None]) / 2).sum(axis=0)
            share = misfit / total
            self._misfit.learn(answers, bands, trust * share * between, share)
            seen = trust * ((1 - share) * between + within)
            self._noise.learn(answers, bands, seen, counts - share)
        return trust / total

    def choose_tails(self, answers: Answers) -> None:
        """The degrees of freedom under which the last weighed errors are likeliest."""
        counts, pairs = np.unique(answers.counts, return_counts=True)

        def likelihood(freedom: float) -> float:
            gammas = [math.lgamma((freedom + m) / 2) - math.lgamma(freedom / 2) for m in counts]
            misses = (freedom + answers.counts) @ np.log1p(self._surprises / freedom)
            return float(pairs @ (gammas - counts * math.log(freedom) / 2) - misses / 2)

        self.freedom = max(_FREEDOMS, key=likelihood) if self._sides is None else _FREEDOMS[-1]

    def bursts(self, answers: Answers, fitted: np.ndarray) -> Bursts:
        """Judged by the usual variances, since an item's own factors grow with its bursts."""
        if self._sides is not None:
            return Bursts(*np.zeros((3, answers.n)))
        counts, errors = answers.counts, answers.means - fitted
        misfit, noise = (self._level(part, fitted) for part in (self._misfit, self._noise))
        least = _BURST_ERRORS if self.freedom <= _HEAVY_FREEDOM else _LIGHT_BURST_ERRORS
        excess = errors * (errors > least * np.sqrt(misfit + noise / counts))
        # Repeats that agree show a high value to be the pair's own, and no burst.
        squares = np.where(counts > 1, answers.squares - 3 * (counts - 1) * noise, excess**2)
        weights = counts.clip(max=_BURST_ANSWERS)
        # Where the noise grows with the distance, bursts are scaled to near pairs, which decide.
        scale = (_NOISE_GROWTH * self._noise.levels[:_NEAR_BANDS].mean() / noise).clip(max=1)
        squares, excess = scale * squares.clip(min=0) / counts, np.sqrt(scale) * excess
        sums, squares = weights * np.minimum(excess, np.sqrt(squares)), weights * squares
        sizes, prior = answers.by_item(weights) + _BURST_PRIOR, _BURST_PRIOR / weights.sum() / 2
        mean = np.ones(answers.n)
        for _ in range(6):  # a burst is put down to whichever of its items has more of them
            own = _share_of_first(answers, mean + 1e-12)
            mean = (answers.by_item(own * sums, (1 - own) * sums) + prior * sums.sum()) / sizes
        noise = answers.by_item(own * squares, (1 - own) * squares) + prior * squares.sum() / 2
        return Bursts(mean, noise / sizes**2, noise / sizes)


@kernel
def _add_ramps(values: np.ndarray, knots: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
    """`np.interp`, less its first level. With so few knots this is many times as fast."""
    for knot in range(len(knots) - 1):
        start, width = knots[knot], knots[knot + 1] - knots[knot]
        slope = (levels[knot + 1] - levels[knot]) / width
        for place in range(len(values)):
            out[place] += slope * min(max(values[place] - start, 0.0), width)
