"""Tables II to IV in this checkout against another, such as a release's, run by run.

python -m benchmarks.paper_tables OTHER_CHECKOUT [REPETITIONS]

The two take turns and are timed by CPU time, so a busy machine slows both alike.
"""

import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
WORKER = """
import sys, time
from pathlib import Path
from kc_cli.experiments.config import load_config
from kc_cli.experiments.perform import perform
from kc_cli.experiments.plan import make_plan

def runs(*overrides):
    configs = (load_config(Path(path), overrides) for path in sys.argv[2:])
    plans = map(make_plan, configs)
    return {run.id: (run, plan.sides_of(run.cell)) for plan in plans for run in plan.runs}

for run, dataset in runs("repetitions=1", "n=20", "k=3").values():  # compiles
    perform(run, dataset)
for run, dataset in runs(f"repetitions={sys.argv[1]}").values():
    input()
    start = time.process_time()
    row = perform(run, dataset)
    print(row["algorithm"], row["queries"], time.process_time() - start, flush=True)
"""


def start(checkout: Path, repetitions: str) -> subprocess.Popen:
    configs = [str(ROOT / f"configs/paper/table{number}.yaml") for number in (2, 3, 4)]
    environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_NUM_THREADS": "1"}
    command = [sys.executable, "-c", WORKER, repetitions, *configs]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, cwd=checkout, env=environment, text=True, bufsize=1, **pipes)


def next_run(worker: subprocess.Popen) -> list[str]:
    try:
        worker.stdin.write("\n")
    except BrokenPipeError:
        return []
    return worker.stdout.readline().split()


def main(other: str, repetitions: str = "1") -> None:
    workers = [start(checkout, repetitions) for checkout in (Path(other).resolve(), ROOT)]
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
