"""What each path of exact greedy buys: the rows that it serves, timed with it and without it.

python -m benchmarks.exact_paths      (needs the extra [bench]; takes several minutes)
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import kc_cli
from benchmarks import exact_batches, exact_greedy, exact_sizes
from benchmarks.common import print_header, print_row, take_turns
from kc_cli.algorithms.exact import (
    batch,
    flat,
    methods,
    panels,
    screening,
    sketch,
    sparse_bits,
    tiles,
)
from kc_cli.algorithms.exact.boxes import Boxes
from kc_cli.algorithms.exact.columns import Columns
from kc_cli.solving import many

_ROUNDS = 2
# For each path, a function that only it calls, and what to replace so that the next best is taken.
_PATHS: dict[str, tuple[tuple[Any, str], tuple[Any, str, Any]]] = {
    "plain": ((Columns, "extend"), (methods, "_SMALL_K", 0)),
    "flat": ((flat, "new_buffers"), (methods, "_FLAT_BYTES", 0)),
    "boxes": ((Boxes, "extend"), (methods, "_FEW_COORDINATES", 0)),
    "panels": ((panels, "_sweep"), (screening, "is_short", lambda rows: False)),
    "tiles": ((tiles, "_sweep"), (screening, "is_short", lambda rows: True)),
    "set bits": ((sparse_bits, "set_bits"), (sparse_bits, "_MAX_WORDS", 0)),
    "sketch": ((sketch, "_round_centers"), (sketch, "_MIN_CENTERS", math.inf)),
    "batch": ((batch, "_traverse_group"), (many, "traverse_small_clouds", lambda jobs: {})),
}


def _rows() -> Iterator[tuple[str, Callable[[], object]]]:
    def row(name: str, points: np.ndarray, k: int, metric: str = "sqeuclidean") -> tuple[str, Any]:
        size = " x ".join(f"{length:,}" for length in points.shape)
        select = kc_cli.select_each if points.ndim == 3 else kc_cli.select
        return f"{name}, {size} {points.dtype}, k = {k:,}", partial(
            select, points, k, metric=metric
        )

    for case in exact_greedy.cases():
        yield from (row(case.name, case.points, k, case.metric) for k in case.ks)
    for kinds in exact_sizes.by_width():
        yield from (row(name, points, exact_sizes.K) for name, points in kinds.items())
    for n, k in exact_sizes.SIZES[:-1]:
        yield row("uniform points", np.random.default_rng(0).random((n, 3), np.float32), k)
    for n, k in exact_batches.SIZES:
        yield row("scanned clouds", np.stack(exact_batches.scans([n] * exact_batches.BATCH)), k)
    yield row("cosine", np.random.default_rng(0).standard_normal((1500, 64)), 10, "cosine")


def _without(change: tuple[Any, str, Any], work: Callable[[], object]) -> None:
    with patch.object(*change):
        work()


if __name__ == "__main__":
    gains = defaultdict(list)
    for name, work in _rows():
        for path, ((owner, marker), change) in _PATHS.items():
            original, calls = getattr(owner, marker), list[None]()

            def spy(*arguments: Any, original: Any = original, calls: Any = calls) -> Any:
                calls.append(None)
                return original(*arguments)

            _without((owner, marker, spy), work)
            if calls:
                with_it, without = take_turns([work, partial(_without, change, work)], _ROUNDS)
                gains[path].append((without / with_it, name))
    print_header("path", "rows", "least gain", "median", "greatest", "on")
    for path in filter(gains.__contains__, _PATHS):
        (least, _), (most, where) = min(gains[path]), max(gains[path])
        median = np.median([gain for gain, _ in gains[path]])
        print_row(path, str(len(gains[path])), *(f"{x:.2f}" for x in (least, median, most)), where)
