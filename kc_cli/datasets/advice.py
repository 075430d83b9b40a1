"""Warnings that the metric is probably not the one that the user wants."""

import logging
from dataclasses import replace

import numpy as np

from kc_cli.datasets.coordinates import are_bits, located, place_columns, places
from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.metrics import find_metric, read_only
from kc_cli.datasets.systems import is_geographic, name_of, unit_of
from kc_cli.numerics.interpreted import is_small
from kc_cli.numerics.variances import widest_column, widest_column_in_numpy

log = logging.getLogger("kc")

_SAMPLED_VALUES = 1 << 15  # a notice must not cost a pass over the data
_SAMPLED_ROWS = 64  # the fewest rows to sample
_LEAST_BITS = 32  # fewer are more likely yes-or-no answers than a fingerprint
_RANGE_OF_RADIANS = np.pi / 2, np.pi  # of latitude and longitude
_NOTABLE_STRETCH = 0.02  # a national grid or a UTM zone has far less
_DOMINANT_RATIO = 10  # one column's standard deviation, over that of all the others together


def advise(dataset: Dataset, metric: str | None, standardize: bool, k: int = 1) -> None:
    """Log at most one warning about the metric. `metric` is None if the user named none.

    `k` only tells whether the job is so small that nothing should be compiled for it.
    """
    if dataset.kind != "points":
        return
    n, m = dataset.values.shape
    name = find_metric(metric or "sqeuclidean").name
    sample = dataset.values[:: max(1, n // max(_SAMPLED_ROWS, _SAMPLED_VALUES // m))]
    columns = place_columns(dataset) if dataset.columns else None
    if name == "haversine":
        if (np.abs(places(replace(dataset, values=sample))) <= _RANGE_OF_RADIANS).all():
            log.warning(
                "All places are at sea, close to latitude 0 and longitude 0. Metric haversine "
                "takes degrees; if these are radians, multiply them by 180 / pi."
            )
        elif columns and m > 2:
            used = (dataset.columns[column] for column in columns)
            log.warning("Metric haversine uses only the columns '%s' and '%s'.", *used)
    elif dataset.system and not is_geographic(dataset.system):
        _describe_projection(dataset, dataset.system)
    elif metric is None and columns:
        log.warning(
            "'%s' and '%s' look like degrees, which are measured here as if the Earth were flat. "
            "For kilometres along its surface, use --metric haversine.",
            *(dataset.columns[column] for column in columns),
        )
    elif metric is None and m >= _LEAST_BITS and are_bits(sample):
        log.warning("The values look like bits. For fingerprints or sets, use --metric tanimoto.")
    elif not standardize and name not in ("gower", "hamming", "tanimoto"):
        _warn_of_dominant_column(dataset, sample, k)


def _describe_projection(dataset: Dataset, system: str) -> None:
    on_map = located(dataset)
    assert on_map
    log.info(
        "Distances are on the map of %s, whose unit is the %s.", name_of(system), unit_of(system)
    )
    if abs((stretch := on_map.stretch) - 1) > _NOTABLE_STRETCH:
        log.warning(
            "%s stretches distances here by a factor of up to %.3g. For kilometres on the ground, "
            "use --metric haversine.",
            *(name_of(system), stretch),
        )


def _warn_of_dominant_column(dataset: Dataset, sample: np.ndarray, k: int) -> None:
    # Reading a table takes far longer than the kernel saves.
    spares_compiler = dataset.columns or is_small(len(dataset.values), sample.shape[1], k)
    find = widest_column_in_numpy if spares_compiler else widest_column
    widest, variance, others = find(read_only(sample))
    if 0 < _DOMINANT_RATIO**2 * others < variance:
        label = f"'{dataset.columns[widest]}'" if dataset.columns else f"{widest} (from 0)"
        log.warning(
            "Column %s has over 99%% of the variance, so it all but decides the result. "
            "To give the columns equal weight, use --standardize.",
            label,
        )
