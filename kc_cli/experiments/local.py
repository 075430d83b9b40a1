"""Executing runs on this machine's cores.

Each worker is a pool of its own, since a shared pool fails all its runs when one process dies.
"""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import cache

from joblib import cpu_count

from kc_cli.experiments.instances import load_inputs
from kc_cli.experiments.perform import failure, perform
from kc_cli.experiments.plan import Run
from kc_cli.experiments.rows import Row
from kc_cli.processes import WAIT_SECONDS, ProcessPool

_load_once = cache(load_inputs)


def _perform(run: Run) -> Row:
    return perform(run, _load_once(run.cell.inputs))


def worker_count(jobs: int | None, runs: int) -> int:
    return min(jobs or cpu_count(), runs)


def run_locally(runs: Sequence[Run], jobs: int | None) -> Generator[Row, None, None]:
    """Yield each run's row as it finishes. A run whose worker dies is tried once more."""
    pending, retried = deque(runs), set()
    count = worker_count(jobs, len(runs))
    workers = [ProcessPool(1, max(1, cpu_count() // count)) for _ in range(count)]
    active: dict[Future[Row], tuple[ProcessPool, Run]] = {}

    def feed(worker: ProcessPool) -> None:
        if pending:
            run = pending.popleft()
            active[worker.submit(_perform, run)] = worker, run

    try:
        for worker in workers:
            feed(worker)
        while active:
            for future in wait(active, WAIT_SECONDS, FIRST_COMPLETED).done:
                worker, run = active.pop(future)
                error = future.exception()
                died = isinstance(error, BrokenProcessPool)
                if died and run.id not in retried:
                    retried.add(run.id)
                    pending.appendleft(run)
                    feed(worker)
                    continue
                feed(worker)  # first, so that it works while the row is stored
                if error is None:
                    yield future.result()
                else:
                    yield failure(run, "its worker died twice; out of memory?" if died else error)
    finally:
        for worker in workers:
            worker.close()
