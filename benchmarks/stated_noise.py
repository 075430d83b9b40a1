"""What rests on a stated noise: the bound on the radius, and the check of the statement.

python -m benchmarks.stated_noise [bound] [spread] [latencies] [alarms]
"""

import logging
import sys

import numpy as np

import kc_cli
from kc_cli.datasets.instance import take
from kc_cli.datasets.named import load_named
from tests import hard, plain


def bound() -> None:
    """A third of the runs have outliers, and another third have sites of their own too."""
    for build in hard.MISLEADING:
        for shape in ({}, {"outliers": 2}, {"outliers": 1, "sites": 4}):
            failed = sum(
                hard.bound_failures(build, name, range(84), **shape)
                for name in ("gaussian", "bernoulli")
            )
            print(f"{build.__name__} {shape}: the bound failed in {failed} of 168 runs", flush=True)


def spread() -> None:
    for name in ("gaussian", "bernoulli"):
        rates = [
            hard.error_rate("ns_spread", name, hard.close_race, 100, epsilon, must_finish=True)
            for epsilon in (0, 0.01)
        ]
        print(
            f"ns_spread, {name}: errors in {rates[0]:.0%} of 100 runs; with epsilon {rates[1]:.0%}"
        )


def latencies() -> None:
    """The noise is stated as the median standard deviation, which the spikes far exceed."""
    for name, k in (("seattle", 5), ("planetlab", 10)):
        dataset, certified, wrong, objections = load_named(name), 0, 0, 0
        both_ways = np.concatenate([dataset.slices, dataset.slices.transpose(0, 2, 1)])
        noise = np.median(both_ways.std(axis=0)[np.triu_indices(len(dataset), 1)])
        for seed in range(12):
            items, rng = take(dataset, None, seed), np.random.default_rng(seed)

            def ping(i: int, j: int, slices=items.slices, rng=rng) -> float:
                time, is_reversed = divmod(int(rng.random() * 2 * len(slices)), 2)
                return slices[time, j, i] if is_reversed else slices[time, i, j]

            n = len(items)
            chosen = kc_cli.select_measured(ping, n, k, noise=noise, max_queries=200 * n * k)
            certified += chosen.certified
            wrong += chosen.certified and chosen.centers != plain.greedy(items.values, k)
            objections += chosen.noise_seen is not None
        print(
            f"{name}, 12 runs: {objections} objections, {certified} certified, {wrong} wrongly",
            flush=True,
        )


def alarms(runs: int = 600) -> None:
    """The noise is stated rightly: Gaussian, or plus or minus sigma, which is the other extreme."""
    objections = 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        points = rng.random((20, 2))

        def measure(i: int, j: int, points=points, rng=rng, is_gaussian=seed % 4) -> float:
            error = rng.normal() if is_gaussian else np.sign(rng.normal())
            return float(np.hypot(*(points[i] - points[j])) + 0.05 * error)

        options = (
            {"objective": "cover", "max_queries": 150} if seed % 10 == 1 else {"max_queries": 1500}
        )
        chosen = kc_cli.select_measured(measure, 20, 3, noise=0.05, seed=seed, **options)
        objections += chosen.noise_seen is not None
    print(f"With the noise stated rightly, the check objected in {objections} of {runs} runs")


if __name__ == "__main__":
    logging.getLogger("kc").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (bound, spread, latencies, alarms)}
    for name in sys.argv[1:] or parts:
        parts[name]()
