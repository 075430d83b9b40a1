"""Selecting from measurements that were made already, and saying which to make next."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kc_cli.algorithms.base import Radius, Result
from kc_cli.algorithms.budget.choice import CenterChoice
from kc_cli.algorithms.budget.design import next_pairs, unconfirmed_pairs
from kc_cli.algorithms.budget.ns_cover import RadiusChoice
from kc_cli.algorithms.budget.radius_bound import BOUND_SHARE, RadiusBound
from kc_cli.algorithms.clock import Stopwatch
from kc_cli.errors import InputError, counted, some_of
from kc_cli.estimation.answers import Answers, dead_pairs
from kc_cli.estimation.posterior import DistanceModel
from kc_cli.estimation.warnings import name_unmeasured, warn_if_negative, warn_if_unlinked
from kc_cli.oracles.live import RecordedOracle
from kc_cli.problem.resolve import Problem
from kc_cli.solving import exact_records
from kc_cli.solving.from_matrix import select_from_estimates
from kc_cli.solving.measured import measured_selection, warn_of_excess_noise, warn_of_silent_centers
from kc_cli.solving.selection import Selection, warn_if_out_of_reach

log = logging.getLogger("kc")

_FITTING = 0.7  # of a time limit; the rest is for choosing the centers
_BATCHES_EXPECTED = 10  # a lab states no budget, and the plan needs some idea of one
_PAIRS_NAMED = 3
_NO_PAIRS = np.empty((0, 2), np.int64)


def select_from_records(problem: Problem, batch: int = 0) -> tuple[Selection, np.ndarray]:
    """Return the best centers so far, and up to `batch` pairs of an item and a site to measure."""
    request, task, measured = problem.request, problem.task, problem.data.measurements
    assert measured
    pairing, rows, is_sequence = measured.pairing, measured.rows, problem.objective.is_sequence
    if not batch and not len(rows):
        raise InputError("there are no measurements yet; --ask writes the first pairs to measure")
    start, rng = time.perf_counter(), np.random.default_rng([request.seed, len(rows)])
    oracle = RecordedOracle(measured.pairing, rows, measured.names, request.noise, request.bounds)
    answers, choice, is_hurried = Answers.of(pairing.node_count, *rows.T), None, False
    first, second, _ = measured.failures.T
    failures = Answers.of(answers.n, first, second, np.zeros(len(first)))
    if request.noise == 0 and (proved := exact_records.select_if_all_measured(problem, answers)):
        return proved, _NO_PAIRS
    if len(rows):
        warn_if_negative(answers.means)
        warn_if_unlinked(answers.first, answers.second, measured.names)
    if answers.is_measured[pairing.items].any() and answers.is_measured[pairing.sites].any():
        dead = _dead_pairs(answers, failures, measured.names)
        choice, is_hurried = _best_choice(problem, answers, dead, rng)
    if task.has_side_constraints:
        if not choice:
            raise InputError("no item was measured against a site yet")
        selection = select_from_estimates(problem, choice.posterior, time.perf_counter() - start)
        unmeasured = name_unmeasured(rows, pairing, measured.names)
        costs: dict[str, Any] = {"queries": len(rows), "query_unit": "measurement"}
        return replace(selection, unmeasured=unmeasured, **costs), _NO_PAIRS
    outcome, pairs = (
        Result(task.filled_to(0 if request.k is None else task.k), [], False),
        _NO_PAIRS,
    )
    if choice:
        outcome = choice.greedy_result() if is_sequence else choice.result()
        outcome = outcome._replace(finished=not is_hurried)
        warn_if_out_of_reach(task, len(outcome.centers), outcome.radius.estimate)
    may_bound = not is_sequence and problem.method.algorithm.bounds_radius
    if choice and may_bound and oracle.is_noise_as_stated():
        bound = RadiusBound(oracle, answers, outcome, task)
        pairs = bound.next_pairs(int(BOUND_SHARE * batch))
        if bound.value is not None:
            highest = oracle.origin + oracle.unit * bound.value
            estimate = min(outcome.radius.estimate or 0.0, highest)
            outcome = outcome._replace(radius=Radius(estimate=estimate, at_most=highest))
        elif not batch:
            log.warning("There is no bound, since not every item was measured against a center.")
    warn_of_excess_noise(oracle, measured.names, request.noise)
    if choice and not is_sequence and len(failures):
        silent = unconfirmed_pairs(choice, answers)
        if not dead:  # a stray failure is no reason to doubt the pairs that were never asked for
            silent = silent[failures.entries_of(*pairing.nodes_of(silent)) >= 0]
        pairs = np.concatenate([silent[: batch // 2], pairs])
    if batch:
        spent_share = min(1.0, len(rows) / (_BATCHES_EXPECTED * batch))
        planned = next_pairs(choice, answers, pairing, batch - len(pairs), spent_share, rng)
        pairs = np.concatenate([planned, pairs])
    if batch and request.noise == 0:
        pairs = exact_records.without_repeats(pairs, pairing, answers, rng)
    seconds = time.perf_counter() - start
    result = outcome._replace(queries=len(rows), seconds=seconds)
    selection = measured_selection(
        problem,
        result,
        rows,
        len(failures) > 0,
        estimated=True,
        unmeasured=name_unmeasured(rows, pairing, measured.names),
        noise_seen=oracle.excess and oracle.excess.overall,
    )
    if outcome.assignment and len(failures) and not batch:
        warn_of_silent_centers(problem, selection, answers)
    return selection, pairs


def _dead_pairs(answers: Answers, failures: Answers, names: Sequence[str]) -> Answers | None:
    if not len(failures):
        return None
    dead = dead_pairs(answers, failures)
    if len(dead):
        ends = zip(dead.first.tolist(), dead.second.tolist(), strict=True)
        pairs = [f"{names[i]!r} and {names[j]!r}" for i, j in ends]
        log.warning(
            "Taken to be far apart, as they failed again and again with no answer: %s: %s.",
            *(counted(len(pairs), "pair"), some_of(pairs, _PAIRS_NAMED)),
        )
    return dead


def _best_choice(
    problem: Problem, answers: Answers, dead: Answers | None, rng: np.random.Generator
) -> tuple[CenterChoice, bool]:
    """Fit the model and choose the centers. Also return whether the time limit cut that short."""
    assert problem.data.measurements
    # For greedy's sequence, the pairs that matter are those that decide the radius.
    is_sequence, seconds = problem.objective.is_sequence, problem.request.time_limit
    new_choice = RadiusChoice if is_sequence else problem.method.algorithm.new_choice
    assert new_choice
    limit = math.inf if seconds is None else max(seconds, 1e-9)
    limit /= 2 if problem.task.has_side_constraints else 1  # their solver needs the rest
    with Stopwatch() as stopwatch:
        choice = new_choice(problem.task, rng, is_late=lambda: stopwatch.seconds >= limit)
        model = DistanceModel(problem.data.measurements.pairing, rng, choice.allows_logs)
        posterior = model.fit(answers, True, lambda: stopwatch.seconds / (_FITTING * limit), dead)
        choice.revise(posterior, is_final=True)
    if is_hurried := model.moves_skipped > 0 or stopwatch.seconds >= limit:
        log.warning("The time limit cut the fit short, so the estimates are rough.")
    return choice, is_hurried
