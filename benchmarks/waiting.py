"""The wait for `kc select`: on 200 rows beside pandas, and on a log with and without blank values.

python -m benchmarks.waiting
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import print_header, print_row

ROOT, ROUNDS = Path(__file__).parent.parent, 7
PINGS, HOSTS, BLANK_SHARES = 540_000, 60, (0, 0.004, 0.1)
PANDAS = ["-c", "import pandas; pandas.read_csv('places.csv')"]
KC = ["-m", "kc_cli", "select", "places.csv", "-k", "5"]


def seconds(arguments: list[str], folder: Path) -> float:
    """Time Python in `folder`, whose copy of the package it imports."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels"), "PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=env, check=True, capture_output=True
    )
    return time.perf_counter() - start


def fresh_copy(folder: Path) -> None:
    """Copy the package with neither bytecode nor kernels, and write the table beside it."""
    shutil.copytree(
        ROOT / "kc_cli", folder / "kc_cli", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copy(ROOT / "kc_launcher.py", folder)
    places = np.random.default_rng(0).random((200, 2)) + [50, 8]
    rows = (f"town {i},{lat:.5f},{lon:.5f}\n" for i, (lat, lon) in enumerate(places))
    (folder / "places.csv").write_text("name,lat,lon\n" + "".join(rows))


def one_round() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        fresh_copy(folder := Path(name))
        times = {"pandas": seconds(PANDAS, folder)}
        times["first use, with no bytecode of kc's either"] = seconds(KC, folder)
        shutil.rmtree(folder / "kernels", ignore_errors=True)
        times["first use, after an install"] = seconds(KC, folder)
        times["later"] = seconds(KC, folder)
        times["then with `--metric haversine`"] = seconds([*KC, "--metric", "haversine"], folder)
        return times


def small_table() -> None:
    rounds = [one_round() for _ in range(ROUNDS)]
    best = {case: min(times[case] for times in rounds) for case in rounds[0]}
    pandas = best.pop("pandas")
    print_header("`kc select -k 5`", "kc, s", "pandas, s", "ratio")
    for case, own in best.items():
        print_row(case, f"{own:.2f}", f"{pandas:.2f}", f"{own / pandas:.2f}")


def write_log(path: Path, blank_share: float) -> None:
    rng = np.random.default_rng(0)
    places, first = 100 * rng.random((HOSTS, 2)), rng.integers(HOSTS, size=PINGS)
    second = (first + rng.integers(1, HOSTS, PINGS)) % HOSTS
    times = np.hypot(*(places[first] - places[second]).T) + rng.exponential(3, PINGS)
    cells = np.where(rng.random(PINGS) < blank_share, "", times.round(2).astype(str))
    rows = zip(first.tolist(), second.tolist(), cells.tolist(), strict=True)
    path.write_text("from,to,ms\n" + "".join(f"host{i},host{j},{ms}\n" for i, j, ms in rows))


def long_log() -> None:
    with tempfile.TemporaryDirectory() as name:
        fresh_copy(folder := Path(name))
        commands = []
        for share in BLANK_SHARES:
            write_log(path := folder / f"{share}.csv", share)
            commands.append(
                ["-m", "kc_cli", "select", str(path), "-k", "4", "--objective", "cover"]
            )
        # The first turn compiles, and is never the least.
        best = np.min([[seconds(own, folder) for own in commands] for _ in range(4)], axis=0)
    print_header(f"blank among {PINGS:,} pings", "kc, s", "ratio")
    for share, own in zip(BLANK_SHARES, best, strict=True):
        print_row(f"{share:.1%}", f"{own:.2f}", f"{own / best[0]:.2f}")


if __name__ == "__main__":
    small_table()
    print()
    long_log()
