"""Asking HiGHS whether a set cover exists, in a way that can be given up at any moment."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Literal

import numpy as np

from kc_cli.algorithms.cover.set_cover import SetCover

Verdict = np.ndarray | Literal[False] | None  # a cover; proved to be none; undecided
_POLL_SECONDS = 0.05
_NO_ANSWER = object()


class _Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, str(Path(__file__).with_name("highs_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for kc to handle
        )
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self.is_ready = False
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(pipe))
        self._answers.put(_NO_ANSWER)

    def ask(self, question: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # its death is noticed where the answer is awaited
            pickle.dump(question, self._process.stdin)
            self._process.stdin.flush()

    def answer(self, seconds: float, check: Callable[[], None]) -> Any:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            check()
            with suppress(Empty):
                return self._answers.get(timeout=_POLL_SECONDS)
        return _NO_ANSWER

    def kill(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()


# Starting one takes longer than most proofs do. By process id, as a fork must not share them.
_idle: dict[int, list[_Worker]] = defaultdict(list)


@atexit.register
def _end_idle_workers() -> None:
    for worker in _idle.pop(os.getpid(), []):
        worker.kill()


class Solver:
    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check
        try:
            self.worker = _idle[os.getpid()].pop()
        except IndexError:
            self.worker = _Worker()

    def decide(self, problem: SetCover, size: int, seconds: float) -> Verdict:
        if not self.worker.is_alive:
            self.worker.kill()
            self.worker = _Worker()
        if not self.worker.is_ready:
            if self.worker.answer(np.inf, self._check) is _NO_ANSWER:
                raise OSError(0, "it did not start; is SciPy installed?", "the HiGHS solver")
            self.worker.is_ready = True
        self.worker.ask((*problem.columns_of, size, seconds))
        # It has two phases, and may overrun its limit in either.
        verdict = self.worker.answer(2 * seconds + 1, self._check)
        if verdict is _NO_ANSWER:
            self.worker.kill()
            return None
        return verdict


@contextmanager
def open_solver(check: Callable[[], None]) -> Iterator[Solver]:
    """`check` is called while the solver works, and may raise to end it."""
    solver = Solver(check)
    try:
        yield solver
    except BaseException:
        solver.worker.kill()
        raise
    _idle[os.getpid()].append(solver.worker)
