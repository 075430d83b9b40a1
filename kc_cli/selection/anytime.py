"""Running `cover` for a person: a progress line, and the best centers so far after Ctrl-C."""

import logging
import time
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

import numpy as np
from tqdm import tqdm

from kc_cli.algorithms.base import Result, Task
from kc_cli.algorithms.cover import solver
from kc_cli.algorithms.cover.nearby import is_free
from kc_cli.numerics.thread_pool import is_in_pool
from kc_cli.oracles.base import WAKE_SECONDS, Oracle
from kc_cli.progress import can_draw, on_terminal

log = logging.getLogger("kc")
_LOG_FILE_SECONDS = 2


def run_cover(oracle: Oracle, task: Task, seconds: float | None, seed: int) -> Result:
    params = solver.Params() if seconds is None else solver.Params(time_limit=seconds)
    best: Result | None = None
    has_news = Event()
    start, on_screen = time.perf_counter(), on_terminal()
    line = tqdm(
        bar_format="{desc} [{elapsed}]",
        delay=1,
        miniters=0,
        position=None if on_screen else 0,  # or a second line puts escape codes in a log
        mininterval=0.1 if on_screen else _LOG_FILE_SECONDS,
        disable=is_in_pool() or not (on_screen or (can_draw() and log.isEnabledFor(logging.INFO))),
    )

    def watch(outcome: Result) -> None:
        nonlocal best
        best = outcome
        has_news.set()
        line.set_description_str(_describe(outcome), refresh=False)
        line.update()

    def solve_and_tell(*arguments: Any) -> Result:
        try:
            return solver.solve(*arguments, watch=watch)  # type: ignore[misc]
        finally:
            has_news.set()

    # It runs on another thread, which must know this one's share of the cores.
    solve: Any = partial(copy_context().run, solve_and_tell)
    algorithm = replace(solver.ALGORITHM, solve=solve)
    try:
        with line:
            return algorithm.run(oracle, task, params, np.random.SeedSequence(seed))
    except KeyboardInterrupt:
        if is_free(oracle) and not has_news.is_set():
            log.warning("Completing the first centers. Press Ctrl-C again to go without.")
            while not has_news.wait(WAKE_SECONDS):
                pass
        if best is None:
            raise
        log.warning("Interrupted. These are the best centers so far.")
        return algorithm.completed(best, oracle, params, time.perf_counter() - start)


def _describe(outcome: Result) -> str:
    if outcome.bounds.covered_upper_bound is not None:
        covered, most = outcome.covered or 0.0, outcome.bounds.covered_upper_bound
        return f"covered {covered:,.10g}, upper bound {most:,.10g}"
    if outcome.radius.exact == np.inf:
        return "some items are not reached yet"
    radius, bound = outcome.radius.exact or 0.0, outcome.bounds.radius_lower_bound or 0.0
    if outcome.bounds.centers_lower_bound is not None:
        return (
            f"{len(outcome.centers)} centers, at least {outcome.bounds.centers_lower_bound} needed"
        )
    return f"radius {radius:.6g}, lower bound {bound:.6g}, gap {1 - bound / (radius or 1):.1%}"
