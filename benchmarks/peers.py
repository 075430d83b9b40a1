"""Other implementations of greedy, each at its best setting and on the input that suits it.

Converting the input and finding the setting are not timed.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import fpsample
import numpy as np
from threadpoolctl import ThreadpoolController

from benchmarks.common import best_seconds

QUICK_FPS_COORDINATES = 8  # it refuses more
_TRIAL_CENTERS = 20


class Peer(NamedTuple):
    name: str
    pick: Callable[[int], object]  # k -> the centers


def five_lines(points: np.ndarray, k: int) -> list[int]:
    """What a user would write."""
    centers, nearest = [0], np.inf
    while len(centers) < k:
        nearest = np.minimum(nearest, ((points - points[centers[-1]]) ** 2).sum(axis=1))
        centers.append(int(nearest.argmax()))
    return centers


def five_lines_on_bits(bits: np.ndarray, k: int) -> list[int]:
    centers, nearest = [0], np.inf
    while len(centers) < k:
        last = bits[centers[-1]]
        nearest = np.minimum(nearest, (bits ^ last).sum(axis=1) / (bits | last).sum(axis=1))
        centers.append(int(nearest.argmax()))
    return centers


def blas_greedy(points: np.ndarray, k: int) -> list[int]:
    half_norms = np.einsum("ij,ij->i", points, points) / 2
    centers, nearest = [0], np.full(len(points), np.inf, points.dtype)
    halves = np.empty_like(nearest)  # of the squared distances
    while len(centers) < k:
        np.dot(points, points[centers[-1]], out=halves)
        np.subtract(half_norms, halves, out=halves)
        halves += half_norms[centers[-1]]
        np.minimum(nearest, halves, out=nearest)
        centers.append(int(nearest.argmax()))
    return centers


def on_blas(points: np.ndarray) -> Peer:
    """In float32, with the better memory order and the better of one thread and all."""

    def pick(array: np.ndarray, threads: int | None, k: int) -> list[int]:
        with controller.limit(limits=threads):
            return blas_greedy(array, k)

    controller = ThreadpoolController()  # it is slow to make
    arrays = [np.asarray(points, np.float32, order) for order in "CF"]
    settings = [partial(pick, array, threads) for array in arrays for threads in (1, None)]
    best = min(settings, key=lambda own: best_seconds(partial(own, _TRIAL_CENTERS), 2))
    return Peer("BLAS", best)


def quick_fps_at(height: int, points: np.ndarray, k: int) -> np.ndarray:
    return fpsample.bucket_fps_kdline_sampling(points, k, height, start_idx=0)


def heights_for(n: int) -> range:
    """Of QuickFPS's tree, around the best."""
    middle = n.bit_length() // 2 - 1
    return range(max(1, middle - 3), middle + 3)


def quick_fps(points: np.ndarray, k: int) -> Peer:
    """fpsample's, at the best height of its tree."""
    points = np.ascontiguousarray(points, np.float32)
    picks = [partial(quick_fps_at, height, points) for height in heights_for(len(points))]
    return Peer("QuickFPS", min(picks, key=lambda pick: best_seconds(partial(pick, k), 2)))


def max_min_picker(bits: np.ndarray) -> Peer:
    from rdkit.DataStructs import CreateFromBinaryText
    from rdkit.SimDivFilters.rdSimDivPickers import MaxMinPicker

    vectors = [CreateFromBinaryText(row.tobytes()) for row in np.packbits(bits, axis=1)]
    pick = partial(MaxMinPicker().LazyBitVectorPick, vectors, len(vectors), firstPicks=[0])
    return Peer("RDKit", pick)
