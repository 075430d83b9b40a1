"""The least radius from exact distances: published optima and records, large inputs, the clock.

python -m benchmarks.cover [pmed] [tsplib] [highs] [large] [clock]     (needs the data)

KC_BENCH_SECONDS sets the time for each TSPLIB case, and KC_BENCH_CASES picks some: u1817:40,...
"""

import csv
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.algorithms.cover.branching import BranchAndBound
from kc_cli.algorithms.cover.decision_problem import DecisionProblem
from kc_cli.algorithms.cover.incumbent import Incumbent
from kc_cli.algorithms.cover.set_cover import reduced_cover
from kc_cli.datasets.named import load_named
from kc_cli.datasets.named.locations import download_folder
from kc_cli.inputs import read_input
from kc_cli.numerics.lists import Lists, starts_of

KC = [sys.executable, "-m", "kc_cli", "select"]
TSPLIB = download_folder() / "p-center" / "tsplib"
RECORD_PRECISION = 0.01


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def graphs() -> list[tuple[str, np.ndarray, int, int]]:
    folder = download_folder() / "p-center"
    matrices = np.load(folder / "pmed.npz")
    return [
        (row["instance"], matrices[row["instance"]], int(row["k"]), int(row["optimal_radius"]))
        for row in rows_of(folder / "optimal.csv")
    ]


def timed_cover(matrix: np.ndarray, k: int) -> tuple[float, kc_cli.Selection]:
    start = time.perf_counter()
    chosen = kc_cli.select(matrix, k, kind="distances", objective="cover")
    return time.perf_counter() - start, chosen


def pmed() -> None:
    seconds, proved, ratios = [], 0, []
    for _, matrix, k, _ in graphs():  # so that no case pays for compiling
        timed_cover(matrix, k)
    for _, matrix, k, optimum in graphs():
        elapsed, chosen = timed_cover(matrix, k)
        seconds.append(elapsed)
        proved += chosen.optimal and chosen.radius == optimum
        ratios.append(kc_cli.select(matrix, k, kind="distances").radius / optimum)
    print(
        f"pmed: {proved} of {len(seconds)} published optima proved in {sum(seconds):.1f} s, the "
        f"slowest in {max(seconds):.2f} s; greedy's radius is {np.mean(ratios):.2f} times theirs"
    )


def is_wanted(row: dict[str, str]) -> bool:
    wanted = os.environ.get("KC_BENCH_CASES")
    return not wanted or f"{row['instance']}:{row['k']}" in wanted.split(",")


def records() -> dict[tuple[str, int], float]:
    return {
        (row["instance"], int(row["k"])): float(row["radius"])
        for row in rows_of(TSPLIB / "records.csv")
        if is_wanted(row)
    }


def watched_cover(path: Path, k: int, seconds: float) -> tuple[kc_cli.Selection, np.ndarray]:
    """The result, and a row of the time and the radius for each change on the way."""
    history, report, start = [], Incumbent.report, time.perf_counter()

    def note(incumbent: Incumbent) -> None:
        history.append((time.perf_counter() - start, incumbent.radius))
        report(incumbent)

    with patch.object(Incumbent, "report", note):
        return kc_cli.select(path, k, objective="cover", time_limit=seconds), np.array(history)


def tsplib() -> None:
    seconds, results = float(os.environ.get("KC_BENCH_SECONDS", 20)), []
    watched_cover(TSPLIB / "rl1323.tsp", 100, 1)  # so that no case pays for loading the kernels
    print("| instance | k | record | radius | reached in, s | lower bound | gap | s |")
    for (name, k), record in records().items():
        chosen, history = watched_cover(TSPLIB / f"{name}.tsp", k, seconds)
        points = read_input(TSPLIB / f"{name}.tsp").values
        radius, bound = (
            cdist(points, points[chosen.centers]).min(1).max(),
            chosen.radius_lower_bound,
        )
        assert abs(radius - chosen.radius) < 1e-9 and len(set(chosen.centers)) == k
        times = history[history[:, 1] <= record + RECORD_PRECISION, 0]
        gap = 1 - bound / chosen.radius
        results.append((len(times) > 0, chosen.optimal, radius / record - 1, gap))
        print(
            f"| {name} | {k} | {record:.2f} | {radius:.2f} | "
            f"{f'{times[0]:.1f}' if len(times) else 'missed'} | {bound // 0.01 / 100:.2f} | "
            f"{'proved' if chosen.optimal else f'{gap:.2%}'} | {chosen.seconds:.1f} |",
            flush=True,
        )
        if radius < record - RECORD_PRECISION:
            print(f"A new record, {radius!r}, with the nodes", *sorted(chosen.names, key=int))
    matched, proved, excess, gaps = np.array(results).T
    print(
        f"{matched.sum():.0f} of {len(results)} matched, {proved.sum():.0f} proved; the worst is "
        f"{excess.max():.2%} above its record; the mean gap is {gaps.mean():.2%}"
    )


def highs(seconds: float = 10) -> None:
    """Ruling out a radius just under the record, on the same reduced set cover and one core."""
    cases = [("u1060", 20), ("u1060", 40), ("rl1323", 30), ("rl1323", 70), ("rl1323", 100)]
    print("| instance | k | kc, s | HiGHS, s | HiGHS without presolve, s |")
    for name, k in [*cases, ("u1817", 10), ("u1817", 120), ("u1817", 150)]:
        points = read_input(TSPLIB / f"{name}.tsp").values
        covers = cdist(points, points) <= records()[name, k] - RECORD_PRECISION
        sites_of = Lists(starts_of(covers.sum(axis=1)), covers.nonzero()[1].astype(np.uint32))
        cover, items = reduced_cover(sites_of, [], len(points)), np.arange(len(points))
        problem = DecisionProblem.cold(cover, items, np.ones_like(items), k, 0).reduced()
        times = [tree_seconds(problem, seconds)]
        times += [highs_seconds(problem, seconds, presolve) for presolve in (True, False)]
        cells = [f"{each:.2f}" if each < np.inf else f"over {seconds:g}" for each in times]
        print(f"| {name} | {k} | {' | '.join(cells)} |", flush=True)


def tree_seconds(problem: DecisionProblem, limit: float) -> float:
    tree, start = BranchAndBound(problem), time.perf_counter()
    for _ in tree.decide():
        if time.perf_counter() - start > limit:
            return np.inf
    assert tree.progress == 1
    return time.perf_counter() - start


def highs_seconds(problem: DecisionProblem, limit: float, presolve: bool) -> float:
    starts, columns = problem.cover.columns_of
    matrix = csr_matrix((np.ones(len(columns)), columns, starts))
    ones, start = np.ones(matrix.shape[1]), time.perf_counter()
    result = milp(
        ones,
        constraints=[LinearConstraint(matrix, lb=1), LinearConstraint(ones, ub=problem.k)],
        integrality=ones,
        bounds=Bounds(0, 1),
        options={"time_limit": limit, "presolve": presolve},
    )
    assert result.x is None
    return time.perf_counter() - start if "infeasible" in result.message else np.inf


def command(*arguments: object) -> tuple[dict, float]:
    """The result of `kc select`, and the most memory that it held, in GB."""
    with tempfile.TemporaryFile() as out:
        process = psutil.Popen(
            [*KC, *map(str, arguments), "--json"], stdout=out, stderr=subprocess.DEVNULL
        )
        peak = 0
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.Error:
                continue
            time.sleep(0.05)
        out.seek(0)
        return json.load(out), peak / 1e9


def report_cover(name: str, source: list, k: int, seconds: float) -> None:
    """A row of the data, k, the radius, its bound, the gap, the seconds and the memory."""
    result, gb = command(*source, "-k", k, "--objective", "cover", "--time-limit", seconds)
    radius, bound = result["radius"], result["radius_lower_bound"]
    gap = "proved" if result["optimal"] else f"{1 - bound / radius:.1%}"
    cells = [name, k, f"{radius:.7g}", f"{bound:.7g}", gap, f"{result['seconds']:.1f}", f"{gb:.2f}"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def images_in(folder: str) -> list[str]:
    np.save(f"{folder}/images.npy", load_named("tiny_imagenet").values)
    return [f"{folder}/images.npy", "--kind", "images"]


def large() -> None:
    data = download_folder()
    cities = [data / "cities.csv.gz", "--metric", "haversine"]
    with tempfile.TemporaryDirectory() as folder:
        report_cover("images", images_in(folder), 10, 60)
    report_cover("d18512", [TSPLIB / "d18512.tsp"], 500, 30)
    report_cover("d18512", [TSPLIB / "d18512.tsp"], 2000, 30)
    report_cover("cities", cities, 10, 60)
    report_cover("cities", cities, 100, 60)
    report_cover("words", [data / "words.npy", "--metric", "cosine"], 100, 60)
    report_cover("igea", [data / "igea.ply", "--metric", "euclidean"], 10, 60)


def clock() -> None:
    """On random distances, where the gap stays wide."""
    upper = np.triu(np.random.default_rng(0).random((600, 600)), 1)
    for limit in (0.5, 1, 5):
        start = time.perf_counter()
        chosen = kc_cli.select(
            upper + upper.T, 30, kind="distances", objective="cover", time_limit=limit
        )
        gap = 1 - chosen.radius_lower_bound / chosen.radius
        print(f"A limit of {limit} s took {time.perf_counter() - start:.2f} s; gap {gap:.0%}")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "hard.npy"), upper + upper.T)
        arguments = [
            *KC,
            f"{folder}/hard.npy",
            "-k",
            "30",
            "--kind",
            "distances",
            "--objective",
            "cover",
        ]
        process = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        time.sleep(5)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        assert b"covering radius" in process.communicate()[0]
        print(f"Ctrl-C: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pmed, tsplib, highs, large, clock)}
    for name in sys.argv[1:] or parts:
        parts[name]()
