"""The wait for `cover` from an empty cache, beside a script on SciPy and beside an earlier release.

python -m benchmarks.compiling [FOLDER]

FOLDER, or else $KC_RELEASE, is a checkout of that release. Without one, its rows are left out.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_header, print_row

ROOT, ROUNDS = Path(__file__).parent.parent, 3
BISECTION = """
import bisect, numpy as np, pandas as pd
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist
points = pd.read_csv("200.csv"); distances = cdist(points, points); radii = np.unique(distances)
def is_enough(r, ones=np.ones(len(points))):
    return milp(ones, constraints=LinearConstraint(distances <= r, 1), integrality=ones).fun < 5.5
print(radii[bisect.bisect_left(radii, True, key=is_enough)])
"""
COVER = "-k", "5", "--objective", "cover"


class Installation:
    """A source folder with its bytecode, and a cache of kernels that starts empty."""

    def __init__(self, source: Path, folder: Path) -> None:
        self._folder, kernels = folder, tempfile.mkdtemp(dir=folder)
        paths = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": kernels}
        self._environment = os.environ | paths | {"PYTHONDONTWRITEBYTECODE": ""}
        self.seconds("-m", "compileall", "-q", str(source / "kc_cli"))

    def seconds(self, *arguments: str) -> float:
        """With KC_BENCH_CPU_TIME, it is processor time."""
        start, before = time.perf_counter(), os.times()
        command, options = (
            [sys.executable, *arguments],
            {"cwd": self._folder, "env": self._environment},
        )
        subprocess.run(command, check=True, capture_output=True, **options)
        if os.environ.get("KC_BENCH_CPU_TIME"):
            return sum(os.times()[2:4]) - sum(before[2:4])
        return time.perf_counter() - start

    def cover(self, *arguments: str) -> float:
        return self.seconds("-m", "kc_cli", "select", *arguments, *COVER)


def write_tables(folder: Path) -> None:
    rng = np.random.default_rng(0)
    for count in (200, 10_000, 20_000):
        table = pd.DataFrame(rng.random((count, 2)), columns=["x", "y"])
        if count == 20_000:
            table["group"] = [f"g{row // 40}" for row in range(count)]
        table.to_csv(folder / f"{count}.csv", index=False)


def small_waits(folder: Path) -> tuple[float, float, float]:
    kc = Installation(ROOT, folder)
    first, second = kc.cover("200.csv"), kc.cover("200.csv", "--metric", "euclidean")
    return first, second, kc.seconds("-c", BISECTION)


def larger_waits(source: Path, folder: Path) -> dict[str, float]:
    kc = Installation(source, folder)
    first, later = kc.cover("10000.csv"), kc.cover("10000.csv")
    kc, groups = Installation(source, folder), ("20000.csv", "--by", "group")
    return {
        "compiling for 10,000 points: the first use less a later one": first - later,
        "500 groups of 40 points, first use": kc.cover(*groups),
        "the same, later": kc.cover(*groups),
    }


def show(case: str, ours: float, other: str, theirs: float) -> None:
    print_row(case, f"{ours:.2f}", other, f"{theirs:.2f}", f"{ours / theirs:.2f}")


def main() -> None:
    release = sys.argv[1] if sys.argv[1:] else os.environ.get("KC_RELEASE")
    with tempfile.TemporaryDirectory() as name:
        write_tables(folder := Path(name))
        first, second, script = np.min([small_waits(folder) for _ in range(ROUNDS)], axis=0)
        print_header("`--objective cover -k 5`", "kc, s", "beside", "s", "ratio")
        show("200 points, first use", first, "bisection on SciPy's `milp`", script)
        show("then with another metric", second, "the same", script)
        if release:
            ours, theirs = (larger_waits(Path(own).resolve(), folder) for own in (ROOT, release))
            for case, seconds in ours.items():
                show(case, seconds, "the release", theirs[case])


if __name__ == "__main__":
    main()
