"""What the benchmarks share. They use the real images if they are there."""

import time
from collections.abc import Callable

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Result, Task
from kc_cli.datasets import Dataset
from kc_cli.datasets.instance import Instance
from kc_cli.datasets.named import DatasetMissing, load_named
from kc_cli.oracles import ORACLES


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
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)
