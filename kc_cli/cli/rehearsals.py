"""Made-up jobs that reach the kernels of real ones, and so leave them in the cache.

The sizes are about the least that make each method be chosen.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kc_cli import api
from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Task
from kc_cli.datasets.dataset import Dataset, Positions
from kc_cli.datasets.instance import Instance, with_metric
from kc_cli.datasets.metrics import Metric
from kc_cli.inputs.tables.parsing import SCANNED_FROM
from kc_cli.oracles import ORACLES
from kc_cli.problem.request import FARTHEST_PAIR
from kc_cli.theory.greedy import exact_greedy

_SECONDS = 0.7  # for a run of an exact solver, unless it reaches its last kernels later


class Points(NamedTuple):
    """What the kernels that measure distances are compiled for."""

    metric: Metric
    dtype: str

    def draw(self, count: int, width: int) -> np.ndarray:
        values = np.random.default_rng(0).uniform(1, 90, (count, width))
        if self.metric == "haversine":
            values = values[:, :2]
        elif self.metric in ("hamming", "tanimoto", "jaccard"):
            threshold = 45 if width < 1000 else 4  # long rows of bits are mostly sparse
            return (values < threshold).astype(self.dtype)
        return values.astype(self.dtype)


class Rehearsal(NamedTuple):
    part: str
    points: Points

    def perform(self) -> None:
        PARTS[self.part](self.points)


def _greedy(points: Points) -> None:
    select = partial(api.select, kind="points", metric=points.metric)
    sizes = (3000, 3, 20), (20_000, 3, 2000), (20_000, 24, 300), (6000, 64, 300), (2500, 2048, 300)
    for count, width, k in sizes:
        values = points.draw(count, width)
        select(values, k).scorecard  # noqa: B018
        select(values[:1500], 20, first_center=FARTHEST_PAIR)
    nodes = np.arange(30_000)
    road = np.column_stack([nodes[:-1], nodes[1:], np.ones(len(nodes) - 1)])
    api.select(Dataset("network", road, Positions(len(nodes))), 3)
    for count, k in (1024, 32), (8192, 2048):
        api.select_each([points.draw(count, 3)] * 4, k, kind="points", metric=points.metric)


def _cover(points: Points) -> None:
    select = partial(api.select, kind="points", metric=points.metric, time_limit=_SECONDS)
    for count, width in (600, 2), (5000, 2), (30_000, 2), (5000, 64):
        values = points.draw(count, width)
        radius = select(values, 12, objective="cover").radius
        select(values, radius=radius, objective="cover").scorecard  # noqa: B018
        select(values, 12, outliers="5%")


def _mean(points: Points) -> None:
    select = partial(api.select, kind="points", metric=points.metric, objective="mean")
    for count, width, seconds in (600, 2, _SECONDS), (20_000, 2, 6), (5000, 64, 2):
        select(points.draw(count, width), 12, time_limit=seconds).scorecard  # noqa: B018


def _constrained(points: Points) -> None:
    select = partial(api.select, kind="points", metric=points.metric, time_limit=3 * _SECONDS)
    for objective in ("cover", "mean"):
        select(points.draw(400, 2), 12, objective=objective, capacity=35)
    select(points.draw(400, 2), 12, objective="cover", redundancy=2)


def _sampling(points: Points) -> None:
    """Run every algorithm that counts its queries, with every oracle that it fits."""
    seed, pixels = np.random.SeedSequence(0), Points("mean_squared", "uint8").draw(1200, 12_288)
    images = with_metric(Dataset("images", pixels, Positions(1200), shape=(64, 64, 3)))
    exact_greedy(images, 20, (0,), None)  # which a config's rows are compared with
    images = images.of_points(np.arange(30))
    numbers = with_metric(Dataset("points", points.draw(30, 3072) / 90, Positions(30)))
    places = np.random.default_rng(0).random(30)
    matrix = np.abs(places[:, None] - places)
    recorded = Instance(matrix, (), known_span=1, slices=np.stack([matrix] * 2))
    for name, entry in ORACLES.items():
        instances = {"replay": [recorded], "dimension": [images, numbers]}
        for instance in instances.get(name, [images, numbers, recorded]):
            for algorithm in ALGORITHMS.values():
                if entry.model in algorithm.models and not algorithm.is_exact_solver:
                    oracle = entry.build(instance, seed, 20_000, **entry.params().model_dump())
                    algorithm.run(oracle, Task(3), algorithm.params(), seed)


def _reading(_: Points) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        path.write_text(
            "x,y\n" + "0.123456789012345,1.5\n2.5,3.123456789012345\n" * (SCANNED_FROM // 40)
        )
        api.inspect(path)


# The slowest come first, so that none of them is left to start last.
PARTS: dict[str, Callable[[Points], None]] = {
    "sampling": _sampling,
    "greedy": _greedy,
    "cover": _cover,
    "mean": _mean,
    "constrained": _constrained,
    "reading": _reading,
}
_FOR_ANY_POINTS = "sampling", "reading"


def rehearsals(parts: tuple[str, ...], points: list[Points]) -> list[Rehearsal]:
    """Order them so that those side by side are of different parts, which share few kernels."""
    return [
        Rehearsal(part, own)
        for own in points
        for part in PARTS
        if part in parts and (own == points[0] or part not in _FOR_ANY_POINTS)
    ]
