"""Check whether a square matrix, a stack of them or a condensed one looks like distances."""

from itertools import combinations

import numpy as np

from kc_cli.inputs.tables.squares import ROUNDING, condensed_size, mirrored

CONCLUSIVE_SIZE = 5  # items; a smaller matrix can look like distances by chance
_SMALL = 0.3  # a share of the typical entry; an item's latency to itself is not quite zero
_NON_EDGE_SHARE = 0.02  # if a larger share of the pairs has such zeros, it may be a network
_SAMPLE_ITEMS = 128


class MatrixSample:
    """A submatrix of evenly spaced items. An empty triangle is filled from the other."""

    def __init__(self, values: np.ndarray) -> None:
        self.step = step = -(-len(values) // _SAMPLE_ITEMS)
        given = np.array(values[::step, ::step], float)
        self.matrix = mirrored(given)
        self.is_triangle = self.matrix is not given
        diagonal = self.matrix.diagonal()
        self.diagonal = diagonal[np.isfinite(diagonal)]
        self._is_pair = ~np.eye(len(diagonal), dtype=bool) & np.isfinite(self.matrix)
        self.off_diagonal = self.matrix[self._is_pair]
        self._magnitudes = np.abs(self.off_diagonal)
        self.typical = float(np.median(self._magnitudes)) if self._magnitudes.size else 0.0

    @property
    def is_symmetric(self) -> bool:
        return self._asymmetry <= 1e-3

    @property
    def is_nearly_symmetric(self) -> bool:
        return self._asymmetry <= 0.3

    @property
    def _asymmetry(self) -> float:
        """How much the two directions differ, relative to how much any two entries do."""
        both = self._is_pair & self._is_pair.T
        differences = np.abs(self.matrix[both] - self.matrix.T[both])
        if differences.max(initial=0) <= ROUNDING * self._magnitudes.max(initial=0):
            return 0.0
        spread = np.abs(self.off_diagonal - self.off_diagonal.mean()).mean()
        return float(differences.mean() / spread)

    @property
    def has_small_diagonal(self) -> bool:
        """Whether the diagonal is small, blank, or one negative placeholder such as -1."""
        if not self.diagonal.size or np.median(np.abs(self.diagonal)) <= _SMALL * self.typical:
            return True
        is_constant = np.ptp(self.diagonal) == 0 and self.off_diagonal.min(initial=0) >= 0
        return bool(is_constant and self.diagonal[0] < 0)

    @property
    def has_minimal_diagonal(self) -> bool:
        """Whether most items are nearest to themselves, in a matrix that is not mostly zeros."""
        nearest = np.where(self._is_pair, self.matrix, np.inf).min(axis=1)
        # A negative entry may stand for a gap.
        is_minimal = ~(self.matrix.diagonal() > np.maximum(nearest, 0) + 1e-3 * self.typical)
        is_filled = np.count_nonzero(self.off_diagonal > 0) >= 0.75 * self.off_diagonal.size > 0
        return self.has_small_diagonal and is_filled and is_minimal.mean() >= 0.75

    @property
    def has_zeros_as_non_edges(self) -> bool:
        """Whether items at distance 0 often have very different rows, as in an adjacency matrix."""
        is_zero = self._is_pair & (self.matrix == 0) & (self.matrix.T == 0)
        first, second = np.nonzero(is_zero)
        differences = np.abs(np.nan_to_num(self.matrix[first] - self.matrix[second]))
        lengths = self._magnitudes[self._magnitudes > 0]
        usual = np.median(lengths) if lengths.size else np.inf
        count = np.count_nonzero(differences.max(axis=1, initial=0) > usual / 2)
        return count > _NON_EDGE_SHARE * self.off_diagonal.size

    @property
    def is_larger_for_like_items(self) -> bool:
        """Whether items with like rows have large entries, which distances cannot give them."""
        if len(self.matrix) < 2 * CONCLUSIVE_SIZE or not self.off_diagonal.size:
            return False
        correlations = np.corrcoef(np.where(self._is_pair, self.matrix, self.off_diagonal.mean()))
        return bool(np.corrcoef(self.off_diagonal, correlations[self._is_pair])[0, 1] > 0.6)

    @property
    def top_score(self) -> float | None:
        """The diagonal's value if it is constant and no entry is larger, as for similarities."""
        if not self.diagonal.size or not self.off_diagonal.size:
            return None
        top = float(np.median(self.diagonal))
        tolerance = 1e-3 * top
        is_constant = top > 0 and np.ptp(self.diagonal) <= tolerance
        return top if is_constant and self.off_diagonal.max() <= top + tolerance else None

    @property
    def is_similarity(self) -> bool:
        if (top := self.top_score) is None:
            return False
        return round(top, 2) in (1, 100) and self.off_diagonal.min() >= -1.001 * top


def is_stack(values: np.ndarray) -> bool:
    """Return whether the array is (times, n, n) distance matrices, rather than square images."""
    if values.ndim != 3 or values.shape[1] != values.shape[2] or values.shape[1] < 3:
        return False
    slices = [MatrixSample(matrix) for matrix in values[:: max(1, len(values) // 8)]]
    off_diagonal = np.concatenate([sample.off_diagonal for sample in slices])
    if all(not sample.diagonal.any() for sample in slices):
        return bool(np.count_nonzero(off_diagonal) > 0.25 * off_diagonal.size)
    conclusive = [len(s.matrix) >= CONCLUSIVE_SIZE and s.has_minimal_diagonal for s in slices]
    return 2 * sum(conclusive) > len(slices)


def may_be_condensed(values: np.ndarray) -> bool:
    """Return whether the values, in `pdist` order, are nearly a metric or the square of one."""
    n = condensed_size(values)
    flat = values.ravel() if n else values
    if n is None or n < 4 or not flat.min() >= 0 or (flat[1:] >= flat[:-1]).all():
        return False
    is_one_point = values.shape == (1, values.size)
    if n < 7 and (is_one_point or not (flat % 1).any()):  # so few values may pass by chance
        return False
    items = np.unique(np.linspace(0, n - 1, 30).astype(int))
    i, j, k = np.array(list(combinations(items, 3))).T
    places = [a * (2 * n - a - 3) // 2 + b - 1 for a, b in ((i, j), (i, k), (j, k))]
    sides = np.sort(np.sqrt(flat[np.array(places)].astype(float)), axis=0)
    return bool(np.mean(sides[2] > 1.001 * (sides[0] + sides[1])) <= 0.03)
