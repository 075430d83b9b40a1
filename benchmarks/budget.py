"""Centers from a budget of noisy measurements, on five problems, with no noise stated.

python -m benchmarks.budget [quality] [scaling] [workers]     (needs the data)
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import cache
from statistics import geometric_mean

import numpy as np

import kc_cli
from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Result, Task
from kc_cli.datasets import Dataset
from kc_cli.datasets.instance import Instance, take, with_metric
from kc_cli.datasets.named import load_named
from kc_cli.datasets.named.locations import download_folder
from kc_cli.inputs import read_input
from kc_cli.oracles import ORACLES
from kc_cli.theory.greedy import coverage, exact_greedy

SEEDS = range(10)
PROBLEMS = {  # n, k, the oracle and its parameters
    "tiny_imagenet": (1000, 10, "gaussian", {"noise_variance": 0.01}),
    "cities": (1000, 10, "gaussian", {"noise_variance": 1000.0**2}),
    "zappos": (85, 5, "bernoulli", {}),
    "seattle": (99, 5, "replay", {}),
    "planetlab": (490, 10, "replay", {}),
}


@cache
def dataset(name: str) -> Dataset:
    return read_input(download_folder() / "cities.csv.gz") if name == "cities" else load_named(name)


def instance_of(name: str, seed: int, n: int | None = None) -> Instance:
    items = take(dataset(name), n or PROBLEMS[name][0], seed)
    return with_metric(items, "haversine" if name == "cities" else None)


def run(
    algorithm: str, name: str, instance: Instance, per_arm: int, seed: int
) -> tuple[Result, float]:
    """The result, and the seconds that the oracle took of it."""
    _, k, oracle_name, params = PROBLEMS[name]
    oracle_seed, own_seed = np.random.SeedSequence(seed).spawn(2)
    oracle = ORACLES[oracle_name].build(
        instance, oracle_seed, per_arm * len(instance) * k, **params
    )
    oracle.model, measure, spent = "unstated", oracle.measure, []

    def timed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        start = time.perf_counter()
        answers = measure(first, second)
        spent.append(time.perf_counter() - start)
        return answers

    oracle.measure = timed
    entry = ALGORITHMS[algorithm]
    return entry.run(oracle, Task(k), entry.params(), own_seed), sum(spent)


def quality() -> None:
    columns = [(a, b) for b in (3, 30) for a in ("averaged", "ns_spread", "ns_cover")]
    print(
        "| |", " | ".join(f"{b} n k: {a}" for a, b in columns), "| worst run | estimate / truth |"
    )
    table = []
    for name, (_, k, _, _) in PROBLEMS.items():
        ratios, estimates = [], []
        for seed in SEEDS:
            instance = instance_of(name, seed)
            results = [run(a, name, instance, b, seed)[0] for a, b in columns]
            radii = np.array([coverage(instance, result.centers).radii[-1] for result in results])
            ratios.append(radii / exact_greedy(instance, k).radii[-1])
            estimates.append([results[at].radius.estimate / radii[at] for at in (2, 5)])
        table.append(list(map(geometric_mean, np.transpose(ratios))))
        worst = ", ".join(f"{value:.2f}" for value in np.max(ratios, axis=0)[[2, 5]])
        honesty = ", ".join(f"{geometric_mean(row):.2f}" for row in np.transpose(estimates))
        cells = " | ".join(f"{value:.2f}" for value in table[-1])
        print(f"| {name} | {cells} | {worst} | {honesty} |", flush=True)
    print(
        "| all |",
        " | ".join(f"{geometric_mean(column):.3f}" for column in np.transpose(table)),
        "|",
    )


def scaling() -> None:
    run("ns_cover", "cities", instance_of("cities", 0, 50), 3, 0)  # compiles
    for n in (1000, 10_000):
        result, measuring = run("ns_cover", "cities", instance_of("cities", 0, n), 30, 0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"n = {n:,}: {result.seconds - measuring:.1f} s of computing; {peak:.2f} GB", flush=True
        )


def workers() -> None:
    import asyncio
    import tempfile

    points, rng = np.random.default_rng(0).random((60, 2)), np.random.default_rng(1)

    def distance(i: int, j: int, noise: float = 0.1) -> float:
        return float(np.linalg.norm(points[i] - points[j]) + rng.normal(0, noise))

    def plain(i: int, j: int) -> float:
        time.sleep(0.005)
        return distance(i, j)

    async def awaited(i: int, j: int) -> float:
        await asyncio.sleep(0.005)
        return distance(i, j)

    def seconds(function: Callable, objective: str, count: int, budget: int = 7200) -> float:
        with tempfile.TemporaryDirectory() as folder:
            options = {"objective": objective, "max_queries": budget, "journal": f"{folder}/j"}
            start = time.perf_counter()
            kc_cli.select_measured(function, 60, 4, workers=count, **options)
            return time.perf_counter() - start

    for objective in ("cover", "spread"):
        seconds(plain, objective, 16, 200)  # compiles
        alone = seconds(plain, objective, 1)
        ratios = [alone / seconds(function, objective, 16) for function in (plain, awaited)]
        print(f"{objective}: 16 workers are {ratios[0]:.1f} times as fast; async {ratios[1]:.1f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scaling, quality, workers)}
    for name in sys.argv[1:] or parts:
        parts[name]()
