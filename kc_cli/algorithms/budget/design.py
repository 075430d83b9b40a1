"""Choosing the next pairs to measure: a survey at first, and then those that inform the choice."""

import numpy as np

from kc_cli.algorithms.budget.choice import CenterChoice, pessimistic
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.pairing import NO_SITE, Pairing

SURVEY_SHARE = 0.3  # the fraction of the budget for the initial survey of random pairs
SURVEY_PER_ITEM = 40  # or this many answers per item, if that is less
_SURVEY_DONE = 0.75  # a survey counts as finished once this fraction of it is done
_REPEAT_SHARE = 0.08  # the fraction of a survey that repeats pairs, to tell noise from misfit
RANDOM_SHARE = 0.08  # the fraction of each round that goes to random pairs


def next_pairs(
    choice: CenterChoice | None,
    answers: Answers,
    pairing: Pairing,
    count: int,
    spent_share: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return `count` rows of an item and a site. `spent_share` is the budget's fraction used."""
    surveyed = max(spent_share / SURVEY_SHARE, answers.counts.sum() / (SURVEY_PER_ITEM * answers.n))
    if choice is None or surveyed < _SURVEY_DONE:
        return survey(answers, pairing, count, rng, _REPEAT_SHARE)
    chosen = choice.informative_pairs(count, rng)
    chosen = chosen[pairing.own_sites[chosen[:, 0]] != chosen[:, 1]]
    return np.concatenate([chosen, survey(answers, pairing, count - len(chosen), rng)])


def survey(
    answers: Answers, pairing: Pairing, count: int, rng: np.random.Generator, repeated: float = 0.0
) -> np.ndarray:
    """Pair the items in turn with random sites, starting with items that have no answer yet."""
    site_count, fresh = len(pairing.sites), count - int(np.ceil(count * repeated)) * (count > 1)
    order = rng.permutation(np.flatnonzero((pairing.own_sites == NO_SITE) | (site_count > 1)))
    order = order[np.argsort(answers.is_measured[pairing.items[order]], kind="stable")]
    items = np.resize(order, fresh)
    sites = rng.permutation(np.resize(rng.permutation(site_count), fresh))
    is_own = sites == pairing.own_sites[items]
    sites[is_own] += rng.integers(1, max(site_count, 2), np.count_nonzero(is_own))
    return np.resize(np.column_stack([items, sites % site_count]), (count, 2))


def unconfirmed_pairs(choice: CenterChoice, answers: Answers) -> np.ndarray:
    """Return the pairs of an item and its center that have no answer yet and are not dead."""
    posterior, pairing = choice.posterior, choice.posterior.pairing
    slots, mean, _, _ = choice.assigned(choice.centers, pessimistic)
    sites = np.take(choice.centers, slots)
    is_open = answers.entries_of(pairing.items, pairing.sites[sites]) < 0
    items = np.flatnonzero(is_open & (sites != pairing.own_sites) & ~posterior.are_dead(sites))
    # First those with no answer at all, and then the farthest.
    items = items[np.lexsort([-mean[items], posterior.is_measured[items]])]
    return np.column_stack([items, sites[items]])


def systematic_sample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` indexes in proportion to their weights, with as few repeats as possible."""
    ends = np.cumsum(weights, dtype=float)
    marks = (np.arange(count) + rng.random()) / max(count, 1) * ends[-1]
    return np.searchsorted(ends, marks).clip(max=len(ends) - 1)
