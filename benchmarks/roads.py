"""Places on roads, each as one whole command: a real city, and a grid of a million nodes.

python -m benchmarks.roads [city] [grid]     (the city needs the data)
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_header, print_row
from benchmarks.cover import command
from benchmarks.mean import gap_of
from kc_cli.datasets.named.locations import download_folder

CITY = download_folder() / "siting" / "porto_alegre"
PROBLEMS = (
    "-k 3",
    "-k 3 --objective mean",
    "-k 6",
    "-k 6 --objective mean",
    "-k 6 --objective mean --radius 12",
    "-k 6 --capacity 150000",
    "-k 6 --redundancy 2",
    "-k 10 --redundancy 2",
)
GRID_PROBLEMS = (
    "-k 10",
    "-k 50",
    "-k 10 --objective mean",
    "-k 10 --objective mean --time-limit 300",
)
SIDE = 1000


def report(inputs: list[object], problems: tuple[str, ...]) -> None:
    print_header("options", "radius", "mean", "gap", "s", "GB")
    for problem in problems:
        start = time.perf_counter()
        result, gb = command(*inputs, *problem.split())
        seconds, radius, mean = (
            time.perf_counter() - start,
            result["radius"],
            result["mean_distance"],
        )
        bounded = (mean, result["mean_lower_bound"])
        bounded = bounded if "mean" in problem else (radius, result["radius_lower_bound"])
        gap = gap_of(*bounded, result["optimal"])
        print_row(
            f"`{problem}`", f"{radius:.5f}", f"{mean:.5f}", gap, f"{seconds:.1f}", f"{gb:.2f}"
        )


def city() -> None:
    inputs = [CITY / "demand.csv", "--sites", CITY / "sites.csv", "--weights", "population"]
    inputs += ["--roads", CITY / "edges.csv.gz", "--nodes", CITY / "nodes.csv.gz"]
    inputs += ["--road-cost", "minutes", "--travel", "from"]
    for problem in PROBLEMS[3::2]:  # so that no row pays for compiling
        command(*inputs, *problem.split())
    report(inputs, PROBLEMS)


def grid() -> None:
    """Each road takes from one to two minutes."""
    rng, nodes = np.random.default_rng(0), np.arange(SIDE**2).reshape(SIDE, SIDE)
    tails = np.append(nodes[:, :-1], nodes[:-1])
    heads = np.append(nodes[:, 1:], nodes[1:])
    latitudes, longitudes = np.divmod(nodes.ravel(), SIDE)
    tables = {
        "nodes": {"lat": 48 + latitudes / SIDE, "lon": 8 + longitudes / SIDE},
        "edges": {"u": tails, "v": heads, "minutes": 1 + rng.random(len(tails))},
        "places": {"lat": 48 + rng.random(10_000), "lon": 8 + rng.random(10_000)},
        "sites": {"lat": 48 + rng.random(500), "lon": 8 + rng.random(500)},
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"{name}.csv") for name in tables}
        for name, columns in tables.items():
            pd.DataFrame(columns).round(5).to_csv(paths[name], index_label="id")
        inputs = [paths["places"], "--sites", paths["sites"], "--road-cost", "minutes"]
        inputs += ["--roads", paths["edges"], "--nodes", paths["nodes"]]
        report(inputs, tuple(sys.argv[2:]) or GRID_PROBLEMS)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (city, grid)}
    for name in sys.argv[1:2] or parts:
        parts[name]()
