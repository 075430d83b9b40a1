"""What the benchmarks share. They use the real images if they are there."""

import os
import time
from collections.abc import Callable, Sequence

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Result, Task
from kc_cli.datasets import Dataset
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.named import DatasetMissing, load_named
from kc_cli.oracles import ORACLES

# On a busy machine, limit each side to one thread and count its processor time instead.
clock = time.process_time if os.environ.get("KC_BENCH_CPU_TIME") else time.perf_counter


def images() -> Dataset:
    try:
        return load_named("tiny_imagenet")
    except DatasetMissing:
        print("Tiny ImageNet is missing, so these figures are for synthetic_images.")
        return load_named("synthetic_images")


def solve(name: str, instance: Instance, k: int, oracle: str, seed: int = 0) -> Result:
    oracle_seed, own_seed = np.random.SeedSequence(seed).spawn(2)
    algorithm = ALGORITHMS[name]
    built = ORACLES[oracle].build(instance, oracle_seed, None)
    return algorithm.run(built, Task(k), algorithm.params(), own_seed)


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few timings, since noise only ever adds."""
    timings = []
    for _ in range(repeats):
        start = clock()
        work()
        timings.append(clock() - start)
    return min(timings)


def race(*works: Callable[[], object]) -> list[float]:
    """The best time of each. They take turns, so that a busy spell of the machine hits them all."""
    best = [float("inf")] * len(works)
    for _ in range(3):
        for place, work in enumerate(works):
            time.sleep(0.12)  # BLAS's threads spin for about that long after their work
            repeats = 3 if best[place] < 0.3 else 1
            best[place] = min(best[place], best_seconds(work, repeats))
    return best


def take_turns(works: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """As `race`, for short works that leave no thread spinning. A turn's first try warms up."""
    turns = [[best_seconds(work, 2) for work in works] for _ in range(rounds)]
    return np.min(turns, axis=0).tolist()


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:,.{(seconds < 0.001) + (seconds < 0.02)}f} ms"


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|---" + "|---:" * (len(titles) - 1) + "|")
