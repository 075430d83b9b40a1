"""Exact greedy: `lazy` beside other implementations, each on the input type that suits it.

python -m benchmarks.exact_greedy      (needs the extra [bench])
"""

import tracemalloc
from collections.abc import Callable
from functools import partial

import fpsample
import numpy as np
from k_center import KCenter

from benchmarks.common import best_seconds, images, solve
from kc_cli.datasets.instance import Instance, with_metric
from kc_cli.datasets.named import load_named
from kc_cli.inputs import from_array


def blas_greedy(points: np.ndarray, k: int) -> list[int]:
    norms = np.einsum("ij,ij->i", points, points)
    centers, nearest = [0], np.full(len(points), np.inf)
    while len(centers) < k:
        last = centers[-1]
        nearest = np.minimum(nearest, norms + norms[last] - 2 * (points @ points[last]))
        centers.append(int(nearest.argmax()))
    return centers


def fpsample_greedy(points: np.ndarray, k: int) -> list[int]:
    return fpsample.fps_sampling(points, k, start_idx=0).tolist()


def k_center_greedy(points: np.ndarray, k: int) -> list[int]:
    return KCenter(n_clusters=k, random_state=None).fit(points).center_indices_.tolist()


def lazy_greedy(instance: Instance, k: int) -> list[int]:
    return solve("lazy", instance, k, "exact").centers


def checked(points: np.ndarray) -> Instance:
    return with_metric(from_array(points, None, "points"))


Contender = tuple[Callable[[np.ndarray], object], Callable[..., list[int]]]
CONTENDERS: dict[str, Contender] = {
    "lazy, uint8": (checked, lazy_greedy),
    "lazy, float32": (lambda pixels: checked(pixels.astype(np.float32)), lazy_greedy),
    "lazy, float64": (lambda pixels: checked(pixels.astype(np.float64)), lazy_greedy),
    "BLAS, float32": (lambda pixels: pixels.astype(np.float32), blas_greedy),
    "fpsample, float32": (lambda pixels: pixels.astype(np.float32), fpsample_greedy),
    "k-center, float64": (lambda pixels: pixels.astype(np.float64), k_center_greedy),
}


def compare(pixels: np.ndarray) -> None:
    plain = solve("naive", checked(pixels), 100, "exact").centers
    seconds: dict[str, list[float]] = {}
    for name, (convert, greedy) in CONTENDERS.items():
        conversion, data = best_seconds(partial(convert, pixels), 2), convert(pixels)
        repeats = 1 if name.startswith(("fpsample", "k-center")) else 7
        seconds[name] = [best_seconds(partial(greedy, data, k), repeats) for k in (10, 100)]
        same = greedy(data, 100) == plain
        times = ", ".join(f"{value * 1000:,.1f} ms" for value in seconds[name])
        print(
            f"{name}: k = 10, 100: {times}; conversion {conversion * 1000:,.0f} ms; "
            f"plain greedy's centers: {same}",
            flush=True,
        )
    fastest = np.min([times for name, times in seconds.items() if "lazy" not in name], axis=0)
    for name, times in seconds.items():
        if "lazy" in name:
            print(f"{name}: {(fastest / times).round(1)} times faster than the fastest peer")


def scaling() -> None:
    """Generated images: random blends of two, so that no point is a copy."""
    base, rng = load_named("synthetic_images").values, np.random.default_rng(0)
    points = np.empty((100_000, base.shape[1]), np.uint8)
    for row, (a, b) in zip(points, rng.integers(len(base), size=(len(points), 2)), strict=True):
        row[:] = base[a] // 2 + base[b] // 2
    for n in (10_000, 100_000):
        instance = checked(points[:n])
        times = [best_seconds(partial(lazy_greedy, instance, k), 7) * 1000 for k in (10, 100)]
        tracemalloc.start()
        lazy_greedy(instance, 100)
        extra = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"n = {n:,}: {times[0]:.1f} and {times[1]:.1f} ms; {extra:.2f} MB beside the data")


if __name__ == "__main__":
    compare(np.array(images().values))
    scaling()
