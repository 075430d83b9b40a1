"""Exact greedy on each kind of data: whole calls of `select`, beside the fastest peer.

python -m benchmarks.exact_greedy [WORD]      (needs the extra [bench])

WORD, such as molecules, keeps only the data with it in their name. docs/exact.md names the files.
"""

import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import kc_cli
from benchmarks import peers
from benchmarks.common import best_seconds, images, milliseconds, print_header, print_row, race
from kc_cli.inputs import load

_TIMED_CENTERS = 3  # of the five lines, whose every center takes the same time


class Case(NamedTuple):
    name: str
    points: np.ndarray
    ks: tuple[int, ...]
    peer: Callable[[np.ndarray, int], peers.Peer]
    metric: str = "sqeuclidean"


def _on_blas(points: np.ndarray, k: int) -> peers.Peer:
    return peers.on_blas(points)


def _scan(path: Path) -> Case:
    return Case("scanned head", load(path, None, None).values, (4096, 30_000), peers.quick_fps)


def _cities(path: Path) -> Case:
    points = np.ascontiguousarray(pd.read_csv(path)[["latitude", "longitude"]])
    return Case("cities", points, (1000,), peers.quick_fps)


def _embeddings(path: Path) -> Case:
    points = np.load(path).astype(np.float32)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return Case("unit embeddings", points, (1000, 5000), _on_blas)


def _molecules(path: Path) -> Case:
    bits = np.load(path)["bits"]
    return Case("molecules", bits, (1000, 5000), lambda *_: peers.max_min_picker(bits), "tanimoto")


_FILES = {
    "igea.ply": _scan,
    "cities.csv.gz": _cities,
    "words.npy": _embeddings,
    "hiv_fingerprints.npz": _molecules,
}


def cases() -> Iterator[Case]:
    paths = [Path(os.environ.get("KC_DATA_DIR", "data"), name) for name in _FILES]
    if missing := [str(path) for path in paths if not path.exists()]:
        print(f"Leaving out what is missing: {', '.join(missing)}\n", file=sys.stderr)
    uniform = np.random.default_rng(0).random((1_000_000, 3), np.float32)
    yield Case("uniform points", uniform, (10_000,), peers.quick_fps)
    for path in filter(Path.exists, paths):
        yield _FILES[path.name](path)
    pixels = images().values
    for dtype in (np.uint8, np.float32, np.float64):
        yield Case("images", pixels.astype(dtype), (10, 100), _on_blas)


def _five_lines_seconds(case: Case, k: int) -> float:
    if case.metric == "tanimoto":
        greedy = partial(peers.five_lines_on_bits, case.points)
    else:
        greedy = partial(peers.five_lines, case.points.astype(np.float32))
    return best_seconds(partial(greedy, _TIMED_CENTERS + 1), 2) / _TIMED_CENTERS * (k - 1)


def compare(case: Case, k: int) -> None:
    peer = case.peer(case.points, k)
    theirs = [int(center) for center in peer.pick(k)]
    select = partial(kc_cli.select, case.points, k, metric=case.metric, first_center=theirs[0])
    equal = np.append(np.equal(select().centers, theirs), False).argmin()
    seconds, peer_seconds = race(lambda: select().radius, partial(peer.pick, k))
    print_row(
        "{}, {:,} x {:,} {}".format(case.name, *case.points.shape, case.points.dtype),
        f"{k:,}",
        milliseconds(seconds),
        peer.name,
        milliseconds(peer_seconds),
        f"**{peer_seconds / seconds:.1f}**",
        "all" if equal == k else f"{equal:,}",
        milliseconds(best_seconds(lambda: select().coverage, 2)),
        f"{_five_lines_seconds(case, k):,.1f} s",
    )


if __name__ == "__main__":
    print_header(
        "data", "k", "kc", "fastest peer", "its time", "ratio", "equal picks",
        "kc with assignments", "five lines of NumPy",
    )  # fmt: skip
    for case in cases():
        for k in case.ks if all(word in case.name for word in sys.argv[1:]) else ():
            compare(case, k)
