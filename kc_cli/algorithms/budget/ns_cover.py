"""The least radius for a budget of noisy measurements.

After a survey of random pairs, each round updates the beliefs about all distances, revises the
centers, and measures where that choice is most in doubt. The noise need not be stated.
"""

import numpy as np

from kc_cli.algorithms.base import Algorithm, Outcome, Radius, Task, planned_budget
from kc_cli.algorithms.budget.choice import Choice
from kc_cli.algorithms.budget.design import SURVEY_PER_ITEM, SURVEY_SHARE, next_pairs
from kc_cli.algorithms.budget.radius_bound import BOUND_SHARE, RadiusBound
from kc_cli.estimation.answers import Answers, dead_pairs
from kc_cli.estimation.beliefs import Estimator
from kc_cli.oracles.base import SAMPLED, Oracle
from kc_cli.settings import Settings

_ROUNDS = 12


class Params(Settings):
    bound: bool = False  # keep some of the budget to bound the radius; needs a stated noise


def _solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Outcome:
    n, pairing, budget = oracle.n, oracle.pairing, planned_budget(oracle, task)
    if not pairing.pair_count or (pairing.is_symmetric and task.k == n and task.radius is None):
        return Outcome(task.filled_to(task.k), [], True, Radius(exact=-oracle.origin / oracle.unit))
    # For the bound: enough for one answer an item, but at most half.
    reserve = min(max(int(BOUND_SHARE * budget), n), budget // 2) if params.bound else 0
    # The model works in the user's units, in which 0 means the same item.
    goal = None if task.radius is None else oracle.origin + task.radius * oracle.unit
    generator = np.random.default_rng(rng)
    choice, answers = _search(oracle, task._replace(radius=goal), budget - reserve, generator)
    if choice is None:
        return Outcome(task.filled_to(task.k), [], False)
    outcome = choice.outcome()
    assert outcome.assignment and outcome.radius.estimate is not None
    radius = outcome.radius._replace(
        estimate=(outcome.radius.estimate - oracle.origin) / oracle.unit
    )
    if params.bound and not oracle.is_halted and oracle.is_noise_as_stated():
        bound = RadiusBound(oracle, answers, outcome, task)
        bound.spend(reserve)
        if bound.value is not None and oracle.is_noise_as_stated():
            radius = Radius(estimate=min(bound.value, radius.estimate or 0.0), at_most=bound.value)
    distances = (np.array(outcome.assignment.distances) - oracle.origin) / oracle.unit
    assignment = outcome.assignment._replace(distances=distances.tolist())
    return outcome._replace(finished=not oracle.is_halted, radius=radius, assignment=assignment)


def _search(
    oracle: Oracle, task: Task, budget: int, rng: np.random.Generator
) -> tuple[Choice | None, Answers]:
    n, pairing, end = oracle.n, oracle.pairing, oracle.queries + budget
    answers, estimator, choice = (
        Answers.none(pairing.node_count),
        Estimator(pairing, rng),
        Choice(task, rng),
    )
    failures = answers
    count = max(min(int(SURVEY_SHARE * budget), SURVEY_PER_ITEM * n), min(n, budget))
    for rounds_left in range(min(_ROUNDS, 1 + budget // n), -1, -1):
        spent_share = 1 - (end - oracle.queries) / max(budget, 1)
        pairs = next_pairs(
            choice if len(answers) else None, answers, pairing, count, spent_share, rng
        )
        values = oracle.origin + oracle.unit * oracle.sample(*pairs.T)
        answers = answers.plus(*pairing.nodes_of(pairs), values)
        lost = pairs[np.isnan(values)] if not oracle.is_halted else pairs[:0]
        failures = failures.plus(*pairing.nodes_of(lost), np.zeros(len(lost)))
        left = min(end - oracle.queries, oracle.remaining)
        is_final = left <= 0 or rounds_left == 0
        if len(answers):
            dead = dead_pairs(answers, failures) if len(failures) else None
            choice.revise(estimator.beliefs(answers, is_final, dead=dead), is_final)
        if is_final:
            break
        count = -(-left // rounds_left)
    return choice if len(answers) else None, answers


ALGORITHM = Algorithm(
    _solve,
    models=SAMPLED,
    params=Params,
    proved=lambda params: False,
    objective="cover",
    version=2,
    takes=("keep", "radius", "sites", "weights", "outliers", "skip"),
)
