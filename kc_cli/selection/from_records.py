"""Selecting from measurements that were made already, and saying which to make next."""

import logging
import math
import time

import numpy as np

from kc_cli.algorithms.base import Radius, Result, Task
from kc_cli.algorithms.budget.choice import Choice
from kc_cli.algorithms.budget.design import next_pairs
from kc_cli.algorithms.clock import Stopwatch
from kc_cli.datasets import Dataset
from kc_cli.errors import InputError
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.beliefs import Estimator
from kc_cli.estimation.doubts import name_unmeasured, warn_if_negative, warn_if_unlinked
from kc_cli.selection.names import Side
from kc_cli.selection.posing import (
    needs_all_distances,
    objective_of,
    task_by_measuring,
    warn_if_out_of_reach,
)
from kc_cli.selection.problem import Request
from kc_cli.selection.result import Selection
from kc_cli.selection.statement import statement

log = logging.getLogger("kc")

_OTHER_READINGS = (
    ". This input was read as measurements: if its pairs are edges, use --kind network; to take "
    "the mean of repeats, --kind distances; if absent pairs have no path, --missing unreachable"
)
_FITTING = 0.7  # of a time limit; the rest is for choosing the centers
_BATCHES_EXPECTED = 10  # a lab states no budget, and the plan needs some idea of one


def select_from_records(
    dataset: Dataset, request: Request, batch: int = 0
) -> tuple[Selection, np.ndarray]:
    """The best centers so far, and (batch, 2) pairs to measure next."""
    if request.algorithm or request.max_queries:
        key = "algorithm" if request.algorithm else "max_queries"
        raise InputError(f"'{key}' does not apply to measurements that were made already")
    if request.metric or request.standardize:
        raise InputError("a metric or standardize needs coordinates, and measurements have none")
    if dataset.one_way or dataset.weights is not None:
        raise needs_all_distances(
            "--sites-are" if dataset.one_way else "--weights", _OTHER_READINGS
        )
    items, objective = Side(dataset.names), objective_of(request, None)
    task = task_by_measuring(request, items, objective, _OTHER_READINGS)
    if not batch and not len(dataset.values):
        raise InputError("there are no measurements yet; --ask writes the first pairs to measure")
    start, n, rows = time.perf_counter(), len(dataset), len(dataset.values)
    rng = np.random.default_rng([request.seed, rows])
    answers, choice, is_hurried = Answers.of(n, *dataset.values.T), None, False
    if rows:
        warn_if_negative(answers.means)
        warn_if_unlinked(answers.first, answers.second, dataset.names)
        choice, is_hurried = _best_choice(answers, task, request.time_limit, rng)
    spent_share = min(1.0, rows / (_BATCHES_EXPECTED * batch or 1))
    pairs = next_pairs(choice, answers, batch, spent_share, rng) if batch else np.empty((0, 2), int)
    if choice is None:
        centers = task.filled_to(task.k if request.k else 0)
        result = Result(centers, [], False, False, 0, 0.0, Radius())
    else:
        outcome = choice.outcome() if objective == "cover" else choice.greedy_outcome()
        result = Result(certified=False, queries=rows, seconds=0.0, **outcome._asdict())
        result = result._replace(finished=not is_hurried)
        warn_if_out_of_reach(task, len(result.centers), result.radius.estimate)
    selection = Selection.of(
        result._replace(seconds=time.perf_counter() - start),
        items,
        problem=statement(task, objective, items),
        reading=dataset.reading,
        algorithm="ns_cover" if objective == "cover" else "greedy on estimates",
        objective=objective,
        query_unit="measurement",
        estimated=True,
        unmeasured=name_unmeasured(dataset.values, dataset.names),
    )
    return selection, pairs


def _best_choice(
    answers: Answers, task: Task, seconds: float | None, rng: np.random.Generator
) -> tuple[Choice, bool]:
    """And whether the time limit cut it short."""
    limit = math.inf if seconds is None else max(seconds, 1e-9)
    with Stopwatch() as stopwatch:
        choice = Choice(task, rng, is_late=lambda: stopwatch.seconds >= limit)
        estimator = Estimator(answers.n, rng)
        beliefs = estimator.beliefs(answers, True, lambda: stopwatch.seconds / (_FITTING * limit))
        choice.revise(beliefs, is_final=True)
    if is_hurried := estimator.moves_skipped > 0 or stopwatch.seconds >= limit:
        log.warning("The time limit cut the fit short, so the estimates are rough.")
    return choice, is_hurried
