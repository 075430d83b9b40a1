"""Selecting among items whose distances a user's function measures."""

import hashlib
import json
import logging
from collections.abc import Sequence
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np
from pydantic import Field

from kc_cli.algorithms import ALGORITHMS
from kc_cli.algorithms.base import QUERIES_PER_ARM, Assignment, Result, Task
from kc_cli.algorithms.clock import time_limit
from kc_cli.errors import InputError, MeasurementError, counted
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.posterior import check_item_count
from kc_cli.estimation.warnings import name_unmeasured, warn_if_negative
from kc_cli.oracles.identity import identity_of
from kc_cli.oracles.journal import open_journal
from kc_cli.oracles.live import LiveOracle, Measure, OnFailure, StatedOracle
from kc_cli.oracles.noise_check import informative_answers
from kc_cli.selection.anytime import run_cover
from kc_cli.selection.from_data import with_greedys_bound
from kc_cli.selection.measured import Measured, Noise
from kc_cli.selection.posing import (
    fitting_algorithm,
    needs_of,
    require_within_radius,
    warn_if_out_of_reach,
)
from kc_cli.selection.problem import Objective, Request
from kc_cli.selection.result import Selection
from kc_cli.settings import Whole

log = logging.getLogger("kc")

_QUERIES_PER_ARM_TO_CERTIFY = 1000  # the default budget, since noise can never settle a tie
_LARGEST_DEFAULT_BUDGET = 10**7  # for cover, which spends all of it
_MOST_AUDITED, _AUDIT_REPEATS = 300, 8  # answers in all, and for one pair


class Measuring(Noise):
    workers: Whole = Field(1, ge=1, le=1024)
    on_failure: OnFailure = "stop"


def select_from_function(
    measure: Measure, measured: Measured, request: Request, how: Measuring, journal: Path | None
) -> Selection:
    (objective, task), pairing, names = measured.pose(request), measured.pairing, measured.names
    name = _algorithm(request, objective, how, needs_of(task, measured.sides))
    if name == "ns_cover":
        check_item_count(pairing.node_count)
    budget = _budget(request, objective, how, len(pairing.items) * task.k)
    is_sampled = how.model in ("gaussian", "bernoulli")  # so that a guarantee rests on its order
    opened = journal and open_journal(journal, _subject(measured), identity_of(measure), is_sampled)
    with opened or nullcontext() as kept:
        if kept and how.noise == 0:
            kept.require_agreement()
        oracle = LiveOracle(
            *(measure, pairing, how.noise, how.bounds, budget, kept),
            *(how.workers, how.on_failure, measured.sites_come_first, names),
        )
        with closing(oracle):
            name, result = _run(name, oracle, task, request)
    if oracle.failed and oracle.failed == oracle.queries:
        raise MeasurementError(f"all {oracle.failed:,} measurements failed: {oracle.last_failure}")
    if oracle.doubtful_falses:
        log.warning(
            "%s of False counted as 0, but later ones were numbers. If False marks a failure, "
            "return None instead, and start a new journal.",
            counted(oracle.doubtful_falses, "answer"),
        )
    if result.radius.exact is not None and len(result.centers) == len(pairing.sites):
        _require_reach_of_all_sites(result, measured, task)
    warn_of_excess_noise(oracle, names, how)
    rows = oracle.log
    warn_if_negative(rows[:, 2])
    if name == "ns_cover" and not result.finished and request.time_limit is not None:
        log.warning("The time limit came first, after %s measurements.", f"{result.queries:,}")
    radius = result.radius._replace(at_most=None) if oracle.excess else result.radius
    result = result._replace(radius=radius)
    if is_sampled and journal:
        result = _as_the_journal_allows(result, name, oracle, journal)
    is_bound_due = name == "ns_cover" and is_sampled and result.finished and not oracle.excess
    if is_bound_due and radius.at_most is None and radius.exact is None:
        log.warning(
            "There is no bound: more items lack an answer to their center than may be left out."
        )
    known = [
        value for value in (radius.exact, radius.estimate, radius.at_most) if value is not None
    ]
    if known:
        warn_if_out_of_reach(task, len(result.centers), known[0])
    elif task.radius is not None and len(result.centers) == task.k < len(pairing.sites):
        log.warning("The cap of %d centers came first; their radius was not measured.", task.k)
    selection = measured.selection(
        with_greedys_bound(result, task),
        task,
        objective,
        algorithm=name,
        query_unit="measurement",
        estimated=how.noise != 0 and not result.certified,
        replayed=oracle.replayed,
        unordered=oracle.unordered,
        failed=oracle.failed,
        unmeasured=name_unmeasured(rows, pairing, names)
        if how.noise != 0 and oracle.queries
        else [],
        noise_seen=oracle.excess and oracle.excess.overall,
    )
    if result.assignment and how.on_failure == "skip" and oracle.failed:
        measured.warn_of_silent_centers(selection, Answers.of(pairing.node_count, *rows.T))
    return selection


def _require_reach_of_all_sites(result: Result, measured: Measured, task: Task) -> None:
    """Data at hand is checked beforehand. Here it shows only once every site is measured."""
    if task.radius is not None and result.assignment:
        too_far = np.flatnonzero(np.array(result.assignment.distances) > task.radius)
        require_within_radius(too_far, measured.sides, task)


def _subject(measured: Measured) -> dict[str, object]:
    """What a journal's answers are about."""
    sites, is_two_sided = measured.sides.sites, not measured.pairing.is_symmetric
    return {
        "items": len(measured.sides.items),
        "sites": len(sites) if is_two_sided else None,
        "sites_are": ("from" if measured.sites_come_first else "to") if is_two_sided else None,
        "names": hashlib.sha256(json.dumps(list(measured.names[:])).encode()).hexdigest()[:16],
    }


def _as_the_journal_allows(result: Result, name: str, oracle: LiveOracle, path: Path) -> Result:
    if not result.certified and result.radius.at_most is None:
        return result
    if oracle.unordered:
        log.warning(
            "%s: %s of its answers are kept in the order that they arrived, which may depend on "
            "their values. They are used, but nothing is guaranteed; for that, name a new journal.",
            *(path, f"{oracle.unordered:,}"),
        )
        return result._replace(certified=False, radius=result.radius._replace(at_most=None))
    if name != "ns_cover" and (cut := len(oracle.log_prices())):
        log.warning(
            "%s: calls for %s were cut off earlier, and made anew. The guarantee assumes that "
            "this did not depend on their answers.",
            *(path, counted(cut, "pair")),
        )
    return result


def _algorithm(request: Request, objective: Objective, how: Measuring, needs: list[str]) -> str:
    needs = needs + ["skip"] * (how.on_failure == "skip")
    if how.noise == 0:
        if "skip" in needs:
            raise InputError("an exact distance cannot be skipped; use --on-failure retry")
        default = "cover" if objective == "cover" else "lazy"
    elif objective == "cover":
        default = "ns_cover"
    elif how.model == "unstated" and request.max_queries is None:
        raise InputError(
            "state the noise (--noise; 0 if exact) or the bounds (--bounds) of a measurement, "
            "or give a budget (--max-queries)"
        )
    else:
        is_plain = not needs and how.workers == 1 and how.on_failure == "stop"
        default = "ns_glr" if is_plain and request.max_queries is None else "ns_spread"
    name = fitting_algorithm(request.algorithm, default, objective, [how.model], needs)
    if how.workers > 1 and name != default and "skip" not in ALGORITHMS[name].takes:
        log.warning("%s asks for one measurement at a time; %s uses the workers.", name, default)
    return name


def _budget(request: Request, objective: Objective, how: Measuring, arms: int) -> int | None:
    if request.max_queries or how.noise == 0:
        return request.max_queries
    if request.k is None:
        raise InputError("under noise, --radius needs a budget: give --max-queries, or -k as a cap")
    if objective == "spread":
        return _QUERIES_PER_ARM_TO_CERTIFY * arms
    if QUERIES_PER_ARM * arms > _LARGEST_DEFAULT_BUDGET:
        raise InputError(
            f"by default this would take {QUERIES_PER_ARM * arms:,} measurements "
            f"({QUERIES_PER_ARM} n k); say how many to make with --max-queries"
        )
    return QUERIES_PER_ARM * arms


def _run(name: str, oracle: LiveOracle, task: Task, request: Request) -> tuple[str, Result]:
    def run(name: str) -> Result:
        algorithm = ALGORITHMS[name]
        stated = {"bound": oracle.model != "unstated"} if name == "ns_cover" else {}
        result = algorithm.run(
            oracle, task, algorithm.params(**stated), np.random.SeedSequence(request.seed)
        )
        if result.certified and oracle.model == "gaussian":
            _audit(oracle, result.centers, request.seed)
            return result._replace(certified=oracle.is_noise_as_stated(), queries=oracle.queries)
        return result

    if name == "cover":
        result = run_cover(oracle, task, request.time_limit, request.seed)
        return name, result if result.radius.exact is None else _assigned(result, oracle)
    if name != "ns_glr" or request.algorithm:
        with time_limit(request.time_limit, oracle.halt):
            return name, run(name)
    # It is the quickest to certify, but guesses if it fails. So some budget is held back.
    reserve = QUERIES_PER_ARM * oracle.n * task.k
    oracle.allow(oracle.remaining - reserve)
    if (result := run(name)).certified:
        return name, result
    oracle.allow(reserve)
    second = run("ns_spread")
    # A second chance to certify would double the risk.
    seconds, finished = result.seconds + second.seconds, result.finished
    return "ns_spread", second._replace(certified=False, finished=finished, seconds=seconds)


def _audit(oracle: LiveOracle, centers: list[int], seed: int) -> None:
    """A result can be certified with hardly a pair measured twice. Then repeat a few, to check."""
    wanted = min(_MOST_AUDITED, oracle.n * (len(centers) - 1) // 2)
    lacking = wanted - informative_answers(oracle.log, oracle.n)
    if lacking > 0 and not oracle.only_replayed_format_1:  # a finished selection stays finished
        rng, count = np.random.default_rng(seed), -(-lacking // (_AUDIT_REPEATS - 2))
        first = rng.choice(centers, count)
        second = (first + rng.integers(1, oracle.n, count)) % oracle.n
        oracle.answer(list(zip(first.tolist(), second.tolist(), strict=True)) * _AUDIT_REPEATS)


def _assigned(result: Result, oracle: LiveOracle) -> Result:
    """Each item's nearest center among those that it was measured against."""
    pairing, centers = oracle.pairing, np.array(result.centers)
    items, sites = pairing.items.tolist(), pairing.sites[centers].tolist()
    pairs = [[(min(v, s), max(v, s)) for v in items] for s in sites]
    distances = np.array([[oracle.known.get(pair, np.inf) for pair in row] for row in pairs])
    distances[centers[:, None] == pairing.own_sites] = -1
    nearest = distances.argmin(axis=0).tolist()
    return result._replace(assignment=Assignment(nearest, distances.min(axis=0).clip(0).tolist()))


def warn_of_excess_noise(oracle: StatedOracle, names: Sequence[str], how: Noise) -> None:
    if not oracle.is_noise_as_stated() and oracle.excess:
        overall, worst, (i, j) = oracle.excess
        log.warning(
            "The answers contradict --noise %g: repeats have a standard deviation of %.3g overall, "
            "and of %.3g between %r and %r. Nothing is certified; state more noise, or --bounds.",
            *(how.noise, overall, worst, names[i], names[j]),
        )
