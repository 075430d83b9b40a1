"""Exact greedy as the number of coordinates grows, and as the number of points does.

python -m benchmarks.exact_sizes      (needs the extra [bench])
"""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

import kc_cli
from benchmarks import peers
from benchmarks.common import best_seconds, images, milliseconds, print_header, print_row, race

N, K = 40_000, 1000
SIZES = ((1000, 100), (10_000, 1000), (10**6, 10), (10**6, 10_000), (10**7, 10_000))  # n, k
_WIDTHS = (2, 3, 4, 6, 8, 12, 16, 32, 64, 128, 256, 512, 1024)
_TIMED_CENTERS = 50  # of BLAS on long rows, where it takes seconds and every center is alike
_LONG_ROW = 128


def _select(points: np.ndarray, k: int) -> float | None:
    return kc_cli.select(points, k, metric="sqeuclidean").radius


def _beside_the_fastest_peer(points: np.ndarray) -> str:
    rivals = [(peers.on_blas(points), K if points.shape[1] < _LONG_ROW else _TIMED_CENTERS)]
    if points.shape[1] <= peers.QUICK_FPS_COORDINATES:
        rivals.append((peers.quick_fps(points, K), K))
    seconds, *others = race(partial(_select, points, K), *(partial(p.pick, k) for p, k in rivals))
    fastest, name = min(
        (time * K / k, peer.name) for time, (peer, k) in zip(others, rivals, strict=True)
    )
    return f"{milliseconds(seconds)}, **{fastest / seconds:.1f}** x {name}"


def by_width() -> Iterator[dict[str, np.ndarray]]:
    rng, pixels = np.random.default_rng(0), images().values
    for m in _WIDTHS:
        runs = pixels[:, : pixels.shape[1] // m * m].reshape(len(pixels), -1, m)
        real = runs[rng.integers(len(runs), size=N), rng.integers(runs.shape[1], size=N)]
        sphere = rng.standard_normal((N, m), np.float32)
        sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
        cube = rng.random((N, m), np.float32)
        yield {"pixels": real / np.float32(255), "cube": cube, "sphere": sphere}


def coordinates() -> None:
    print_header("coordinates", "pixels", "uniform in a cube", "uniform on a sphere")
    for m, kinds in zip(_WIDTHS, by_width(), strict=True):
        print_row(f"{m:,}", *map(_beside_the_fastest_peer, kinds.values()))


def points() -> None:
    print_header("uniform 3-D points", "k", "kc", "extra memory, over the data's size", "QuickFPS")
    for n, k in SIZES:
        cloud = np.random.default_rng(0).random((n, 3), np.float32)
        seconds = best_seconds(partial(_select, cloud, k), 4 if n > 10**6 else 10)
        tracemalloc.start()
        _select(cloud, k)
        extra = tracemalloc.get_traced_memory()[1] / cloud.nbytes
        tracemalloc.stop()
        theirs = "not run"
        if n <= 10**6:
            theirs = milliseconds(best_seconds(partial(peers.quick_fps(cloud, k).pick, k)))
        print_row(f"{n:,}", f"{k:,}", milliseconds(seconds), f"{extra:.1f}", theirs)


if __name__ == "__main__":
    coordinates()
    print()
    points()
