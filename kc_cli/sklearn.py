"""k-center as a scikit-learn estimator. It needs the extra [sklearn]."""

import numbers
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kc_cli.errors import InputError, counted, missing_extra

try:
    from sklearn.base import (
        BaseEstimator,
        ClassNamePrefixFeaturesOutMixin,
        ClusterMixin,
        TransformerMixin,
    )
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils import check_array, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(missing_extra(__name__, "sklearn", "'scikit-learn>=1.6'")) from error

from pydantic import Field

from kc_cli.algorithms.exact.traversal import Coverage
from kc_cli.api import select
from kc_cli.datasets import gower
from kc_cli.datasets.coordinates import places
from kc_cli.datasets.instance import Instance, with_metric
from kc_cli.datasets.metrics import Metric
from kc_cli.inputs import from_array, load
from kc_cli.inputs.tables.interchange import without_tensors
from kc_cli.oracles.exact import distances_to
from kc_cli.problem.objectives import LEAST_MEAN, LEAST_RADIUS, OBJECTIVES, Objective
from kc_cli.problem.request import FARTHEST_PAIR, ProblemOptions
from kc_cli.settings import Settings, Whole, parse
from kc_cli.theory.greedy import coverage

_BLOCK_VALUES = 1 << 20  # at a time, so that no second copy of X is made


class _Parameters(Settings):
    n_clusters: Whole = Field(ge=1)
    objective: Literal["cover", "mean", "spread"]


class _Items(NamedTuple):
    """The samples that count, with equal ones merged."""

    values: np.ndarray
    weights: np.ndarray
    samples: np.ndarray  # the first sample of each
    of_sample: np.ndarray  # the item of each sample, or -1 if its weight is 0


class _GowerScale:
    """The ranges and the categories of the training samples, by which all samples are measured."""

    def __init__(self, samples: np.ndarray, dtypes: Iterable[Any]) -> None:
        typed = {column for column, dtype in enumerate(dtypes) if str(dtype) == "category"}
        self._levels: list[list[str]] = []
        for column, cells in enumerate(samples.T):
            are_numbers = all(isinstance(cell, numbers.Number | np.bool_) for cell in cells)
            # The last level stands for any category that only a later sample has.
            levels = (
                [] if are_numbers and column not in typed else [*sorted(set(map(str, cells))), ""]
            )
            self._levels.append(levels)
        values = self._coded(samples)
        self._extremes = np.array([values.min(axis=0), values.max(axis=0)])

    def coordinates(self, samples: np.ndarray) -> np.ndarray:
        """Return coordinates whose Manhattan distance is Gower's."""
        scaled = gower.manhattan_coordinates(self._coded(samples), self._levels, self._extremes)
        return scaled / samples.shape[1]

    def _coded(self, samples: np.ndarray) -> np.ndarray:
        if pd.isna(samples).any():
            raise InputError("X has a missing value; fill it, or leave out its row")
        columns = [
            gower.codes_of(map(str, cells), levels, len(levels) - 1) if levels else cells
            for cells, levels in zip(samples.T, self._levels, strict=True)
        ]
        return check_array(np.column_stack(columns), dtype=float, input_name="X")


class KCenter(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    """Clusters around some of the samples, chosen to make the greatest distance to them small.

    Args:
        n_clusters: How many centers. With fewer distinct samples, each is one, with a warning.
        objective: "cover" is the least radius and "mean" the least mean distance (k-medoids), each
            with a proved bound. "spread" is greedy's sequence.
        metric: Any of `kc_cli.select`; "haversine" takes degrees and gives kilometres, and finds
            latitude and longitude by a frame's headers. "gower" also takes columns of text or
            of the type `category`. Under "precomputed", X[i, j] is the distance from sample i to
            the training sample j as its center.
        outliers: For "cover": how many samples may be left out, or with `sample_weight` how much
            weight; or a share, such as "5%". Their label is -1, and so is that of any new sample
            beyond `radius_`.
        first_center: Where greedy starts: a row of X, or "farthest-pair" for Kennard-Stone. By
            default the sample nearest the mean, so that the order of the rows does not matter.
        time_limit: Seconds for "cover" and "mean", by default 60.
        random_state: For their search.

    Attributes:
        cluster_centers_: The rows of X that are centers, with X's columns in X's order.
        center_indices_: Their positions in X; for "spread", in greedy's order.
        labels_: Each sample's nearest center, or -1.
        radius_: The greatest distance to a nearest center, of the samples that are not left out.
        radius_lower_bound_: For "cover", proved: no choice of as many centers has a smaller radius.
        mean_distance_: The mean distance to a nearest center, by weight, of all the samples.
        mean_lower_bound_: For "mean", proved: no choice of as many centers has a smaller mean.
        optimal_: Whether the objective's figure is proved to be the least.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        objective: Literal["cover", "mean", "spread"] = "cover",
        metric: Metric | Literal["precomputed"] = "euclidean",
        outliers: float | str | None = None,
        first_center: int | Literal["farthest-pair"] | None = None,
        time_limit: float | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.objective = objective
        self.metric = metric
        self.outliers = outliers
        self.first_center = first_center
        self.time_limit = time_limit
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> "KCenter":
        """A sample of weight w counts as w copies of it, so one of weight 0 is never a center."""
        values = self._validated(X, reset=True)
        k, outliers = self._checked_parameters(len(values), sample_weight is not None)
        weights = _checked_weights(sample_weight, len(values))
        if self.metric == "gower":
            self._gower = _GowerScale(values[weights > 0], getattr(X, "dtypes", ()))
        if self._is_precomputed:
            items = _of_matrix(values, weights)
        else:
            items = _of_points(self._coordinates(values), weights)
        if len(items.values) < k:
            k = len(items.values)
            found = counted(k, "distinct sample")
            message = f"n_clusters={self.n_clusters}, but X has only {found}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        is_sequence = self._objective.is_sequence
        selection = select(
            k=k,
            objective=self.objective,
            outliers=outliers,
            weights=None if is_sequence else items.weights,
            first_center=self._start(items),
            time_limit=None if is_sequence else self.time_limit,
            seed=int(check_random_state(self.random_state).randint(2**31 - 1)),
            **self._data_arguments(items.values),
        )
        self.center_indices_ = items.samples[selection.centers]
        self.cluster_centers_ = values[self.center_indices_]
        self.radius_, self.radius_lower_bound_ = selection.radius, selection.radius_lower_bound
        self.optimal_, self.mean_lower_bound_ = selection.optimal, selection.mean_lower_bound
        self._n_features_out, self._reach = k, selection.radius if outliers else np.inf
        if self._is_precomputed and is_sequence:  # greedy saw only the mean of the two directions
            served = self._coverage(values)
            self.labels_, self.radius_ = served.nearest, float(served.distances[weights > 0].max())
            self.mean_distance_ = float(np.average(served.distances, weights=weights))
            return self
        self.mean_distance_ = float(np.average(selection.coverage.distances, weights=items.weights))
        self.labels_ = self._within_reach(selection.coverage)[items.of_sample]
        if not weights.all():
            self.labels_[weights == 0] = self._within_reach(self._coverage(values[weights == 0]))
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Each sample's nearest center. With `outliers`, -1 for a sample beyond `radius_`."""
        check_is_fitted(self)
        return self._within_reach(self._coverage(self._validated(X, reset=False)))

    def transform(self, X: Any) -> np.ndarray:
        """The distance from each sample to each center."""
        check_is_fitted(self)
        instance = self._to_centers(self._validated(X, reset=False))
        return np.column_stack([distances_to(instance, c) for c in range(instance.site_count)])

    def score(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the radius that the centers need for X, of which `outliers` may be left out.

        For the objective "mean", it is minus their mean distance.
        """
        check_is_fitted(self)
        distances = self._coverage(self._validated(X, reset=False)).distances
        weights = _checked_weights(sample_weight, len(distances))
        distances, weights = distances[weights > 0], weights[weights > 0]
        if self._objective.criterion is LEAST_MEAN:
            return -float(np.average(distances, weights=weights))
        if not self.outliers:
            return -float(distances.max())
        # The centers count as one site, so that `outliers` is read just as in `fit`.
        one_site: dict[str, Any] = {"kind": "distances", "sites_are": "columns"}
        served = select(distances[:, None], 1, outliers=self.outliers, weights=weights, **one_site)
        return -cast(float, served.radius)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self.metric not in ("precomputed", "gower")
        tags.input_tags.pairwise = tags.input_tags.positive_only = self._is_precomputed
        return tags

    @property
    def _objective(self) -> Objective:
        return OBJECTIVES[self.objective]

    @property
    def _metric(self) -> str:
        """The metric that applies to the result of `_coordinates`."""
        return "manhattan" if self.metric == "gower" else self.metric

    @property
    def _is_precomputed(self) -> bool:
        return self.metric == "precomputed"

    def _validated(self, X: Any, reset: bool) -> np.ndarray:
        if self.metric == "gower":
            X = without_tensors(X, "X")
            cells = X.astype(object) if hasattr(X, "iloc") else X
            return validate_data(self, cells, reset=reset, dtype=object, ensure_all_finite=False)
        values = validate_data(
            self,
            without_tensors(X, "X"),
            reset=reset,
            # In a sparse matrix of distances, an absent pair would pass for 0.
            accept_sparse=False if self._is_precomputed else "csr",
            ensure_non_negative=self._is_precomputed,
        )
        return load(values, "points", None).values

    def _checked_parameters(self, count: int, has_weights: bool) -> tuple[int, float | str | None]:
        stated = {"n_clusters": self.n_clusters, "objective": self.objective}
        k = parse(_Parameters, stated).n_clusters
        outliers = parse(ProblemOptions, {"outliers": self.outliers}).outliers or None
        if count < k:
            raise InputError(f"n_samples={count} should be >= n_clusters={k}")
        if outliers and self._objective.criterion is not LEAST_RADIUS:
            raise InputError("'outliers' is for objective='cover'")
        if isinstance(outliers, float) and outliers % 1 and not has_weights:
            raise InputError(
                f"'outliers' is {outliers:g}, but samples are left out whole; "
                "for a share, write '5%'"
            )
        return k, outliers

    def _coordinates(self, values: np.ndarray) -> np.ndarray:
        """The columns that the metric measures. The headers seen in `fit` tell those of a place."""
        if self.metric == "gower":
            return self._gower.coordinates(values)
        if self.metric != "haversine":
            return values
        headers = list(getattr(self, "feature_names_in_", ()))
        return places(replace(from_array(values, "points", "X"), columns=headers))

    def _data_arguments(self, values: np.ndarray) -> dict[str, Any]:
        """The arguments of `select` that give it the samples, and say how to read them."""
        if not self._is_precomputed:
            return {"data": values, "kind": "points", "metric": self._metric}
        is_symmetric, diagonal = np.array_equal(values, values.T), values.diagonal()
        if is_symmetric and not diagonal.any():
            return {"data": values, "kind": "distances"}
        if is_symmetric and len(values) > 1 and np.allclose(diagonal, values.max(axis=1), atol=0):
            raise InputError(
                "X is largest on its diagonal, as similarities are, "
                "but metric='precomputed' takes distances, such as 1 - X"
            )
        if not self._objective.is_sequence:  # a proof must be of the distances that `predict` sees
            return {"data": values, "kind": "distances", "sites_are": "columns"}
        mean = values / 2 + values.T / 2
        np.fill_diagonal(mean, 0)
        return {"data": mean, "kind": "distances"}

    def _start(self, items: _Items) -> int | str:
        first, count = self.first_center, len(items.of_sample)
        if first is None:
            mean = np.einsum("i,ij->j", items.weights / items.weights.sum(), items.values)
            return int(mean.argmin()) if self._is_precomputed else _nearest_row(items.values, mean)
        if first == FARTHEST_PAIR:
            return first
        if not isinstance(first, numbers.Integral) or int(first) not in range(count):
            raise InputError(
                f"'first_center' should be a row from 0 to {count - 1}, or '{FARTHEST_PAIR}', "
                f"not {first!r:.60}"
            )
        if (item := int(items.of_sample[int(first)])) < 0:
            raise InputError(f"'first_center' is {first}, but that sample's weight is zero")
        return item

    def _to_centers(self, values: np.ndarray) -> Instance:
        """With these samples as the items and the centers as the sites."""
        if self._is_precomputed:
            matrix = np.ascontiguousarray(values[:, self.center_indices_], float)
            return Instance(matrix, (), one_way=True)
        samples = from_array(self._coordinates(values), "points", "X")
        centers = from_array(self._coordinates(self.cluster_centers_), "points", "cluster_centers_")
        return with_metric(samples, self._metric, sites=centers)

    def _coverage(self, values: np.ndarray) -> Coverage:
        return coverage(self._to_centers(values), range(self._n_features_out))

    def _within_reach(self, found: Coverage) -> np.ndarray:
        return np.where(found.distances > self._reach, -1, found.nearest)


def _checked_weights(stated: ArrayLike | None, count: int) -> np.ndarray:
    if stated is None:
        return np.ones(count)
    stated = without_tensors(stated, "sample_weight")
    weights = check_array(
        np.full(count, stated) if isinstance(stated, numbers.Real) else stated,
        ensure_2d=False,
        dtype=float,
        ensure_non_negative=True,
        input_name="sample_weight",
    )
    if weights.shape != (count,):
        raise InputError(f"sample_weight has the shape {weights.shape}, but X has {count:,} rows")
    if not weights.any():
        raise InputError("every sample_weight is zero")
    return weights


def _nearest_row(values: np.ndarray, point: np.ndarray) -> int:
    blocks = np.array_split(values, 1 + values.size // _BLOCK_VALUES)
    return int(np.concatenate([((block - point) ** 2).sum(axis=1) for block in blocks]).argmin())


def _of_points(values: np.ndarray, weights: np.ndarray) -> _Items:
    """In the order of their bytes, so that shuffled or repeated rows pose the very same problem."""
    counting = np.flatnonzero(weights)
    rows = values.view(np.dtype((np.void, values[0].nbytes))).ravel()[counting]
    _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
    of_sample = np.full(len(values), -1)
    of_sample[counting] = inverse
    samples = counting[first]
    return _Items(values[samples], np.bincount(inverse, weights[counting]), samples, of_sample)


def _of_matrix(values: np.ndarray, weights: np.ndarray) -> _Items:
    if values.shape[0] != values.shape[1]:
        raise InputError(f"under metric='precomputed' X must be square, not {values.shape}")
    samples = np.flatnonzero(weights)
    of_sample = np.where(weights > 0, np.cumsum(weights > 0) - 1, -1)
    return _Items(values[np.ix_(samples, samples)], weights[samples], samples, of_sample)
