"""The least radius from exact distances: published optima, a peer, large inputs, and the clock.

python -m benchmarks.cover [pmed] [peer] [large] [clock]     (needs the extra [bench] and the data)
"""

import csv
import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import kc_cli
from kc_cli.datasets.named import load_named
from kc_cli.datasets.named.locations import download_folder

PEER_SECONDS = 60
KC = [sys.executable, "-m", "kc_cli", "select"]


def graphs() -> list[tuple[str, np.ndarray, int, int]]:
    folder = download_folder() / "p-center"
    matrices = np.load(folder / "pmed.npz")
    rows = csv.DictReader((folder / "optimal.csv").read_text().splitlines())
    return [
        (row["instance"], matrices[row["instance"]], int(row["k"]), int(row["optimal_radius"]))
        for row in rows
    ]


def timed_cover(matrix: np.ndarray, k: int) -> tuple[float, kc_cli.Selection]:
    start = time.perf_counter()
    chosen = kc_cli.select(matrix, k, kind="distances", objective="cover")
    return time.perf_counter() - start, chosen


def pmed() -> None:
    seconds, proved, ratios = [], 0, []
    for _, matrix, k, optimum in graphs():
        elapsed, chosen = timed_cover(matrix, k)
        seconds.append(elapsed)
        proved += chosen.optimal and chosen.radius == optimum
        ratios.append(kc_cli.select(matrix, k, kind="distances").radius / optimum)
    print(
        f"pmed: {proved} of {len(seconds)} published optima proved in {sum(seconds):.1f} s, the "
        f"slowest in {max(seconds):.2f} s; greedy's radius is {np.mean(ratios):.2f} times theirs"
    )


def peer() -> None:
    import pulp
    from spopt.locate import PCenter

    timed_cover(*graphs()[0][1:3])  # imports are timed on neither side
    totals = np.zeros(2)
    for name, matrix, k, optimum in graphs()[:5]:
        ours, start = timed_cover(matrix, k)[0], time.perf_counter()
        model = PCenter.from_cost_matrix(matrix.astype(float), k)
        model.problem.solve(pulp.HiGHS(msg=False, timeLimit=PEER_SECONDS))
        theirs, radius = time.perf_counter() - start, model.problem.objective.value()
        totals += ours, theirs
        print(
            f"{name}: {ours * 1000:.0f} ms; spopt {theirs:.1f} s for radius {radius:.0f} "
            f"(optimum {optimum}): {theirs / ours:.0f} times",
            flush=True,
        )
    print(f"In all: {totals[1] / totals[0]:.0f} times faster than spopt")


def command(*arguments: object) -> tuple[dict, float]:
    """The result of `kc select`, and the most memory that it and its solver held, in GB."""
    with tempfile.TemporaryFile() as out:
        process = psutil.Popen(
            [*KC, *map(str, arguments), "--json"], stdout=out, stderr=subprocess.DEVNULL
        )
        peak = 0
        while process.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children()]))
            except psutil.Error:
                continue
            time.sleep(0.1)
        out.seek(0)
        return json.load(out), peak / 1e9


def large() -> None:
    cities = [download_folder() / "cities.csv.gz", "--metric", "haversine"]
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/images.npy", load_named("tiny_imagenet").values)
        images = [f"{folder}/images.npy", "--kind", "images"]
        words = [download_folder() / "words.npy", "--metric", "cosine"]
        print("| data | k | greedy | cover | over greedy's | lower bound | gap | s | GB |")
        for name, source, k, limit in (
            ("images", images, 10, 30),
            ("cities", cities, 10, 60),
            ("cities", cities, 100, 60),
            ("words", words, 100, 60),
        ):
            greedy = command(*source, "-k", k)[0]["radius"]
            result, gb = command(*source, "-k", k, "--objective", "cover", "--time-limit", limit)
            radius, bound = result["radius"], result["radius_lower_bound"]
            print(
                f"| {name} | {k} | {greedy:.4g} | {radius:.4g} | {radius / greedy:.2f} | "
                f"{bound:.4g} | {1 - bound / radius:.1%} | {result['seconds']:.0f} | {gb:.2f} |",
                flush=True,
            )


def clock() -> None:
    """On random distances, where HiGHS is at work most of the time."""
    upper = np.triu(np.random.default_rng(0).random((600, 600)), 1)
    for limit in (1, 5, 15):
        start = time.perf_counter()
        kc_cli.select(upper + upper.T, 30, kind="distances", objective="cover", time_limit=limit)
        print(f"A limit of {limit} s took {time.perf_counter() - start:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "hard.npy"), upper + upper.T)
        arguments = [*KC, f"{folder}/hard.npy", "-k", "30", "--objective", "cover"]
        process = psutil.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        time.sleep(8)
        while process.children()[0].cpu_percent(0.3) < 30:
            pass
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        assert b"covering radius" in process.communicate()[0]
        print(f"Ctrl-C inside the solver: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pmed, peer, large, clock)}
    for name in sys.argv[1:] or parts:
        parts[name]()
