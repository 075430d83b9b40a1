"""Greedy under a budget of noisy measurements: good centers, and a proof if that is affordable.

Each stage is NS-GLR's race, run in batches. It ends when every challenger is beaten, or else takes
its leader once it has spent its share of the budget. What is left over goes to another pass over
the stages, which keeps all samples. docs/proofs.md has the argument.
"""

import math
from typing import NamedTuple

import numpy as np

from kc_cli.algorithms.base import Algorithm, Radius, Result, Task, planned_budget
from kc_cli.algorithms.noisy.center_arms import CenterArms
from kc_cli.algorithms.noisy.race import BatchedRace, LogRisks
from kc_cli.oracles.base import SAMPLED, Oracle
from kc_cli.settings import Settings

_INTERVAL_SHARE = 0.05  # of delta
_TRIED_PER_CENTER = 3  # a center that a later pass replaces keeps its column of arms
_MAX_PASSES = 6
_STAGES_AHEAD = 4  # with a radius to reach, stage p expects p + this many more


class _Pass(NamedTuple):
    centers: list[int]
    intervals: list[tuple[float, float]]
    is_settled: list[bool]  # for each stage that was run
    radius: Radius


def _risks(n: int, task: Task) -> LogRisks:
    arms = max(1, _TRIED_PER_CENTER * task.k * (n - 1))
    stages = np.arange(1.0, task.k)
    comparisons = arms**2 if task.epsilon > 0 else max(1.0, float(stages @ (n - stages - 1)))
    return LogRisks(
        comparison=math.log(comparisons / (1 - _INTERVAL_SHARE)) - math.log(task.delta),
        interval=math.log(2 * arms / _INTERVAL_SHARE) - math.log(task.delta),
    )


def _solve(oracle: Oracle, task: Task, params: Settings, rng: np.ndarray) -> Result:
    end = oracle.queries + planned_budget(oracle, task)
    center_arms, risks = CenterArms(oracle), _risks(oracle.n, task)
    best = _one_pass(center_arms, task, risks, end, None)
    assert best is not None
    for _ in range(_MAX_PASSES):
        if all(best.is_settled) or oracle.queries >= end or not oracle.remaining:
            break
        if len(center_arms) + task.k > _TRIED_PER_CENTER * task.k:
            break
        best = _one_pass(center_arms, task, risks, end, best) or best
    is_settled = all(best.is_settled)
    radius = best.radius if is_settled and center_arms.is_noise_known else Radius()
    return Result(best.centers, best.intervals, is_settled, radius)


def _one_pass(
    center_arms: CenterArms, task: Task, risks: LogRisks, end: int, last: _Pass | None
) -> _Pass | None:
    """Run all stages. Return None if a center changes with too little budget to redo the rest."""
    oracle, centers = center_arms.oracle, [task.start[0]]
    intervals: list[tuple[float, float]] = []
    is_settled: list[bool] = []
    for center in task.start[1:]:
        intervals.append(BatchedRace(center_arms, centers, task.epsilon, risks).interval(center))
        centers.append(center)
    spent_on_a_stage = oracle.queries / len(last.is_settled) if last else 0
    while (p := len(centers)) < task.k:
        stages_left = task.k - p if task.radius is None else min(task.k - p, p + _STAGES_AHEAD)
        follows_last = last is not None and last.centers[:p] == centers
        if last and follows_last:
            stages_left = max(1, last.is_settled[len(is_settled) :].count(False))
        race = BatchedRace(center_arms, centers, task.epsilon, risks)
        until = oracle.queries + (end - oracle.queries) // stages_left
        winner, settled = race.run(until)
        if task.radius is not None:
            is_within, is_sure = race.compare(winner, task.radius, until)
            settled = settled and is_sure
            if is_within:
                bound = race.interval(winner)[1] + task.epsilon
                return _Pass(centers, intervals, [*is_settled, settled], Radius(at_most=bound))
        is_change = last is not None and follows_last and last.centers[p : p + 1] != [winner]
        if is_change and end - oracle.queries < spent_on_a_stage * (task.k - p - 1) / 2:
            return None
        intervals.append(race.interval(winner))
        is_settled.append(settled)
        centers.append(winner)
    return _Pass(centers, intervals, is_settled, Radius())


ALGORITHM = Algorithm(_solve, models=SAMPLED, version=2, takes=("keep", "radius", "skip"))
