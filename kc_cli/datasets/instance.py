"""An instance: the items of one problem and the distance between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from kc_cli.datasets.dataset import Dataset
from kc_cli.errors import InputError, suggest

Metric = Literal["mean_squared", "sqeuclidean", "manhattan", "cosine"]
METRICS: tuple[Metric, ...] = get_args(Metric)
_FULL_INTENSITY = 255


@dataclass(frozen=True, eq=False)
class Instance:
    """A distance is `factor` times a raw sum: of |x - y| ** power, or of one matrix entry."""

    values: np.ndarray
    shape: tuple[int, ...]  # of one item; empty for a matrix
    power: int = 1
    factor: float = 1.0
    known_span: float | None = None
    slices: np.ndarray | None = None  # recordings of a matrix, for the replay oracle

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_matrix(self) -> bool:
        return not self.shape

    @property
    def terms(self) -> int:
        """How many terms a raw sum has: the paper's m."""
        return 1 if self.is_matrix else self.values.shape[1]

    @cached_property
    def largest_term(self) -> float:
        """A bound on one term. Dividing all terms by it keeps greedy's answer."""
        span = self.known_span or _span(self.values)
        if not 1e-60 < span < 1e60:  # a variance is in units of its fourth power
            raise InputError(f"the values span {span:.3g}, too far from 1 to sample; rescale them")
        return span**self.power

    @property
    def extent(self) -> float:
        """A bound on any distance; 1 for the paper's datasets."""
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


def with_metric(dataset: Dataset, metric: str | None = None) -> Instance:
    """Measure a dataset by `metric`, by default the paper's. Pixels count from 0 to 1."""
    if dataset.is_matrix:
        if metric is not None:
            raise InputError(f"metric '{metric}' needs coordinates, and {dataset.kind} have none")
        peak = None if dataset.slices is None else float(dataset.slices.max())
        return Instance(dataset.values, (), known_span=peak, slices=dataset.slices)
    metric = metric or "mean_squared"
    if metric not in METRICS:
        raise InputError(f"unknown metric '{metric}'; {suggest(metric, METRICS)}")
    m = dataset.values.shape[1]
    shape = dataset.shape or (m,)
    if metric == "cosine":
        # 1 - cos is half the squared distance between unit vectors.
        return Instance(_unit_rows(dataset), shape, power=2, factor=0.5)
    power = 1 if metric == "manhattan" else 2
    span = _FULL_INTENSITY if dataset.kind == "images" else None
    factor = 1 / ((span or 1) ** power * (m if metric == "mean_squared" else 1))
    return Instance(dataset.values, shape, power, factor, span)


def _unit_rows(dataset: Dataset) -> np.ndarray:
    values = dataset.values
    # Dividing by the peak first keeps squares in range, and makes multiples of a row equal.
    peaks = np.maximum(values.max(axis=1).astype(float), -values.min(axis=1).astype(float))
    if not peaks.all():
        name = dataset.names[int(peaks.argmin())]
        raise InputError(f"item '{name}' is all zeros, so it has no cosine distance")
    rows = values / peaks[:, None]
    rows /= np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
    return rows
