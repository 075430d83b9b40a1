"""Capacities and redundancy on small random problems, judged by trying every plan."""

import math
import os
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import kc_cli
from kc_cli.algorithms.constrained import proof
from tests.selection.test_against_brute_force import FORMS, choices, draw_case

CASES = int(os.environ.get("KC_TEST_CASES", 5))  # of each form and question


@cache
def subsets(n):
    """Each subset's members, and every pair of a subset and a part of it, as bit masks."""
    masks = np.arange(2**n)
    return masks[:, None] >> np.arange(n) & 1 > 0, *np.nonzero(masks[:, None] & masks == masks)


def least_under_capacities(case, capacities, costs, combine):
    """[k, subset]: the least cost at which k centers serve just those items."""
    (n, m), tenths = costs.shape, np.array([int(10 * weight) for weight in case.weights])
    members, whole, part = subsets(n)
    least = np.full((m + 1, 2**n), np.inf)
    least[0, 0] = 0
    for site in range(m):
        own = combine.reduce(np.where(members, costs[:, site], 0), axis=1)
        own[members @ tenths > 10 * capacities[site]] = np.inf
        before, least = least, np.full_like(least, np.inf) if site in case.keep else least.copy()
        for k in range(site + 1):
            np.minimum.at(least[k + 1], whole, combine(before[k, whole ^ part], own[part]))
    return least


def least_under_redundancy(case, redundancy):
    """[k, subset]: the least radius within which k centers serve each of those items so often."""
    n, m = case.distances.shape
    least = np.full((m + 1, 2**n), np.inf)
    for k in range(max(redundancy, len(case.keep)), m + 1):
        for centers in choices(case, k):
            radii = np.sort(case.distances[:, centers], axis=1)[:, redundancy - 1]
            least[k] = np.minimum(least[k], np.where(subsets(n)[0], radii, 0).max(axis=1))
    return least


def optimum(case, question, least):
    """Infinity if there is no plan."""
    weights = subsets(len(case.weights))[0] @ np.array([int(10 * w) for w in case.weights])
    k, radius = case.options.get("k"), case.options.get("radius")
    if question == "most":
        return weights[least[k] <= radius].max() / 10 if least[k, 0] == 0 else math.inf
    radii = least[:, weights >= 10 * (sum(case.weights) - case.allowance)].min(axis=1)
    if question == "radius":
        return radii[k]
    return next((k for k in range(1, len(radii)) if radii[k] <= radius), math.inf)


def least_mean(case, capacities):
    distances = np.where(case.distances > case.options.get("radius", 1e300), np.inf, case.distances)
    is_excused = np.isinf(distances.min(axis=1))
    weights = np.array(case.weights, float) * ~is_excused
    if sum(np.array(case.weights)[is_excused]) > case.allowance or not weights.any():
        return math.inf
    costs = np.where(weights[:, None] > 0, distances, 0) * weights[:, None]
    totals = least_under_capacities(case, capacities, costs, np.add)[case.options["k"]]
    return totals[(weights > 0) @ 2 ** np.arange(len(weights))] / weights.sum()


def draw_capacities(rng, case):
    total, m = sum(case.weights), case.distances.shape[1]
    fair = math.ceil(10 * max(total / case.options.get("k", 3), *case.weights))
    if rng.random() < 0.5:
        capacity = Fraction(int(fair + rng.choice([0, 1, 10])), 10)
        case.options["capacity"] = float(capacity)
        return [capacity] * m
    tenths = rng.integers(fair // 2, 2 * fair, m) * (rng.random(m) < 0.9)
    case.options["capacity"] = tenths / 10
    return [Fraction(int(tenth), 10) for tenth in tenths]


def check_the_plan(case, question, chosen, capacities):
    """All that is said of the plan follows from its centers and its assignment."""
    centers, (slots, distances, _) = chosen.centers, chosen.coverage
    assert centers[: len(case.keep)] == case.keep
    assert len(set(centers)) == len(centers) == case.options.get("k", len(centers))
    radii = np.where(slots < 0, np.inf, case.distances[:, centers][np.arange(len(slots)), slots])
    assert (distances == radii).all()
    weights = np.array(case.weights)
    loads = [sum(weights[slots == slot]) for slot in range(len(centers))]
    assert [load.weight for load in chosen.loads] == pytest.approx(list(map(float, loads)))
    if capacities:
        assert all(load <= capacities[site] for load, site in zip(loads, centers, strict=True))
    else:
        assert (distances == case.distances[:, centers].min(axis=1)).all()
        radii = np.sort(case.distances[:, centers], axis=1)[:, case.options["redundancy"] - 1]
    is_served = ~np.isin(np.arange(len(slots)), chosen.outliers)
    assert chosen.radius == radii[is_served].max(initial=0) < np.inf
    assert chosen.covered == float(covered := sum(weights[is_served]))
    assert question == "most" or covered >= sum(weights) - case.allowance
    assert chosen.radius <= case.options.get("radius", math.inf)
    total = weights[is_served].astype(float) @ distances[is_served]
    assert chosen.mean_distance == pytest.approx(total / covered if covered else 0)


def check_against_the_optimum(question, chosen, best):
    low, value, high = {
        "radius": (chosen.radius_lower_bound, chosen.radius, chosen.radius),
        "fewest": (chosen.centers_lower_bound, len(chosen.centers), len(chosen.centers)),
        "most": (chosen.covered, chosen.covered, chosen.covered_upper_bound),
        "mean": (chosen.mean_lower_bound, chosen.mean_distance, chosen.mean_distance),
    }[question]
    assert low - 1e-9 <= best <= high + 1e-9
    assert value == pytest.approx(best, abs=1e-9) or not chosen.optimal


def draw_and_judge(rng, form, question, constraint):
    case = draw_case(rng, form, "radius" if question == "mean" else question)
    if constraint == "redundancy":
        case.options["redundancy"] = redundancy = int(rng.choice([2, 2, 3]))
        if "k" in case.options and rng.random() < 0.8:
            case.options["k"] = min(max(case.options["k"], redundancy), case.distances.shape[1])
        if "radius" in case.options:
            case.options["radius"] += 3
        return case, None, optimum(case, question, least_under_redundancy(case, redundancy))
    capacities = draw_capacities(rng, case)
    if question == "mean":
        case.options.update(objective="mean", **[{}, {"radius": 6.0}][rng.integers(2)])
        return case, capacities, least_mean(case, capacities)
    least = least_under_capacities(case, capacities, case.distances, np.maximum)
    return case, capacities, optimum(case, question, least)


@pytest.mark.parametrize(
    ("constraint", "question"),
    [
        *(("capacity", question) for question in ("radius", "fewest", "most", "mean")),
        *(("redundancy", question) for question in ("radius", "fewest", "most")),
    ],
)
def test_every_value_bound_and_proof(constraint, question, monkeypatch):
    rng, seen = np.random.default_rng([len(constraint), len(question), ord(question[1])]), Counter()
    for trial, form in enumerate(FORMS * CASES):
        case, capacities, best = draw_and_judge(rng, form, question, constraint)
        # Every other case takes the way of a large problem: the relaxation, and rows as missed.
        monkeypatch.setattr(proof, "_FEW_PAIRS", 1000 * (trial % 12 < 6))
        monkeypatch.setattr(proof, "_FIRST_PAIRS", 1000 if trial % 12 < 6 else 3)
        if best == math.inf:
            with pytest.raises(kc_cli.InputError) as refusal:
                kc_cli.select(case.data, **case.options)
            assert "time ran out" not in str(refusal.value)
            continue
        chosen = kc_cli.select(case.data, seed=trial, **case.options)
        check_the_plan(case, question, chosen, capacities)
        check_against_the_optimum(question, chosen, best)
        assert chosen.optimal, case
        seen.update(["solved", *["left out"] * bool(chosen.outliers), *["kept"] * bool(case.keep)])
        try:
            hurried = kc_cli.select(case.data, time_limit=0, **case.options)
        except kc_cli.InputError as error:
            assert "time" in str(error)
            continue
        check_the_plan(case, question, hurried, capacities)
        check_against_the_optimum(question, hurried, best)
    assert seen["solved"] >= CASES and seen["kept"] and (seen["left out"] or question == "mean")
