"""The exact solver on several threads, which stall at random, against HiGHS.

KC_TEST_PROBLEMS=500 lengthens the comparison.
"""

import os
import random
import threading
import time
from itertools import count

import numpy as np
import pytest

from kc_cli.algorithms.base import Task
from kc_cli.algorithms.cover import schedule, solver, witnesses
from kc_cli.algorithms.cover.branching import BranchAndBound
from kc_cli.algorithms.cover.strategy import Strategy
from tests.algorithms.cover_checks import (
    check_value_and_bound,
    points_instance,
    solve,
    table_of,
)

STALL_SECONDS = 0.05  # longer than a schedule waits for a thread that it abandons


@pytest.fixture
def stalling_threads(monkeypatch):
    """Four threads from the start. Each sleeps now and then, as it enters one of our functions."""
    monkeypatch.setattr(solver, "thread_count", lambda: 4)
    monkeypatch.setattr(schedule, "_WORK_ON_ONE_THREAD", 0)
    rng, folder = random.Random(0), os.path.dirname(solver.__file__)  # noqa: PTH120

    def stall(frame, event, _):
        if frame.f_code.co_filename.startswith(folder) and rng.random() < 5e-4:
            time.sleep(STALL_SECONDS)

    threading.settrace(stall)
    yield
    threading.settrace(None)


def hard_problem(seed):
    """Its linear relaxation leaves a gap, so the proof has to branch."""
    rng = np.random.default_rng(seed)
    n, width = int(rng.integers(90, 130)), (2, 6, 12)[seed % 3]
    sites = rng.random((n - 20, width)) if rng.random() < 0.5 else None
    instance = points_instance(rng.random((n, width)), "euclidean", sites)
    table, weights = table_of(instance), rng.integers(1, 6, n) * 1.0
    task = Task(int(rng.integers(7, 13)), keep=(3,) * int(rng.integers(2)), weights=weights)
    if seed % 4 == 1:
        task = task._replace(radius=float(np.quantile(table, 0.1)), most=True)
    elif seed % 4 == 2:
        task = task._replace(outliers=float(rng.integers(1, 15)))
    elif seed % 4 == 3:
        radius = max(float(np.quantile(table, 0.1)), table.min(axis=1).max())
        task = task._replace(k=instance.site_count, radius=radius)
    return instance, table, task


def test_stalled_threads_prove_what_an_integer_program_does(stalling_threads, monkeypatch):
    visits, visit = count(), BranchAndBound._visit
    monkeypatch.setattr(
        BranchAndBound, "_visit", lambda tree, node: (next(visits), visit(tree, node))[1]
    )
    problems = int(os.environ.get("KC_TEST_PROBLEMS", 4))
    for seed in range(problems):
        # Witnesses first, and all the items while the jobs on the witnesses are in mid-slice.
        strategies = iter(
            [Strategy(work=3e6), Strategy(work=3e7)] if seed % 5 < 4 else [Strategy()] * 3
        )
        monkeypatch.setattr(
            solver, "next_strategy", lambda *_, p=strategies: next(p, Strategy(all_items=True))
        )
        instance, table, task = hard_problem(seed)
        result = solve(instance, task)
        assert result.finished
        check_value_and_bound(table, task, result)
    assert next(visits) > 10 * problems


def test_no_job_of_one_strategy_adds_witnesses_beside_those_of_the_next(monkeypatch):
    """Two that add at once would leave the witnesses and their lists of sites out of step."""
    monkeypatch.setattr(solver, "thread_count", lambda: 3)
    monkeypatch.setattr(schedule, "_WORK_ON_ONE_THREAD", 0)
    adding, overlaps, schedules = threading.Lock(), [], []
    add, run = witnesses.Witnesses.add, schedule.Schedule.run

    def add_slowly(own, items):
        overlaps.append(adding.locked())
        with adding:
            if len(overlaps) == 1:
                schedules[-1]._ended.set()  # as when another job has used up the strategy's work
                time.sleep(4 * STALL_SECONDS)
            return add(own, items)

    monkeypatch.setattr(witnesses.Witnesses, "add", add_slowly)
    monkeypatch.setattr(schedule.Schedule, "run", lambda *a: schedules.append(a[0]) or run(*a))
    strategies = iter([Strategy(work=1e9)])
    monkeypatch.setattr(
        solver, "next_strategy", lambda *_: next(strategies, Strategy(all_items=True))
    )
    instance, table, task = hard_problem(0)
    check_value_and_bound(table, task, solve(instance, task))
    assert len(overlaps) > 1 and not any(overlaps)


def test_a_job_that_outlasts_the_time_limit_is_not_waited_for(monkeypatch):
    is_released = threading.Event()

    def hang(tree):
        is_released.wait()
        yield 0

    monkeypatch.setattr(solver, "thread_count", lambda: 3)
    monkeypatch.setattr(BranchAndBound, "decide", hang)
    instance, table, task = hard_problem(0)
    try:
        result = solve(instance, task, 0.2)
    finally:
        is_released.set()
    check_value_and_bound(table, task, result)
    assert not result.finished
