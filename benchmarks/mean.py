"""The least mean: published optima, FasterPAM and spopt beside it, and a large input.

python -m benchmarks.mean [pmed] [tsplib] [fasterpam] [spopt] [large]     (needs the data)

KC_BENCH_CASES picks some of the TSPLIB cases: pcb3038:100,...
"""

import sys
import time
from statistics import median
from unittest.mock import patch

import numpy as np
from scipy.spatial.distance import cdist

import kc_cli
from benchmarks.common import clock, images, print_header, print_row
from benchmarks.cover import TSPLIB, command, is_wanted, rows_of
from kc_cli.algorithms.mean.incumbent import MeanIncumbent
from kc_cli.datasets.named.locations import download_folder
from kc_cli.inputs import read_input
from kc_cli.numerics.threads import thread_count

FOLDER = download_folder() / "p-center"
SAME_TOTAL = 1 + 1e-9


def cases(family: str) -> list[tuple[str, int, int]]:
    rows = [row for row in rows_of(FOLDER / "medians.csv") if is_wanted(row)]
    rows = [row for row in rows if row["instance"].startswith("pmed") == (family == "pmed")]
    return [(row["instance"], int(row["k"]), int(row["least_total"])) for row in rows]


def watched(
    data: object, k: int, seconds: float, goal: float = 0, **options: object
) -> tuple[kc_cli.Selection, float, float]:
    """Return the result, its seconds, and those until its mean was first at `goal` or below."""
    offer, times, start = MeanIncumbent.offer, [], clock()

    def note(incumbent: MeanIncumbent, *plan: np.ndarray) -> None:
        offer(incumbent, *plan)
        if incumbent.total <= goal * incumbent.weights.sum() * SAME_TOTAL:
            times.append(clock() - start)

    with patch.object(MeanIncumbent, "offer", note):
        chosen = kc_cli.select(data, k, objective="mean", time_limit=seconds, **options)
    return chosen, clock() - start, min(times, default=np.inf)


def gap_of(mean: float, bound: float, optimal: bool) -> str:
    if optimal:
        return "proved"
    return f"{1 - bound / mean:.3%}" if bound else "no bound"


def pmed() -> None:
    matrices, results = np.load(FOLDER / "pmed.npz"), []
    watched(matrices["pmed2"], 10, 20, kind="distances")  # so that no case pays for compiling
    for name, k, optimum in cases("pmed"):
        chosen, seconds, _ = watched(matrices[name], k, 20, kind="distances")
        total = matrices[name][:, chosen.centers].min(axis=1).sum()
        results.append((total == optimum, chosen.optimal, seconds))
    matched, proved, seconds = np.array(results).T
    print(
        f"pmed: {matched.sum():.0f} of {len(results)} totals matched and {proved.sum():.0f} proved "
        f"in {seconds.sum():.1f} s; the slowest took {seconds.max():.1f} s"
    )


def tsplib() -> None:
    """The published totals round each distance down, so the input is a matrix."""
    watched(np.load(FOLDER / "pmed.npz")["pmed2"], 10, 20, kind="distances")
    print_header("instance", "k", "optimum", "above it", "reached in, s", "gap", "s")
    for name, k, optimum in cases("tsplib"):
        points = read_input(TSPLIB / f"{name}.tsp").values
        matrix = np.floor(cdist(points, points))
        chosen, seconds, reached = watched(matrix, k, 30, optimum / len(matrix), kind="distances")
        total = matrix[:, chosen.centers].min(axis=1).sum()
        assert chosen.mean_lower_bound * len(matrix) <= optimum * SAME_TOTAL
        print_row(
            *(name, f"{k:,}", f"{optimum:,}"),
            f"{total / optimum - 1:.4%}" if total != optimum else "0",
            f"{reached:.1f}" if total == optimum else "-",
            gap_of(chosen.mean_distance, chosen.mean_lower_bound, chosen.optimal),
            f"{seconds:.1f}",
        )


def euclidean_matrix(points: np.ndarray) -> np.ndarray:
    """As fast as we know how: in single precision, by a symmetric product, and in place."""
    centered = points.astype(np.float32)
    centered -= centered.mean(axis=0)
    matrix = centered @ centered.T
    squares = matrix.diagonal().copy()
    for first in range(0, len(matrix), 16):  # so that the steps find their rows in the cache
        rows = matrix[first : first + 16]
        rows *= -2
        rows += squares
        rows += squares[first : first + 16, None]
        np.sqrt(np.maximum(rows, 0, out=rows), out=rows)
    return matrix.T  # FasterPAM reads columns, which makes it several times faster on this one


def fasterpam() -> None:
    """The peer's figures are the medians of five seeds, and its means are worked out exactly."""
    import kmedoids

    words = np.load(download_folder() / "words.npy")[:10_000].astype(np.float32)
    pixels = images().values
    print_header(
        *("data", "k", "FasterPAM's mean", "matrix + search, s", "search if not transposed, s"),
        *("kc reaches it in, s", "kc's last mean", "gap"),
    )
    for name, points, k, limit in (("words", words, 100, 20), ("images", pixels, 10, 60)):
        watched(points[:4000], k, 1, kind="points")
        start, runs = clock(), []
        matrix = euclidean_matrix(points)
        matrix_seconds = clock() - start
        for seed in range(5):
            start = clock()
            found = kmedoids.fasterpam(matrix, k, random_state=seed, n_cpu=thread_count())
            seconds = clock() - start
            runs.append((cdist(points[found.medoids], points).min(axis=0).mean(), seconds))
        start = clock()
        kmedoids.fasterpam(matrix.T, k, random_state=0, n_cpu=thread_count())
        by_rows = clock() - start
        del matrix
        goal, seconds = map(median, zip(*runs, strict=True))
        chosen, _, reached = watched(points, k, limit, goal, kind="points")
        print_row(
            *(name, str(k), f"{goal:.8g}", f"{matrix_seconds:.1f} + {seconds:.1f}"),
            *(f"{by_rows:.1f}", f"{reached:.1f}", f"{chosen.mean_distance:.8g}"),
            gap_of(chosen.mean_distance, chosen.mean_lower_bound, chosen.optimal),
        )


def spopt() -> None:
    """Both prove the optimum. spopt's time, on the wall, includes building its program."""
    import pulp
    from spopt.locate import PMedian

    matrices = np.load(FOLDER / "pmed.npz")
    watched(matrices["pmed2"], 10, 20, kind="distances")
    print_header("instance", "n", "k", "spopt with HiGHS, s", "kc, s")
    for name, k, optimum in cases("pmed"):
        if name in ("pmed1", "pmed6", "pmed10", "pmed15"):
            matrix, start = matrices[name].astype(float), time.perf_counter()
            model = PMedian.from_cost_matrix(matrix, np.ones(len(matrix)), k)
            model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False)
            theirs = time.perf_counter() - start
            assert round(model.problem.objective.value()) == optimum
            start = time.perf_counter()
            assert watched(matrix, k, 20, kind="distances")[0].optimal
            ours = time.perf_counter() - start
            print_row(name, str(len(matrix)), str(k), f"{theirs:.1f}", f"{ours:.2f}")


def large() -> None:
    data = download_folder()
    print_header("data", "k", "mean", "gap", "s", "GB")
    for name, source, k in [
        ("cities", [data / "cities.csv.gz", "--metric", "haversine"], 100),
        ("d18512", [TSPLIB / "d18512.tsp"], 1000),
    ]:
        result, gb = command(*source, "-k", k, "--objective", "mean", "--time-limit", 55)
        mean = result["mean_distance"]
        gap = gap_of(mean, result["mean_lower_bound"], result["optimal"])
        print_row(name, f"{k:,}", f"{mean:.7g}", gap, f"{result['seconds']:.1f}", f"{gb:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pmed, tsplib, fasterpam, spopt, large)}
    for name in sys.argv[1:] or parts:
        parts[name]()
