"""Fitting the model to the logarithms of the pairs' means, where answers are strongly skewed.

On the answers' own scale, a few remote nodes and high spikes take up the model's variance, and it
cannot tell near sites apart. The mean distance to the centers depends on just those.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kc_cli.estimation.answers import Answers

_MIN_SKEW = 1.25  # the mean of the answers over their median
_SHIFT = 0.2  # times the lower quartile, is added to every value so that 0 has a logarithm
_MAX_EXPONENT = 60.0  # within the range of a float32


class LogScale(NamedTuple):
    """The map from a value y to log(y / shift + 1), and back to an estimate of the mean."""

    shift: float
    smearing: float = 1.0  # Duan's factor, by which a mean exceeds the exponential of a mean log

    @classmethod
    def if_suitable(cls, answers: Answers) -> "LogScale | None":
        quartile, median = np.quantile(answers.means, [0.25, 0.5])
        is_skewed = answers.means.mean() > _MIN_SKEW * median
        if not is_skewed or answers.means.min() < 0 or quartile == 0 or len(answers.distinct) == 2:
            return None
        return cls(_SHIFT * float(quartile))

    def applied(self, answers: Answers) -> Answers:
        """Transform each pair's mean, not its answers, so that many answers give the true mean."""
        shifted = answers.means.clip(min=0) + self.shift
        return replace(
            answers, means=np.log(shifted / self.shift), squares=answers.squares / shifted**2
        )

    def with_smearing(self, residuals: np.ndarray, counts: np.ndarray) -> "LogScale":
        return self._replace(smearing=float(np.average(np.exp(residuals), weights=counts)))

    def slope(self, logs: np.ndarray) -> np.ndarray:
        """Return the derivative of `inverse`, which converts a standard deviation."""
        return self.shift * self.smearing * np.exp(logs.clip(-_MAX_EXPONENT, _MAX_EXPONENT))

    def inverse(self, logs: np.ndarray) -> np.ndarray:
        return self.slope(logs) - self.shift
