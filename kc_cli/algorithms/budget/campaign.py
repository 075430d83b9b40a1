"""Spending a budget of noisy measurements on one objective.

After a survey of random pairs, each round updates the posterior of all distances, revises the
centers, and measures where that choice is least certain. The noise need not be stated.
"""

from functools import partial
from typing import Any

import numpy as np

from kc_cli.algorithms.base import Algorithm, Radius, Result, Task, planned_budget
from kc_cli.algorithms.budget.choice import CenterChoice
from kc_cli.algorithms.budget.design import (
    SURVEY_PER_ITEM,
    SURVEY_SHARE,
    next_pairs,
    unconfirmed_pairs,
)
from kc_cli.algorithms.budget.radius_bound import BOUND_SHARE, RadiusBound
from kc_cli.estimation.answers import Answers, dead_pairs
from kc_cli.estimation.posterior import DistanceModel, Posterior
from kc_cli.oracles.base import SAMPLED, Oracle
from kc_cli.settings import Settings

_ROUNDS = 12
_CONFIRMING_PER_ITEM = 3  # measurements that are held back where answers may be lost


class Params(Settings):
    bound: bool = False  # keep some of the budget to bound the radius; needs a stated noise


def algorithm(new_choice: type[CenterChoice], **traits: Any) -> Algorithm:
    """Make the algorithm that spends its budget on this kind of choice."""
    return Algorithm(
        partial(_solve, new_choice),
        models=SAMPLED,
        proved=lambda params: False,
        new_choice=new_choice,
        takes=("keep", "radius", "sites", "weights", "outliers", "skip"),
        **traits,
    )


def _solve(
    new_choice: type[CenterChoice], oracle: Oracle, task: Task, params: Settings, rng: np.ndarray
) -> Result:
    wants_bound = isinstance(params, Params) and params.bound
    n, pairing, budget = oracle.n, oracle.pairing, planned_budget(oracle, task)
    if not pairing.pair_count or (pairing.is_symmetric and task.k == n and task.radius is None):
        return Result(task.filled_to(task.k), [], True, Radius(exact=-oracle.origin / oracle.unit))
    # The bound gets enough for one answer per item, but at most half the budget.
    reserve = min(max(int(BOUND_SHARE * budget), n), budget // 2) if wants_bound else 0
    # The model works in the user's units, in which 0 means the same item.
    limit = None if task.radius is None else oracle.origin + task.radius * oracle.unit
    generator = np.random.default_rng(rng)
    # Both draw from the generator, so stored rows depend on this order.
    model = DistanceModel(pairing, generator, new_choice.allows_logs)
    choice = new_choice(task._replace(radius=limit), generator)
    answers = _search(oracle, model, choice, budget - reserve, generator)
    if not len(answers):
        return Result(task.filled_to(task.k), [], False)
    result = choice.result()
    assert result.assignment and result.radius.estimate is not None
    radius = result.radius._replace(estimate=(result.radius.estimate - oracle.origin) / oracle.unit)
    if wants_bound and not oracle.is_halted and oracle.is_noise_as_stated():
        bound = RadiusBound(oracle, answers, result, task)
        bound.spend(reserve)
        if bound.value is not None and oracle.is_noise_as_stated():
            radius = Radius(estimate=min(bound.value, radius.estimate or 0.0), at_most=bound.value)
    distances = (np.array(result.assignment.distances) - oracle.origin) / oracle.unit
    assignment = result.assignment._replace(distances=distances.tolist())
    return result._replace(finished=not oracle.is_halted, radius=radius, assignment=assignment)


class _Campaign:
    """The measurements of one search, within its budget, and the model that is fitted to them."""

    def __init__(self, oracle: Oracle, budget: int, model: DistanceModel) -> None:
        self._oracle, self._end = oracle, oracle.queries + budget
        self._model = model
        self.answers = self.failures = self.dead = Answers.none(oracle.pairing.node_count)

    @property
    def remaining(self) -> int:
        return max(0, min(self._end - self._oracle.queries, self._oracle.remaining))

    def measure(self, pairs: np.ndarray) -> None:
        oracle, pairing, pairs = self._oracle, self._oracle.pairing, pairs[: self.remaining]
        values = oracle.origin + oracle.unit * oracle.sample(*pairs.T)
        self.answers = self.answers.plus(*pairing.nodes_of(pairs), values)
        if len(lost := pairs[np.isnan(values)]) and not oracle.is_halted:
            self.failures = self.failures.plus(*pairing.nodes_of(lost), np.zeros(len(lost)))
        if len(self.failures):
            self.dead = dead_pairs(self.answers, self.failures)

    def are_undecided(self, pairs: np.ndarray) -> np.ndarray:
        """Whether each pair has neither answered nor failed often enough to count as blocked."""
        ends = self._oracle.pairing.nodes_of(pairs)
        return (self.answers.entries_of(*ends) < 0) & (self.dead.entries_of(*ends) < 0)

    def fit(self, is_final: bool) -> Posterior:
        return self._model.fit(self.answers, is_final, dead=self.dead)


def _search(
    oracle: Oracle,
    model: DistanceModel,
    choice: CenterChoice,
    budget: int,
    rng: np.random.Generator,
) -> Answers:
    n, pairing = oracle.n, oracle.pairing
    campaign = _Campaign(oracle, budget, model)
    reserve = min(_CONFIRMING_PER_ITEM * n, budget // 3) if oracle.may_lose_answers else 0
    budget -= reserve
    count = max(min(int(SURVEY_SHARE * budget), SURVEY_PER_ITEM * n), min(n, budget))
    for rounds_left in range(min(_ROUNDS, 1 + budget // n), -1, -1):
        spent_share = 1 - (campaign.remaining - reserve) / max(budget, 1)
        answers = campaign.answers
        pairs = next_pairs(
            choice if len(answers) else None, answers, pairing, count, spent_share, rng
        )
        if len(answers) and len(campaign.failures):
            pairs = np.concatenate([unconfirmed_pairs(choice, answers)[: count // 2], pairs])
        campaign.measure(pairs[:count])
        remaining = campaign.remaining - reserve
        is_final = remaining <= 0 or rounds_left == 0
        if len(campaign.answers):
            choice.revise(campaign.fit(is_final), is_final)
        if is_final:
            break
        count = -(-remaining // rounds_left)
    if len(campaign.answers) and oracle.may_lose_answers:
        _confirm(campaign, choice, n)
    return campaign.answers


def _confirm(campaign: _Campaign, choice: CenterChoice, n: int) -> None:
    """Measure each item against its center, since the model cannot foresee a blocked pair."""
    while campaign.remaining and len(pairs := unconfirmed_pairs(choice, campaign.answers)):
        dead = len(campaign.dead)
        while campaign.remaining and len(pairs):
            campaign.measure(pairs)
            pairs = pairs[campaign.are_undecided(pairs)]
        posterior = campaign.fit(is_final=True)
        can_confirm_others = campaign.remaining >= 2 * n
        if len(campaign.dead) > dead and can_confirm_others:
            choice.revise(posterior, is_final=True)
        else:
            choice.reassign(posterior)
