"""The least radius for a budget of noisy measurements.

After a survey of random pairs, each round updates the beliefs about all distances, revises the
centers, and measures where that choice is most in doubt. The noise need not be stated.
"""

import numpy as np

from kc_cli.algorithms.base import Algorithm, Outcome, Radius, Task, planned_budget
from kc_cli.algorithms.budget.choice import Choice
from kc_cli.algorithms.budget.design import SURVEY_PER_ITEM, SURVEY_SHARE, next_pairs
from kc_cli.algorithms.budget.radius_bound import bound_radius
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.beliefs import Estimator
from kc_cli.oracles.base import NOISY, Oracle
from kc_cli.settings import Settings

_ROUNDS = 12
_BOUND_SHARE = 0.15  # of the budget, but enough for one answer an item, and at most half


class Params(Settings):
    bound: bool = False  # keep some of the budget to bound the radius; needs a stated noise


def _solve(oracle: Oracle, task: Task, params: Params, rng: np.ndarray) -> Outcome:
    n, budget = oracle.n, planned_budget(oracle, task)
    if n == 1 or (task.k == n and task.radius is None):
        return Outcome(task.filled_to(n), [], True, Radius(exact=-oracle.origin / oracle.unit))
    reserve = min(max(int(_BOUND_SHARE * budget), n), budget // 2) if params.bound else 0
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
        served_by = np.take(outcome.centers, outcome.assignment.nearest)
        bound = bound_radius(oracle, answers, served_by, reserve, task.delta)
        if bound is not None and oracle.is_noise_as_stated():
            radius = radius._replace(at_most=bound, estimate=min(bound, radius.estimate or 0.0))
    distances = (np.array(outcome.assignment.distances) - oracle.origin) / oracle.unit
    assignment = outcome.assignment._replace(distances=distances.tolist())
    return outcome._replace(finished=not oracle.is_halted, radius=radius, assignment=assignment)


def _search(
    oracle: Oracle, task: Task, budget: int, rng: np.random.Generator
) -> tuple[Choice | None, Answers]:
    n, end = oracle.n, oracle.queries + budget
    answers, estimator, choice = Answers.none(n), Estimator(n, rng), Choice(task, rng)
    count = max(min(int(SURVEY_SHARE * budget), SURVEY_PER_ITEM * n), min(n, budget))
    for rounds_left in range(min(_ROUNDS, 1 + budget // n), -1, -1):
        spent_share = 1 - (end - oracle.queries) / max(budget, 1)
        pairs = next_pairs(choice if len(answers) else None, answers, count, spent_share, rng)
        values = oracle.origin + oracle.unit * oracle.measure(*pairs.T)
        answers = answers.plus(pairs[:, 0], pairs[:, 1], values)
        left = min(end - oracle.queries, oracle.remaining)
        is_final = left <= 0 or rounds_left == 0
        if len(answers):
            choice.revise(estimator.beliefs(answers, is_final), is_final)
        if is_final:
            break
        count = -(-left // rounds_left)
    return choice if len(answers) else None, answers


ALGORITHM = Algorithm(
    _solve,
    models=NOISY,
    params=Params,
    proved=lambda params: False,
    objective="cover",
    takes=("keep", "radius", "skip"),
)
