"""Arms that are stored by center, and are sampled in batches in which answers may be lost."""

import numpy as np

from kc_cli.numerics.kl import BOUNDED
from kc_cli.oracles.base import Oracle

ARM = np.dtype(
    [
        ("pulls", np.int64),
        ("total", np.float64),
        ("estimate", np.float64),  # infinite until there is an answer
        ("squares", np.float64),  # the sum of squared deviations from the estimate
        ("lost", np.int64),
    ]
)
_POOLED_PULLS = 4  # an arm's variance is shrunk to the pooled one, weighted as this many pulls
_MIN_REPEATS = 10  # below this, the spread of the distances stands in for the noise


class CenterArms:
    """The arms from every item to each item that has been a center."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        self._of_center: dict[int, np.ndarray] = {}
        self.is_noise_known = oracle.is_noise_as_stated()

    def __len__(self) -> int:
        return len(self._of_center)

    def gather(self, centers: list[int]) -> np.ndarray:
        """Return the (n, p) arms to these centers. The array is valid until the next call."""
        unopened = np.zeros(self.oracle.n, ARM)
        unopened["estimate"] = np.inf
        arms = np.column_stack([self._of_center.get(center, unopened) for center in centers])
        self._of_center |= dict(zip(centers, arms.T, strict=True))
        self.is_noise_known = self.oracle.is_noise_as_stated()
        return arms

    def pull(self, arms: np.ndarray, centers: list[int], indices: np.ndarray) -> None:
        """Take a sample for each of `indices`, which index the flattened arms and may repeat."""
        items, columns = np.divmod(indices, len(centers))
        answers = self.oracle.sample(items, np.take(centers, columns))
        flat, is_lost = arms.reshape(-1), np.isnan(answers)
        np.add.at(flat["lost"], indices[is_lost], 1)
        # Sorted, so that the order in which workers answer cannot change a sum.
        order = np.argsort(answers)[: len(answers) - is_lost.sum()]
        answers, (touched, arm) = answers[order], np.unique(indices[order], return_inverse=True)
        old, counts, totals = flat[touched], np.bincount(arm), np.bincount(arm, answers)
        pulls, means = old["pulls"] + counts, totals / counts
        shift = np.where(old["pulls"] > 0, means - old["estimate"], 0)
        flat["squares"][touched] += np.bincount(arm, (answers - means[arm]) ** 2)
        flat["squares"][touched] += shift**2 * old["pulls"] * counts / pulls
        flat["pulls"][touched], flat["total"][touched] = pulls, old["total"] + totals
        flat["estimate"][touched] = (old["total"] + totals) / pulls

    def variances(self, arms: np.ndarray) -> np.ndarray:
        """Estimate each arm's variance of one sample. It steers sampling; no proof uses it."""
        pulls = arms["pulls"]
        if self.is_noise_known and self.oracle.variance != BOUNDED:
            return np.full(arms.shape, self.oracle.variance)
        repeats = np.maximum(pulls - 1, 0)
        if (weights := np.minimum(repeats, _POOLED_PULLS)).sum() >= _MIN_REPEATS:
            # The weights are capped, so that a few much-sampled arms do not dominate.
            pooled = (arms["squares"] * weights / np.maximum(repeats, 1)).sum() / weights.sum()
        else:
            pooled = np.var(arms["estimate"][pulls > 0]) if pulls.any() else 1.0
        shrunk = (_POOLED_PULLS * pooled + arms["squares"]) / (_POOLED_PULLS + repeats)
        return np.maximum(shrunk, 1e-300)
