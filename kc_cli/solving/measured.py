"""What the selections from a function and from a log share."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from kc_cli.algorithms.base import Result
from kc_cli.algorithms.budget.left_out import estimated_service
from kc_cli.algorithms.constrained.allocation import Allocation
from kc_cli.errors import counted
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.warnings import warn_if_cut_off
from kc_cli.oracles.live import StatedOracle
from kc_cli.problem.resolve import Problem
from kc_cli.problem.scorecard import Distribution, distribution
from kc_cli.solving.selection import Selection

log = logging.getLogger("kc")


def measured_selection(
    problem: Problem, result: Result, rows: np.ndarray, has_failures: bool, **fields: Any
) -> Selection:
    """Describe a result that rests on these `rows`, each of two nodes and an answer."""
    data, task = problem.data, problem.task
    if result.assignment and has_failures:
        warn_if_cut_off(result.assignment.distances, data.items.names, fields["unmeasured"])
    # Exact greedy skips the pairs that cannot matter to the radius, so it knows no mean.
    is_exact, objective = result.radius.exact is not None, problem.objective
    knows_all = is_exact and objective.serves_all_in_reach
    is_lazy = is_exact and not knows_all and data.is_symmetric and task.counts_every_item
    if result.assignment and not (is_lazy or objective.is_sequence):
        distances = np.array(result.assignment.distances)
        if knows_all:
            plan = Allocation.to_nearest(result.centers, *result.assignment)
            served = objective.score(plan, task)
        else:
            allowance = 0.0 if objective.serves_all_in_reach else task.outliers
            served = estimated_service(distances, task._replace(outliers=allowance)).service
        fields |= {"outliers": served.outliers.tolist(), "mean_distance": served.mean_distance}
        fields |= {"covered": served.covered, "total_weight": data.total_weight}
    if result.assignment and fields["estimated"]:
        fields["_recorded"] = _recorded(problem, result, rows)
    fields |= {"query_unit": "measurement", "_has_only_upper_bounds": is_lazy}
    return Selection.of(problem, result, **fields)


def _recorded(problem: Problem, result: Result, rows: np.ndarray) -> Distribution | None:
    """Summarize the answers between items and their centers. Each has its item's weight."""
    assert problem.data.measurements and result.assignment
    pairing, weights = problem.data.measurements.pairing, problem.data.weights
    center_of, item_of = np.full((2, pairing.node_count), -1)
    center_of[pairing.items] = pairing.sites[np.take(result.centers, result.assignment.nearest)]
    item_of[pairing.items] = np.arange(len(pairing.items))
    first, second = rows[:, :2].astype(np.int64).T
    nodes = np.where(center_of[first] == second, first, second)
    is_assigned = (center_of[first] == second) | (center_of[second] == first)
    items = item_of[nodes[is_assigned]]
    found = distribution(rows[is_assigned, 2], None if weights is None else weights[items])
    return None if found.mean is None else found


def warn_of_silent_centers(problem: Problem, selection: Selection, answers: Answers) -> None:
    """Where measurements fail, a pair with no answer may be blocked, whatever its estimate."""
    assert problem.data.measurements
    pairing, (nearest, distances, _) = problem.data.measurements.pairing, selection._own_coverage
    centers = np.take(selection._indexes, nearest)
    is_silent = answers.entries_of(pairing.items, pairing.sites[centers]) < 0
    is_silent &= ~np.isnan(distances) & (centers != pairing.own_sites)
    is_silent[selection.outliers] = False
    if len(silent := np.flatnonzero(is_silent)):
        log.warning(
            "Some measurements failed, and %s never got an answer from their center: %s. "
            "Those distances are guesses, and the pairs may be blocked.",
            *(counted(len(silent), "item"), problem.data.items.some(silent)),
        )


def warn_of_excess_noise(oracle: StatedOracle, names: Sequence[str], noise: float | None) -> None:
    if not oracle.is_noise_as_stated() and oracle.excess:
        overall, worst, (i, j) = oracle.excess
        log.warning(
            "The answers contradict --noise %g: repeats have a standard deviation of %.3g overall, "
            "and of %.3g between %r and %r. Nothing is certified; state more noise, or --bounds.",
            *(noise, overall, worst, names[i], names[j]),
        )
