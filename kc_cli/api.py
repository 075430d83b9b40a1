"""Choosing k centers from Python. `kc_cli` exports these names."""

import os
from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from kc_cli.algorithms.base import Objective
from kc_cli.datasets import Dataset, Kind
from kc_cli.datasets.dataset import Positions
from kc_cli.datasets.instance import Metric
from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, load
from kc_cli.oracles.live import Measure, OnFailure
from kc_cli.selection import Selection
from kc_cli.selection.from_data import select_from_data
from kc_cli.selection.from_function import Measuring, select_from_function
from kc_cli.selection.from_records import select_from_records
from kc_cli.selection.request import Item, Request
from kc_cli.settings import Settings, parse


class _Reading(Settings):
    kind: Kind | None
    standardize: bool


def select(
    data: ArrayLike | str | os.PathLike[str] | Dataset,
    k: int | None = None,
    *,
    objective: Objective | None = None,
    keep: Sequence[Item] = (),
    radius: float | None = None,
    time_limit: float | None = None,
    kind: Kind | None = None,
    metric: Metric | None = None,
    standardize: bool = False,
    algorithm: str | None = None,
    first_center: Item = 0,
    delta: float = 0.1,
    epsilon: float = 0.0,
    max_queries: int | None = None,
    seed: int = 0,
    options: ReadOptions | None = None,
) -> Selection:
    """Choose k centers among items whose distances can be computed, or were measured.

    Args:
        data: An (n, ...) array with one item a row, a sparse matrix, a DataFrame, a Series, or the
            path of anything that `kc select` reads. A frame is read as the same table in a file,
            and the notices come as `InputWarning`.
        k: How many centers. With `radius` it is a cap, and may be left out.
        objective: "spread", the default, is greedy's diverse sequence. "cover" is the least radius.
        keep: Positions or names of items that are centers already. They count in k.
        radius: Take as many centers as this radius needs; for "cover", the fewest.
        time_limit: Seconds for "cover", by default 60. It or Ctrl-C gives the best centers so far.
        kind: "distances" for an (n, n) matrix, "triplets" for judgments, "images" for uint8
            pixels, "measurements" for rows of two items and a value. By default an array holds
            points, and a file or a DataFrame is recognized.
        metric: By default "sqeuclidean" for points, and "mean_squared" for images.
        standardize: Give each coordinate mean 0 and variance 1 first.
        algorithm: By default exact: "lazy" or "cover". "ds_bet" samples coordinates, to read fewer.
        first_center: The item to start from, or "farthest-pair" for Kennard-Stone.
        delta: The chance of not matching greedy that a sampling algorithm may take.
        epsilon: Accept an item within this distance of the farthest one.
        max_queries: Stop at this many queries, with the best answer so far.
        seed: For the algorithm's random choices.
        options: Settles what a file leaves ambiguous.

    Raises:
        InputError: With a message that names the cause.
    """
    request = _request(locals())
    reading = parse(_Reading, {"kind": kind, "standardize": standardize})
    dataset = load(data, reading.kind, options)
    if dataset.kind != "measurements":
        return select_from_data(dataset, request, metric, reading.standardize)
    if metric or standardize:
        raise InputError("a metric or standardize needs coordinates, and measurements have none")
    return select_from_records(dataset, request)[0]


def select_measured(
    measure: Measure,
    items: int | Sequence[str],
    k: int | None = None,
    *,
    objective: Objective | None = None,
    keep: Sequence[Item] = (),
    radius: float | None = None,
    time_limit: float | None = None,
    noise: float | None = None,
    bounds: tuple[float, float] | None = None,
    workers: int = 1,
    on_failure: OnFailure = "stop",
    journal: str | os.PathLike[str] | None = None,
    algorithm: str | None = None,
    first_center: Item = 0,
    delta: float = 0.1,
    epsilon: float = 0.0,
    max_queries: int | None = None,
    seed: int = 0,
) -> Selection:
    """Choose k centers among items whose distances must be measured.

    Args:
        measure: `measure(i, j)` returns a fresh measurement, whose mean is the distance between
            the items at positions i and j. It may be `async`.
        items: Their number, or their names.
        noise: The sub-Gaussian scale of a measurement's noise: its standard deviation if it is
            Gaussian, and more if it has rare spikes. 0 means that measurements are exact.
        bounds: The least and the greatest value of a measurement. A guarantee needs this or
            `noise`; with both, `bounds` is only checked.
        workers: How many measurements may be in flight. With 1, a plain function is called on
            the caller's thread.
        on_failure: What to do if `measure` raises, or returns None or NaN: "stop", "retry" or
            "skip". A failure counts in the budget.
        journal: A file that gets each answer as it arrives. Answers in it are not asked again.
        algorithm: By default the one that suits the objective, the noise and the budget.
        max_queries: The budget. Under noise the default is 30 n k for "cover", and 1,000 n k for
            "spread", which then needs `noise` or `bounds`.

    The other arguments are those of `select`.

    Raises:
        MeasurementError: If a measurement fails, or lies outside `bounds`.
    """
    request = _request(locals())
    names = list(map(str, items)) if hasattr(items, "__len__") else None  # type: ignore[arg-type]
    stated = {"noise": noise, "bounds": bounds, "workers": workers, "on_failure": on_failure}
    how = parse(Measuring, stated | {"items": items if names is None else len(names)})
    path = Path(journal) if journal else None
    return select_from_function(measure, names or Positions(how.items), request, how, path)


def _request(arguments: dict[str, object]) -> Request:
    return parse(Request, {key: arguments[key] for key in Request.model_fields})
