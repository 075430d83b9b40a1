"""Many small selections: `select_each` and `select`, beside QuickFPS and five lines of NumPy.

python -m benchmarks.exact_batches      (needs the extra [bench], and igea.ply in KC_DATA_DIR)
"""

import os
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

import kc_cli
from benchmarks import peers
from benchmarks.common import milliseconds, print_header, print_row, take_turns
from kc_cli.inputs import load

BATCH = 32
SIZES = ((1024, 256), (2048, 512), (8192, 1024))  # points in a cloud, and k
_ROUNDS = 20
_SLOW_CLOUDS = 2  # of the five lines, which take the same time on each


@cache
def _surface() -> np.ndarray:
    path = Path(os.environ.get("KC_DATA_DIR", "data"), "igea.ply")
    if path.exists():
        return load(path, None, None).values
    print(f"{path} is missing, so these figures are for points on a sphere.\n")
    points = np.random.default_rng(0).standard_normal((100_000, 3), np.float32)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def scans(sizes: Sequence[int]) -> list[np.ndarray]:
    surface, rng = _surface(), np.random.default_rng(0)
    return [surface[rng.choice(len(surface), n, replace=False)] for n in sizes]


def _loop(pick: Callable[[np.ndarray], object], clouds: Sequence[np.ndarray]) -> Callable[[], list]:
    return lambda: [pick(cloud) for cloud in clouds]


def compare(name: str, clouds: Sequence[np.ndarray], k: int) -> None:
    def each() -> list[list[int]]:
        return [selection.centers for selection in kc_cli.select_each(clouds, k)]

    ours = _loop(lambda cloud: kc_cli.select(cloud, k).centers, clouds)
    assert each() == ours()
    assert each()[0] == peers.five_lines(clouds[0].astype(float), k)
    theirs = [
        _loop(lambda cloud, height=height: peers.quick_fps_at(height, cloud, k), clouds)
        for height in peers.heights_for(len(clouds[0]))
    ]
    trials = take_turns(theirs, 3)
    theirs = [theirs[place] for place in np.argsort(trials)[:2]]  # noise may hide the best one
    together, alone, *quick = take_turns([each, ours, *theirs], _ROUNDS)
    (plain,) = take_turns([_loop(lambda c: peers.five_lines(c, k), clouds[:_SLOW_CLOUDS])], 3)
    plain *= sum(map(len, clouds)) / sum(map(len, clouds[:_SLOW_CLOUDS]))
    print_row(
        name,
        f"{k:,}",
        milliseconds(min(quick)),
        *(f"{milliseconds(own)}, **{min(quick) / own:#.2g}**" for own in (together, alone)),
        milliseconds(plain),
    )


if __name__ == "__main__":
    _surface()
    print_header(
        "clouds", "k", "a loop over QuickFPS", "`select_each`", "a loop over `select`",
        "five lines of NumPy",
    )  # fmt: skip
    for n, k in SIZES:
        compare(f"{BATCH} of {n:,} points", np.stack(scans([n] * BATCH)), k)
    compare(f"{BATCH} of 512 to 1,532 points", scans([1024, *range(512, 1537, 34)]), 256)
    compare(f"{BATCH} of 1,024 points", np.stack(scans([1024] * BATCH)), 16)
    compare("1 of 1,000 points", scans([1000]), 100)
    compare("1 of 500 points", scans([500]), 50)  # a small job, which runs in NumPy
