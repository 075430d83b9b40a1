"""Choosing the next pairs to measure: to verify good centers, explore others, or at random."""

import numpy as np

from kc_cli.algorithms.budget.choice import CenterChoice, pessimistic, posterior_mean
from kc_cli.algorithms.budget.soft_search import nearest
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.pairing import NO_SITE, Pairing
from kc_cli.estimation.posterior import DRAWS, SELF_DISTANCE

SURVEY_SHARE = 0.3  # the fraction of the budget for the initial survey of random pairs
SURVEY_PER_ITEM = 40  # or this many answers per item, if that is less
_SURVEY_DONE = 0.75  # a survey counts as finished once this fraction of it is done
_REPEAT_SHARE = 0.08  # the fraction of a survey that repeats pairs, to tell noise from misfit
_RANDOM_SHARE = 0.08  # the fraction of each round that goes to random pairs
_EXPLORE_SHARE = 0.46
_INCUMBENT_SHARE = 0.35  # the incumbent's part of the verification; challengers split the rest
_CENTER_WEIGHT = 0.05  # exploration weight of an item that is a center, as it may only seem remote
_MIN_GAP = 0.05  # as a fraction of `CenterChoice.resolution`
_MAX_Z_SCORE = 5.0  # an item this many standard errors from the radius is not measured again
_MAX_GAIN = 3.0  # a round adds at most this multiple of a pair's current precision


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
    radius = choice.radius_of_means(choice.centers)
    verifying = count * (1 - _RANDOM_SHARE - _EXPLORE_SHARE)
    plans = [choice.centers, *map(choice.challenger, range(DRAWS))]
    shares = [_INCUMBENT_SHARE, *[(1 - _INCUMBENT_SHARE) / DRAWS] * DRAWS]
    pairs = [
        _verify(choice, centers, radius, verifying * share)
        for centers, share in zip(plans, shares, strict=True)
    ]
    exploring = (count - sum(map(len, pairs))) * _EXPLORE_SHARE / (_EXPLORE_SHARE + _RANDOM_SHARE)
    pairs.append(_explore(choice, plans, radius, int(exploring), rng))
    chosen = np.concatenate(pairs)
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


def _verify(choice: CenterChoice, centers: list[int], radius: float, count: float) -> np.ndarray:
    """Pair items with their centers, to put all equally many standard errors from the radius."""
    slots, mean, std, noise = choice.assigned(centers, posterior_mean)
    highest = max(radius, choice.demand.radius(mean))  # beyond it, an item is left out
    gaps = np.abs(mean - mean.clip(radius, highest)) + _MIN_GAP * choice.resolution
    matters = (mean > SELF_DISTANCE / 2) & (choice.demand.units > 0)
    prior_count = noise / std**2 * matters  # the posterior's precision, counted in answers

    def needed(z: float) -> np.ndarray:
        return np.ceil((noise * (z / gaps) ** 2 - prior_count).clip(0, _MAX_GAIN * prior_count))

    low, high = 0.0, _MAX_Z_SCORE
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (low, middle) if needed(middle).sum() > count else (middle, high)
    items = np.repeat(np.arange(len(slots)), needed(low).astype(np.int64))
    return np.column_stack([items, np.take(centers, slots[items])])


def _explore(
    choice: CenterChoice,
    plans: list[list[int]],
    radius: float,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Pair witnesses near the radius with the sites that might cover them but are uncertain."""
    own_sites = choice.posterior.pairing.own_sites
    at_centers = np.flatnonzero(np.isin(own_sites, np.concatenate(plans)))
    witnesses = np.union1d(choice.witnesses, at_centers).astype(np.int64)
    weights = np.zeros(len(witnesses))
    least = _MIN_GAP * choice.resolution
    for centers in plans:
        distances = nearest(choice.posterior, centers, pessimistic)
        gaps = np.abs(distances[witnesses] - choice.demand.radius(distances))
        weights += np.exp(-gaps / (choice.radius_std + least))
        weights += _CENTER_WEIGHT * np.isin(own_sites[witnesses], centers)
    pairs = [np.empty((0, 2), np.int64)]
    if not len(witnesses):  # there was nothing to choose
        return pairs[0]
    shares = np.bincount(_systematic_sample(weights + 1e-30, count, rng), minlength=len(witnesses))
    items, shares = witnesses[shares > 0], shares[shares > 0]
    rows = choice.posterior.rows(items.tolist())
    prob_within = 1 / (1 + np.exp(((rows.mean - radius) / (rows.std + least)).clip(-30, 30)))
    shift = rows.std**2 / np.sqrt(rows.std**2 + rows.noise)  # how far an answer moves the mean
    scores = prob_within * shift * (rows.mean > SELF_DISTANCE / 2) + 1e-30
    for item, share, score in zip(items, shares, scores, strict=True):
        pairs.append(np.column_stack([np.full(share, item), _systematic_sample(score, share, rng)]))
    return np.concatenate(pairs)


def _systematic_sample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` indexes in proportion to their weights, with as few repeats as possible."""
    ends = np.cumsum(weights, dtype=float)
    marks = (np.arange(count) + rng.random()) / max(count, 1) * ends[-1]
    return np.searchsorted(ends, marks).clip(max=len(ends) - 1)
