"""Executing runs on this machine's cores.

Each worker is a pool of its own, since a shared pool fails all its runs when one process dies.
"""

import ctypes
import logging
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from tqdm import tqdm

from kc_cli.experiments.instances import load_inputs
from kc_cli.experiments.perform import failure, perform
from kc_cli.experiments.plan import Run
from kc_cli.experiments.rows import Row

_WAIT_SECONDS = 0.25  # Windows delivers Ctrl-C only between waits
_load_once = cache(load_inputs)


def _perform(run: Run) -> Row:
    return perform(run, _load_once(run.cell.inputs))


def _start_worker(lifeline: Connection) -> None:
    """Set up a worker, which exits when `lifeline` closes, as it does when the parent dies."""
    logging.getLogger("kc").disabled = True  # the parent has already logged the same notices
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed worker would leak

    def die_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()


@contextmanager
def _interrupts_postponed() -> Iterator[None]:
    """Delay Ctrl-C until the block ends, since a half-started worker would print an error."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _children_deaf_to_interrupts() -> Iterator[None]:
    """Make the processes started in this block ignore Ctrl-C, so that their parent ends them."""
    with ExitStack() as undo:
        if sys.platform == "win32":  # a child inherits this setting, but not `signal`'s handlers
            ignore_ctrl_c = partial(ctypes.windll.kernel32.SetConsoleCtrlHandler, None)
            ignore_ctrl_c(True)
            undo.callback(ignore_ctrl_c, False)
        else:
            resource_tracker.ensure_running()  # or loky would start it, which unblocks the signal
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


class _Worker:
    def __init__(self, threads: int, lifeline: Connection) -> None:
        self._lifeline = lifeline
        self._environment = {"NUMBA_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, run: Run) -> "Future[Row]":
        if self._pool is not None:
            try:
                return self._pool.submit(_perform, run)
            except BrokenProcessPool:
                self.kill()
        self._pool = ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(self._lifeline,), env=self._environment
        )
        with _children_deaf_to_interrupts():
            return self._pool.submit(_perform, run)

    def kill(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def run_locally(runs: Sequence[Run], jobs: int | None) -> Generator[Row, None, None]:
    """Yield each run's row as it finishes. A run whose worker dies is tried once more."""
    pending, retried = deque(runs), set()
    count = min(jobs or cpu_count(), len(runs))
    lifeline, parents_end = Pipe(duplex=False)
    workers = [_Worker(max(1, cpu_count() // count), lifeline) for _ in range(count)]
    active: dict[Future[Row], tuple[_Worker, Run]] = {}

    def feed(worker: _Worker) -> None:
        if pending:
            run = pending.popleft()
            with _interrupts_postponed():
                active[worker.submit(run)] = worker, run

    try:
        for worker in workers:
            feed(worker)
        while active:
            for future in wait(active, _WAIT_SECONDS, FIRST_COMPLETED).done:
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
        # loky prints a traceback if a pool is killed before it has passed on its last run.
        deadline = time.monotonic() + 0.5
        while time.monotonic() < deadline and not all(f.running() or f.done() for f in active):
            time.sleep(0.005)
        for worker in workers:
            worker.kill()
        parents_end.close()
        lifeline.close()
