"""What each part of the model behind `ns_cover` buys: its Brier score with that part turned off.

python -m benchmarks.ablation     (needs the data)

A whole run's radius varies too much to show a few percent. So this scores what the choice of
centers rests on: the believed chance that a distance exceeds a radius, for three radii.
"""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
from scipy.special import ndtr

from benchmarks.budget import COORDINATES, ONE_SET, TWO_SIDES, Problem
from kc_cli.algorithms.budget.design import survey
from kc_cli.datasets.instance import Instance
from kc_cli.estimation.answers import Answers
from kc_cli.estimation.posterior import SELF_DISTANCE, DistanceModel
from kc_cli.oracles.exact import distances_to

SEEDS = range(1000, 1005)
PROBLEMS = {name: (each._replace(n=min(each.n, 300)), 20) for name, each in ONE_SET.items()}
PROBLEMS["servers"] = TWO_SIDES["PlanetLab"], 16  # and how many answers for each item
PROBLEMS["coordinates"] = COORDINATES._replace(n=300), 100
PARTS = {
    "nothing": {},
    "the correction for kurtosis": {"variances._ANSWER_DOF": 1.0},
    "heavy tails of the errors": {"variances._DOF_CHOICES": (29.0, 30.0)},
    "spikes": {"variances._SPIKE_THRESHOLDS": (1e9, 1e9)},
    "variances by node and by distance": {"variances._PRIOR_PAIRS": 1e9},
    "the least misfit": {"variances._MIN_MISFIT": 1e-6},
    "heavy tails of the offsets": {"embedding._OFFSET_DOF": 1000.0},
    "the curve's smoothness": {"embedding._SMOOTHNESS": 0.0, "embedding._SLOPE_PRIOR": 0.01},
    "learning the dimensions' variances": {"embedding._PRIOR_NODES": 1e9},
    "first moves with fixed variances": {"posterior._FIXED_MOVES": 0},
}


def brier_score(problem: Problem, instance: Instance, per_item: int, seed: int) -> float:
    """Half the answers are of random pairs, and half of items against a site that seems near."""
    rng, count = np.random.default_rng(seed), per_item * problem.n // 2
    oracle = problem.new_oracle(instance, 2 * count, np.random.SeedSequence(seed))
    pairing, sites = oracle.pairing, rng.permutation(oracle.site_count)[:24]
    answers, model = Answers.none(pairing.node_count), DistanceModel(pairing, rng)
    pairs, items = survey(answers, pairing, count, rng, 0.08), np.arange(count) % problem.n
    for _ in range(2):
        answers = answers.plus(*pairing.nodes_of(pairs), oracle.unit * oracle.sample(*pairs.T))
        means = model.fit(answers).columns(sites[:12]).mean[:, items]
        pairs = np.column_stack([items, sites[rng.normal(means, 0.5).argmin(axis=0)]])
        pairs = pairs[pairing.own_sites[items] != pairs[:, 1]]
    posterior = model.fit(answers)
    (origin, unit), matrix = posterior.scale, posterior.columns(sites)
    is_pair = matrix.mean > SELF_DISTANCE / 2
    truth = np.array([distances_to(instance, site) for site in sites])[is_pair]
    radii = np.quantile(truth, [0.1, 0.25, 0.5])[:, None]
    chances = ndtr((origin + unit * matrix.mean[is_pair] - radii) / (unit * matrix.std[is_pair]))
    return float(((chances - (truth > radii)) ** 2).mean())


if __name__ == "__main__":
    cases = [
        [(problem, problem.instance(seed), per_item, seed) for seed in SEEDS]
        for problem, per_item in PROBLEMS.values()
    ]
    print("| turned off |", " | ".join(PROBLEMS), "| all |")
    whole = None
    for part, constants in PARTS.items():
        with ExitStack() as stack:
            for name, value in constants.items():
                stack.enter_context(patch(f"kc_cli.estimation.{name}", value))
            logs = np.log([[brier_score(*case) for case in runs] for runs in cases]).mean(axis=1)
        whole = logs if whole is None else whole
        changes = np.expm1(np.append(logs - whole, (logs - whole).mean()))
        print(f"| {part} |", " | ".join(f"{change:+.0%}" for change in changes), "|", flush=True)
