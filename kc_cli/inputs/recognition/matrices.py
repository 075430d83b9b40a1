"""Whether an array of numbers holds points, or distances in one of their forms."""

import math
from itertools import combinations

import numpy as np

from kc_cli.datasets.dataset import Kind
from kc_cli.errors import InputError
from kc_cli.inputs.options import either_kind, kind_option, option

# Relative to the largest entry: room for a matrix that was computed in single precision.
ROUNDING = 1e-6
# Of a typical entry: an item's latency to itself, say, is not quite zero.
_SMALL = 0.3
_TELLING_SIZE = 5  # items; a smaller matrix can look like distances by chance
_SAMPLE_ITEMS = 128


def recognize_array(
    values: np.ndarray, source: str, is_named: bool = False, similarity: bool | None = None
) -> Kind:
    """`is_named` says that the rows and the columns have the same names. NaN marks a gap."""
    if values.dtype.kind not in "iuf" or not values.size:
        return "points"
    if is_stack(values):
        return "measurements"
    if may_be_condensed(values):
        if similarity is not None:
            return "distances"
        raise InputError(
            f"{source}: these {values.size:,} numbers may be points of one value, or the distances "
            f"between {condensed_items(values)} items in SciPy's condensed form; "
            + either_kind("points", "distances")
        )
    if not is_square(values) or len(values) < 2:
        return "points"
    if similarity is None and not _holds_distances(values, source, is_named):
        return "points"
    gaps = np.isnan(values) if values.dtype.kind == "f" and np.isnan(values.min()) else None
    if gaps is not None and np.count_nonzero(gaps & gaps.T) > np.count_nonzero(gaps.diagonal()):
        return "measurements"
    return "distances"


def resembles_distances(values: np.ndarray) -> bool:
    """Whether a file of these values would not simply be read as points."""
    try:
        return recognize_array(values, "") != "points"
    except InputError:
        return True


def is_square(values: np.ndarray) -> bool:
    return values.ndim == 2 and values.shape[0] == values.shape[1]


def looks_like_distances(values: np.ndarray) -> bool:
    """Square, not negative, and zero on the diagonal."""
    if values.dtype.kind not in "iuf" or not is_square(values) or len(values) < 2:
        return False
    slack = ROUNDING * float(np.fmax.reduce(values, axis=None))
    return bool(np.abs(values.diagonal()).max() <= slack < np.inf and not values.min() < -slack)


def is_stack(values: np.ndarray) -> bool:
    """Whether this is (times, n, n), with distances in each slice; unlike square images."""
    if values.ndim != 3 or values.shape[1] != values.shape[2] or values.shape[1] < 3:
        return False
    slices = [Sample(matrix) for matrix in values[:: max(1, len(values) // 8)]]
    rest = np.concatenate([sample.rest for sample in slices])
    if all(not sample.diagonal.any() for sample in slices):
        return bool(np.count_nonzero(rest) > 0.25 * rest.size)
    telling = [len(s.matrix) >= _TELLING_SIZE and s.has_least_diagonal for s in slices]
    return 2 * sum(telling) > len(slices)


def condensed_items(values: np.ndarray) -> int | None:
    """The n whose pairs a flat array has a value each for, if there is one."""
    n = (1 + math.isqrt(1 + 8 * values.size)) // 2
    is_flat = values.ndim == 1 or (values.ndim == 2 and min(values.shape) == 1)
    return n if is_flat and n * (n - 1) // 2 == values.size else None


def may_be_condensed(values: np.ndarray) -> bool:
    """Whether the values, in pdist's order, are all but a metric or the square of one."""
    n = condensed_items(values)
    flat = values.ravel() if n else values
    if n is None or n < 4 or not flat.min() >= 0 or (flat[1:] >= flat[:-1]).all():
        return False
    is_one_point = values.shape == (1, values.size)
    if n < 7 and (is_one_point or not (flat % 1).any()):  # so few pass by chance
        return False
    items = np.unique(np.linspace(0, n - 1, 30).astype(int))
    i, j, k = np.array(list(combinations(items, 3))).T
    places = [a * (2 * n - a - 3) // 2 + b - 1 for a, b in ((i, j), (i, k), (j, k))]
    sides = np.sort(np.sqrt(flat[np.array(places)].astype(float)), axis=0)
    return bool(np.mean(sides[2] > 1.001 * (sides[0] + sides[1])) <= 0.03)


class Sample:
    """Evenly spaced items of a square matrix, with an empty triangle filled from the other."""

    def __init__(self, values: np.ndarray) -> None:
        self.step = step = -(-len(values) // _SAMPLE_ITEMS)
        given = np.array(values[::step, ::step], float)
        self.matrix = mirrored(given)
        self.is_triangle = self.matrix is not given
        diagonal = self.matrix.diagonal()
        self.diagonal = diagonal[np.isfinite(diagonal)]
        self._is_pair = ~np.eye(len(diagonal), dtype=bool) & np.isfinite(self.matrix)
        self.rest = self.matrix[self._is_pair]
        self.typical = float(np.median(np.abs(self.rest))) if self.rest.size else 0.0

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
        if differences.max(initial=0) <= ROUNDING * np.abs(self.rest).max(initial=0):
            return 0.0
        return float(differences.mean() / np.abs(self.rest - self.rest.mean()).mean())

    @property
    def has_small_diagonal(self) -> bool:
        """Small, left blank, or one placeholder that is out of all range, such as -1 or 9999."""
        if not self.diagonal.size or np.median(np.abs(self.diagonal)) <= _SMALL * self.typical:
            return True
        is_constant = np.ptp(self.diagonal) == 0 and self.rest.min(initial=0) >= 0
        return bool(is_constant and self.diagonal[0] < 0)

    @property
    def has_least_diagonal(self) -> bool:
        """Whether most items are nearest to themselves, and not just as zeros among zeros."""
        nearest = np.where(self._is_pair, self.matrix, np.inf).min(axis=1)
        # A negative entry may stand for a gap.
        is_least = ~(self.matrix.diagonal() > np.maximum(nearest, 0) + 1e-3 * self.typical)
        is_filled = np.count_nonzero(self.rest > 0) >= 0.75 * self.rest.size > 0
        return self.has_small_diagonal and is_filled and is_least.mean() >= 0.75

    @property
    def top(self) -> float | None:
        """The value all along the diagonal, if no entry is larger: a similarity's full score."""
        if not self.diagonal.size or not self.rest.size:
            return None
        top = float(np.median(self.diagonal))
        slack = 1e-3 * top
        is_top = top > 0 and np.ptp(self.diagonal) <= slack and self.rest.max() <= top + slack
        return top if is_top else None

    @property
    def is_similarity(self) -> bool:
        top = self.top
        return top is not None and round(top, 2) in (1, 100) and self.rest.min() >= -1.001 * top


def mirrored(matrix: np.ndarray) -> np.ndarray:
    """If one side of the diagonal holds only zeros and gaps, the other takes its place."""
    for view in (matrix, matrix.T):
        if not any(np.nan_to_num(row[i + 1 :]).any() for i, row in enumerate(view)):
            return np.where(np.tri(len(view), dtype=bool), view, view.T)
    return matrix


def _holds_distances(values: np.ndarray, source: str, is_named: bool) -> bool:
    """For a square matrix. Similarities count, since they stand for distances."""
    sample, n = Sample(values), len(values)
    is_plain = looks_like_distances(values)
    if is_plain and sample.is_symmetric:
        return True
    if not sample.rest.size or (n < 3 and not is_plain):
        return False
    is_bits = bool(np.isin(sample.matrix, (0, 1)).all())  # one-hot points are symmetric too
    if sample.is_similarity and not is_bits and (is_named or sample.is_nearly_symmetric):
        return True
    is_mirrored = sample.is_symmetric and not sample.is_triangle and np.ptp(sample.rest) > 0
    relates_items = is_named or (is_mirrored and n >= 4 and not is_bits)
    if sample.has_small_diagonal:
        return _are_distances(sample, source, relates_items, is_plain)
    if relates_items and sample.top is not None:
        raise InputError(
            f"{source}: the diagonal is {sample.top:g}, which may be the highest similarity or a "
            f"placeholder among distances; say which with {option('similarity')}"
        )
    if relates_items:
        alike = "have the same names" if is_named else "mirror each other"
        raise InputError(
            f"{source}: the rows and columns {alike}, but the diagonal fits neither distances nor "
            f"similarities; if the rows are points, use {kind_option('points')}"
        )
    return False


def _are_distances(sample: Sample, source: str, relates_items: bool, is_plain: bool) -> bool:
    """For a matrix with a small diagonal, which `is_plain` if that is zero."""
    is_large = len(sample.matrix) >= _TELLING_SIZE
    is_alike_both_ways = sample.is_nearly_symmetric and sample.typical > 0
    if sample.rest.min() < -1e-3 * sample.typical - ROUNDING:
        if relates_items or (is_large and (is_alike_both_ways or sample.has_least_diagonal)):
            raise InputError(
                f"{source}: this matrix has negative entries, so it may be points or noisy "
                f"measurements; {either_kind('points', 'measurements')}"
            )
        return False
    is_rounded = np.abs(sample.diagonal).max(initial=0) < 1e-3 * sample.typical
    if relates_items or (is_rounded and sample.is_symmetric):
        return True
    # A diagonal that is merely the least of its rows could be chance in a larger matrix too.
    is_telling = sample.has_least_diagonal and (
        is_rounded or len(sample.matrix) > 2 * _TELLING_SIZE
    )
    if is_large and (is_telling or is_alike_both_ways):
        return True
    if is_plain or (sample.has_least_diagonal and (is_large or is_alike_both_ways)):
        raise InputError(f"{source}: {_flaw(sample)}; {either_kind('points', 'distances')}")
    return False


def _flaw(sample: Sample) -> str:
    excess = np.nan_to_num(np.abs(sample.matrix - sample.matrix.T))
    if not excess.any():
        return "these may be points, or distances whose diagonal is not zero"
    i, j = sorted(divmod(int(excess.argmax()), len(excess)))
    return (
        f"these may be points, or distances that are not symmetric: row '{i * sample.step}', "
        f"column '{j * sample.step}' is {sample.matrix[i, j]:.9g}, but the other direction is "
        f"{sample.matrix[j, i]:.9g}"
    )
