"""Running an exact solver for a person: a progress line, and the best so far after Ctrl-C."""

import logging
import time
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

import numpy as np
from tqdm import tqdm

from kc_cli.algorithms.base import Result
from kc_cli.algorithms.cover.nearby import has_free_queries
from kc_cli.numerics.thread_pool import is_in_pool
from kc_cli.oracles.base import WAKE_SECONDS, Oracle
from kc_cli.problem.objectives import LEAST_RADIUS, MOST_COVERED, Criterion
from kc_cli.problem.resolve import Problem
from kc_cli.progress import can_draw, on_terminal

log = logging.getLogger("kc")
_LOG_FILE_SECONDS = 2


def run_anytime(problem: Problem, oracle: Oracle) -> Result:
    solver, seconds = problem.method.algorithm, problem.request.time_limit
    params = solver.params(**{} if seconds is None else {"time_limit": seconds})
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

    def watch(result: Result) -> None:
        nonlocal best
        best = result
        has_news.set()
        line.set_description_str(_describe(problem.criterion, result), refresh=False)
        line.update()

    def solve_and_tell(*arguments: Any) -> Result:
        try:
            return solver.solve(*arguments, watch=watch)
        finally:
            has_news.set()

    # It runs on another thread, which must know this one's share of the cores.
    solve: Any = partial(copy_context().run, solve_and_tell)
    algorithm = replace(solver, solve=solve)
    try:
        with line:
            return algorithm.run(
                oracle, problem.task, params, np.random.SeedSequence(problem.request.seed)
            )
    except KeyboardInterrupt:
        if has_free_queries(oracle) and not has_news.is_set():
            log.warning("Completing the first centers. Press Ctrl-C again to go without.")
            while not has_news.wait(WAKE_SECONDS):
                pass
        if best is None:
            raise
        log.warning("Interrupted. These are the best centers so far.")
        return algorithm.completed(best, oracle, params, time.perf_counter() - start)


def _describe(criterion: Criterion | None, result: Result) -> str:
    if result.radius.exact == np.inf:
        return "some items are not reached yet"
    if criterion is None or getattr(result.bounds, criterion.bound) is None:
        criterion = LEAST_RADIUS  # until there are centers enough to reach the stated one
    figures = result._asdict() | {"centers": len(result.centers), "radius": result.radius.exact}
    value, bound = figures[criterion.figure] or 0, getattr(result.bounds, criterion.bound) or 0
    gap = 1 - min(value, bound) / max(value, bound) if value != bound else 0
    side = "upper" if criterion is MOST_COVERED else "lower"
    return f"{criterion.label} {value:,.7g}, {side} bound {bound:,.7g}, gap {gap:.1%}"
