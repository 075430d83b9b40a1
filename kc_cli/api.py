"""Choosing k centers from Python. `kc_cli` exports these names."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from kc_cli.algorithms import ALGORITHMS, find_algorithm
from kc_cli.algorithms.base import RunOptions, check_size
from kc_cli.datasets import Dataset, Kind
from kc_cli.datasets.instance import Instance, Metric, with_metric
from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, load
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.exact import DimensionOracle, ExactOracle
from kc_cli.oracles.journal import open_journal
from kc_cli.oracles.live import LiveOracle, Measure
from kc_cli.selection import Selection
from kc_cli.settings import Real, Settings, Whole, parse

_LIVE_QUERIES_AN_ARM = 1000  # the default budget, since noise can never settle a tie


class _Kind(Settings):
    kind: Kind | None


class _Measured(Settings):
    items: Whole = Field(ge=1, le=10**7)
    noise: Real | None = Field(ge=0, le=1e100)
    bounds: tuple[Real, Real] | None


def select(
    data: ArrayLike | str | os.PathLike[str] | Dataset,
    k: int,
    *,
    kind: Kind | None = None,
    metric: Metric | None = None,
    algorithm: str = "lazy",
    first_center: int = 0,
    delta: float = 0.1,
    epsilon: float = 0.0,
    max_queries: int | None = None,
    seed: int = 0,
    options: ReadOptions | None = None,
) -> Selection:
    """Choose k centers among items whose distances can be computed.

    Args:
        data: An (n, ...) array with one item a row, a DataFrame whose index names them, or the
            path of anything that `kc select` reads.
        k: How many centers.
        kind: "distances" for an (n, n) matrix, "triplets" for judgments, "images" for uint8
            pixels. By default an array holds points, and a file is recognized.
        metric: By default "sqeuclidean" for points, and "mean_squared" for images.
        algorithm: "lazy" is exact greedy. "ds_bet" samples coordinates, to read fewer.
        first_center: The position of the item to start from.
        delta: The chance of not matching greedy that a sampling algorithm may take.
        epsilon: Accept an item within this distance of the farthest one.
        max_queries: Stop at this many queries, with the best answer so far.
        seed: For the algorithm's random choices.
        options: Settles what a file leaves ambiguous.

    Raises:
        InputError: With a message that names the cause.
    """
    settings = _options(k, first_center, delta, epsilon, max_queries, seed)
    parse(_Kind, {"kind": kind})
    dataset = load(data, kind, options)
    check_size(len(dataset), settings.k, settings.first_center)
    instance = with_metric(dataset, metric or ("sqeuclidean" if dataset.kind == "points" else None))
    on_offer = ("exact",) if dataset.is_matrix else ("exact", "dimension")
    if "exact" in find_algorithm(algorithm, *on_offer).models:
        oracle, unit = ExactOracle(instance, settings.max_queries), "distance"
    else:
        stream = np.random.SeedSequence(settings.seed, spawn_key=[1])
        oracle, unit = DimensionOracle(instance, stream, settings.max_queries), "coordinate"
    return _select(algorithm, oracle, unit, settings, dataset.names, instance)


def select_measured(
    measure: Measure,
    items: int | Sequence[str],
    k: int,
    *,
    noise: float | None = None,
    bounds: tuple[float, float] | None = None,
    journal: str | os.PathLike[str] | None = None,
    algorithm: str | None = None,
    first_center: int = 0,
    delta: float = 0.1,
    epsilon: float = 0.0,
    max_queries: int | None = None,
    seed: int = 0,
) -> Selection:
    """Choose k centers among items whose distances must be measured.

    Args:
        measure: `measure(i, j)` returns a fresh measurement, whose mean is the distance between
            the items at positions i and j. It is called one at a time, on the caller's thread.
        items: Their number, or their names.
        noise: The sub-Gaussian scale of a measurement's noise: its standard deviation if it is
            Gaussian, and more if it has rare spikes. 0 means that measurements are exact.
        bounds: The least and the greatest value of a measurement. Give this or `noise`; with
            both, `bounds` is only checked.
        journal: A file that gets each answer as it arrives. Answers in it are not asked again.
        algorithm: By default "ns_glr", or "lazy" for exact measurements.
        max_queries: Under noise the default is 1,000 n k, since noise can never settle a tie.

    The other arguments are those of `select`.

    Raises:
        MeasurementError: If `measure` raises, or returns NaN or a value outside `bounds`.
    """
    settings = _options(k, first_center, delta, epsilon, max_queries, seed)
    names = list(map(str, items)) if hasattr(items, "__len__") else None  # type: ignore[arg-type]
    count = items if names is None else len(names)
    stated = parse(_Measured, {"items": count, "noise": noise, "bounds": bounds})
    if stated.noise is None and stated.bounds is None:
        raise InputError(
            "state the noise (--noise; 0 if exact) or the bounds (--bounds) of a measurement"
        )
    if stated.bounds and not stated.bounds[0] < stated.bounds[1]:
        raise InputError(f"'bounds' should be a low and then a high value, not {stated.bounds}")
    n = stated.items
    check_size(n, settings.k, settings.first_center)
    names = names or list(map(str, range(n)))
    model = LiveOracle.model_for(stated.noise)
    algorithm = algorithm or ("lazy" if model == "exact" else "ns_glr")
    find_algorithm(algorithm, model)
    budget = settings.max_queries or _LIVE_QUERIES_AN_ARM * n * settings.k
    subject = {"items": n, "names": hashlib.sha256(json.dumps(names).encode()).hexdigest()[:16]}
    with open_journal(Path(journal), subject) if journal else nullcontext() as answers:
        oracle = LiveOracle(measure, n, stated.noise, stated.bounds, budget, answers)
        return _select(algorithm, oracle, "measurement", settings, names, None)


def _options(*values: object) -> RunOptions:
    keys = ("k", "first_center", "delta", "epsilon", "max_queries", "seed")
    return parse(RunOptions, dict(zip(keys, values, strict=True)))


def _select(
    name: str,
    oracle: Oracle,
    query_unit: str,
    settings: RunOptions,
    names: Sequence[str],
    instance: Instance | None,
) -> Selection:
    algorithm = ALGORITHMS[name]
    stream = np.random.SeedSequence(settings.seed)
    result = algorithm.run(oracle, settings.task, algorithm.params(), stream)
    # The last center was the farthest item, within epsilon, and adding it brings none farther.
    has_bound = result.certified and result.intervals
    return Selection(
        **result._asdict(),
        names=[names[center] for center in result.centers],
        algorithm=name,
        query_unit=query_unit,
        radius_bound=result.intervals[-1][1] + settings.epsilon if has_bound else None,
        replayed=oracle.replayed if isinstance(oracle, LiveOracle) else 0,
        _instance=instance,
    )
