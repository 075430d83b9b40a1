"""Which pairs to measure next: to verify good centers, to scout for better ones, and to survey."""

import numpy as np

from kc_cli.algorithms.budget.choice import Choice, cautious
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.beliefs import DRAWS, OWN

SURVEY_SHARE, SURVEY_PER_ITEM = 0.3, 40  # the first look, as the lesser of the two
_NEARLY = 0.75  # a survey this far along is not worth another whole batch
_REPEATED = 0.08  # of a survey's pairs, which shows the noise apart from the misfit
_RANDOM, _SCOUTING = 0.07, 0.42  # of a round, halfway through the budget
_FADE = 0.4  # both are greater by this share at the start, and less at the end
_INCUMBENT = 0.35  # of the verifying; the rest is for the challengers
_LEAST_GAP = 0.05  # of the resolution
_MOST_ERRORS = 5.0  # an item so far inside the radius is left alone
_MOST_GAIN = 3.0  # in a pair's precision, in one round
_LEANING = 0.2  # standard errors added to the radius and to the distances
_WITNESS_SOFTNESS, _CENTER_WEIGHT, _REACH = 2.5, 0.05, 1.4


def next_pairs(
    choice: Choice | None,
    answers: Answers,
    count: int,
    spent_share: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """(count, 2) pairs of different items. `spent_share` is how much of the budget is gone."""
    surveyed = max(spent_share / SURVEY_SHARE, answers.counts.sum() / (SURVEY_PER_ITEM * answers.n))
    if choice is None or surveyed < _NEARLY:
        return survey(answers, count, rng, _REPEATED)
    fade = 1 + _FADE * (1 - 2 * spent_share)
    served = choice.served(choice.centers, cautious)
    radius = float(np.sort(served.mean + _LEANING * served.error)[-2])
    verifying, incumbent = count * (1 - fade * (_RANDOM + _SCOUTING)), _INCUMBENT / fade
    rivals = [choice.challenger(draw) for draw in range(DRAWS)]
    pairs = [_verify(choice, choice.centers, radius, verifying * incumbent)]
    pairs += [_verify(choice, each, radius, verifying * (1 - incumbent) / DRAWS) for each in rivals]
    scouting = (count - sum(map(len, pairs))) * _SCOUTING / (_SCOUTING + _RANDOM)
    pairs.append(_scout(choice, [choice.centers, *rivals], radius, int(scouting), rng))
    chosen = np.concatenate(pairs)
    chosen = chosen[chosen[:, 0] != chosen[:, 1]]
    return np.concatenate([chosen, survey(answers, count - len(chosen), rng)])


def survey(
    answers: Answers, count: int, rng: np.random.Generator, repeated: float = 0.0
) -> np.ndarray:
    """Every item in turn against a random other, those with no measurement first."""
    n, fresh = answers.n, count - int(np.ceil(count * repeated)) * (count > 1)
    order = rng.permutation(n)
    first = np.resize(order[np.argsort(answers.is_measured[order], kind="stable")], fresh)
    pairs = np.column_stack([first, (first + rng.integers(1, n, fresh)) % n])
    return np.resize(pairs, (count, 2))


def _verify(choice: Choice, centers: list[int], radius: float, count: float) -> np.ndarray:
    """Items against their center, until each is as many standard errors inside the radius."""
    slots, mean, error, noise = choice.served(centers, lambda c: c.mean + _LEANING * c.error)
    gaps = (radius - mean).clip(min=0) + _LEAST_GAP * choice.resolution
    had = noise / error**2 * (mean > OWN / 2)  # the belief's worth in answers

    def needed(errors: float) -> np.ndarray:
        return np.ceil((noise * (errors / gaps) ** 2 - had).clip(0, _MOST_GAIN * had))

    low, high = 0.0, _MOST_ERRORS
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (low, middle) if needed(middle).sum() > count else (middle, high)
    items = np.repeat(np.arange(len(slots)), needed(low).astype(np.int64))
    return np.column_stack([items, np.take(centers, slots[items])])


def _scout(
    choice: Choice, choices: list[list[int]], radius: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Badly covered witnesses against the items that might serve them, where that is in doubt."""
    witnesses, weights = np.array(choice.witnesses), np.zeros(len(choice.witnesses))
    for centers in choices:
        distances = choice.distances(centers, cautious)
        softness = _WITNESS_SOFTNESS * choice.softness
        weights += np.exp((distances[witnesses] - distances.max()) / softness)
        weights += _CENTER_WEIGHT * np.isin(witnesses, centers)
    pairs = [np.empty((0, 2), np.int64)]
    shares = np.bincount(_evenly(weights + 1e-30, count, rng), minlength=len(witnesses))
    for item, share in zip(witnesses[shares > 0], shares[shares > 0], strict=True):
        mean, error, noise, _ = choice.beliefs.column(item)
        outside = (mean - radius) / (_REACH * error + 0.1 * choice.resolution)
        chance = 1 / (1 + np.exp((1.7 * outside).clip(-30, 30)))
        news = error**2 / np.sqrt(error**2 + noise)  # how far one answer would move the estimate
        others = _evenly(chance * news * (mean > OWN / 2) + 1e-30, share, rng)
        pairs.append(np.column_stack([np.full(share, item), others]))
    return np.concatenate(pairs)


def _evenly(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indexes in proportion to their weights, with no more repeats than that takes."""
    ends = np.cumsum(weights, dtype=float)
    marks = (np.arange(count) + rng.random()) / max(count, 1) * ends[-1]
    return np.searchsorted(ends, marks).clip(max=len(ends) - 1)
