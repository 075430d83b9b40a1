"""An instance: the items of one problem and the distance between them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kc_cli.datasets.coordinates import (
    bit_counts,
    packed_bits,
    places,
    require_bits,
    standardized,
    unit_rows,
    with_lengths,
)
from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.metrics import (
    EARTH_RADIUS_KM,
    METRICS,
    Cosine,
    Definition,
    Formula,
    Hamming,
    Metric,
    PackedHamming,
    Tanimoto,
    find_metric,
)
from kc_cli.errors import InputError
from kc_cli.numerics.sphere import unit_vectors

__all__ = ["METRICS", "Instance", "Metric", "binarized", "places", "take", "with_metric"]

_FULL_INTENSITY = 255


@dataclass(frozen=True, eq=False)
class Instance:
    """A distance is `factor` times a raw one: that of `metric`, or one matrix entry.

    Without a metric the raw distance is the sum of |x - y| ** power.
    """

    values: np.ndarray
    shape: tuple[int, ...]  # of one item; empty for a matrix
    power: int = 1
    factor: float = 1.0
    known_span: float | None = None
    slices: np.ndarray | None = None  # recordings of a matrix, for the replay oracle
    metric: str | None = None
    words: np.ndarray | None = None  # the values as packed bits, if they are measured as such
    sizes: np.ndarray | None = None  # see `Formula`

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_matrix(self) -> bool:
        return not self.shape

    @property
    def terms(self) -> int:
        """How many terms a raw sum has: the paper's m."""
        return 1 if self.is_matrix else self.values.shape[1]

    @property
    def definition(self) -> Definition:
        return find_metric(self.metric or ("sqeuclidean" if self.power == 2 else "manhattan"))

    @cached_property
    def rows(self) -> Formula:
        """The items as kernels take them. Not for a matrix."""
        formula, scale = self.definition.formula, self.factor
        if formula is Hamming:
            formula, scale = Hamming if self.words is None else PackedHamming, self.terms
        return formula.of(self.values if self.words is None else self.words, self.sizes, scale)

    def require_sampling(self) -> None:
        """Refuse a metric that has no term for each coordinate."""
        name = self.definition.name
        if not self.definition.sampled:
            same = ", or 'sqeuclidean' for the same centers" if name == "euclidean" else ""
            raise InputError(
                f"metric '{name}' is not a sum over coordinates, so it cannot be sampled by "
                f"coordinate; use exact distances{same}"
            )
        if name == "hamming" and self.words is None:
            raise InputError(
                "metric 'hamming' can be sampled by coordinate only on values of 0 and 1; "
                "use exact distances"
            )

    @cached_property
    def sampled_values(self) -> np.ndarray:
        """The values whose |x - y| ** power are the terms. For cosine they are a copy."""
        return unit_rows(self.values) if self.definition.formula is Cosine else self.values

    @cached_property
    def largest_term(self) -> float:
        """A bound on one term. Dividing all terms by it keeps greedy's answer."""
        span = self.known_span or _span(self.sampled_values)
        if not 1e-60 < span < 1e60:  # a variance is in units of its fourth power
            raise InputError(f"the values span {span:.3g}, too far from 1 to sample; rescale them")
        return span**self.power

    @property
    def extent(self) -> float:
        """A bound on any distance; 1 for the paper's datasets."""
        if self.definition.extent:
            return self.factor * self.definition.extent(self.terms, self.largest_term)
        return self.factor * self.terms * self.largest_term


def _ranges(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each coordinate's range, which are 0 and 1 if all the data lies within those."""
    lows, highs = values.min(axis=0).astype(float), values.max(axis=0).astype(float)
    if lows.min() >= 0 and highs.max() <= 1:
        return np.zeros_like(lows), np.ones_like(highs)
    return lows, highs


def _span(values: np.ndarray) -> float:
    lows, highs = _ranges(values)
    return float((highs - lows).max()) or 1.0


def _shuffled(n: int, seed: int) -> np.ndarray:
    # RandomState, because NumPy promises that its streams never change.
    return np.random.RandomState(seed).permutation(n)


def take(dataset: Dataset, n: int | None, seed: int | None) -> Dataset:
    """The first n items, after one shuffle by `seed`, so a larger n contains a smaller one."""
    if dataset.slices is not None:
        rows = np.arange(len(dataset))[:n] if seed is None else _shuffled(len(dataset), seed)[:n]
        dataset = replace(dataset, slices=dataset.slices.take(rows, 1).take(rows, 2))
    if seed is None:
        # A slice of points is a view, so the natural order costs no memory.
        values = dataset.values[:n, :n] if dataset.is_matrix else dataset.values[:n]
        return replace(dataset, values=np.ascontiguousarray(values), names=dataset.names[:n])
    rows = _shuffled(len(dataset), seed)[:n]
    values = dataset.values[np.ix_(rows, rows) if dataset.is_matrix else rows]
    return replace(dataset, values=values, names=[dataset.names[row] for row in rows])


def binarized(dataset: Dataset) -> Dataset:
    """Each coordinate rounded to an end of its range, as Theorem 1 requires."""
    if dataset.is_matrix:
        raise InputError(f"binarize needs coordinates, and {dataset.kind} have none")
    values = dataset.values
    if dataset.kind == "images":
        return replace(dataset, values=(values > _FULL_INTENSITY // 2) * np.uint8(_FULL_INTENSITY))
    lows, highs = _ranges(values)
    return replace(dataset, values=(values > (lows + highs) / 2).astype(np.uint8))


def with_metric(dataset: Dataset, metric: str | None = None, standardize: bool = False) -> Instance:
    """Measure a dataset by `metric`, by default the paper's. Pixels count from 0 to 1.

    To `standardize` is to give each coordinate mean 0 and variance 1 first, in a copy.
    """
    if dataset.is_matrix:
        if metric is not None or standardize:
            option = "standardize" if metric is None else f"metric '{metric}'"
            raise InputError(f"{option} needs coordinates, and {dataset.kind} have none")
        peak = None if dataset.slices is None else float(dataset.slices.max())
        return Instance(dataset.values, (), known_span=peak, slices=dataset.slices)
    definition = find_metric(metric or "mean_squared")
    name, m = definition.name, dataset.values.shape[1]
    if standardize:
        if name in ("haversine", "hamming", "tanimoto"):
            raise InputError(f"metric '{name}' needs the values as they are; leave out standardize")
        dataset = replace(dataset, kind="points", values=standardized(dataset.values))
    plain = Instance(dataset.values, dataset.shape or (m,), definition.power, metric=name)
    if name == "haversine":
        vectors = unit_vectors(places(dataset))
        return replace(plain, values=vectors, shape=(3,), factor=EARTH_RADIUS_KM, known_span=1)
    if definition.formula is Cosine:
        values, sizes = with_lengths(dataset)
        return replace(plain, values=values, factor=0.5, sizes=sizes)
    if definition.formula is Hamming:
        return replace(plain, factor=1 / m, known_span=1, words=packed_bits(dataset.values))
    if definition.formula is Tanimoto:
        words = require_bits(dataset)
        return replace(plain, known_span=1, words=words, sizes=bit_counts(words))
    span = _FULL_INTENSITY if dataset.kind == "images" else None
    factor = 1 / ((span or 1) ** definition.power * (m if name == "mean_squared" else 1))
    return replace(plain, factor=factor, known_span=span)
