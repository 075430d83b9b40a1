"""Sites, roads and outliers: published results, large inputs, and peers with the same time.

python -m benchmarks.siting [most] [highs] [spopt] [pcenter] [roads] [outliers]
(needs the extra [bench] and the data)

KC_BENCH_CASES picks some of the published problems: Bronx:50,NewYork:70
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix, hstack, identity
from scipy.spatial.distance import cdist

import kc_cli
from benchmarks.cover import graphs, images_in, is_wanted, report_cover, rows_of, timed_cover
from kc_cli.datasets.metrics import EARTH_RADIUS_KM
from kc_cli.datasets.named.locations import download_folder

SECONDS = 30
SITING = download_folder() / "siting"
GRID_SIDE = 1000


class Problem(NamedTuple):
    name: str
    k: int
    radius: float
    published: int
    distances: np.ndarray
    demand: np.ndarray

    def report(self, centers: np.ndarray, bound: float, seconds: float) -> None:
        """The covered demand is counted here, whatever the solver says of it."""
        assert len(centers) <= self.k
        covered = self.demand[(self.distances[:, centers] <= self.radius).any(axis=1)].sum()
        share = 10_000 * covered // self.published / 10_000  # rounded down
        print(
            f"| {self.name} | {self.k} | {self.published:,} | {covered:,.0f} | "
            f"{share:.2%} | {1 - covered / bound:.2%} | {seconds:.0f} |",
            flush=True,
        )


def problems() -> Iterator[Problem]:
    print("| places | k | published | covered | share | gap | s |")
    for row in rows_of(SITING / "published.csv"):
        if not is_wanted(row):
            continue
        table = np.loadtxt(SITING / f"{row['instance']}.csv", delimiter=",", skiprows=1)
        north, east = np.radians(table[:, :2]).T
        points = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        distances = 2 * EARTH_RADIUS_KM * np.arcsin(cdist(points, points) / 2)
        radius, published = float(row["radius_km_on_our_sphere"]), int(row["covered"])
        yield Problem(row["instance"], int(row["k"]), radius, published, distances, table[:, 2])


def most() -> None:
    for problem in problems():
        chosen = kc_cli.select(
            SITING / f"{problem.name}.csv",
            problem.k,
            radius=problem.radius,
            objective="most",
            weights="demand",
            metric="haversine",
            time_limit=SECONDS,
        )
        problem.report(np.array(chosen.centers), chosen.covered_upper_bound, chosen.seconds)


def highs() -> None:
    """The usual program, with only the sites' variables whole."""
    for problem in problems():
        n, start = len(problem.demand), time.perf_counter()
        covers, is_site = csr_matrix(problem.distances <= problem.radius), np.arange(2 * n) < n
        result = milp(
            np.append(np.zeros(n), -problem.demand),
            constraints=[
                LinearConstraint(hstack([covers, -identity(n)]), lb=0),
                LinearConstraint(is_site, ub=problem.k),
            ],
            integrality=is_site,
            bounds=Bounds(0, 1),
            options={"time_limit": SECONDS, "mip_rel_gap": 0},
        )
        centers = np.flatnonzero([] if result.x is None else result.x[:n] > 0.5)
        problem.report(centers, -(result.mip_dual_bound or -np.inf), time.perf_counter() - start)


def solved_by_spopt(build: Callable[[], object]) -> tuple[np.ndarray, float]:
    """The sites, and the seconds in all. Only HiGHS's time is limited, not that of the model."""
    import pulp

    start, model = time.perf_counter(), build()
    model.problem.solve(pulp.HiGHS(msg=False, timeLimit=SECONDS))
    centers = np.flatnonzero([(site.value() or 0) > 0.5 for site in model.fac_vars])
    return centers, time.perf_counter() - start


def spopt() -> None:
    from spopt.locate import MCLP

    for problem in problems():
        centers, seconds = solved_by_spopt(
            lambda p=problem: MCLP.from_cost_matrix(p.distances, p.demand, p.radius, p.k)
        )
        problem.report(centers, np.nan, seconds)


def pcenter() -> None:
    from spopt.locate import PCenter

    timed_cover(*graphs()[0][1:3])  # imports are timed on neither side
    for name, matrix, k, optimum in graphs()[:5]:
        ours = timed_cover(matrix, k)[0]
        centers, theirs = solved_by_spopt(
            lambda matrix=matrix, k=k: PCenter.from_cost_matrix(matrix.astype(float), k)
        )
        print(
            f"{name}: {ours * 1000:.0f} ms; spopt {theirs:.1f} s for radius "
            f"{matrix[centers].min(axis=0).max()} (optimum {optimum}): {theirs / ours:.0f} times",
            flush=True,
        )


def roads() -> None:
    """The grid's edges are from 0.5 to 1.5 long, at random."""
    california = [SITING / "cal.cedge", "--kind", "network"]
    report_cover("California", california, 10, 15)
    report_cover("California", california, 50, 60)
    nodes = np.arange(GRID_SIDE**2).reshape(GRID_SIDE, GRID_SIDE)
    tails = np.append(nodes[:, :-1], nodes[:-1])
    heads = np.append(nodes[:, 1:], nodes[1:])
    lengths = np.random.default_rng(0).uniform(0.5, 1.5, len(tails))
    with tempfile.TemporaryDirectory() as folder:
        path, edges = f"{folder}/grid.csv", np.c_[tails, heads, lengths]
        np.savetxt(path, edges, "%d,%d,%.6f", header="from,to,length", comments="")
        start = time.perf_counter()
        report_cover("grid", [path, "--kind", "network"], 20, 60)
        print(f"With reading its file, the grid took {time.perf_counter() - start:.0f} s")


def outliers() -> None:
    with tempfile.TemporaryDirectory() as folder:
        report_cover("images, 1% left out", [*images_in(folder), "--outliers", "1%"], 10, 60)
    cities = [download_folder() / "cities.csv.gz", "--metric", "haversine", "--outliers", "1%"]
    report_cover("cities, 1% left out", cities, 10, 60)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (most, highs, spopt, pcenter, roads, outliers)}
    for name in sys.argv[1:] or parts:
        parts[name]()
