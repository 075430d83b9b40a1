"""Centers from a budget of noisy measurements, with no noise stated.

python -m benchmarks.budget [quality] [siting] [coordinates] [mean] [scaling] [workers]

It needs the data.
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import cache
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

import kc_cli
from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.constrained.allocation import Allocation
from kc_cli.datasets import Dataset
from kc_cli.datasets.instance import Instance, take, with_metric
from kc_cli.datasets.named import load_named
from kc_cli.datasets.named.locations import download_folder
from kc_cli.inputs import read_input
from kc_cli.oracles import ORACLES
from kc_cli.oracles.base import Oracle
from kc_cli.oracles.exact import distances_to
from kc_cli.problem.objectives import COVER
from kc_cli.theory.greedy import coverage, exact_greedy

SEEDS = range(10)


class Problem(NamedTuple):
    dataset: str
    n: int
    k: int
    oracle: str
    noise_variance: float | None = None
    sites: int = 0  # if they are not the items
    outliers: int = 0

    @property
    def task(self) -> Task:
        return Task(self.k, outliers=self.outliers)

    def instance(self, seed: int) -> Instance:
        nodes = take(dataset(self.dataset), self.sites + self.n, seed)
        whole = with_metric(nodes, "haversine" if self.dataset == "cities" else None)
        sites, items = np.split(np.arange(len(whole)), [self.sites])
        return whole.among(items, sites) if self.sites else whole

    def new_oracle(self, instance: Instance, budget: int, seed: np.random.SeedSequence) -> Oracle:
        params = {"noise_variance": self.noise_variance} if self.noise_variance else {}
        oracle = ORACLES[self.oracle].build(instance, seed, budget, **params)
        oracle.model = "unstated"
        return oracle

    def radius(self, instance: Instance, centers: list[int]) -> float:
        plan = Allocation.to_nearest(centers, *coverage(instance, centers)[:2])
        return COVER.score(plan, self.task).radius


ONE_SET = {
    "images": Problem("tiny_imagenet", 1000, 10, "gaussian", 0.01),
    "cities": Problem("cities", 1000, 10, "gaussian", 1000.0**2),
    "Zappos": Problem("zappos", 85, 5, "bernoulli"),
    "Seattle": Problem("seattle", 99, 5, "replay"),
    "PlanetLab": Problem("planetlab", 490, 10, "replay"),
}
TWO_SIDES = {
    "Seattle": Problem("seattle", 74, 3, "replay", sites=25),
    "Seattle, 3 outliers": Problem("seattle", 74, 3, "replay", sites=25, outliers=3),
    "PlanetLab": Problem("planetlab", 450, 4, "replay", sites=40),
    "PlanetLab, 22 outliers": Problem("planetlab", 450, 4, "replay", sites=40, outliers=22),
}
COORDINATES = Problem("tiny_imagenet", 1000, 10, "dimension")
Column = tuple[str, int, str]  # an algorithm, and its budget: so many "n k" or "a pair"


@cache
def dataset(name: str) -> Dataset:
    return read_input(download_folder() / "cities.csv.gz") if name == "cities" else load_named(name)


def run(problem: Problem, instance: Instance, column: Column, seed: int) -> tuple[Result, float]:
    """The result, and the seconds that the oracle took of it."""
    name, count, unit = column
    budget = count * problem.n * (problem.k if unit == "n k" else problem.sites)
    oracle_seed, own_seed = np.random.SeedSequence(seed).spawn(2)
    oracle = problem.new_oracle(instance, budget, oracle_seed)
    sample, spent = oracle.sample, []

    def timed(items: np.ndarray, sites: np.ndarray) -> np.ndarray:
        start = time.perf_counter()
        answers = sample(items, sites)
        spent.append(time.perf_counter() - start)
        return answers

    oracle.sample, entry = timed, ALGORITHMS[name]
    return entry.run(oracle, problem.task, entry.params(), own_seed), sum(spent)


def greedys_radius(problem: Problem, instance: Instance) -> float:
    return exact_greedy(instance, problem.k).radii[-1]


def least_radius(problem: Problem, instance: Instance) -> float:
    options = {"sites_are": "columns", "outliers": problem.outliers}
    best = kc_cli.select(instance.values, problem.k, **options)
    assert best.optimal
    return best.radius


def compare(problems: dict[str, Problem], columns: list[Column], reference: Callable) -> None:
    """Each cell is the radius over the reference. Ours adds its worst run, and estimate / truth."""
    print("| |", " | ".join("{}, {} {}".format(*column) for column in columns), "|")
    table = []
    for title, problem in problems.items():
        ratios, estimates = [], []
        for seed in SEEDS:
            instance = problem.instance(seed)
            results = [run(problem, instance, column, seed)[0] for column in columns]
            radii = np.array([problem.radius(instance, result.centers) for result in results])
            ratios.append(radii / reference(problem, instance))
            estimates.append([result.radius.estimate or np.nan for result in results] / radii)
        table.append(np.exp(np.log(ratios).mean(axis=0)))
        worst, honesty = np.max(ratios, axis=0), np.exp(np.log(estimates).mean(axis=0))
        cells = [
            f"{mean:.3f}" + ("" if np.isnan(share) else f" ({most:.2f}; {share:.2f})")
            for mean, most, share in zip(table[-1], worst, honesty, strict=True)
        ]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
    print("| all |", " | ".join(f"{geometric_mean(each):.3f}" for each in np.transpose(table)), "|")


def quality() -> None:
    names = ("averaged", "ns_spread", "ns_cover")
    compare(ONE_SET, [(name, count, "n k") for count in (3, 30) for name in names], greedys_radius)


def siting() -> None:
    columns = [("random_picks", 1, "n k"), ("equal_sampling", 1, "a pair")]
    columns += [("equal_sampling", 3, "a pair"), ("ns_cover", 3, "n k"), ("ns_cover", 30, "n k")]
    compare(TWO_SIDES, columns, least_radius)


def coordinates() -> None:
    columns = [(name, 16, "n k") for name in ("averaged", "ns_spread", "ns_cover")]
    compare({"images": COORDINATES}, columns, greedys_radius)


def _whole_rows(problem: Problem, instance: Instance, budget: int, seed: int) -> list[int]:
    """The baseline: measure some items against every site, and solve their answers exactly."""
    oracle = problem.new_oracle(instance, budget, np.random.SeedSequence(seed))
    width = instance.site_count
    items = np.random.default_rng(seed).permutation(problem.n)[: budget // width]
    answers = oracle.sample(items.repeat(width), np.tile(np.arange(width), len(items)))
    table = (answers - min(answers.min(), 0)).reshape(-1, width)
    return _least_mean(table, problem.k).centers


def _least_mean(table: np.ndarray, k: int) -> kc_cli.Selection:
    options = {"kind": "distances", "sites_are": "columns", "time_limit": 10}
    return kc_cli.select(table, k, objective="mean", **options)


def mean() -> None:
    """Each cell is the true mean distance over the proved lower bound on the least."""
    problems = {
        "Seattle, 25 sites": (TWO_SIDES["Seattle"], 3),
        "PlanetLab, 40 sites": (TWO_SIDES["PlanetLab"], 3),
        "PlanetLab": (ONE_SET["PlanetLab"], 10),
        "images, noise": (ONE_SET["images"], 10),
        "images, coordinates": (COORDINATES, 10),
    }
    print("| | n k | random | whole rows | ns_mean | its worst run | estimate / truth | bound |")
    for title, (problem, count) in problems.items():
        ratios = []
        for seed in SEEDS:
            instance = problem.instance(seed)
            table = np.column_stack([distances_to(instance, site) for site in instance.every_site])
            ours, _ = run(problem, instance, ("ns_mean", count, "n k"), seed)
            plans = [
                run(problem, instance, ("random_picks", 1, "n k"), seed)[0].centers,
                _whole_rows(problem, instance, count * problem.n * problem.k, seed),
                ours.centers,
            ]
            means = np.array([table[:, centers].min(axis=1).mean() for centers in plans])
            best = _least_mean(table, problem.k)
            honesty = np.nanmean(ours.assignment.distances) / means[-1]
            tightness = best.mean_lower_bound / best.mean_distance
            ratios.append([*means / best.mean_lower_bound, honesty, tightness])
        *of_plans, honesty, tightness = map(geometric_mean, np.transpose(ratios))
        figures = [*of_plans, np.max(ratios, axis=0)[2], honesty, tightness]
        print(f"| {title} | {count} |", " | ".join(f"{x:.3f}" for x in figures), "|", flush=True)


def scaling() -> None:
    for n in (50, 1000, 10_000):  # the first compiles
        problem = ONE_SET["cities"]._replace(n=n)
        result, measuring = run(problem, problem.instance(0), ("ns_cover", 30, "n k"), 0)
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
    parts = {part.__name__: part for part in (scaling, quality, siting, coordinates, mean, workers)}
    for name in sys.argv[1:] or parts:
        parts[name]()
