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
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache, partial
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection
from typing import TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from tqdm import tqdm

from kc_cli.experiments.instances import load_inputs
from kc_cli.experiments.perform import failure, perform
from kc_cli.experiments.plan import Run
from kc_cli.experiments.rows import Row

Job = TypeVar("Job")
T = TypeVar("T")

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

    def submit(self, work: Callable[[Job], T], job: Job) -> "Future[T]":
        if self._pool is not None:
            try:
                return self._pool.submit(work, job)
            except BrokenProcessPool:
                self.kill()
        self._pool = ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(self._lifeline,), env=self._environment
        )
        with _children_deaf_to_interrupts():
            return self._pool.submit(work, job)

    def kill(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def worker_count(cores: int | None, jobs: int) -> int:
    return min(cores or cpu_count(), jobs)


def run_locally(runs: Sequence[Run], jobs: int | None) -> Generator[Row, None, None]:
    """Yield each run's row as it finishes."""
    with closing(in_workers(_perform, runs, jobs)) as finished:
        for run, future in finished:
            if (error := future.exception()) is None:
                yield future.result()
            else:
                died = isinstance(error, BrokenProcessPool)
                yield failure(run, "its worker died twice; out of memory?" if died else error)


def in_workers(
    work: Callable[[Job], T], jobs: Sequence[Job], cores: int | None
) -> Generator[tuple[Job, "Future[T]"], None, None]:
    """Yield each job and its outcome as it finishes. One whose worker dies is tried once more."""
    pending, retried = deque(range(len(jobs))), set()
    count = worker_count(cores, len(jobs))
    lifeline, parents_end = Pipe(duplex=False)
    workers = [_Worker(max(1, cpu_count() // count), lifeline) for _ in range(count)]
    active: dict[Future[T], tuple[_Worker, int]] = {}

    def feed(worker: _Worker) -> None:
        if pending:
            place = pending.popleft()
            with _interrupts_postponed():
                active[worker.submit(work, jobs[place])] = worker, place

    try:
        for worker in workers:
            feed(worker)
        while active:
            for future in wait(active, _WAIT_SECONDS, FIRST_COMPLETED).done:
                worker, place = active.pop(future)
                if isinstance(future.exception(), BrokenProcessPool) and place not in retried:
                    retried.add(place)
                    pending.appendleft(place)
                    feed(worker)
                    continue
                feed(worker)  # first, so that it works while the outcome is stored
                yield jobs[place], future
    finally:
        # loky prints a traceback if a pool is killed before it has passed on its last run.
        deadline = time.monotonic() + 0.5
        while time.monotonic() < deadline and not all(f.running() or f.done() for f in active):
            time.sleep(0.005)
        for worker in workers:
            worker.kill()
        parents_end.close()
        lifeline.close()
