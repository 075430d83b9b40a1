"""`make run` and then `make tables` in a fresh clone, beside an earlier revision.

python -m benchmarks.fresh_clone REVISION      (needs git and a package index)

Each clone starts with no kernels and no data. Both use pip's own cache of downloads. The two
take turns, and a time is the least of three.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import print_header, print_row

TARGETS = ("run", "tables")
_ROUNDS = 3
_UNSET = ("KC_DATA_DIR", "NUMBA_CACHE_DIR", "PYTHONPATH", "MAKEFLAGS")


def _processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def time_targets(revision: str) -> list[tuple[float, float]]:
    """Return the wall time and the processor time of each target."""
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.run(["git", "archive", revision], check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "-x", "-C", folder], check=True, input=files.stdout)
        environment = {key: value for key, value in os.environ.items() if key not in _UNSET}
        environment["KC_CACHE_DIR"] = str(Path(folder, "cache"))
        timings = []
        for target in TARGETS:
            wall, used = time.perf_counter(), _processor_seconds()
            make = ["make", "-C", folder, target]
            done = subprocess.run(make, env=environment, capture_output=True, text=True)
            if done.returncode:
                sys.exit(done.stderr)
            timings.append((time.perf_counter() - wall, _processor_seconds() - used))
        return timings


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    rounds = [[time_targets(sys.argv[1]), time_targets("HEAD")] for _ in range(_ROUNDS)]
    earlier, present = np.min(rounds, axis=0)
    print_header("command", f"{sys.argv[1]}, s", "HEAD, s", "ratio", "ratio of processor time")
    for target, old, new in zip(TARGETS, earlier, present, strict=True):
        ratios = (f"{own / other:.2f}" for own, other in zip(new, old, strict=True))
        print_row(f"`make {target}`", f"{old[0]:.1f}", f"{new[0]:.1f}", *ratios)
