"""Worker processes that leave Ctrl-C to their parent, and never outlive it."""

import ctypes
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from joblib.externals.loky import ProcessPoolExecutor
from tqdm import tqdm

T = TypeVar("T")
WAIT_SECONDS = 0.25  # Windows delivers Ctrl-C only between waits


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


def result_of(future: Future[T]) -> T:
    while wait([future], WAIT_SECONDS).not_done:
        pass
    return future.result()


def _import(module: str) -> None:
    import_module(module)
    gc.freeze()  # modules are never garbage, so the collector need not visit them again


class ProcessPool:
    """Starts its `size` workers on first use, and again after one of them has died."""

    def __init__(self, size: int, threads_each: int = 1) -> None:
        self._size, self._futures = size, list[Future[Any]]()
        self._lifeline, self._parents_end = Pipe(duplex=False)
        self._environment = {"NUMBA_NUM_THREADS": str(threads_each), "OPENBLAS_NUM_THREADS": "1"}
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, work: Callable[..., T], *arguments: Any) -> Future[T]:
        with _interrupts_postponed():
            future = self._submit(partial(work, *arguments))
            self._futures = [*(other for other in self._futures if not other.done()), future]
        return future

    def preload(self, module: str) -> None:
        """Start the workers now, and have them import a module that their jobs will need."""
        for _ in range(self._size):
            self.submit(_import, module)

    def _submit(self, work: Callable[[], T]) -> Future[T]:
        if self._pool is not None:
            try:
                return self._pool.submit(work)
            except BrokenProcessPool:
                self._pool.shutdown(kill_workers=True)
        self._pool = ProcessPoolExecutor(
            self._size, initializer=_start_worker, initargs=(self._lifeline,), env=self._environment
        )
        with _children_deaf_to_interrupts():
            return self._pool.submit(work)

    def close(self) -> None:
        """Kill the workers, whatever they are doing."""
        # loky prints a traceback if a pool is killed before it has passed on its last job.
        deadline = time.monotonic() + 0.5
        while time.monotonic() < deadline and not all(
            future.running() or future.done() for future in self._futures
        ):
            time.sleep(0.005)
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
        self._parents_end.close()
        self._lifeline.close()
