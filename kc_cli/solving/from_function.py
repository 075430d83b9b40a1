"""Selecting among items whose distances a user's function measures."""

import hashlib
import json
import logging
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import QUERIES_PER_ARM, Algorithm, Assignment, Result
from kc_cli.algorithms.clock import time_limit
from kc_cli.errors import MeasurementError, counted
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.warnings import name_unmeasured, warn_if_negative
from kc_cli.oracles.calls import Measure
from kc_cli.oracles.identity import identity_of
from kc_cli.oracles.journal import open_journal
from kc_cli.oracles.live import LiveOracle
from kc_cli.oracles.noise_check import informative_answers
from kc_cli.problem.data import Measurements, ProblemData
from kc_cli.problem.measurements import noise_model
from kc_cli.problem.resolve import Problem
from kc_cli.problem.task import require_within_radius
from kc_cli.solving.anytime import run_anytime
from kc_cli.solving.measured import measured_selection, warn_of_excess_noise, warn_of_silent_centers
from kc_cli.solving.selection import Selection, warn_if_out_of_reach

log = logging.getLogger("kc")

_MOST_AUDITED, _AUDIT_REPEATS = 300, 8  # answers in all, and for one pair


def select_from_function(problem: Problem, measure: Measure, journal: Path | None) -> Selection:
    request, measurements = problem.request, problem.data.measurements
    assert measurements
    pairing, names = measurements.pairing, measurements.names
    has_guarantee = noise_model(request) in ("gaussian", "bernoulli")  # which rests on the order
    subject = _subject(problem.data, measurements)
    opened = journal and open_journal(journal, subject, identity_of(measure), has_guarantee)
    with opened or nullcontext() as kept:
        if kept and request.noise == 0:
            kept.require_agreement()
        oracle = LiveOracle(
            *(measure, pairing, request.noise, request.bounds, problem.method.budget, kept),
            *(request.workers, request.on_failure, measurements.sites_come_first, names),
        )
        with closing(oracle):
            name, result = _run(problem, oracle)
    _check_failures(oracle)
    if result.radius.exact is not None and len(result.centers) == len(pairing.sites):
        _require_reach_of_all_sites(problem, result)
    warn_of_excess_noise(oracle, names, request.noise)
    rows, algorithm = oracle.log, ALGORITHMS[name]
    warn_if_negative(rows[:, 2])
    if algorithm.fits_model:
        _warn_of_shortfalls(problem, result, has_guarantee and not oracle.excess)
    if oracle.excess:
        result = result._replace(radius=result.radius._replace(at_most=None))
    if has_guarantee and journal:
        result = _as_the_journal_allows(result, algorithm, oracle, journal)
    _warn_if_radius_is_missed(problem, result)
    is_noisy = request.noise != 0
    selection = measured_selection(
        problem,
        result,
        oracle.failed > 0,
        algorithm=name,
        estimated=is_noisy and not result.certified,
        replayed=oracle.replayed,
        unordered=oracle.unordered,
        failed=oracle.failed,
        unmeasured=name_unmeasured(rows, pairing, names) if is_noisy and oracle.queries else [],
        noise_seen=oracle.excess and oracle.excess.overall,
    )
    if result.assignment and oracle.may_lose_answers and oracle.failed:
        warn_of_silent_centers(problem, selection, Answers.of(pairing.node_count, *rows.T))
    return selection


def _check_failures(oracle: LiveOracle) -> None:
    if oracle.failed and oracle.failed == oracle.queries:
        raise MeasurementError(f"all {oracle.failed:,} measurements failed: {oracle.last_failure}")
    if oracle.doubtful_falses:
        log.warning(
            "%s of False counted as 0, but later ones were numbers. If False marks a failure, "
            "return None instead, and start a new journal.",
            counted(oracle.doubtful_falses, "answer"),
        )


def _warn_of_shortfalls(problem: Problem, result: Result, is_bound_due: bool) -> None:
    if not result.finished and problem.request.time_limit is not None:
        log.warning("The time limit came first, after %s measurements.", f"{result.queries:,}")
    has_bound = result.radius.at_most is not None or result.radius.exact is not None
    if is_bound_due and result.finished and not has_bound:
        log.warning(
            "There is no bound: more items lack an answer to their center than may be left out."
        )


def _warn_if_radius_is_missed(problem: Problem, result: Result) -> None:
    task, count = problem.task, len(result.centers)
    if known := [value for value in result.radius if value is not None]:
        warn_if_out_of_reach(task, count, known[0])
    elif task.radius is not None and count == task.k < len(problem.data.sites):
        log.warning("The cap of %d centers came first; their radius was not measured.", task.k)


def _require_reach_of_all_sites(problem: Problem, result: Result) -> None:
    """Refuse a radius that no site keeps. That shows only once every site is measured."""
    if problem.task.radius is not None and result.assignment:
        too_far = np.flatnonzero(np.array(result.assignment.distances) > problem.task.radius)
        require_within_radius(too_far, problem.data, problem.task)


def _subject(data: ProblemData, measurements: Measurements) -> dict[str, object]:
    """What a journal's answers are about."""
    is_two_sided = not measurements.pairing.is_symmetric
    side = "from" if measurements.sites_come_first else "to"
    return {
        "items": len(data.items),
        "sites": len(data.sites) if is_two_sided else None,
        "sites_are": side if is_two_sided else None,
        "names": hashlib.sha256(json.dumps(list(measurements.names)).encode()).hexdigest()[:16],
    }


def _as_the_journal_allows(
    result: Result, algorithm: Algorithm, oracle: LiveOracle, path: Path
) -> Result:
    """Withdraw or qualify a guarantee that the journal's history does not support."""
    if not result.certified and result.radius.at_most is None:
        return result
    if oracle.unordered:
        log.warning(
            "%s: %s of its answers are kept in the order that they arrived, which may depend on "
            "their values. They are used, but nothing is guaranteed; for that, name a new journal.",
            *(path, f"{oracle.unordered:,}"),
        )
        return result._replace(certified=False, radius=result.radius._replace(at_most=None))
    if not algorithm.fits_model and (cut := len(oracle.log_penalties())):
        log.warning(
            "%s: calls for %s were cut off earlier, and made anew. The guarantee assumes that "
            "this did not depend on their answers.",
            *(path, counted(cut, "pair")),
        )
    return result


def _run(problem: Problem, oracle: LiveOracle) -> tuple[str, Result]:
    """Return the name of the algorithm that had the last word, and its result."""
    (name, _, fallback), request, task = problem.method, problem.request, problem.task

    def run(algorithm: Algorithm) -> Result:
        may_bound = "bound" in algorithm.params.model_fields and oracle.model != "unstated"
        params = algorithm.params(**{"bound": True} if may_bound else {})
        result = algorithm.run(oracle, task, params, np.random.SeedSequence(request.seed))
        if result.certified and oracle.model == "gaussian":
            _audit(oracle, result.centers, request.seed)
            return result._replace(certified=oracle.is_noise_as_stated(), queries=oracle.queries)
        return result

    if ALGORITHMS[name].is_exact_solver:
        result = run_anytime(problem, oracle)
        return name, result if result.radius.exact is None else _assigned(result, oracle)
    if fallback is None:
        with time_limit(request.time_limit, oracle.halt):
            return name, run(ALGORITHMS[name])
    # The first is the quickest to certify, but guesses if it fails. So some budget is held back.
    reserve = QUERIES_PER_ARM * oracle.n * task.k
    oracle.allow(oracle.remaining - reserve)
    if (result := run(ALGORITHMS[name])).certified:
        return name, result
    oracle.allow(reserve)
    second = run(ALGORITHMS[fallback])
    # A second chance to certify would double the risk.
    seconds, finished = result.seconds + second.seconds, result.finished
    return fallback, second._replace(certified=False, finished=finished, seconds=seconds)


def _audit(oracle: LiveOracle, centers: list[int], seed: int) -> None:
    """Repeat a few pairs to check the stated noise, if the run has hardly repeated any."""
    wanted = min(_MOST_AUDITED, oracle.n * (len(centers) - 1) // 2)
    lacking = wanted - informative_answers(oracle.log, oracle.n)
    if lacking > 0 and not oracle.only_replayed_format_1:  # a finished selection stays finished
        rng, count = np.random.default_rng(seed), -(-lacking // (_AUDIT_REPEATS - 2))
        first = rng.choice(centers, count)
        second = (first + rng.integers(1, oracle.n, count)) % oracle.n
        oracle.answer(list(zip(first.tolist(), second.tolist(), strict=True)) * _AUDIT_REPEATS)


def _assigned(result: Result, oracle: LiveOracle) -> Result:
    """Assign each item to the nearest of the centers that it was measured against."""
    pairing, centers = oracle.pairing, np.array(result.centers)
    items, sites = pairing.items.tolist(), pairing.sites[centers].tolist()
    pairs = [[(min(v, s), max(v, s)) for v in items] for s in sites]
    distances = np.array([[oracle.known.get(pair, np.inf) for pair in row] for row in pairs])
    distances[centers[:, None] == pairing.own_sites] = -1
    nearest = distances.argmin(axis=0).tolist()
    return result._replace(assignment=Assignment(nearest, distances.min(axis=0).clip(0).tolist()))
