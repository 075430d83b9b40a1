"""Capacities and redundancy: published radii, a large input, and spopt beside them.

python -m benchmarks.constraints [published] [large] [spopt]     (needs the data)

KC_BENCH_CASES picks some of the published cases: pmedcap1:5,SJC2:15,...
"""

import math
import sys
import time
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import kc_cli
from benchmarks.common import print_header, print_row
from benchmarks.cover import TSPLIB, is_wanted, rows_of
from benchmarks.mean import gap_of
from kc_cli.datasets.named.locations import download_folder
from kc_cli.inputs import read_input

FOLDER = download_folder() / "capacitated"
SECONDS = 30
BESIDE_SPOPT = ("pmedcap1", "pmedcap11", "pmedcap20", "SJC1", "SJC2", "SJC3a")


class Case(NamedTuple):
    name: str
    distances: np.ndarray
    demands: np.ndarray
    k: int
    capacity: float
    least_radius: float

    def solve(self, seconds: float = SECONDS, **options: object) -> tuple[kc_cli.Selection, float]:
        start = time.perf_counter()
        stated = {"weights": self.demands, "capacity": self.capacity, "time_limit": seconds}
        chosen = kc_cli.select(self.distances, kind="distances", **stated, **options)
        seconds = time.perf_counter() - start
        assert np.bincount(chosen.coverage.nearest, self.demands).max() <= self.capacity
        return chosen, seconds


def cases() -> list[Case]:
    points, found = pd.read_csv(FOLDER / "points.csv"), []
    for row in filter(is_wanted, rows_of(FOLDER / "published.csv")):
        own = points[points.instance == row["instance"]]
        distances = cdist(own[["x", "y"]], own[["x", "y"]])
        distances = np.floor(distances) if row["distances"] == "floor" else distances
        limits = int(row["k"]), float(row["capacity"]), float(row["least_radius"])
        found.append(Case(row["instance"], distances, own.demand.to_numpy(), *limits))
    for objective in ("cover", "mean"):  # so that no case pays for compiling
        found[0].solve(2, k=found[0].k, objective=objective)
    return found


def published() -> None:
    print_header("instance", "n", "k", "published", "radius", "gap", "s")
    for case in cases():
        chosen, seconds = case.solve(k=case.k)
        assert chosen.radius_lower_bound <= case.least_radius + 1e-5 or chosen.optimal
        print_row(
            *(case.name, str(len(case.demands)), str(case.k), f"{case.least_radius:g}"),
            f"{chosen.radius:g}",
            gap_of(chosen.radius, chosen.radius_lower_bound, chosen.optimal),
            f"{seconds:.1f}",
        )


def large() -> None:
    points, k = read_input(TSPLIB / "pcb3038.tsp").values, 50
    print_header("pcb3038, k = 50", "radius", "at least", "gap", "s")
    for stated in ({"capacity": math.ceil(1.1 * len(points) / k)}, {"redundancy": 2}):
        kc_cli.select(points, k, metric="euclidean", time_limit=3, **stated)
        start = time.perf_counter()
        chosen = kc_cli.select(points, k, metric="euclidean", time_limit=60, **stated)
        print_row(
            *(" ".join(map(str, *stated.items())), f"{chosen.radius:.1f}"),
            f"{chosen.radius_lower_bound:.1f}",
            gap_of(chosen.radius, chosen.radius_lower_bound, chosen.optimal),
            f"{time.perf_counter() - start:.1f}",
        )


def by_spopt(case: Case, objective: str) -> str:
    """Its best value and how it ended. The time to build its program is on top of its limit."""
    import pulp
    from spopt.locate import LSCP, PMedian

    start, capacities = time.perf_counter(), np.full(len(case.demands), case.capacity)
    if objective == "mean":
        model = PMedian.from_cost_matrix(
            case.distances, case.demands, case.k, facility_capacities=capacities
        )
    else:
        model = LSCP.from_cost_matrix(
            case.distances,
            case.least_radius + 1e-4,
            demand_quantity_arr=case.demands,
            facility_capacity_arr=capacities,
        )
    model.problem.solve(pulp.HiGHS(msg=False, gapRel=0, timeLimit=SECONDS))
    seconds, info = time.perf_counter() - start, model.problem.solverModel.getInfo()
    if not math.isfinite(best := info.objective_function_value):
        return f"no plan in {seconds:.1f} s"
    bound = info.mip_dual_bound if objective == "mean" else math.ceil(info.mip_dual_bound - 1e-6)
    value = best / case.demands.sum() if objective == "mean" else best
    return f"{value:.6g}, {gap_of(best, bound, bound >= best * (1 - 1e-9))}, {seconds:.1f} s"


def spopt() -> None:
    """`LSCP` may split an item among centers, so its problem is easier and its count no higher."""
    print_header("instance", "`PMedian`", "kc's mean", "`LSCP`", "kc's fewest")
    for case in (case for case in cases() if case.name in BESIDE_SPOPT):
        mean, for_mean = case.solve(k=case.k, objective="mean")
        fewest, for_fewest = case.solve(radius=case.least_radius + 1e-4)
        mean_gap = gap_of(mean.mean_distance, mean.mean_lower_bound, mean.optimal)
        count_gap = gap_of(len(fewest.centers), fewest.centers_lower_bound, fewest.optimal)
        print_row(
            *(case.name, by_spopt(case, "mean")),
            f"{mean.mean_distance:.6g}, {mean_gap}, {for_mean:.1f} s",
            by_spopt(case, "fewest"),
            f"{len(fewest.centers)}, {count_gap}, {for_fewest:.1f} s",
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (published, large, spopt)}
    for name in sys.argv[1:] or parts:
        parts[name]()
