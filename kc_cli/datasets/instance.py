"""An instance: the items and the sites of one problem, and the distance between them."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from kc_cli.datasets import coordinates, gower, metrics
from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.network import Network
from kc_cli.errors import InputError
from kc_cli.numerics.sphere import unit_vectors

_FULL_INTENSITY = 255


@dataclass(frozen=True, eq=False)
class Instance:
    """Items and sites, whose distance is `factor` times a raw distance.

    The raw distance is that of `metric`, a matrix entry, or the length of a shortest path. For
    points with no metric it is the sum of |x - y| ** power. A matrix is indexed as [item, site].
    With points or a network, `items` and `sites` may each be a subset of the points or nodes.
    """

    values: np.ndarray
    shape: tuple[int, ...]  # the shape of one item; empty for a matrix or a network
    power: int = 1
    factor: float = 1.0
    known_span: float | None = None  # a bound on one coordinate's range, if known without a pass
    slices: np.ndarray | None = None  # recordings of a matrix, for the replay oracle
    metric: str | None = None
    words: np.ndarray | None = None  # the values as packed bits, if they are measured as such
    # Each point's norm or count of set bits, if the metric needs it.
    sizes: np.ndarray | None = None
    network: Network | None = None
    one_way: bool = False
    items: np.ndarray | None = None  # the points or nodes that are items; by default all
    sites: np.ndarray | None = None

    def __len__(self) -> int:
        return self._point_count if self.items is None else len(self.items)

    @property
    def site_count(self) -> int:
        if self.is_matrix:
            return self.values.shape[1]
        return self._point_count if self.sites is None else len(self.sites)

    @property
    def every_site(self) -> np.ndarray:
        return np.arange(self.site_count)

    @property
    def _point_count(self) -> int:
        return self.network.node_count if self.network else len(self.values)

    @property
    def has_coordinates(self) -> bool:
        return bool(self.shape)

    @property
    def is_matrix(self) -> bool:
        return not self.shape and self.network is None

    @property
    def is_symmetric(self) -> bool:
        """Whether the sites are the items, and a distance is the same both ways."""
        return not self.one_way and self.items is None and self.sites is None

    def item_points(self, items: np.ndarray) -> np.ndarray:
        """Return the indexes of these items among all the points or nodes."""
        return items if self.items is None else self.items[items]

    def site_points(self, sites: np.ndarray) -> np.ndarray:
        return sites if self.sites is None else self.sites[sites]

    def among(self, items: np.ndarray | None = None, sites: np.ndarray | None = None) -> "Instance":
        """Return the instance restricted to these items and sites, in order. None keeps all."""
        if items is None and sites is None:
            return self
        if self.is_matrix:
            rows = np.arange(len(self)) if items is None else items
            columns = self.every_site if sites is None else sites
            slices = self.slices
            if slices is not None:
                ways = [slices] if self.one_way else [slices, slices.transpose(0, 2, 1)]
                slices = np.concatenate([way[:, rows[:, None], columns] for way in ways])
            values = self.values[np.ix_(rows, columns)]
            return replace(self, values=values, slices=slices, one_way=True)
        return replace(
            self,
            items=self.items if items is None else self.item_points(np.asarray(items, np.int64)),
            sites=self.sites if sites is None else self.site_points(np.asarray(sites, np.int64)),
        )

    def of_points(self, points: np.ndarray) -> "Instance":
        """Return an instance whose items and sites are these points. It needs coordinates."""
        words, sizes = (None if own is None else own[points] for own in (self.words, self.sizes))
        values = self.values[points]
        return replace(self, values=values, words=words, sizes=sizes, items=None, sites=None)

    def reversed_points(self) -> "Instance":
        """Return the instance with its items and sites swapped. It needs coordinates."""
        return replace(self, items=self.sites, sites=self.items)

    @property
    def terms(self) -> int:
        """The number of terms in a raw distance, which is the paper's m."""
        return self.values.shape[1] if self.has_coordinates else 1

    @property
    def definition(self) -> metrics.MetricDefinition:
        by_power = "sqeuclidean" if self.power == 2 else "manhattan"
        return metrics.find_metric(self.metric or by_power)

    @cached_property
    def rows(self) -> metrics.Formula:
        """The coordinates together with their metric's formula, as kernels take them."""
        formula, scale = self.definition.formula, self.factor
        if formula is metrics.Hamming:
            formula, scale = formula if self.words is None else metrics.PackedHamming, self.terms
        return formula.of(self.values if self.words is None else self.words, self.sizes, scale)

    def require_sampling(self) -> None:
        """Raise an error unless the metric is a sum with a term for each coordinate."""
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
        """The values that are sampled: a term is |x - y| ** power. For cosine, unit vectors."""
        is_cosine = self.definition.formula is metrics.Cosine
        return coordinates.unit_rows(self.values) if is_cosine else self.values

    @cached_property
    def largest_term(self) -> float:
        """An upper bound on one term. Dividing all terms by it does not change greedy's answer."""
        if not (span := self.known_span):
            lows, highs = _ranges(self.sampled_values)
            span = float((highs - lows).max()) or 1.0
        if not 1e-60 < span < 1e60:  # a variance is in units of its fourth power
            raise InputError(f"the values span {span:.3g}, too far from 1 to sample; rescale them")
        return span**self.power

    @property
    def extent(self) -> float:
        """An upper bound on any distance. It is 1 for the paper's datasets."""
        if self.definition.extent:
            return self.factor * self.definition.extent(self.terms, self.largest_term)
        return self.factor * self.terms * self.largest_term


def _ranges(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each coordinate's minimum and maximum, or 0 and 1 if all values lie in [0, 1]."""
    lows, highs = values.min(axis=0).astype(float), values.max(axis=0).astype(float)
    if lows.min() >= 0 and highs.max() <= 1:
        return np.zeros_like(lows), np.ones_like(highs)
    return lows, highs


def take(dataset: Dataset, n: int | None, seed: int | None) -> Dataset:
    """Return the first n items after a shuffle by `seed`, so a larger n contains a smaller one."""
    if dataset.kind == "network":
        if seed is not None or (n or len(dataset)) < len(dataset):
            raise InputError("a network is taken whole; leave out 'n' and 'instance_seed'")
        return dataset
    if seed is None:
        return dataset.at(slice(n))  # a view, so the natural order costs no memory
    # RandomState, because NumPy promises that its streams never change.
    return dataset.at(np.random.RandomState(seed).permutation(len(dataset))[:n])


def binarized(dataset: Dataset) -> Dataset:
    """Round each coordinate to an end of its range, as Theorem 1 requires."""
    _require_coordinates(dataset, "binarize")
    if dataset.levels:
        raise InputError("binarize needs numbers, and some columns hold categories")
    values = dataset.values
    if dataset.kind == "images":
        return replace(dataset, values=(values > _FULL_INTENSITY // 2) * np.uint8(_FULL_INTENSITY))
    lows, highs = _ranges(values)
    return replace(dataset, values=(values > (lows + highs) / 2).astype(np.uint8))


def _require_coordinates(dataset: Dataset, option: str) -> None:
    if dataset.is_matrix or dataset.kind == "network":
        subject = f"{dataset.kind} have" if dataset.is_matrix else "a network has"
        raise InputError(f"{option} needs coordinates, and {subject} none")


def with_metric(
    dataset: Dataset,
    metric: str | None = None,
    standardize: bool = False,
    sites: Dataset | None = None,
) -> Instance:
    """Return the dataset's instance under `metric`, by default the paper's mean squared one.

    Pixels count from 0 to 1. `standardize` first gives each coordinate mean 0 and variance 1, in a
    copy. The `sites` are put on the items' scale, so that adding a site changes no distance.
    """
    if metric is not None or standardize:
        _require_coordinates(dataset, "standardize" if metric is None else f"metric '{metric}'")
    if sites is not None:
        both, n = _joined(dataset, sites), len(dataset)
        instance = _on_points(both, metric, standardize, n)
        return instance.among(np.arange(n), np.arange(n, len(both)))
    if dataset.kind == "network":
        network = Network(dataset.values, len(dataset), dataset.one_way)
        return Instance(dataset.values, (), network=network, one_way=dataset.one_way)
    if dataset.is_matrix:
        peak = None if dataset.slices is None else float(dataset.slices.max())
        return Instance(
            dataset.values, (), known_span=peak, slices=dataset.slices, one_way=dataset.one_way
        )
    return _on_points(dataset, metric, standardize, len(dataset))


def _joined(items: Dataset, sites: Dataset) -> Dataset:
    """Concatenate the items and the sites, whose coordinates must be in the same order."""
    for side in (items, sites):
        _require_coordinates(side, "a second input of sites")
    if sites.kind != items.kind:
        raise InputError(f"the sites are {sites.kind}, but the items are {items.kind}")
    shapes = [" x ".join(map(str, side.shape or side.values.shape[1:])) for side in (sites, items)]
    if shapes[0] != shapes[1]:
        raise InputError(f"a site has {shapes[0]} coordinates, but an item has {shapes[1]}")
    added, levels = sites.values, items.levels
    if items.levels or sites.levels:
        own, other = (side.levels or [()] * added.shape[1] for side in (sites, items))
        added, levels = gower.with_shared_levels(added, own, other)
    values = np.concatenate([items.values, added])
    return replace(items, values=values, names=[*items.names, *sites.names], levels=levels)


def _on_points(dataset: Dataset, metric: str | None, standardize: bool, items: int) -> Instance:
    definition = metrics.find_metric(metric or "mean_squared")
    name, m = definition.name, dataset.values.shape[1]
    if dataset.levels and name not in ("gower", "hamming"):
        raise InputError(f"metric '{name}' needs numbers; for categories, use 'gower' or 'hamming'")
    if standardize:
        if name in ("gower", "haversine", "hamming", "tanimoto"):
            raise InputError(f"metric '{name}' needs the values as they are; leave out standardize")
        scores = coordinates.standardized(dataset.values, items)
        dataset = replace(dataset, kind="points", values=scores)
    measured = partial(
        Instance,
        values=dataset.values,
        shape=dataset.shape or (m,),
        power=definition.power,
        metric=name,
    )
    if name == "haversine":
        vectors = unit_vectors(coordinates.places(dataset))
        return measured(values=vectors, shape=(3,), factor=metrics.EARTH_RADIUS_KM, known_span=1)
    if name == "gower":
        values = gower.manhattan_coordinates(dataset.values, dataset.levels, dataset.values[:items])
        return measured(values=values, shape=values.shape[1:], factor=1 / m)
    if definition.formula is metrics.Cosine:
        values, sizes = coordinates.with_lengths(dataset)
        return measured(values=values, factor=0.5, sizes=sizes)
    if definition.formula is metrics.Hamming:
        return measured(factor=1 / m, known_span=1, words=coordinates.packed_bits(dataset.values))
    if definition.formula is metrics.Tanimoto:
        words = coordinates.require_bits(dataset)
        return measured(known_span=1, words=words, sizes=coordinates.bit_counts(words))
    span = _FULL_INTENSITY if dataset.kind == "images" else None
    factor = 1 / ((span or 1) ** definition.power * (m if name == "mean_squared" else 1))
    return measured(factor=factor, known_span=span)
