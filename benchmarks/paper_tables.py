"""Tables I to VII and Figure 1 in this checkout against another, such as a release's, run by run.

python -m benchmarks.paper_tables OTHER_CHECKOUT [TENTHS]

The two take turns and are timed by processor time, so a busy machine slows both alike. It takes so
many tenths of each cell's repetitions: by default 1, and 10 for the whole.
"""

import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
NAMES = [*(f"table{number}" for number in range(1, 8)), "figure1"]
WORKER = """
import sys, time
from pathlib import Path
from kc_cli.experiments.config import load_config
from kc_cli.experiments.perform import perform
from kc_cli.experiments.plan import make_plan

def runs(*overrides):
    found = {}
    for path in sys.argv[2:]:
        plan = make_plan(load_config(Path(path), overrides))
        data_of = getattr(plan, "sides_of", None) or plan.dataset_of  # as releases before 0.3 say
        found |= {run.id: (run, data_of(run.cell)) for run in plan.runs}
    return found.values()

for run, data in runs("repetitions=1", "n=10", "k=3"):  # compiles
    perform(run, data)
for run, data in runs("repetitions=1"):  # and the reference, whose code depends on the size
    if run.cell.algorithm.name == "naive":
        perform(run, data)
for run, data in runs():
    if 10 * run.repetition < int(sys.argv[1]) * run.cell.options.repetitions:
        input()
        start = time.process_time()
        row = perform(run, data)
        print(row["algorithm"], row["queries"], time.process_time() - start, flush=True)
"""


def start(checkout: Path, tenths: str) -> subprocess.Popen:
    configs = [str(ROOT / f"configs/paper/{name}.yaml") for name in NAMES]
    threads = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment = os.environ | threads | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-c", WORKER, tenths, *configs]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, cwd=checkout, env=environment, text=True, bufsize=1, **pipes)


def next_run(worker: subprocess.Popen) -> list[str]:
    try:
        worker.stdin.write("\n")
    except BrokenPipeError:
        return []
    return worker.stdout.readline().split()


def main(other: str, tenths: str = "1") -> None:
    workers = [start(checkout, tenths) for checkout in (Path(other).resolve(), ROOT)]
    seconds, same = defaultdict(lambda: np.zeros(2)), []
    while all(runs := [next_run(worker) for worker in workers]):
        (name, their_count, their_time), (_, our_count, our_time) = runs
        same.append(their_count == our_count)
        for key in ("all", name):
            seconds[key] += float(their_time), float(our_time)
    for worker in workers:
        worker.communicate()
    if any(worker.returncode for worker in workers):
        sys.exit("A checkout failed.")
    for name, (theirs, ours) in seconds.items():
        print(f"{name}: {theirs:.1f} s there, {ours:.1f} s here: {theirs / ours:.2f} times as fast")
    print(f"{sum(same)} of {len(same)} runs have the same count in both.")


if __name__ == "__main__":
    main(*sys.argv[1:])
