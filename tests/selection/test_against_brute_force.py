"""`kc_cli.select` on small random siting problems, judged by trying every choice of centers."""

import math
import os
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest

import kc_cli
from kc_cli.datasets import Dataset

CASES = int(os.environ.get("KC_TEST_CASES", 20))  # of each form and question
FORMS = ("two sets of points", "two sides", "one way", "averaged", "network", "one-way network")


class Case(NamedTuple):
    data: object
    options: dict  # for `select`
    distances: np.ndarray  # [item, site]
    weights: list
    allowance: Fraction
    keep: list


def shortest_paths(edges, n, one_way):
    """[from, to], by Floyd and Warshall."""
    paths = np.where(np.eye(n, dtype=bool), 0, np.inf)
    for u, v, length in edges.astype(int):
        paths[u, v] = min(paths[u, v], length)
    paths = paths if one_way else np.minimum(paths, paths.T)
    for via in range(n):
        paths = np.minimum(paths, paths[:, [via]] + paths[via])
    return paths


def draw_distances(rng, form):
    """Small whole numbers, so that there are many ties."""
    n, m = rng.integers(3, 10), rng.integers(2, 8)
    names = [f"i{i}" for i in range(n)]
    if form == "two sets of points":
        items, sites = rng.integers(0, 7, (n, 2)), rng.integers(0, 7, (m, 2))
        distances = abs(items[:, None] - sites).sum(axis=2).astype(float)
        return items, {"sites": sites, "metric": "manhattan"}, distances
    values = rng.integers(1, 9, (n, m if form == "two sides" else n)).astype(float)
    values[rng.random(values.shape) < rng.choice([0, 0.2, 0.6])] = np.inf
    if form == "two sides":
        sites = [f"s{j}" for j in range(m)]
        return Dataset("distances", values, names, one_way=True, site_names=sites), {}, values
    np.fill_diagonal(values, 0)
    if form == "one way":
        dataset = Dataset("distances", values, names, one_way=True)
    elif form == "averaged":
        dataset = Dataset("distances", (values + values.T) / 2, names, directed=values)
        values = dataset.values
    else:
        first, one_way = rng.integers(n, size=rng.integers(n - 2, 3 * n)), form != "network"
        second = (first + rng.integers(1, n, len(first))) % n
        edges = np.column_stack([first, second, rng.integers(0, 6, len(first))]).astype(float)
        dataset = Dataset("network", edges, names, one_way=one_way)
        values = shortest_paths(edges, n, one_way).T
    options = {}
    for key, axis in (("items", 0), ("sites", 1)):
        if rng.random() < 0.35:
            rows = rng.permutation(n)[: rng.integers(2, n + 1)]
            options[key], values = [names[row] for row in rows], values.take(rows, axis)
    return dataset, options, values


def draw_case(rng, form, question):
    data, options, distances = draw_distances(rng, form)
    n, m = distances.shape
    weights = [Fraction(1)] * n
    if rng.random() < 0.5:
        tenths = np.append(rng.choice([0, 1, 2, 3, 10, 25], n - 1), 7)
        weights = [Fraction(int(tenth), 10) for tenth in tenths]
        options["weights"] = tenths / 10
    allowance = Fraction(0)
    if question != "most" and (kind := rng.integers(3)):
        percent = int(rng.integers(0, 12)) * 5
        allowance = sum(weights) * percent / 100
        allowance = allowance if kind == 1 else Fraction(math.floor(allowance))
        options["outliers"] = f"{percent}%" if kind == 1 else float(allowance)
    keep = rng.permutation(m)[: rng.choice([0, 0, 1, 2])].tolist()
    options |= {"keep": keep, "objective": "most" if question == "most" else "cover"}
    if question != "fewest":
        options["k"] = int(rng.integers(max(1, len(keep)), min(m, 4) + 1))
    if question != "radius":
        options["radius"] = float(rng.choice([0, 1, 2, 2.5, 3, 4, 6, 9]))
    return Case(data, options, distances, weights, allowance, keep)


def choices(case, k):
    others = [site for site in range(case.distances.shape[1]) if site not in case.keep]
    return [[*case.keep, *rest] for rest in combinations(others, k - len(case.keep))]


def weight_beyond(case, centers, radius):
    nearest = case.distances[:, centers].min(axis=1)
    return sum(w for w, distance in zip(case.weights, nearest, strict=True) if distance > radius)


def radius_of(case, centers):
    radii = sorted({0, math.inf, *case.distances[:, centers].min(axis=1)})
    return next(r for r in radii if weight_beyond(case, centers, r) <= case.allowance)


def optimum(case, question):
    """None if there is no solution."""
    k, radius = case.options.get("k"), case.options.get("radius")
    if question == "most":
        return sum(case.weights) - min(weight_beyond(case, c, radius) for c in choices(case, k))
    if question == "radius":
        least = min(radius_of(case, centers) for centers in choices(case, k))
        return None if least == math.inf else least
    counts = range(max(1, len(case.keep)), case.distances.shape[1] + 1)
    enough = (k for k in counts if any(radius_of(case, c) <= radius for c in choices(case, k)))
    return next(enough, None)


def check_what_it_says_of_its_centers(case, question, chosen):
    centers, radius = chosen.centers, case.options.get("radius")
    assert centers[: len(case.keep)] == case.keep
    assert len(set(centers)) == len(centers) == case.options.get("k", len(centers))
    nearest = case.distances[:, centers].min(axis=1)
    reach = radius if question == "most" else radius_of(case, centers)
    served = [item for item in range(len(nearest)) if nearest[item] <= reach]
    assert chosen.outliers == [item for item in range(len(nearest)) if item not in served]
    assert chosen.radius == max(nearest[served], default=0)
    covered = sum(case.weights[item] for item in served)
    assert chosen.covered == float(covered)
    assert chosen.total_weight == float(sum(case.weights))
    total = sum(float(case.weights[item]) * nearest[item] for item in served)
    assert chosen.mean_distance == pytest.approx(total / covered if covered else 0)
    assert len(chosen.unreachable) == np.isinf(case.distances.min(axis=1)).sum()
    ranks, distances, _ = chosen.coverage
    assert (distances == nearest).all()
    for item, rank in enumerate(ranks):
        assert nearest[item] == (case.distances[item, centers[rank]] if rank >= 0 else np.inf)


def check_against_the_optimum(case, question, chosen, best):
    """The bound is on the right side of it, and `optimal` is said only of it."""
    if question == "radius":
        value, is_bounded = chosen.radius, chosen.radius_lower_bound <= best <= chosen.radius
    elif question == "most":
        value, best = chosen.covered, float(best)
        is_bounded = chosen.covered <= best <= chosen.covered_upper_bound
    elif chosen.radius <= case.options["radius"]:
        value = len(chosen.centers)
        is_bounded = chosen.centers_lower_bound <= best <= value
    else:
        value, is_bounded = None, True  # it was stopped before it reached the radius
    assert is_bounded
    assert value == best or not chosen.optimal
    assert chosen.optimal == chosen.certified


@pytest.mark.parametrize("question", ["radius", "fewest", "most"])
@pytest.mark.parametrize("form", FORMS)
def test_every_value_bound_and_proof(form, question, either_solver):
    rng, seen = (
        np.random.default_rng([FORMS.index(form), len(question), ord(question[0])]),
        Counter(),
    )
    for trial in range(CASES):
        case = draw_case(rng, form, question)
        if (best := optimum(case, question)) is None:
            with pytest.raises(kc_cli.InputError, match="reach|within"):
                kc_cli.select(case.data, **case.options)
            continue
        chosen = kc_cli.select(case.data, seed=trial, **case.options)
        check_what_it_says_of_its_centers(case, question, chosen)
        check_against_the_optimum(case, question, chosen, best)
        assert chosen.optimal, case
        seen.update(["solved", *["left out"] * bool(chosen.outliers), *["kept"] * bool(case.keep)])
        try:
            hurried = kc_cli.select(case.data, time_limit=0, **case.options)
        except kc_cli.InputError as error:
            assert "more time" in str(error)
            continue
        check_what_it_says_of_its_centers(case, question, hurried)
        check_against_the_optimum(case, question, hurried, best)
    assert seen["solved"] >= CASES / 4 and seen["left out"] and seen["kept"]


def test_the_judge_objects_to_a_false_proof():
    distances = np.array([[1.0, 5], [2, 1]])
    data = Dataset("distances", distances, ["a", "b"], one_way=True, site_names=["s", "t"])
    case = Case(data, {"k": 1}, distances, [1, 1], Fraction(0), [])
    right = kc_cli.select(data, 1)
    check_against_the_optimum(case, "radius", right, optimum(case, "radius"))
    for wrong in (replace(right, _radius=5.0), replace(right, radius_lower_bound=2.5)):
        with pytest.raises(AssertionError):
            check_against_the_optimum(case, "radius", wrong, optimum(case, "radius"))
    with pytest.raises(AssertionError):
        check_what_it_says_of_its_centers(case, "radius", replace(right, centers=[1]))
