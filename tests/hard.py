"""Instances built to fool a sampler, and how often they do."""

import numpy as np

from tests import plain
from tests.support import all_distances, instance_of, make_oracle, solve

M = 1024


def near_ties():
    """Six points whose distances from the first differ by one coordinate in a thousand."""
    rng = np.random.default_rng(0)
    ones = [0, 300, 303, 301, 305, 304, 302]
    return np.array([rng.permutation(M) < count for count in ones], np.uint8)


def hidden_difference():
    """The farthest point looks like the nearest, but for a few coordinates."""
    points = np.zeros((6, M))
    points[1:] = np.array([0.100, 0.102, 0.0, 0.101, 0.099])[:, None]
    points[3, np.random.default_rng(0).choice(M, 11, replace=False)] = 1.0
    return points


def misleading_patches():
    """Images that are smooth, so that forecasts are trusted, but for a few bright pixels."""
    rng = np.random.default_rng(0)
    images = np.zeros((6, 32, 32))
    for image, spikes in zip(images[1:], (4, 7, 5, 8, 6), strict=True):
        image[:16] = 0.5
        image[16:].flat[rng.choice(M // 2, spikes, replace=False)] = 1.0
    return images


def duplicates():
    return near_ties()[[0, 1, 4, 5, 4, 5, 0]]


def close_race():
    """Distances near 1/2, where a coin is at its noisiest, with a winner ahead by 0.02."""
    matrix = np.full((8, 8), 0.45)
    matrix[0, 1:] = 0.5
    matrix[0, 5], matrix[5, 6] = 0.52, 0.47
    matrix[1:5, 5] = 0.45
    matrix = np.triu(matrix, 1)
    return matrix + matrix.T


def tied_race():
    """Two copies of the winner, which no number of noisy samples tells apart."""
    order = [0, 1, 5, 2, 5, 6]
    return close_race()[np.ix_(order, order)]


POINTS = (near_ties, hidden_difference, misleading_patches, duplicates)
MATRICES = (close_race, tied_race)


def is_within(centers, distances, epsilon):
    for p in range(1, len(centers)):
        nearest = distances[:, centers[:p]].min(axis=1)
        if nearest[centers[p]] < nearest.max() - epsilon - 1e-12:
            return False
    return True


def error_rate(
    name, oracle_name, build, runs, epsilon=0.0, tamper=None, must_finish=False, **params
):
    """The share of runs that finish with wrong centers, or with an interval that misses."""
    values, k, errors = build(), 3, 0
    is_matrix = build in MATRICES
    instance = instance_of(values, "distances" if is_matrix else None)
    distances = values if is_matrix else all_distances(values)
    truth = plain.greedy(distances, k)
    for seed in range(runs):
        oracle = make_oracle(oracle_name, instance, seed, max_queries=10**8)
        if tamper:
            tamper(oracle)
        result = solve(name, oracle, k, seed, epsilon=epsilon, **params)
        assert result.finished or not must_finish, f"seed {seed} ran out of queries"
        centers = result.centers
        right = is_within(centers, distances, epsilon) if epsilon else centers == truth
        covered = all(
            low - 1e-12 <= distances[centers[p], centers[:p]].min() <= high + 1e-12
            for p, (low, high) in enumerate(result.intervals, 1)
        )
        errors += result.finished and not (right and covered)
    return errors / runs


def two_groups():
    """Items on a line, in two groups whose members are all about as far from the middle."""
    places = np.array([0, 0.1, 0.1, 0.2, 0.2, 0, 0.8, 0.9, 0.9, 1, 1, 0.8])
    return np.abs(places - places[:, None])


def hidden_pairs():
    """A line again, but the pairs that the model would vouch for are in truth far apart."""
    distances = two_groups()
    for i, j in ((0, 1), (0, 2), (7, 9), (8, 9)):
        distances[i, j] = distances[j, i] = 0.45
    return distances


def no_structure():
    upper = np.triu(np.random.default_rng(0).random((12, 12)), 1)
    return upper + upper.T


def all_alike():
    """Whichever centers look best were only lucky."""
    return 0.5 * (1 - np.eye(12))


MISLEADING = (two_groups, hidden_pairs, no_structure, all_alike)


def bound_failures(build, oracle_name, seeds, budget=96, delta=0.1, outliers=0, sites=0):
    """In how many runs the true radius is above the bound that `ns_cover` gives.

    With `sites`, so many of the items are the sites, and the others are served.
    """
    distances, failures = build(), 0
    instance = instance_of(distances, "distances")
    if sites:
        is_site = np.arange(len(distances)) % (len(distances) // sites) == 0
        instance = instance.among(np.flatnonzero(~is_site), np.flatnonzero(is_site))
    for seed in seeds:
        oracle = make_oracle(oracle_name, instance, seed, budget)
        result = solve("ns_cover", oracle, 2, seed, delta=delta, outliers=outliers, bound=True)
        radius = np.sort(instance.values[:, result.centers].min(axis=1))[-1 - outliers]
        failures += radius > result.radius.at_most
    return failures
